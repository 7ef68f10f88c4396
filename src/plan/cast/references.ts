import type { Mongoose } from 'mongoose';
import { mayHold, type Field } from '../../schema/field';
import { textOf, type Value } from '../../ir/value';
import { OBJECT_ID } from './scalars';

/**
 * The ways in which a Mixed reference may store an id: as an ObjectId, and as its text.
 * Mongoose casts nothing there, so each document holds whichever the app gave it.
 */
export function storedIds(field: Field, value: Value, mongoose: Mongoose): unknown[] {
  if (!field.reference || !mayHold(field, ['mixed']) || value === null) return [];
  if (typeof value === 'object' && value.as !== 'string') return [];
  const text = textOf(value);
  return OBJECT_ID.test(text) ? [new mongoose.Types.ObjectId(text), text.toLowerCase()] : [];
}
