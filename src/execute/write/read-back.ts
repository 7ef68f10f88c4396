import { parseFindProjection, toPathSet } from '../../compile/projection';
import { decodeRow, type RawRow } from '../../ir/row';
import { keepOnly, strip } from '../../mongoose/strip';
import type { Policy } from '../../policy/policy';
import type { AnyModel, PlainObject } from '../../util/objects';
import { type Found, type Reading, showRows, toRawRow } from '../record';
import { valuesOf } from '../../mongoose/snapshot';
import { runsAfterSave, runsBeforeSave } from '../../mongoose/save-code';
import {
  exactOptions,
  identityFilter,
  identityKey,
  type ShardPaths,
  shardPathsOf,
} from '../shards';
import { fetchWhole } from './load';
import type { Pending } from './pending';

/** A written record as far as it is known without asking the server. */
const savedRow = ({ after, loaded, document }: Pending, { view }: Policy) =>
  after?.row ?? loaded?.found.row ?? toRawRow(document ? valuesOf(document) : {}, view.model);

/** Whether the stored record is sure to be the saved one: neither the server nor the app has had a say since. */
const isAsSaved = (
  { after, loaded, document }: Pending,
  { view: { schemaInfo }, options }: Policy,
) =>
  after?.isCertain === true &&
  !options.writeHooks &&
  !(document && runsAfterSave(document, schemaInfo)) &&
  !(loaded && runsBeforeSave(schemaInfo));

/** What a GET would give of rows, whether or not they still meet its filter. */
export const show = ({ plan, encoder }: Reading, rows: RawRow[]) =>
  showRows({ plan: { ...plan, where: [] }, encoder }, () => rows);

/** A saved row as a document with no populate, for when a read of it fails or a `post` hook drops it. */
function withoutRead(row: RawRow, projection: unknown, { view }: Policy): Found {
  const { model, rules } = view;
  const values = decodeRow(row);
  const { include, exclude } = parseFindProjection((projection ?? {}) as PlainObject);
  if (include) keepOnly(values, toPathSet(['_id', ...include]));
  strip(values, rules.hidden.with(toPathSet(exclude)));
  const document = model.hydrate(values);
  strip(document, rules.hidden);
  return { row, result: document };
}

/** Rows as they are stored now. One that is gone stays as it was. */
async function currentRows(saved: RawRow[], model: AnyModel, given: PlainObject) {
  const shardPaths = await shardPathsOf(model);
  const options = exactOptions(given, shardPaths);
  async function fetchBy(paths: ShardPaths, wanted: RawRow[]) {
    const find = { filter: identityFilter(wanted, paths, model), options };
    const changes = { sort: undefined, limit: 0, batchSize: wanted.length + 1 };
    const byKey = new Map<string, RawRow | undefined>();
    for (const row of (await fetchWhole(model, find, changes)).rows) {
      const key = identityKey(row, paths, model);
      byKey.set(key, byKey.has(key) ? undefined : row);
    }
    return (row: RawRow) => byKey.get(identityKey(row, paths, model));
  }
  const exact = await fetchBy(shardPaths, saved);
  const missing = shardPaths?.length ? saved.filter((row) => !exact(row)) : [];
  // A `post` hook may have changed one of those paths. Then the id will do, if only one record has it.
  const byId = missing.length > 0 ? await fetchBy(undefined, missing) : undefined;
  return saved.map((row) => exact(row) ?? byId?.(row) ?? row);
}

/**
 * What a GET would now give for records that were just written, in their order. They are stored, so
 * a failure here is only reported, and the answer is made from what was saved.
 */
export async function readBack(
  { plan, encoder }: Reading,
  written: Pending[],
  report: (error: unknown) => void,
): Promise<Found[]> {
  const { policy } = plan;
  const saved = written.map((one) => savedRow(one, policy));
  if (saved.length === 0) return [];
  const orNothing = (error: unknown) => {
    report(error);
    return undefined;
  };

  let rows = saved;
  let projection: unknown;
  const found = await showRows({ plan: { ...plan, where: [] }, encoder }, async ({ options }) => {
    ({ projection } = options);
    if (written.every((one) => isAsSaved(one, policy))) return saved;
    return (rows =
      (await currentRows(saved, policy.view.model, options).catch(orNothing)) ?? saved);
  }).catch(orNothing);
  if (found?.length === rows.length) return found;
  const byRow = new Map(found?.map((one) => [one.row, one]));
  return rows.map((row) => byRow.get(row) ?? withoutRead(row, projection, policy));
}
