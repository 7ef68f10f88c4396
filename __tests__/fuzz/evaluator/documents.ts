import { MAP_KEYS } from './schemas';
import { TYPES } from './types';

/** An object in which any key may be missing or null. */
function patchy(random, makers) {
  return Object.fromEntries(
    makers
      .filter(() => random.chance(0.88))
      .map(([key, make]) => [key, random.chance(0.08) ? null : make()]),
  );
}

export function generateValue(random, { shape, type, values, fields }) {
  const one = () => (fields ? generateDocument(random, fields) : random.pick(values));
  switch (shape) {
    case 'list':
      return random.several(0, 3, () => (random.chance(0.08) ? null : one()));
    case 'subdocuments':
      return random.several(0, 3, one);
    case 'map':
    case 'subdocumentMap':
      return patchy(
        random,
        MAP_KEYS.map((key) => [key, one]),
      );
    default:
      if (type !== 'mixed') return one();
      return random.pick([one(), one(), { inner: one() }, random.several(0, 3, one)]);
  }
}

/** A document of plain values, which is what the evaluator reads. */
export const generateDocument = (random, fields) =>
  patchy(
    random,
    fields.map((field) => [field.name, () => generateValue(random, field)]),
  );

export const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value, key)]));

/** The same document in BSON types. Mongoose would fill in its missing arrays. */
export function toStored(document, fields) {
  return mapValues(document, (value, name) => {
    const field = fields.find((one) => one.name === name);
    const one = (plain) => {
      if (plain === null) return null;
      return field.fields
        ? toStored(plain, field.fields)
        : (TYPES[field.type].store?.(plain) ?? plain);
    };
    if (value === null) return null;
    if (field.shape === 'map' || field.shape === 'subdocumentMap') return mapValues(value, one);
    return Array.isArray(value) ? value.map(one) : one(value);
  });
}
