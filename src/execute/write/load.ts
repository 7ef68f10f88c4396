import type { Document } from 'mongoose';
import { andClause } from '../../compile/filter/clauses';
import { equalsStored } from '../../compile/filter/equals-stored';
import { parseFindProjection, toPathSet } from '../../compile/projection';
import type { Filter } from '../../ir/filter';
import { withOptions } from '../../ir/find-command';
import { conjunctsOf } from '../../ir/mongo-filter';
import { deepCopy } from '../../ir/precast-clause';
import { decodeRow } from '../../ir/row';
import { WholeDocumentGuard, type WriteGuard } from '../../mongoose/guarded-write';
import { storedOf, storesOf } from '../../mongoose/internals';
import { keepOnly, strip } from '../../mongoose/strip';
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
  /** What a body is compared with. */
  readonly state: RecordState;
}

/** The projection that a read of each loaded document would have had. */
const selections = new WeakMap<Document, PlainObject | undefined>();

/** Removes from a copy of a document what a read would not give: hidden paths, and those that a hook deselects. */
function removeUnshown(copy: unknown, document: Document, { view }: Policy): void {
  strip(copy, view.rules.hidden);
  const { include, exclude } = parseFindProjection(selections.get(document) ?? {});
  strip(copy, toPathSet(exclude));
  if (include) keepOnly(copy, toPathSet(['_id', ...include]));
}

/** Reads documents with their hidden paths, which validators and hooks may need. */
export async function loadWhole(plan: Plan, filters: Filter[], limit: number): Promise<Loaded[]> {
  const narrowed = { ...plan, where: [...plan.where, ...filters] };
  const guard = new WholeDocumentGuard(filterClauses(narrowed));
  const query = buildFilterQuery(narrowed, guard);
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
  for (const document of documents) selections.set(document as Document, guard.selected);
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
    get state(): RecordState {
      return stateOf(this as Loaded, plan.policy);
    },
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
      : { $expr: equalsStored('$$ROOT', row) };
  // A collation could take another record's id for this one's, but it does not govern a pattern.
  const hasId =
    collation && typeof row._id === 'string'
      ? [{ _id: { $regex: `^${escapeRegExp(row._id)}$` } }]
      : [];
  const isBroken =
    typeof versionKey === 'string' && !/^(?:number|undefined)$/.test(typeof row[versionKey]);
  return {
    condition: andClause([filter, ...hasId, ...(isExact ? [isUnchanged] : [])]),
    collation,
    brokenVersion: isBroken ? versionKey : undefined,
  };
}

/** A document as a client may see it, for when it cannot be read back. */
export function withoutHiddenPaths(
  document: Document,
  policy: Policy,
  row = storedOf(document) as PlainObject,
): Document {
  const copy = (document.constructor as AnyModel).hydrate(deepCopy(row)) as Document;
  removeUnshown(copy, document, policy);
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
  // What a transform has added must stay, so its input was narrowed instead.
  if (isOwnJson) strip(shown, policy.view.rules.hidden);
  else removeUnshown(shown, document, policy);
  return { document, stored, shown };
}
