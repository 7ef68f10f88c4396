import { parseFindProjection, toPathSet } from '../../compile/projection';
import { decodeRow, type RawRow } from '../../ir/row';
import { keepOnly, strip } from '../../mongoose/strip';
import type { Policy } from '../../policy/policy';
import { toJson } from '../../util/json';
import type { PlainObject } from '../../util/objects';
import { type Found, idOfRow, type Reading, showRows, toRawRow } from '../record';
import { valuesOf } from '../../mongoose/snapshot';
import { runsAfterSave, runsBeforeSave } from '../../mongoose/save-code';
import { fetchWhole } from './load';
import type { Pending } from './pending';

/** A written record as far as it is known without asking the server. */
const savedRow = ({ after, loaded, document }: Pending, { view }: Policy) =>
  after?.row ?? loaded?.found.row ?? toRawRow(document ? valuesOf(document) : {}, view.model);

/** Whether the stored record is sure to be the saved one: neither the server nor the app has had a say since. */
const isAsSaved = ({ after, loaded, document }: Pending, { view: { schemaInfo } }: Policy) =>
  after?.isCertain === true &&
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
  const keyOf = (row: RawRow) => toJson(idOfRow(row));
  const orNothing = (error: unknown) => {
    report(error);
    return undefined;
  };

  let rows = saved;
  let projection: unknown;
  const found = await showRows({ plan: { ...plan, where: [] }, encoder }, async ({ options }) => {
    ({ projection } = options);
    if (written.every((one) => isAsSaved(one, policy))) return saved;
    const find = { filter: { _id: { $in: saved.map(idOfRow) } }, options };
    const changes = { sort: undefined, limit: 0, batchSize: saved.length + 1 };
    const current = await fetchWhole(policy.view.model, find, changes).catch(orNothing);
    const byId = new Map(current?.rows.map((row) => [keyOf(row), row]));
    return (rows = saved.map((row) => byId.get(keyOf(row)) ?? row));
  }).catch(orNothing);
  if (found?.length === rows.length) return found;
  const byRow = new Map(found?.map((one) => [one.row, one]));
  return rows.map((row) => byRow.get(row) ?? withoutRead(row, projection, policy));
}
