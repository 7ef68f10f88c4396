import { forEachAt, setIn } from '../mongoose/strip';
import type { Selection } from '../plan/selection';
import { referencePaths } from '../policy/hidden';
import { idPathOf } from '../policy/id-path';
import type { VisibleSchema } from '../policy/visible-schema';
import { joinRows } from '../serialize/json';
import type { Serializer } from '../serialize/serializer';
import type { Dialect, PageFigure } from '../syntax/dialect';
import { toJson } from '../util/json';
import { isArray, isPlainObject } from '../util/objects';
import { valuesUnder } from '../util/paths';
import type { Listing } from '../resource/call';
import type { JsonPresenter } from './json-presenter';

/** Gives a record an `id`, and the records that are populated in it. */
function withId(
  row: unknown,
  view: VisibleSchema,
  populate?: Selection['populate'],
  idKeys?: string[],
): unknown {
  if (!isPlainObject(row)) return row;
  forEachAt(row, referencePaths(view.schemaInfo), (holder, key, value, keys) => {
    const partner = populate?.get(keys.join('.'))?.selection;
    const add = (one: unknown) =>
      partner
        ? withId(one, partner.view, partner.populate)
        : isPlainObject(one)
          ? { ...one, id: one.id ?? one._id }
          : one;
    setIn(holder, key, isArray(value) ? value.map(add) : add(value));
  });
  if (idKeys) return { ...row, id: valuesUnder(row, idKeys) };
  return row.id === undefined ? { ...row, id: row._id } : row;
}

/** A result as the clients of a dialect expect it. */
export function shownRecord(
  result: unknown,
  { serialize, plan, source }: Serializer,
  { addsId }: Dialect,
): unknown {
  const row = serialize(result);
  const { policy, selection } = plan;
  const idKeys =
    source === 'documents' && policy.options.idPath ? idPathOf(policy).keys : undefined;
  return addsId ? withId(row, policy.view, selection?.populate, idKeys) : row;
}

/** A page as the JSON that the clients of the request's syntax expect. */
export function jsonBody(
  page: Listing,
  { dialect, serializer }: JsonPresenter,
  envelope: boolean,
): Buffer {
  const data = page.data.map((result) => shownRecord(result, serializer, dialect));
  if (!envelope) return joinRows(data, '[', ',', ']');
  let rest = ']';
  for (const key in dialect.figures) {
    const figure = dialect.figures[key] as PageFigure;
    const value = figure === 'count' ? data.length : page[figure];
    // Only a cursor is text, and it needs no escapes.
    if (value !== undefined)
      rest += `,"${key}":${typeof value === 'string' ? `"${value}"` : value}`;
  }
  const { facets, facetsCapped, summary, ignored } = page;
  const more = (facets ?? summary ?? ignored) && toJson({ facets, facetsCapped, summary, ignored });
  return joinRows(data, '{"data":[', ',', more ? `${rest},${more.slice(1)}` : `${rest}}`);
}
