/**
 * Fills in what an update's cells of JSON lack of their record. A write replaces each element of a
 * list, and the export's `fields` may have left paths out of them.
 */

import type { Loaded } from '../execute/write/load';
import { isContainer, isSameJson } from '../plan/write/body';
import { alignEdited, contentOf, idKeyOf, leavesOf } from '../plan/write/identity';
import { type Field, MIXED } from '../schema/field';
import { align, bySharedLeaves } from '../util/align';
import { cached, isArray, isPlainObject, type PlainObject } from '../util/objects';
import { childOf } from '../util/paths';
import type { Column } from './columns';

/** A value of the cell, and what the record shows in its place. */
type Pair<Value = unknown> = [given: Value, shown: Value];

/** With no key in common, one element has replaced the other. */
const sharesKey = ([given, shown]: Pair) =>
  isArray(given) || Object.keys(given ?? {}).some((key) => childOf(shown, key) !== undefined);

/** Pairs elements by their content. With `byLikeness`, edited ones too, as a write does. */
function pairUnnamed([given, shown]: Pair<unknown[]>, field: Field, byLikeness: boolean): Pair[] {
  if (given.length === 0 || shown.length === 0) return [];
  const describe = (one: unknown, at: number) => ({ content: contentOf(one, field), at });
  const [items, originals] = [given.map(describe), shown.map(describe)];
  type Described = (typeof items)[number];
  const [byPaths] = bySharedLeaves(items, originals, ({ content }) => leavesOf(content));
  // Of equal elements, an item stands for the one in its own position.
  const inPlace = (one: Described) => `${one.at} ${byPaths(one) ?? ''}`;
  const keys = given.length === shown.length ? [inPlace, byPaths] : [byPaths];
  const positions = align(items, originals, keys, false);
  if (byLikeness) {
    const taken = new Set(positions);
    const edited = items.filter(({ at }) => positions[at] === undefined);
    const free = originals.filter(({ at }) => !taken.has(at));
    const contents = (list: Described[]) => list.map(({ content }) => content);
    const found = alignEdited(contents(edited), contents(free));
    for (const [n, { at }] of edited.entries()) positions[at] = free[found[n] ?? -1]?.at;
  }
  return given.map((one, at): Pair => [one, shown[positions[at] ?? -1]]).filter(sharesKey);
}

/** The elements of a list, each with the stored one that it stands for. */
function elementPairs([given, shown]: Pair, field: Field, storedIds: () => Set<unknown>): Pair[] {
  if (!isArray(given) || !isArray(shown)) return [];
  const [items, originals] = [given.filter(isContainer), shown.filter(isContainer)];
  if (!field.shape?.fields.has('_id')) return pairUnnamed([items, originals], field, true);
  const positions = align(items, originals, [idKeyOf], false);
  const taken = new Set(positions);
  const open = items.filter((_, at) => positions[at] === undefined);
  const free = originals.filter((_, at) => !taken.has(at));
  const hasId = (one: unknown) => idKeyOf(one) !== undefined;
  // An old element that is stored with no `_id` gets another on each read.
  const old = new Set(open.some(hasId) ? free.filter((one) => !storedIds().has(idKeyOf(one))) : []);
  return [
    ...items.map((one, at): Pair => [one, originals[positions[at] ?? -1]]),
    ...pairUnnamed([open.filter(hasId), [...old]], field, true),
    // Beside elements that have ids, one without was added.
    ...pairUnnamed(
      [open.filter((one) => !hasId(one)), free.filter((one) => !old.has(one))],
      field,
      !items.some(hasId),
    ),
  ];
}

/** Completes all the values at one path together, since `fields` takes a path from each alike. */
function complete(pairs: Pair[], field: Field, storedIds: () => Set<unknown>, isInList = false) {
  if (field.reference) return;
  const elements = pairs.flatMap((pair) => elementPairs(pair, field, storedIds));
  if (elements.length > 0) complete(elements, field, storedIds, true);
  const byKey = new Map<string, [holder: PlainObject, held: unknown][]>();
  for (const [given, shown] of pairs) {
    if (!isPlainObject(given) || !isPlainObject(shown)) continue;
    if (isInList && field.shape?.fields.has('_id') && idKeyOf(given) === undefined)
      given._id = shown._id ?? shown.id;
    for (const [key, held] of Object.entries(shown))
      cached(byKey, key, () => []).push([given, held]);
  }
  const holdsData = field.kind === 'map' || field.kind === 'mixed';
  for (const [key, places] of byKey) {
    const child = holdsData ? (field.value ?? MIXED) : field.shape?.fields.get(key);
    if (!child || child.kind === 'virtual' || key === '__proto__') continue;
    // An export leaves out an object that `fields` has emptied.
    const inner = places.map(([holder, held]): Pair => {
      return [Object.hasOwn(holder, key) ? holder[key] : {}, held];
    });
    // If one element has its stored value, the export had the path, and another's was deleted.
    const wasExported = places.some(([holder, held]) => isSameJson(childOf(holder, key), held));
    complete(inner, child, storedIds, isInList);
    // Outside a list, a body is merged into its record, where an unedited null would remove its key.
    if (!isInList) {
      for (const [holder, held] of places)
        if (held === null && holder[key] === null) Reflect.deleteProperty(holder, key);
      continue;
    }
    for (const [at, [holder, held]] of places.entries()) {
      if (Object.hasOwn(holder, key)) continue;
      if (!wasExported || isSameJson(inner[at]?.[0], held)) holder[key] = held;
    }
  }
}

function idsIn(value: unknown, ids = new Set<unknown>()): Set<unknown> {
  if (isPlainObject(value)) ids.add(idKeyOf(value));
  if (isPlainObject(value) || isArray(value))
    for (const child of Object.values(value)) idsIn(child, ids);
  return ids;
}

/** Changes the values in place. */
export function completeCells(values: readonly [Column, unknown][], loaded: Loaded): void {
  let shown: unknown;
  let ids: Set<unknown> | undefined;
  const storedIds = () => (ids ??= idsIn(loaded.row));
  for (const [{ at }, value] of values) {
    if (!at || !isContainer(value)) continue;
    shown ??= loaded.json.shown;
    complete([[value, at.keys.reduce<unknown>(childOf, shown)]], at.field, storedIds);
  }
}
