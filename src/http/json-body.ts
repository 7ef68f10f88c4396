import { joinRows, toJson } from '../serialize/json';
import { isPlainObject, type PlainObject } from '../util/objects';
import type { ListCall } from './list-call';
import type { Listing } from './paging-headers';

const withId = (row: unknown) =>
  isPlainObject(row) && row.id === undefined ? { ...row, id: row._id } : row;

/** A page as the JSON that the clients of the request's syntax expect. */
export function jsonBody(page: Listing, { dialect, envelope, serializer }: ListCall): Buffer {
  const rows = page.data.map(serializer.serialize);
  const data = dialect.addsId ? rows.map(withId) : rows;
  if (!envelope) return joinRows(data, '[', ',', ']');
  const figures: PlainObject = {};
  for (const [key, figure] of Object.entries(dialect.figures)) {
    figures[key] = figure === 'count' ? data.length : page[figure];
  }
  const rest = toJson({
    ...figures,
    facets: page.facets,
    facetsCapped: page.facetsCapped,
    ignored: page.ignored,
  });
  return joinRows(data, '{"data":[', ',', `],${rest.slice(1)}`);
}
