/** Casts the values of a body as strictly as those of a filter. Setters run later, when they are applied. */

import type { Mongoose } from 'mongoose';
import { refuse } from '../../errors';
import type { Field } from '../../schema/field';
import { textOfValue } from '../../syntax/params';
import { toJson } from '../../util/json';
import { bsonTypeOf, isArray, isPlainObject, type PlainObject } from '../../util/objects';
import { castDate } from '../cast/dates';
import { storedIds } from '../cast/references';
import { castScalar } from '../cast/scalars';
import { tryEachType } from '../cast/values';
import type { PlanContext } from '../context';
import { childOf } from './body';

const describeValue = (value: unknown) => (isArray(value) ? 'an array' : 'an object');

function castBytes(value: unknown): Buffer {
  if (value instanceof Uint8Array) return Buffer.from(value);
  const data = childOf(value, 'data');
  const isByte = (item: unknown) =>
    Number.isInteger(item) && Number(item) >= 0 && Number(item) < 256;
  if (isArray(data) && data.every(isByte)) return Buffer.from(data as number[]);
  if (typeof value === 'string' && Buffer.from(value, 'base64').toString('base64') === value)
    return Buffer.from(value, 'base64');
  return refuse('invalid_value', 'expected base64, or { "type": "Buffer", "data": [...] }');
}

/** A filter's cast drops the last zero of 19.90, which a stored price keeps. */
function withScale(text: string, cast: unknown, { Types }: Mongoose): unknown {
  return /^-?\d{1,17}(?:\.\d{1,17})?$/.test(text) ? Types.Decimal128.fromString(text) : cast;
}

function castOne(field: Field, given: unknown, context: PlanContext): unknown {
  const { kind } = field;
  const { options, view } = context.policy;
  const isRecord =
    field.reference &&
    typeof given === 'object' &&
    given !== null &&
    !bsonTypeOf(Object.getPrototypeOf(given));
  const value = isRecord
    ? ((given as PlainObject)._id ?? (given as PlainObject).id ?? given)
    : given;
  if (kind === 'mixed')
    return storedIds(field, typeof value === 'string' ? value : null, view.model.base)[0] ?? value;
  if (kind === 'custom' || (kind === 'number' && typeof value === 'number')) return value;
  if (kind === 'binary') return castBytes(value);
  if (isArray(value) || isPlainObject(value))
    refuse('invalid_value', `expected a single value, got ${describeValue(value)}`);
  if (kind === 'bigint' && typeof value === 'number' && !Number.isSafeInteger(value)) {
    refuse(
      'invalid_value',
      'expected a whole number that JSON holds exactly, or its digits as text',
    );
  }
  const text = typeof value === 'string' ? value : textOfValue(value);
  if (/\p{Surrogate}/u.test(text))
    refuse('invalid_value', 'expected text without a lone surrogate');
  if (kind === 'date') return castDate(text, options, context.now).start;
  const cast = castScalar(kind, text, true, view.model.base);
  if (kind === 'decimal') return withScale(text, cast, view.model.base);
  return kind === 'uuid' ? String(cast) : cast;
}

/** The value to store for a field that holds no other fields. A populated record counts as its id. */
export function castLeaf(field: Field, value: unknown, context: PlanContext): unknown {
  if (!field.members) return castOne(field, value, context);
  // In a union, JSON's own type decides first.
  const members = field.members.toSorted(
    (a, b) => Number(b.kind === typeof value) - Number(a.kind === typeof value),
  );
  const casts: unknown[] = [];
  tryEachType(members, (member) => casts.push(castOne(member, value, context)));
  return casts[0];
}

/** Whether two stored values are the same, though one may be text and the other an id or a date. */
export const isSameStored = (a: unknown, b: unknown) => toJson(a) === toJson(b);
