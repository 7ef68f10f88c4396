import querystring from 'node:querystring';
import { ApiQueryError } from 'mongoose-api-query';
import { fetchHandler } from 'mongoose-api-query/http';
import qs from 'qs';

export const SHAPES = {
  string: (url) => url,
  querystring: (url) => querystring.parse(url),
  qs: (url) => qs.parse(url, { allowPrototypes: true }),
};

function rowsOf(rows) {
  if (!Array.isArray(rows)) throw new Error('The answer holds no rows.');
}

const STATICS = {
  apiQuery: async (Model, params, options) => rowsOf(await Model.apiQuery(params, options)),
  apiPage: async (Model, params, options) => rowsOf((await Model.apiPage(params, options)).data),
  apiAggregate: async (Model, params, options) =>
    rowsOf((await Model.apiAggregate(params, options)).data),
  apiExplain: (Model, params, options) => Model.apiExplain(params, options),
  async apiQueryParams(Model, params, options) {
    const { searchParams, sort } = Model.apiQueryParams(params, options);
    rowsOf(await Model.find(searchParams).sort(sort || {}));
  },
};

const MEDIA_TYPES = { json: 'application/json', csv: 'text/csv', ndjson: 'application/x-ndjson' };

async function handlerOutcome(Model, { entry, url, options }) {
  let failure;
  const onError = (error) => (failure = error);
  const handler = fetchHandler(Model, { ...options, groups: true, maxExport: 100, onError });
  const headers = { accept: MEDIA_TYPES[entry] };
  const response = await handler(new Request(`http://localhost/beasts?${url}`, { headers }));
  await response.text().catch((error) => (failure ??= error));
  if (failure) throw failure;
  if (response.status === 200) return 'accepted';
  if (response.status === 400) return 'refused';
  throw new Error(`The status is ${response.status}.`);
}

/** `accepted` once the server has answered, or `refused`. Any other end rejects. */
export async function outcomeOf(Model, input) {
  const { entry, shape, url, options } = input;
  if (entry in MEDIA_TYPES) return handlerOutcome(Model, input);
  try {
    await STATICS[entry](Model, SHAPES[shape](url), options);
    return 'accepted';
  } catch (error) {
    if (error instanceof ApiQueryError && error.issues.length > 0) return 'refused';
    throw error;
  }
}

/** The static that takes every control parameter of a URL. */
export const staticFor = (url) => (/group_by|aggregate/.test(url) ? 'apiAggregate' : 'apiPage');

/** A static, or the format in which to ask the handler. */
export function entryFor(url, { oneIn, pick }) {
  if (oneIn(8)) return pick(Object.keys(MEDIA_TYPES));
  return oneIn(2) ? staticFor(url) : pick(['apiQuery', ...Object.keys(STATICS)]);
}
