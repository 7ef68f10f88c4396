import { isArray, isPlainObject } from '../../util/objects';

/** JavaScript moves integer keys first, and the server's equality depends on their order. */
const hasLostOrder = (value: unknown): boolean =>
  isArray(value)
    ? value.some(hasLostOrder)
    : isPlainObject(value) &&
      Object.entries(value).some(([key, child]) => /^\d+$/.test(key) || hasLostOrder(child));

/** The expression that `input` still equals a value that was read from it. */
export function equalsStored(input: unknown, value: unknown): object {
  if (!hasLostOrder(value)) return { $eq: [input, { $literal: value }] };
  const isList = isArray(value);
  const children = Object.entries(value as object).map(([key, child], at) =>
    equalsStored(
      isList
        ? { $arrayElemAt: ['$$it', at] }
        : { $getField: { field: { $literal: key }, input: '$$it' } },
      child,
    ),
  );
  const hasSize = {
    $eq: [{ $size: isList ? '$$it' : { $objectToArray: '$$it' } }, children.length],
  };
  const hasType = { $eq: [{ $type: '$$it' }, isList ? 'array' : 'object'] };
  return {
    $let: {
      vars: { it: input },
      in: { $cond: [hasType, { $and: [hasSize, ...children] }, false] },
    },
  };
}
