import { generateValue, mapValues, toStored } from './documents';

/** Gives some fields a constant `fallback`, and its `storedDefault` for the schema. */
export function drawDefaults(random, fields) {
  for (const field of fields) {
    if (field.fields) drawDefaults(random, field.fields);
    if (field.shape === 'nested' || !random.chance(field.fields ? 0.3 : 0.6)) continue;
    const value = generateValue(random, field);
    // Mongoose turns an empty default of a Mixed path into a function.
    if (field.type === 'mixed' && field.shape === 'value' && value.length === 0) continue;
    field.fallback = value;
    field.storedDefault = toStored({ [field.name]: value }, [field])[field.name];
  }
}

function shownAt(stored, { shape, fields, fallback }) {
  const isList = shape === 'list' || shape === 'subdocuments';
  if (stored === undefined && shape === 'nested') {
    const made = withDefaults({}, fields);
    return Object.keys(made).length > 0 ? made : undefined;
  }
  const value = stored === undefined ? (fallback ?? (isList ? [] : undefined)) : stored;
  if (value == null || !fields) return value;
  const one = (part) => part && withDefaults(part, fields);
  if (shape === 'subdocumentMap') return mapValues(value, one);
  return isList ? value.map(one) : one(value);
}

/** A document as Mongoose shows it. */
export const withDefaults = (document, fields) =>
  Object.fromEntries(
    fields
      .map((field) => [field.name, shownAt(document[field.name], field)])
      .filter(([, value]) => value !== undefined),
  );

/** Values as text, without the empty objects that Mongoose leaves out. */
export function comparable(value) {
  if (Array.isArray(value)) return value.map((one) => comparable(one) ?? null);
  if (value == null) return value;
  if (value instanceof Date) return value.toISOString();
  if (Object.prototype.toString.call(value) !== '[object Object]' || value._bsontype)
    return String(value.toUUID?.() ?? value);
  const entries = Object.entries(mapValues(value, comparable)).filter(
    ([, one]) => one !== undefined,
  );
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}
