import { compare, reach } from './values';

const EMPTY_ARRAY = Symbol('sorts before null');

function compareKeys(a, b) {
  if (a !== EMPTY_ARRAY && b !== EMPTY_ARRAY) return compare(a, b);
  return Number(b === EMPTY_ARRAY) - Number(a === EMPTY_ARRAY);
}

/** An array sorts by whichever of its elements would come first. */
function keyOf(document, { path, direction }) {
  return reach(document, path.steps, [null])
    .flatMap((value) => (Array.isArray(value) && !value.length ? EMPTY_ARRAY : value))
    .map((value) => value ?? null)
    .sort((a, b) => direction * compareKeys(a, b))[0];
}

/** Compares two documents by the sort's keys alone: 0 is a tie. */
export const orderBy = (sort) => (a, b) =>
  sort.reduce(
    (order, key) => order || key.direction * compareKeys(keyOf(a, key), keyOf(b, key)),
    0,
  );
