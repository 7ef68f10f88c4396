import { direct, longQuery } from '../../support/http';
import { asJson } from '../../support/pages';
import { ENDPOINTS, PIPELINES } from './endpoints';
import { spell } from './spellings';

/** Hydrated documents as they are, since `toJSON` could mask a value that they still hold. */
const plain = (rows) =>
  asJson(rows.map((row) => row.toObject?.({ flattenMaps: true, virtuals: true }) ?? row));

async function overHttp(Model, request, options) {
  const get = direct(Model, { ...options, groups: true, maxExport: 25 });
  const format = request.way === 'json' ? undefined : request.way;
  const query = spell({ ...request, format });
  const response = await (request.isLong ? get('', longQuery(query)) : get(`?${query}`));
  const { status, headers } = response;
  const body = await response.text();
  const lines = body.split('\n').length - 1;
  const count = {
    json: () => (JSON.parse(body).data ?? JSON.parse(body)).length,
    csv: () => lines - 1,
    ndjson: () => lines,
  }[request.way];
  return { status, headers: [...headers], body, rows: status === 200 ? count() : 0 };
}

const STATICS = {
  async apiQuery(Model, request, options) {
    // With no sort at all, the order is that of whichever index the server picks.
    const data = plain(await Model.apiQuery(spell(request), { sort: '_id', ...options }));
    return { data, rows: data.length };
  },
  async apiQueryParams(Model, request, options) {
    const params = Model.apiQueryParams(spell(request), options);
    // The rest of such a query is the app's own, so only what it matches is compared.
    const found = await Model.find(params.searchParams).sort('_id').lean();
    return { params: asJson(params), ids: found.map(({ _id }) => `${_id}`), rows: found.length };
  },
  async apiPage(Model, request, options) {
    const turn = (more?) => Model.apiPage(spell({ ...request, ...more }), options);
    const pages = [await turn()];
    if (pages[0].next) pages.push(await turn({ page: undefined, cursor: pages[0].next }));
    const cursor = pages.at(-1).previous;
    if (cursor) pages.push(await turn({ page: undefined, cursor }));
    const shown = pages.map((page) => asJson({ ...page, data: plain(page.data) }));
    return { pages: shown, rows: pages[0].data.length };
  },
  async apiAggregate(Model, request, options) {
    const result = await Model.apiAggregate(spell(request), options);
    return { ...asJson(result), rows: result.data.length };
  },
  // Its counts are the app's to see.
  async apiExplain(Model, request, options) {
    const { filter, sort } = await Model.apiExplain(spell(request), options);
    // The ids that a look-up finds are a set.
    const inOrder = (key, value) => (key === '$in' || key === '$nin' ? value.toSorted() : value);
    // A hook that moves the filter also moves the mark that each run has for caches.
    const text = JSON.stringify({ filter, sort }).replace(/"apiQuery \w+-\d+"/g, '"mark"');
    return JSON.parse(text, inOrder);
  },
};

/** Everything that a twin reveals for a request, and in `rows` how many results that holds. */
export async function answer(models, request, rights?) {
  const { endpoint, way, syntax, settings, pipeline } = request;
  const { model, options } = ENDPOINTS[endpoint];
  const all = { ...options, ...settings, ...PIPELINES[pipeline], syntax, ...rights };
  try {
    return await (STATICS[way] ?? overHttp)(models[model], request, all);
  } catch (error) {
    if (error.name !== 'ApiQueryError') throw error;
    return { message: error.message, issues: error.issues, rows: 0 };
  }
}

/** A cursor for the request's sort, made without the call's `hidden` and `scope`. */
export async function privilegedCursor(models, { endpoint, sort }) {
  try {
    const params = { sort_by: sort?.join(), per_page: 3 };
    return (await models[ENDPOINTS[endpoint].model].apiPage(params)).next ?? undefined;
  } catch (error) {
    if (error.name !== 'ApiQueryError') throw error;
    return undefined;
  }
}
