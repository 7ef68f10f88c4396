import { quote, refuse } from '../../errors';
import { textOf, type Value } from '../../ir/value';
import type { Field } from '../../schema/field';
import type { PlanContext } from '../context';
import { castDate } from './dates';
import { isNumberText } from './numbers';
import { isRelativeDate } from './relative-dates';
import { castScalar } from './scalars';

/** A value as it is stored. With `end`, every date from `value` up to that one. */
export interface Cast {
  value: unknown;
  end?: unknown;
}

const plain = (kind: Field['kind']): Field => ({ kind, depth: 0 });
const [STRING, NUMBER, BOOLEAN] = [plain('string'), plain('number'), plain('boolean')];

export const hasOneType = (field: Field) => !field.members && field.kind !== 'mixed';

/** The types that a value may be read as at this field, text last. */
export function candidateTypes(field: Field, value: Value, context: PlanContext): Field[] {
  const members = field.members ?? [field];
  const stated = typeof value === 'string' || value === null ? undefined : value.as;
  const text = textOf(value);
  return members
    .flatMap((member) => {
      if (member.kind !== 'mixed') return [member];
      if (stated) return [plain(stated === 'pattern' ? 'string' : stated)];
      if (isNumberText(text)) return [NUMBER, STRING];
      if (context.mongoMeaning && /^\d{4}-\d\d/.test(text)) return [plain('date'), STRING];
      return /^(?:true|false)$/i.test(text) ? [BOOLEAN, STRING] : [STRING];
    })
    .sort((a, b) => Number(a.kind === 'string') - Number(b.kind === 'string'));
}

function runSetters({ convert, kind }: Field, value: unknown, text: string, context: PlanContext) {
  if (!convert) return value;
  // Mongoose 7 runs no setter on a UUID in a filter.
  if (kind === 'uuid' && context.policy.view.model.base.version.startsWith('7.')) return value;
  try {
    const converted = convert(value, context.setterScope);
    if (converted !== undefined && converted !== null) return converted;
  } catch {
    // The setter's own message was not written for clients.
  }
  return refuse('invalid_value', `expected a value that this path can hold, got ${quote(text)}`);
}

/** Casts text to one type, and runs the setters. */
export function castValue(field: Field, text: string, strict: boolean, context: PlanContext): Cast {
  const { options, view } = context.policy;
  if (field.kind !== 'date') {
    const value = castScalar(field.kind, text, strict, view.model.base);
    return { value: runSetters(field, value, text, context) };
  }
  const { start, end } = castDate(text, options, context.now);
  if (end && context.mongoMeaning) {
    const midnight = isRelativeDate(text)
      ? start
      : castDate(text, { dateOrder: options.dateOrder }, context.now).start;
    return { value: runSetters(field, midnight, text, context) };
  }
  // A setter that moves a date would bend the period, which is about stored dates.
  return end ? { value: start, end } : { value: runSetters(field, start, text, context) };
}

/** Runs `read` for each type that the value fits. If it fits none, the last refusal stands. */
export function tryEachType<Type>(fields: Type[], read: (field: Type) => void): void {
  let failures = 0;
  for (const field of fields) {
    try {
      read(field);
    } catch (error) {
      if (++failures === fields.length) throw error;
    }
  }
}
