import type { Mongoose } from 'mongoose';
import { quote, refuse } from '../../errors';
import { normalizePunctuation } from '../../util/typography';
import type { Kind } from '../../schema/field';
import { castBigInt, castDecimal128, castInteger, castNumber } from './numbers';

const BOOLEANS = new Map([
  ...['true', 't', 'yes', 'y', 'on', '1'].map((word) => [word, true] as const),
  ...['false', 'f', 'no', 'n', 'off', '0'].map((word) => [word, false] as const),
]);

export const OBJECT_ID = /^[\da-f]{24}$/i;
const UUID = /^(?:urn:uuid:)?([\da-f]{32}|[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12})$/i;

export function castBoolean(text: string, strict: boolean): boolean {
  const value = BOOLEANS.get(text) ?? BOOLEANS.get(normalizePunctuation(text).trim().toLowerCase());
  if (value !== undefined || !strict) return value ?? false;
  return refuse('invalid_value', `expected true or false (or yes, no, 1, 0), got ${quote(text)}`);
}

/** Casts text to any kind but a date, which may stand for a whole period. */
export function castScalar(kind: Kind, text: string, strict: boolean, mongoose: Mongoose): unknown {
  switch (kind) {
    case 'string':
    case 'custom':
      return text;
    case 'number':
      return castNumber(text);
    case 'int32':
      return castInteger(text);
    case 'bigint':
      return castBigInt(text);
    case 'decimal':
      return castDecimal128(text, mongoose.Types.Decimal128);
    case 'boolean':
      return castBoolean(text, strict);
    case 'objectId':
      if (OBJECT_ID.test(text)) return new mongoose.Types.ObjectId(text);
      return refuse('invalid_value', `expected an id of 24 hexadecimal digits, got ${quote(text)}`);
    case 'uuid': {
      const digits = UUID.exec(text)?.[1];
      if (digits) return new mongoose.Types.UUID(Buffer.from(digits.replaceAll('-', ''), 'hex'));
      return refuse('invalid_value', `expected a UUID, got ${quote(text)}`);
    }
    default:
      return refuse('not_allowed', 'expected a path that holds a value');
  }
}

// prettier-ignore
const BSON_TYPES = new Map(Object.entries({
  1: 'double', 2: 'string', 3: 'object', 4: 'array', 5: 'binData', 7: 'objectId', 8: 'bool', 9: 'date',
  10: 'null', 11: 'regex', 16: 'int', 17: 'timestamp', 18: 'long', 19: 'decimal', number: 'number',
}));

/** The name of a BSON type, from its name or number. */
export function castBsonType(text: string): string {
  const names = [...BSON_TYPES.values()];
  const name = BSON_TYPES.get(text) ?? names.find((one) => one === text);
  return name ?? refuse('invalid_value', `expected one of ${names.join(', ')}, got ${quote(text)}`);
}
