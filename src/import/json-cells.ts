/** Holds an update's cells of JSON against their record, so that it loses nothing that they could not show. */

import { quote } from '../errors';
import type { Loaded } from '../execute/write/load';
import { fingerprint, isContainer } from '../plan/write/body';
import { idKeyOf } from '../plan/write/identity';
import { type Field, MIXED } from '../schema/field';
import { align } from '../util/align';
import { cached, isArray, isPlainObject, joinPath } from '../util/objects';
import { childOf } from '../util/paths';
import { faultAt } from './blame';
import type { Column } from './columns';
import type { Fault } from './issues';
import type { SheetRow } from './sheet';

/** A value of the cell, and what the record shows in its place. */
type Pair = [given: unknown, shown: unknown];

const holdsNothing = (value: unknown) =>
  value === undefined || value === null || (isContainer(value) && Object.keys(value).length === 0);

/** The elements that are plainly the stored ones. With no ids, that is known only of an export. */
function elementPairs([given, shown]: Pair, isExport: boolean): Pair[] {
  if (!isArray(given) || !isArray(shown)) return [];
  const byId = new Map(shown.map((one) => [idKeyOf(one), one]));
  const keepsPlaces = isExport && given.length === shown.length;
  return given.map((one, at) => {
    const id = idKeyOf(one);
    const isUnnamed = keepsPlaces && idKeyOf(shown[at]) === undefined;
    return [one, id === undefined ? (isUnnamed ? shown[at] : undefined) : byId.get(id)];
  });
}

/** The first path that the record has and the cell lacks. `fields` would take it from every element alike. */
function missingIn(
  pairs: Pair[],
  field: Field,
  path: string,
  isExport: boolean,
  isInList = false,
): string | undefined {
  if (field.reference) return undefined;
  const elements = pairs.flatMap((pair) => elementPairs(pair, isExport));
  const inElements = elements.length > 0 && missingIn(elements, field, path, isExport, true);
  if (inElements) return inElements;
  const byKey = new Map<string, Pair[]>();
  const named = new Set<string>();
  for (const [given, shown] of pairs) {
    if (!isPlainObject(given)) continue;
    for (const key of Object.keys(given)) named.add(key);
    for (const [key, held] of Object.entries(isPlainObject(shown) ? shown : {}))
      cached(byKey, key, () => []).push([childOf(given, key), held]);
  }
  const holdsData = field.kind === 'map' || field.kind === 'mixed';
  for (const [key, inner] of byKey) {
    const child = holdsData ? (field.value ?? MIXED) : field.shape?.fields.get(key);
    if (!child || child.kind === 'virtual') continue;
    const at = joinPath(path, key);
    // A declared path outside a list is as a column that the file does not have.
    const isMissed = (holdsData || isInList) && inner.some(([, held]) => !holdsNothing(held));
    const missing = named.has(key)
      ? missingIn(inner, child, at, isExport, isInList)
      : isMissed && at;
    if (missing) return missing;
  }
  return undefined;
}

/** Makes an element with no id the stored one that has all its values. It would else replace that one. */
function completeElements(given: unknown, shown: unknown, field: Field | undefined): void {
  if (!field || field.reference) return;
  if (isPlainObject(given)) {
    for (const [key, child] of Object.entries(given))
      completeElements(child, childOf(shown, key), field.shape?.fields.get(key) ?? field.value);
  }
  if (!isArray(given) || !isArray(shown) || !field.shape?.fields.has('_id')) return;
  const unnamed = given.filter(isPlainObject).filter((one) => idKeyOf(one) === undefined);
  if (unnamed.length === 0) return;
  const taken = new Set(given.map(idKeyOf));
  const free = shown.filter((one) => !taken.has(idKeyOf(one)));
  const keys = new Set(unnamed.flatMap((one) => Object.keys(one)));
  const said = (one: unknown) =>
    isPlainObject(one)
      ? fingerprint(Object.fromEntries(Object.entries(one).filter(([key]) => keys.has(key))))
      : undefined;
  const positions = align(unnamed, free, [said], false);
  for (const [at, one] of unnamed.entries()) Object.assign(one, free[positions[at] ?? -1]);
}

/**
 * Completes the elements of the values, and gives a fault for each value that lacks a stored value.
 * Its owner may have deleted that, or the export's `fields` left it out: nothing in the file says which.
 */
export function reconcileCells(
  row: SheetRow,
  values: readonly [Column, unknown][],
  columns: readonly Column[],
  loaded: Loaded,
): Fault[] {
  const faults: Fault[] = [];
  let json: Loaded['json'] | undefined;
  for (const [column, value] of values) {
    const { at } = column;
    if (!at || !isContainer(value)) continue;
    json ??= loaded.json;
    const shown = at.keys.reduce<unknown>(childOf, json.selected ?? json.shown);
    const isExport = columns.some(({ kind }) => kind === 'id');
    const path = missingIn([[value, shown]], at.field, at.path, isExport);
    if (path === undefined) {
      completeElements(value, shown, at.field);
      continue;
    }
    const expected = `expected ${quote(path)} in this cell, since the record has it`;
    const hint = 'Give it its value to keep it, or null to remove it.';
    faults.push(faultAt(row, column, { code: 'invalid_value', expected, hint }));
  }
  return faults;
}
