/** Casts the values of a body as strictly as those of a filter. Setters run later, when they are applied. */

import type { Mongoose } from 'mongoose';
import { refuse } from '../../errors';
import { type Field, NUMERIC_KINDS } from '../../schema/field';
import { textOfValue } from '../../syntax/params';
import { toJson } from '../../util/json';
import { bsonTypeOf, isArray, isPlainObject, type PlainObject, uuidText } from '../../util/objects';
import { childOf } from '../../util/paths';
import { castDate } from '../cast/dates';
import { storedIds } from '../cast/references';
import { castScalar } from '../cast/scalars';
import { tryEachType } from '../cast/values';
import type { PlanContext } from '../context';
import { membersMatching } from '../filter/enums';
import { asJson, forbiddenKeyMessage, isContainer, isForbiddenKey, isSameJson } from './body';
import {
  exactDouble,
  exactText,
  holdsExactly,
  Increment,
  LongNumber,
  refuseRounded,
  sumOf,
} from './numbers';
import type { BodyNode } from './body-node';

const describeValue = (value: unknown) => (isArray(value) ? 'an array' : 'an object');

const isNumber = (value: unknown) => typeof value === 'number' || value instanceof LongNumber;

/** A value that no type of ours casts: one for a Mixed path, a setter or a custom type. */
export function uncast(value: unknown): unknown {
  if (isNumber(value)) return exactDouble(value);
  if (value instanceof Increment) refuse('invalid_value', 'expected a path that holds a number');
  if (isArray(value)) return value.map(uncast);
  if (!isPlainObject(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, child]) =>
      isForbiddenKey(key) ? refuse('not_allowed', forbiddenKeyMessage(key)) : [key, uncast(child)],
    ),
  );
}

function castBytes(given: unknown): Buffer {
  if (given instanceof Uint8Array) return Buffer.from(given);
  const value = asJson(given);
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

function textFor({ kind }: Field, value: unknown): string {
  if (typeof value === 'string') return value;
  if (!isNumber(value)) return textOfValue(value);
  // JavaScript writes a large double with zeros in place of its last digits.
  if (kind === 'bigint' && !Number.isSafeInteger(asJson(value))) refuseRounded();
  if (value instanceof LongNumber || kind === 'string' || kind === 'decimal')
    return exactText(value);
  return String(exactDouble(value));
}

function castOne(field: Field, given: unknown, context: PlanContext): unknown {
  const { kind } = field;
  const { options, view } = context.policy;
  const isRecord =
    field.reference &&
    typeof given === 'object' &&
    given !== null &&
    !(given instanceof LongNumber) &&
    !bsonTypeOf(Object.getPrototypeOf(given));
  const value = isRecord
    ? ((given as PlainObject)._id ?? (given as PlainObject).id ?? given)
    : given;
  if (kind === 'mixed')
    return (
      storedIds(field, typeof value === 'string' ? value : null, view.model.base)[0] ??
      uncast(value)
    );
  if (kind === 'custom' || (kind === 'number' && isNumber(value))) return uncast(value);
  if (kind === 'binary') return castBytes(value);
  if (kind === 'uuid' && (value instanceof Uint8Array || childOf(value, 'type') === 'Buffer'))
    return castOne(field, uuidText(castBytes(value).toString('hex')), context);
  const single = kind === 'decimal' && isPlainObject(value) ? asJson(value) : value;
  if (isContainer(single)) {
    // The setter may make a single value of it. If not, Mongoose's own cast fails.
    if (field.convert) return uncast(single);
    refuse('invalid_value', `expected a single value, got ${describeValue(single)}`);
  }
  const text = textFor(field, single);
  if (/\p{Surrogate}/u.test(text))
    refuse('invalid_value', 'expected text without a lone surrogate');
  if (kind === 'date') return castDate(text, options, context.now).start;
  const cast = castScalar(kind, text, true, view.model.base);
  if (kind === 'number' && !holdsExactly(cast as number, text))
    refuse('invalid_value', 'expected a number that can be stored exactly');
  if (kind === 'string' && field.enum) {
    // Any other text is left to the setters and the enum's own validator.
    const [member, other] = membersMatching(field.enum, text, 'exact', {
      ...options,
      strict: false,
    });
    if (member !== undefined && other === undefined) return member;
  }
  if (kind === 'decimal') return withScale(text, cast, view.model.base);
  return kind === 'uuid' ? String(cast) : cast;
}

/** The value to store for a field that holds no other fields. A populated record counts as its id. */
export function castLeaf(field: Field, value: unknown, context: PlanContext): unknown {
  if (!field.members) return castOne(field, value, context);
  // In a union, JSON's own type decides first.
  const type = isNumber(value) ? 'number' : typeof value;
  const members = field.members.toSorted(
    (a, b) => Number(b.kind === type) - Number(a.kind === type),
  );
  const casts: unknown[] = [];
  tryEachType(members, (member) => casts.push(castOne(member, value, context)));
  return casts[0];
}

/** The value to store after an `inc`. It starts from the stored number, whatever a getter shows. */
export function incremented(
  { base, amounts }: Increment,
  { field, stored, shown }: BodyNode,
  context: PlanContext,
): unknown {
  const isAsShown = isSameJson(base ?? null, shown ?? null);
  const start = (isAsShown ? stored : base) ?? 0;
  const isTyped = NUMERIC_KINDS.some((kind) => kind === field.kind);
  const heldKind = isNumber(start)
    ? 'number'
    : typeof start === 'bigint' || bsonTypeOf(start) === 'Long'
      ? 'bigint'
      : bsonTypeOf(start) === 'Decimal128' && 'decimal';
  const kind = isTyped ? field.kind : (field.kind === 'mixed' || field.members) && heldKind;
  if (!kind || field.depth > 0 || field.reference)
    refuse('invalid_value', 'expected a path that holds a number');
  const type: Field = { kind, depth: 0 };
  if (kind !== 'number') {
    const terms = [start, ...amounts].map((term) =>
      textFor(type, isNumber(term) ? term : asJson(term)),
    );
    return castOne(type, sumOf(terms), context);
  }
  const first = Number(typeof start === 'number' ? start : castOne(type, asJson(start), context));
  return exactDouble(amounts.reduce<number>((sum, amount) => sum + exactDouble(amount), first));
}

/** Whether two stored values are the same, though one may be text and the other an id or a date. */
export const isSameStored = (a: unknown, b: unknown) =>
  b === undefined ? a === undefined || a === null : toJson(a) === toJson(b);
