import { shapesOf } from '../../support/requests';
import { orderBy } from './order';

const placesOf = (rows) => rows.map(({ label }) => Number(label));

/** How the plugin's answers differ from the `expected` places, if they do. */
export async function differenceFrom(expected, { Model, documents, indexes }, request, url) {
  const { sort, skip, perPage } = request;
  const options = { ...request.options, lean: true };
  const paged = shapesOf(`${url.selection}&${url.paging}`)[url.shape];
  const [all, slice, page] = await Promise.all([
    Model.apiQuery(shapesOf(url.selection)[url.shape], {
      ...options,
      perPage: documents.length,
    }).then(placesOf),
    Model.apiQuery(paged, options).then(placesOf),
    Model.apiPage(paged, options),
  ]);

  const wrong = [...documents.keys()].find((at) => all.includes(at) !== expected.includes(at));
  if (wrong !== undefined) {
    return { fault: all.includes(wrong) ? 'found' : 'missed', document: documents[wrong] };
  }
  if (page.total !== expected.length) return { fault: 'total', total: page.total, expected };

  const byKeys = (a, b) => orderBy(sort)(documents[a], documents[b]);
  const tieDirection = sort.at(-1)?.direction ?? 1;
  const ordered = expected.toSorted((a, b) => byKeys(a, b) || tieDirection * (a - b));
  // An index may settle ties in its own way, and with no sort `apiQuery` promises no order.
  const indexed = indexes.some(({ keys }) => keys.some(({ path }) => path === sort[0]?.path));
  const inOrder = (places, wanted, tiesAreFree) =>
    places.length === wanted.length &&
    new Set(places).size === places.length &&
    places.every((at, rank) =>
      tiesAreFree ? expected.includes(at) && byKeys(at, wanted[rank]) === 0 : at === wanted[rank],
    );
  const window = (places) => places.slice(skip, skip + perPage);
  if (!inOrder(all, ordered, indexed || !sort.length)) return { fault: 'order', all, ordered };
  if (!inOrder(slice, window(all), !sort.length)) return { fault: 'paging', slice, all };
  const data = placesOf(page.data);
  if (!inOrder(data, window(ordered), indexed)) return { fault: 'apiPage', data, ordered };
}
