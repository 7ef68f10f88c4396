import { IncomingMessage, ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import querystring from 'node:querystring';
import { ApiQueryError } from 'mongoose-api-query';
import { fetchHandler, listHandler } from 'mongoose-api-query/http';
import qs from 'qs';
import { FORM, longQuery } from '../../support/http';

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

function outcomeOfStatus(status) {
  if (status === 200) return 'accepted';
  if (status === 400) return 'refused';
  throw new Error(`The status is ${status}.`);
}

/** A QUERY as Koa passes it on after a body parser. */
async function parsedBodyOutcome(Model, url, options) {
  const headers = { ...FORM, 'content-length': String(Buffer.byteLength(url)) };
  const res = new ServerResponse(new IncomingMessage(new Socket()));
  const ctx = {
    method: 'QUERY',
    url: '/',
    headers,
    request: { body: SHAPES.qs(url) },
    res,
    status: 0,
  };
  let failure;
  const onError = (error) => (failure = error);
  const handler = listHandler(Model, { ...options, maxExport: undefined, onError });
  await handler(ctx, () => Promise.resolve());
  if (failure) throw failure;
  return outcomeOfStatus(ctx.status);
}

async function handlerOutcome(Model, { entry, shape, url, options }) {
  let failure;
  const onError = (error) => (failure = error);
  const all = { ...options, groups: true, maxExport: 100, onError };
  const headers = { accept: MEDIA_TYPES[entry] };
  // A handler reads text, so the other shapes stand for a body, as it is and as a parser leaves it.
  if (shape === 'qs') return parsedBodyOutcome(Model, url, all);
  const response = await fetchHandler(
    Model,
    all,
  )(
    shape === 'querystring'
      ? new Request('http://localhost/beasts', {
          ...longQuery(url),
          headers: { ...FORM, ...headers },
        })
      : new Request(`http://localhost/beasts?${url}`, { headers }),
  );
  await response.text().catch((error) => (failure ??= error));
  if (failure) throw failure;
  return outcomeOfStatus(response.status);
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
