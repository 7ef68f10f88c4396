const isObject = (value) => typeof value === 'object' && value !== null;

/**
 * What a path leads to in a document: one result for each array element on the way. An empty array
 * on the way gives `deadEnd`.
 */
export function reach(value, [step, ...rest], deadEnd = []) {
  if (step === undefined) return [value];
  if (Array.isArray(value) && !Number.isInteger(step)) {
    if (!value.length) return deadEnd;
    return value.flatMap((element) => reach(element, [step, ...rest], deadEnd));
  }
  return reach(isObject(value) ? value[step] : undefined, rest, deadEnd);
}

// MongoDB's order of types, which a Mixed path can show.
const KINDS = ['null', 'number', 'string', 'object', 'boolean'];
export function kindOf(value) {
  if (value == null) return 'null';
  return typeof value === 'bigint' ? 'number' : typeof value;
}

/** MongoDB's order: by type, then by value, with strings by their UTF-8 bytes. */
export function compare(a, b) {
  if (kindOf(a) !== kindOf(b)) return KINDS.indexOf(kindOf(a)) - KINDS.indexOf(kindOf(b));
  if (a == null) return 0;
  if (typeof a === 'string') return Buffer.compare(Buffer.from(a), Buffer.from(b));
  if (isObject(a)) return compare(a.inner, b.inner);
  return Number(a > b) - Number(a < b);
}
