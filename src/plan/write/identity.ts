/** Tells which element of one form of an array is which of another. */
import { createHash } from 'node:crypto';
import type { Field } from '../../schema/field';
import { align, alignByInnerIds, byInnerIds, bySharedLeaves, type Leaf } from '../../util/align';
import { cached, isArray, isPlainObject } from '../../util/objects';
import { childOf } from '../../util/paths';
import { fingerprint, isSameJson } from './body';
import type { BodyNode } from './body-node';

export type Positions = (number | undefined)[];

export const idIn = (item: unknown) => childOf(item, '_id') ?? childOf(item, 'id');

export function idKeyOf(item: unknown): string | undefined {
  const id = idIn(item) ?? undefined;
  return id === undefined ? undefined : fingerprint(id);
}

/** Whether a populate found nothing for a Map's value. Mongoose may then show an empty record with a new id. */
export const isUnseenReference = ({ field, stored, shown }: BodyNode) =>
  field.reference !== undefined &&
  field.depth === 0 &&
  stored !== undefined &&
  stored !== null &&
  (shown === null || (isPlainObject(shown) && idKeyOf(shown) !== fingerprint(stored)));

/** Whether a value is such an empty record, from an earlier read. */
export function isPlaceholder(value: unknown, node: BodyNode): boolean {
  if (!isPlainObject(value) || !isPlainObject(node.shown) || !isUnseenReference(node)) return false;
  const noId = { _id: null, id: null };
  return isSameJson({ ...value, ...noId }, { ...node.shown, ...noId });
}

/** A value with each populated record in it as its id. */
export function withoutPopulated(value: unknown, field: Field | undefined): unknown {
  if (!field || !(field.reference ?? field.shape ?? field.value)) return value;
  if (isArray(value)) return value.map((item) => withoutPopulated(item, field));
  if (!isPlainObject(value)) return value;
  if (field.reference) return idIn(value) ?? value;
  return Object.fromEntries(
    Object.entries(value).map(([key, child]) => [
      key,
      withoutPopulated(child, field.shape?.fields.get(key) ?? field.value),
    ]),
  );
}

/** Stored bytes have base64 as their JSON, and shown ones a list of numbers. */
const withBase64 = (value: unknown) =>
  isPlainObject(value) && value.type === 'Buffer' && isArray(value.data)
    ? Buffer.from(value.data as number[]).toString('base64')
    : value;

/** An element without its ids, if it is a subdocument, and with its references as ids. */
export function contentOf(item: unknown, field: Field): unknown {
  if (field.kind === 'binary') return withBase64(item);
  const content = withoutPopulated(item, field);
  return field.shape?.fields.has('_id') && isPlainObject(content)
    ? { ...content, _id: undefined, id: undefined }
    : content;
}

/** An element's values, each with its name. A single value is one part with no name. */
export function partsOf(item: unknown): [name: string, part: string][] {
  const entries =
    isPlainObject(item) || isArray(item) ? Object.entries(item) : [['', item] as const];
  return entries.flatMap(([name, value]): [string, string][] =>
    value === undefined ? [] : [[name, JSON.stringify(name) + fingerprint(value)]],
  );
}

/** Each leaf repeats its path, so a long one stands as its digest. */
const shortName = (path: string) =>
  path.length > 200 ? createHash('sha256').update(path).digest('base64') : path;

/** The single values inside a value, each with its path. */
export function leavesOf(given: unknown, path = ''): Leaf[] {
  const value = withBase64(given);
  if (!isPlainObject(value) && !isArray(value))
    return value === undefined ? [] : [[path, fingerprint(value)]];
  return Object.entries(value).flatMap(([key, child]) =>
    leavesOf(child, shortName(`${path}.${key}`)),
  );
}

/**
 * For each element of a view of an array, its position in the source. A view may leave out, change
 * and reorder both elements and their values, so only the names that it never changes are compared.
 */
export function alignView(view: unknown[], source: unknown[], field: Field): Positions {
  if (view.length === 0 || (view.length === 1 && source.length === 1 && !field.reference))
    return view.map(() => 0);
  const describe = (item: unknown) => ({
    id: field.shape?.fields.has('_id') ? idKeyOf(item) : undefined,
    parts: partsOf(contentOf(item, field)),
    item,
  });
  const [items, originals] = [view.map(describe), source.map(describe)];
  const known = new Set(originals.flatMap(({ parts }) => parts.map(([, part]) => part)));
  const isFaithful = new Map<string, boolean>();
  for (const [name, part] of items.flatMap(({ parts }) => parts))
    isFaithful.set(name, isFaithful.get(name) !== false && known.has(part));
  const keyOf = (parts: [string, string][]) =>
    parts
      .map(([, part]) => part)
      .sort()
      .join() || undefined;
  type Described = (typeof items)[number];
  const byId = ({ id }: Described) => id;
  const byFaithful = ({ parts }: Described) =>
    keyOf(parts.filter(([name]) => isFaithful.get(name)));
  const leavesIn = ({ item }: Described) =>
    isPlainObject(item) && !field.reference ? leavesOf(contentOf(item, field)) : undefined;
  const [byPaths, byValues] = bySharedLeaves(items, originals, leavesIn);
  const byIdsInside = byInnerIds(items, originals, leavesIn);
  // Copies of one element hold the same ids.
  const byIdsAndFaithful = (one: Described) => {
    const ids = byIdsInside(one);
    return ids && `${ids} ${byFaithful(one) ?? ''}`;
  };
  if (view.length !== source.length || field.reference)
    return align(items, originals, [
      byId,
      byPaths,
      byIdsAndFaithful,
      byFaithful,
      ({ parts }) => keyOf(parts),
      byValues,
    ]);
  // With none left out, a getter that shows one value as its neighbour must not pair them.
  const moved = align(items, originals, [byId, byPaths], false);
  if (!moved.includes(undefined)) return moved;
  return (
    alignByInnerIds(items, originals, leavesIn, [byId, byPaths]) ??
    align(items, originals, [byId, byFaithful])
  );
}

/** Pairs edited elements with the originals that they share most with. A common value tells nothing. */
export function alignEdited(items: unknown[], originals: unknown[]): Positions {
  const owners = new Map<string, number[]>();
  for (const [from, original] of originals.entries())
    for (const [, part] of partsOf(original)) cached(owners, part, () => []).push(from);
  const claims = new Map<number, { at: number; votes: number }>();
  for (const [at, item] of items.entries()) {
    const votes = new Map<number, number>();
    let best: [from: number, votes: number] = [0, 0];
    for (const [, part] of partsOf(item)) {
      const [from, other] = owners.get(part) ?? [];
      if (from === undefined || other !== undefined) continue;
      const count = (votes.get(from) ?? 0) + 1;
      votes.set(from, count);
      if (count > best[1]) best = [from, count];
    }
    if (best[1] > (claims.get(best[0])?.votes ?? 0)) claims.set(best[0], { at, votes: best[1] });
  }
  const claimed = new Map([...claims].map(([from, { at }]) => [at, String(from)]));
  return align<string | undefined>(
    items.map((_, at) => claimed.get(at)),
    originals.map((_, from) => String(from)),
    [(key) => key],
  );
}
