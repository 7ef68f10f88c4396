import type { ResolvedPath } from '../../schema/schema-info';

type StoredPath = Pick<ResolvedPath, 'arrays' | 'path' | 'field' | 'keys'>;

/** Each path on the way to a value at which an array may be stored, once for each level of it. */
export function arrayLevels({ arrays, path, field, keys }: StoredPath): string[] {
  const declared = arrays.flatMap((array) => Array<string>(array.depth).fill(array.path));
  if (!field.maybeArray) return declared;
  // Inside Mixed, any segment may be an array. Where a segment is none, nothing changes.
  const prefixes = keys.map((_, at) => path.split('.', at + 1).join('.'));
  return prefixes.flatMap((prefix) => [prefix, ...declared.filter((one) => one === prefix)]);
}

const asArray = (value: unknown) => ({ $cond: [{ $isArray: [value] }, value, [value]] });

/** The values at a path as one flat array. */
export function valuesAt(at: StoredPath): unknown {
  const flatten = (input: unknown) => ({
    $reduce: { input, initialValue: [], in: { $concatArrays: ['$$value', asArray('$$this')] } },
  });
  return arrayLevels(at)
    .slice(1)
    .reduce<unknown>(flatten, asArray(`$${at.path}`));
}

/** The long form of `$replaceWith`, which Amazon DocumentDB lacks before 8.0. */
export const replaceRoot = (newRoot: unknown) => ({ $replaceRoot: { newRoot } });

export const isPresent = (value: unknown) => ({ $gt: [value, null] });
