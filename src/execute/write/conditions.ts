/** What a stored record must still meet for a write to take effect. */

import { conjunctsOf } from '../../ir/mongo-filter';
import type { StoredValue } from '../../ir/stored-value';
import type { Update, WriteCommand } from '../../mongoose/guarded-write';
import type { Policy } from '../../policy/policy';
import { isPlainObject, type PlainObject } from '../../util/objects';
import { escapeRegExp } from '../../util/regexp';
import { idOfRow } from '../record';
import { identityFilter } from '../shards';
import type { Loaded } from './load';
import { pathsOfClause } from './scope';
import { topNameOf, writtenNames } from './update-command';

/** A larger value is compared by its size, so that the command stays below the server's 16 MB. */
const MAX_COMPARED_BYTES = 262_144;

export const versionKeyOf = ({ model }: Loaded) => {
  const key = model.schema.get('versionKey');
  return typeof key === 'string' ? key : undefined;
};

function isUnchanged(name: string, value: StoredValue | undefined): PlainObject {
  const isPlain = /^[^$.][^.]*$/.test(name);
  const input = isPlain
    ? `$${name}`
    : { $getField: { field: { $literal: name }, input: '$$ROOT' } };
  if (!value) return { $eq: [{ $type: input }, 'missing'] };
  if (value.size <= MAX_COMPARED_BYTES && value.isRewritable)
    return { $eq: [input, { $literal: value.exact }] };
  // The document `{ v: value }` has eight bytes more.
  return { $eq: [{ $bsonSize: { v: input } }, value.size + 8] };
}

/** The conditions that found a record, as far as an update takes them and they can cease to hold. */
function stillFound(
  { find, found, stored, shardPaths }: Loaded,
  pinned: PlainObject,
): PlainObject[] {
  const isNear = (value: unknown) =>
    isPlainObject(value) && ('$near' in value || '$nearSphere' in value);
  const clauses = conjunctsOf(find.filter)
    .filter(([key, value]) => !Object.hasOwn(pinned, key) && key !== '$text' && !isNear(value))
    .map(([key, value]): PlainObject => ({ [key]: value }));
  if (shardPaths && find.options.collation) {
    // The write goes without the collation, so the values that met the conditions must be the same.
    const paths = clauses.flatMap(pathsOfClause);
    const names = paths.every((path) => path !== undefined)
      ? paths.map(topNameOf)
      : stored.children.keys();
    const same = [...new Set(names)].map((name) => isUnchanged(name, stored.children.get(name)));
    return same.length > 0 ? [{ $expr: { $and: same } }] : [];
  }
  // A collation could take another record's id for this one's, but it does not govern a pattern.
  const id = find.options.collation ? idOfRow(found.row) : undefined;
  if (typeof id === 'string') clauses.push({ _id: { $regex: `^${escapeRegExp(id)}$` } });
  return clauses;
}

/**
 * Mongoose's filter, and that the record is still in scope with the same values under some names.
 * With `isVersioned`, its version must be the same too.
 */
export function conditionalFilter(
  given: PlainObject,
  loaded: Loaded,
  names: Iterable<string>,
  isVersioned: boolean,
): PlainObject {
  const { stored, isExact, found, shardPaths, model } = loaded;
  // `mongos` finds the shard only by equalities that stand once, at the top of the filter.
  const pinned = {
    ...(shardPaths && identityFilter([found.row], shardPaths, model)),
    _id: stored.children.get('_id')?.exact ?? given._id,
  };
  const filter: PlainObject = { ...given, ...pinned };
  const clauses = stillFound(loaded, pinned);
  const versionKey = versionKeyOf(loaded);
  if (versionKey !== undefined && isVersioned)
    filter[versionKey] = { $eq: stored.children.get(versionKey)?.exact ?? null };
  const same = isExact
    ? [...names].map((name) => isUnchanged(name, stored.children.get(name)))
    : [];
  if (same.length > 0) clauses.push({ $expr: { $and: same } });
  const all = [...((given.$and ?? []) as PlainObject[]), ...clauses];
  return all.length > 0 ? { ...filter, $and: all } : filter;
}

/** Sets the version in place of raising it, since what is stored there may be no number. */
function withNextVersion(update: Update, loaded: Loaded): Update {
  const key = versionKeyOf(loaded);
  if (key === undefined) return update;
  const { $inc = {}, $set, ...others } = update;
  const raised = Object.entries($inc).filter(([path]) => path !== key);
  const next = (Number(loaded.stored.children.get(key)?.usual) || 0) + 1;
  return {
    ...others,
    ...(raised.length > 0 && { $inc: Object.fromEntries(raised) }),
    $set: { ...$set, [key]: next },
  };
}

/** Every top-level name that a client may have seen, or seen missing. */
export function visibleNames({ stored }: Loaded, { view }: Policy): string[] {
  const declared = [...(view.schemaInfo.root.shape?.fields ?? [])]
    .filter(([, { kind }]) => kind !== 'virtual')
    .map(([name]) => name);
  return [...new Set([...stored.children.keys(), ...declared])].filter(
    (name) => name !== '_id' && !view.rules.hidden.covers([name]),
  );
}

/** How much of a record must be as it was read. */
export interface Expectation {
  /** The policy under which the client has vouched for every visible value, as by `If-Match`. */
  seenUnder?: Policy | undefined;
  /** Whether the body's values follow from the old ones, as in a JSON Patch. */
  isRelative?: boolean;
}

/** A command with these changes, which takes effect only if the record is still as expected. */
export function withCondition(
  command: WriteCommand & { name: 'updateOne' },
  changes: Update,
  loaded: Loaded,
  { seenUnder, isRelative }: Expectation,
  policy: Policy,
) {
  // The app's own updates raise no version, so what is rewritten from an old value must still have it.
  const rewritten = [...writtenNames({ $set: changes.$set, $unset: changes.$unset })].filter(
    (name) => {
      const old = loaded.stored.children.get(name);
      return isRelative === true || old?.isArray === true || old?.isObject === true;
    },
  );
  const vouchedFor = seenUnder ?? (versionKeyOf(loaded) === undefined ? policy : undefined);
  const names = new Set([...rewritten, ...(vouchedFor ? visibleNames(loaded, vouchedFor) : [])]);
  const update = withNextVersion(changes, loaded);
  return {
    ...command,
    filter: conditionalFilter(command.filter, loaded, names, true),
    update: Object.keys(update).length > 0 ? update : { $set: {} },
  };
}
