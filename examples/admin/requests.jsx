// Calls the API, and puts its refusals in words for a user.
import simpleRestProvider from 'ra-data-simple-rest';
import { fetchUtils, HttpError } from 'react-admin';

const API_URL = globalThis.API_URL;

function wordsFor(status, code) {
  if (code === 'unknown_outcome') return 'The change may not have been saved. Reload to check.';
  if (code === 'conflict') return 'Someone else has changed this record. Reload to see how.';
  if (code === 'not_found') return 'This record no longer exists. Someone may have deleted it.';
  if (code === 'limit_exceeded') return 'That is too much at once. Try again with less.';
  if (status < 500) return 'Something that you entered cannot be used. Check it and try again.';
  return 'The server is not available. Try again in a moment.';
}

/** A failed connection has neither a status nor a body. */
function refuse({ status, body }) {
  // Any message but that of a unique index is from the schema's validators.
  const fields = Object.entries(body?.errors ?? {}).map(([field, text]) => [
    field,
    body.code === 'conflict' ? `Another record already has this ${field}.` : text,
  ]);
  const message = fields[0]?.[1] ?? wordsFor(status, body?.code);
  // With no `errors`, a form would count as saved, and could be left with no warning.
  const errors = fields.length ? Object.fromEntries(fields) : { root: { serverError: message } };
  throw new HttpError(message, status, { errors });
}

export const dataProvider = simpleRestProvider(API_URL, (url, options) =>
  fetchUtils.fetchJson(url, options).catch(refuse),
);

/** Saves every match as the server's own CSV, which keeps a spreadsheet from running formulas. */
export async function downloadCsv({ resource, filterValues, sort }, params) {
  const query = new URLSearchParams({
    format: 'csv',
    filter: JSON.stringify(filterValues),
    sort: JSON.stringify([sort.field, sort.order]),
    ...params,
  });
  const { body } = await fetchUtils.fetchJson(`${API_URL}/${resource}?${query}`).catch(refuse);
  // Reading the text dropped the byte order mark, which tells a spreadsheet that this is UTF-8.
  const href = URL.createObjectURL(new Blob(['\uFEFF', body], { type: 'text/csv' }));
  Object.assign(document.createElement('a'), { href, download: `${resource}.csv` }).click();
  URL.revokeObjectURL(href);
}
