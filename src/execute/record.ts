/** Reads single records, and shows rows that are at hand as a read would. */

import { parseFindProjection, toPathSet } from '../compile/projection';
import { ByteMeter } from '../ir/byte-meter';
import type { Filter } from '../ir/filter';
import { type FindCommand, withOptions } from '../ir/find-command';
import { decodeRow, pickFromRow, RawRow, type Row } from '../ir/row';
import { idOf } from '../mongoose/internals';
import { keepOnly, strip } from '../mongoose/strip';
import type { Plan } from '../plan/plan';
import { notFound } from '../plan/record';
import { align } from '../util/align';
import { toJson } from '../util/json';
import type { AnyModel, PlainObject } from '../util/objects';
import { runFind, toRows } from './commands';
import { readDocuments } from './documents';
import type { RowSetEncoder } from './row-set';
import { identityFilter, shardPathsOf } from './shards';

/** A way to read records. */
export interface Reading {
  plan: Plan;
  encoder?: RowSetEncoder | undefined;
}

/** A stored row, and the document or the JSON that a read makes of it. */
export interface Found {
  row: RawRow;
  result: unknown;
}

export const idOfRow = (row: Row) => pickFromRow(row, '_id')._id;

/** The condition that a document is one of some that were just read or written. */
export const isOneOf = (ids: unknown[]): Filter => ({ type: 'app', filter: { _id: { $in: ids } } });

/** A row as BSON. */
export function toRawRow(row: Row, model: AnyModel, options: PlainObject = {}): RawRow {
  if (row instanceof RawRow) return row;
  const bytes = model.base.mongo.BSON.serialize(row, { ignoreUndefined: true });
  return toRows([bytes], model, { options })[0] as RawRow;
}

/** Pairs rows with their results. A `post` hook may have dropped or sorted those. */
function paired(rows: RawRow[], results: unknown[]): Found[] {
  if (rows.length === 1 && results.length === 1)
    return [{ row: rows[0] as RawRow, result: results[0] }];
  const positions = align(
    rows.map(idOfRow),
    results.map((result) => idOf(Object(result) as object)),
    [toJson],
  );
  return rows.flatMap((row, at) => {
    const position = positions[at];
    return position === undefined ? [] : { row, result: results[position] };
  });
}

/** What the server would give of whole rows under a find's projection. */
async function project(
  rows: RawRow[],
  model: AnyModel,
  find: FindCommand,
): Promise<(Row | undefined)[]> {
  const { projection, raw } = find.options;
  const { include, exclude, special } = parseFindProjection(projection as PlainObject);
  const projected: (Row | undefined)[] = [];
  for (const row of rows) {
    if (special.length > 0) {
      // Only the server works out a slice or a matching element.
      const options = { ...find.options, sort: undefined, skip: 0, limit: 1 };
      const filter = identityFilter([row], await shardPathsOf(model), model);
      projected.push((await runFind(model, { filter, options }))[0]);
      continue;
    }
    const copy = decodeRow(row);
    if (include) keepOnly(copy, toPathSet(['_id', ...include]));
    strip(copy, toPathSet(exclude));
    projected.push(raw ? toRawRow(copy, model) : copy);
  }
  return projected;
}

/** Shows whole rows as a read would. `fetch` gets the find as the hooks have left it. */
export async function showRows(
  { plan, encoder }: Reading,
  fetch: (find: FindCommand) => Promise<RawRow[]> | RawRow[],
  meter = ByteMeter.forWrite(plan.policy.limits),
): Promise<Found[]> {
  async function fetchProjected(find: FindCommand) {
    const all = await fetch(find);
    if (!find.options.projection) return { whole: all, rows: all };
    const projected = await project(all, plan.policy.view.model, find);
    // A record may have gone before the server could cut its arrays.
    const whole = all.filter((_, at) => projected[at]);
    return { whole, rows: projected.filter((row) => row !== undefined) };
  }
  const { results, read, positions, reason } = await readDocuments(
    plan,
    fetchProjected,
    encoder,
    meter,
  );
  if (reason !== undefined) return paired(read.whole, results);
  if (!positions) return read.whole.map((row, at) => ({ row, result: results[at] }));
  const byPosition = new Map(positions.map((position, at) => [position, results[at]]));
  return read.whole.flatMap((row, at) =>
    byPosition.has(at) ? { row, result: byPosition.get(at) } : [],
  );
}

/** The one record of a plan that has an id. */
export async function fetchRecord({ plan, encoder }: Reading, id: Filter): Promise<Found> {
  const { model } = plan.policy.view;
  async function fetchOne(find: FindCommand) {
    const rows = await runFind(model, withOptions(find, { sort: undefined, skip: 0, limit: 1 }));
    // Hydration may change the object that it is given.
    return { rows, row: rows[0] && toRawRow(rows[0], model, find.options) };
  }
  const narrowed = { ...plan, where: [...plan.where, id] };
  const { results, read } = await readDocuments(narrowed, fetchOne, encoder);
  const [result] = results;
  if (result === undefined || !read.row) throw notFound();
  return { row: read.row, result };
}
