import type { Document } from 'mongoose';
import { andClause } from '../../compile/filter/clauses';
import type { Filter } from '../../ir/filter';
import { withOptions } from '../../ir/find-command';
import { conjunctsOf } from '../../ir/mongo-filter';
import { deepCopy } from '../../ir/precast-clause';
import { decodeRow } from '../../ir/row';
import { WholeDocumentGuard, type WriteGuard } from '../../mongoose/guarded-write';
import { storedOf, storesOf } from '../../mongoose/internals';
import { strip } from '../../mongoose/strip';
import type { Plan } from '../../plan/plan';
import type { RecordState } from '../../plan/write/place';
import type { Policy } from '../../policy/policy';
import { customisesJson } from '../../schema/to-json';
import { isOrdinary, toJson } from '../../util/json';
import { type AnyModel, isPlainObject, type PlainObject } from '../../util/objects';
import { escapeRegExp } from '../../util/regexp';
import { restoreUuids } from '../../util/uuids';
import { buildFilterQuery, filterClauses } from '../build-query';
import { runFind } from '../commands';
import { readDocuments } from '../documents';

/** A whole document that is about to be changed. */
export interface Loaded {
  document: Document;
  /** As the server gave it. */
  row: PlainObject;
  /** The filter that found it: the scope, the request's conditions, and those of the `find` hooks. */
  filter: PlainObject;
  collation: unknown;
}

/** Reads documents with their hidden paths, which validators and hooks may need. */
export async function loadWhole(plan: Plan, filters: Filter[], limit: number): Promise<Loaded[]> {
  const narrowed = { ...plan, where: [...plan.where, ...filters] };
  const query = buildFilterQuery(narrowed, new WholeDocumentGuard(filterClauses(narrowed)));
  const rows = new Map<string, PlainObject>();
  let filter: PlainObject = {};
  let collation: unknown;
  const documents = await readDocuments(query, async (find) => {
    ({ filter } = find);
    ({ collation } = find.options);
    const found = await runFind(
      plan.policy.view.model,
      withOptions(find, { sort: plan.ranking ? undefined : { _id: 1 }, skip: 0, limit }),
    );
    for (const row of found.map(decodeRow)) rows.set(toJson(row._id), deepCopy(row));
    return found;
  });
  // An update takes neither `$near` nor, beside an id, `$text`.
  const conjuncts = conjunctsOf(filter).filter(
    ([key, value]) => key !== '$text' && !(isPlainObject(value) && '$near' in value),
  );
  const kept = andClause(conjuncts.map(([key, value]) => ({ [key]: value })));
  return (documents as Document[]).map((document) => ({
    document,
    row: rows.get(toJson(storesOf(document)[0]?._id)) ?? {},
    filter: kept,
    collation,
  }));
}

/** What a write must find: the record still under its filter, and with `isExact`, unchanged. */
export function guardFor(
  { document, row, filter, collation }: Loaded,
  isExact: boolean,
): WriteGuard {
  const versionKey = document.schema.get('versionKey');
  const isUnchanged =
    typeof versionKey === 'string'
      ? { [versionKey]: { $eq: row[versionKey] ?? null } }
      : { $expr: { $eq: ['$$ROOT', { $literal: row }] } };
  // A collation could take another record's id for this one's, but it does not govern a pattern.
  const hasId =
    collation && typeof row._id === 'string'
      ? [{ _id: { $regex: `^${escapeRegExp(row._id)}$` } }]
      : [];
  return { condition: andClause([filter, ...hasId, ...(isExact ? [isUnchanged] : [])]), collation };
}

/** A document as a client may see it, for when it cannot be read back. */
export function withoutHiddenPaths(
  document: Document,
  { view }: Policy,
  row = storedOf(document) as PlainObject,
): Document {
  const copy = (document.constructor as AnyModel).hydrate(deepCopy(row)) as Document;
  strip(copy, view.rules.hidden);
  return copy;
}

export function stateOf({ document, row }: Loaded, policy: Policy): RecordState {
  const stored = document.toObject({
    transform: false,
    virtuals: false,
    getters: false,
    flattenMaps: true,
    depopulate: true,
    minimize: false,
  }) as PlainObject;
  // The app's `toJSON` must not see a hidden value here, as it would not on a read.
  const isOwnJson = customisesJson(document.constructor as AnyModel, policy.view.schemaInfo);
  const json: unknown = isOwnJson
    ? withoutHiddenPaths(document, policy, row).toJSON()
    : document.toJSON();
  if (!isOrdinary(json)) restoreUuids(json, () => stored);
  const shown = JSON.parse(toJson(json)) as PlainObject;
  strip(shown, policy.view.rules.hidden);
  return { document, stored, shown };
}
