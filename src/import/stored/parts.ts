/** Tells an unedited cell of an export that cut a list from an edited one. */

import type { Limits } from '../../limits';
import { checkDepth, isSameJson } from '../../plan/write/body';
import { leavesOf } from '../../plan/write/identity';
import { isMarkedPartial } from '../../serialize/csv-cells';
import type { Leaf } from '../../util/align';
import { toJson } from '../../util/json';
import { cached, isArray, isPlainObject } from '../../util/objects';
import { childOf } from '../../util/paths';

/** An old element that is stored with no `_id` gets another on each read. */
const ID = /\._?id$/;

/** Whether the items are neighbours in the list, by the paths that they have. */
function isRunOf(items: unknown[], list: unknown[]): boolean {
  const given = items.map((item) => leavesOf(item));
  const paths = new Set(given.flat().flatMap(([path]) => (ID.test(path) ? [] : path)));
  const numbers = new Map<string, number>();
  const numberOf = (leaves: Leaf[]) => {
    const key = JSON.stringify(leaves.filter(([path]) => paths.has(path)).sort());
    return cached(numbers, key, () => numbers.size);
  };
  const spell = (all: Leaf[][]) => all.map((leaves) => `(${numberOf(leaves)})`).join('');
  return spell(list.map((item) => leavesOf(item))).includes(spell(given));
}

function isPartOf(given: unknown, whole: unknown): boolean {
  if (isArray(given)) return isRunOf(given, isArray(whole) ? whole : []);
  if (!isPlainObject(given)) return isSameJson(given, whole);
  return Object.entries(given).every(([key, child]) => isPartOf(child, childOf(whole, key)));
}

/** Whether a cell is marked as partial, and a slice or an element match of a value could give it. */
export function isPartialCellOf(value: unknown, cell: string, limits: Limits): boolean {
  if (!isMarkedPartial(cell) || typeof value === 'string') return false;
  let given: unknown;
  try {
    given = JSON.parse(cell);
    checkDepth(given, limits);
  } catch {
    // The column's reader says what is wrong with it.
    return false;
  }
  return isPartOf(given, JSON.parse(toJson(value ?? null)));
}
