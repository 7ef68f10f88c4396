import type { Field } from '../schema/field';
import { isArray, isPlainObject } from '../util/objects';

const isVirtual = ({ shape }: Field, key: string) =>
  key !== 'id' && shape?.schemas.some(({ virtuals }) => Object.hasOwn(virtuals, key)) === true;

/**
 * A record's JSON without what can change while the record does not: partners, virtuals, and the
 * defaults of paths that are not stored, which may be made anew on each read.
 */
export function ownValues(shown: unknown, stored: unknown, field: Field | undefined): unknown {
  if (field?.reference) return stored;
  if (!field?.shape && !field?.value) return shown;
  if (isArray(shown)) {
    const originals = isArray(stored) && stored.length === shown.length ? stored : shown;
    return shown.map((element, at) => ownValues(element, originals[at], field));
  }
  if (!isPlainObject(shown) || !isPlainObject(stored)) return shown;
  const entries = Object.entries(shown).flatMap(([key, value]) => {
    const child = field.shape?.fields.get(key) ?? field.value;
    const isStored = Object.hasOwn(stored, key === 'id' && !child ? '_id' : key);
    const isDerived = key === 'id' || child !== undefined || isVirtual(field, key);
    return isDerived && !isStored ? [] : [[key, ownValues(value, stored[key], child)] as const];
  });
  return Object.fromEntries(entries);
}
