import { refuse } from '../../errors';
import {
  allOf,
  anyOf,
  type Bound,
  type Comparison,
  type Filter,
  not,
  type Pattern,
  type TextPattern,
} from '../../ir/filter';
import { textOf, type Value } from '../../ir/value';
import type { FilterBuilder } from '../../operators/table';
import type { MatchMode } from '../../policy/options';
import type { VisibleSchema } from '../../policy/visible-schema';
import { type Field, holdsText } from '../../schema/field';
import { isMultiValued, type ResolvedPath } from '../../schema/schema-info';
import { equivalentSource, MAX_PATTERN_BYTES } from '../../util/equivalent-text';
import { castBigInt, castInteger } from '../cast/numbers';
import { castPattern } from '../cast/patterns';
import { storedIds } from '../cast/references';
import { castBoolean, castBsonType } from '../cast/scalars';
import { forBound } from '../cast/setters';
import { candidateTypes, type Cast, castValue, hasOneType, tryEachType } from '../cast/values';
import type { PlanContext } from '../context';
import { membersMatching, refuseOutsideEnum } from './enums';
import { planNear, planWithin } from './geo';

export function meansNull(value: Value, field: Field): boolean {
  if (typeof value !== 'string') return value === null;
  return value.length === 4 && value.toLowerCase() === 'null' && !holdsText(field);
}

/** For a period such as a month, `gt` starts after its end and `lte` includes all of it. */
function boundOf(comparison: Comparison, { value, end }: Cast): Bound {
  if (end === undefined || comparison === 'gte' || comparison === 'lt')
    return { comparison, value };
  return { comparison: comparison === 'gt' ? 'gte' : 'lt', value: end };
}

const MAX_ACCENTED_LETTERS = 20_000;

const PLACES = { contains: 'anywhere', starts: 'start', iexact: 'whole' } as const;

interface Alternatives {
  values: unknown[];
  patterns: Pattern[];
  periods: Filter[];
}

/** Turns a client's values into tests of one path. */
export class PathFilterBuilder implements FilterBuilder {
  private readonly strict: boolean;

  constructor(
    private readonly view: VisibleSchema,
    private readonly at: ResolvedPath,
    private readonly context: PlanContext,
  ) {
    const {
      strict,
      ignoreAccents,
      collation = view.model.schema.get('collation'),
    } = context.policy.options;
    this.strict = strict === true;
    // The ranges that narrow an accent-free prefix assume the simple order of strings.
    if (ignoreAccents && collation) this.at = { ...at, indexed: false };
  }

  matches(values: readonly Value[]): Filter {
    return this.anyValue(
      values,
      holdsText(this.at.field) ? this.view.matchMode(this.at) : undefined,
    );
  }

  equals(values: readonly Value[]): Filter {
    return this.anyValue(values, undefined);
  }

  hasText(value: Value, place: 'anywhere' | 'start' | 'end'): Filter {
    return {
      type: 'oneOf',
      at: this.at,
      values: [],
      patterns: [this.textPattern(textOf(value), place)],
    };
  }

  equalsIgnoringCase(values: readonly Value[]): Filter {
    return this.anyValue(values, 'iexact');
  }

  isNull(value: Value): Filter {
    return castBoolean(textOf(value), true)
      ? this.isOneOfBlanks([null])
      : not(this.isOneOfBlanks([null]));
  }

  isEmpty(value: Value): Filter {
    const { at } = this;
    const blank = this.isOneOfBlanks(holdsText(at.field) ? [null, ''] : [null]);
    const empty =
      at.depth > 0 || at.field.maybeArray ? anyOf([blank, { type: 'size', at, size: 0 }]) : blank;
    return castBoolean(textOf(value), true) ? empty : not(empty);
  }

  compares(comparison: Comparison, value: Value): Filter {
    const mergeable = !this.context.mongoMeaning || !isMultiValued(this.at);
    return { type: 'range', at: this.at, bounds: [this.bound(comparison, value)], mergeable };
  }

  between(low: Value, high: Value): Filter {
    const bounds = [this.bound('gte', low), this.bound('lte', high)];
    return { type: 'range', at: this.at, bounds, mergeable: !this.context.mongoMeaning };
  }

  mod(divisorValue: Value, remainderValue: Value): Filter {
    const cast = (value: Value) => {
      const whole = castBigInt(textOf(value));
      return Number.isSafeInteger(Number(whole)) ? Number(whole) : whole;
    };
    const [divisor, remainder] = [cast(divisorValue), cast(remainderValue)];
    if (divisor === 0) refuse('invalid_value', 'expected a divisor other than 0');
    return { type: 'mod', at: this.at, divisor, remainder };
  }

  exists(value: Value): Filter {
    const present: Filter = { type: 'exists', at: this.at };
    return castBoolean(textOf(value), true) ? present : not(present);
  }

  hasSize(value: Value): Filter {
    return { type: 'size', at: this.at, size: castInteger(textOf(value), 0) };
  }

  hasType(values: readonly Value[]): Filter {
    if (values.length === 0) refuse('invalid_value', 'expected one or more BSON types');
    return {
      type: 'storedAs',
      at: this.at,
      bsonTypes: values.map((value) => castBsonType(textOf(value))),
    };
  }

  isSequence(given: readonly Value[]): Filter {
    const { at } = this;
    if (at.depth === 0 && !at.field.maybeArray) return this.equals(given);
    const values = given.map((value) =>
      meansNull(value, at.field) ? null : this.castOne(value).value,
    );
    const sequence: Filter = { type: 'sequence', at, values };
    const ids = given.map((value) => this.storedIds(value)[0]);
    if (!ids.some(Boolean)) return sequence;
    return anyOf([sequence, { ...sequence, values: ids.map((id, n) => id ?? values[n]) }]);
  }

  isNear(values: readonly Value[]): Filter {
    return planNear(this.view, this.at, values.map(textOf));
  }

  isWithin(values: readonly Value[]): Filter {
    return planWithin(this.view, this.at, values.map(textOf));
  }

  /** An array that holds a null is not null itself. */
  private isOneOfBlanks(values: unknown[]): Filter {
    const { at } = this;
    const blank: Filter = { type: 'oneOf', at, values, patterns: [] };
    if (at.depth === 0 && !at.field.maybeArray) return blank;
    return allOf([blank, not({ type: 'storedAs', at, bsonTypes: ['array'] })]);
  }

  private textPattern(text: string, place: 'anywhere' | 'start' | 'end' | 'whole'): TextPattern {
    const isWhole = place === 'whole';
    return this.forgiving({
      text,
      atStart: isWhole || place === 'start',
      atEnd: isWhole || place === 'end',
      ignoreCase: true,
    });
  }

  /** Applies `ignoreAccents` to a text that ignores case. */
  private forgiving(pattern: TextPattern): TextPattern {
    if (!pattern.ignoreCase || !this.context.policy.options.ignoreAccents) return pattern;
    const { text } = pattern;
    if (
      text.length > MAX_PATTERN_BYTES ||
      Buffer.byteLength(equivalentSource(text, true, true)) > MAX_PATTERN_BYTES
    ) {
      refuse(
        'limit_exceeded',
        `expected a shorter text, of about 200 letters at most, got ${text.length}`,
      );
    }
    // Its pattern is far larger than the text.
    this.context.accentedLetters += text.length;
    if (this.context.accentedLetters > MAX_ACCENTED_LETTERS)
      refuse(
        'limit_exceeded',
        `expected at most ${MAX_ACCENTED_LETTERS} letters to match in a request`,
      );
    return { ...pattern, ignoreAccents: true };
  }

  private bound(comparison: Comparison, value: Value): Bound {
    return boundOf(
      comparison,
      this.castOne(value, (field) => forBound(field, this.at)),
    );
  }

  private storedIds(value: Value): unknown[] {
    return storedIds(this.at.field, value, this.view.model.base);
  }

  /** For an operator that takes a single value: casts to the first type that the value fits. */
  private castOne(value: Value, adapt = (field: Field) => field): Cast {
    if (value === null || (typeof value === 'object' && value.as === 'pattern')) {
      refuse('invalid_value', 'expected a value to compare with, not null or a pattern');
    }
    if (hasOneType(this.at.field))
      return castValue(adapt(this.at.field), textOf(value), true, this.context);
    const casts: Cast[] = [];
    const types = candidateTypes(this.at.field, value, this.context);
    tryEachType(types, (field) => {
      if (field.kind === 'boolean' && types.length > 1)
        refuse('not_allowed', 'expected a value with an order');
      casts.push(castValue(adapt(field), textOf(value), true, this.context));
    });
    return casts[0] as Cast;
  }

  private pattern(source: string, flags: string): Pattern {
    if (!holdsText(this.at.field))
      refuse('not_allowed', 'expected a value, since only text matches a pattern');
    const pattern = castPattern(
      source,
      flags,
      this.context.policy.options.regex === true || this.view.isUnrestricted,
    );
    return 'text' in pattern ? this.forgiving(pattern) : pattern;
  }

  /** Without a `mode`, strings must be equal. */
  private anyValue(given: readonly Value[], mode: MatchMode | undefined): Filter {
    const { at } = this;
    const found: Alternatives = { values: [], patterns: [], periods: [] };
    for (const value of given) {
      if (meansNull(value, at.field)) {
        found.values.push(null);
      } else if (typeof value === 'object' && value?.as === 'pattern') {
        found.patterns.push(this.pattern(value.text, value.flags));
      } else if (hasOneType(at.field)) {
        this.addAsType(found, at.field, textOf(value), mode, this.strict);
      } else {
        found.values.push(...this.storedIds(value));
        const types = candidateTypes(at.field, value, this.context);
        // Where other types may fit, a stray word is not a boolean.
        const strict = this.strict || types.length > 1;
        tryEachType(types, (field) => {
          this.addAsType(found, field, textOf(value), mode, strict);
        });
      }
    }
    const { patterns, periods } = found;
    const values = [...new Set(found.values)];
    const listed: Filter = { type: 'oneOf', at, values, patterns };
    if (periods.length === 0) return listed;
    return anyOf(values.length + patterns.length > 0 ? [listed, ...periods] : periods);
  }

  private addAsType(
    found: Alternatives,
    field: Field,
    text: string,
    mode: MatchMode | undefined,
    strict: boolean,
  ): void {
    if (field.kind === 'string' && mode) {
      if (field.enum) {
        for (const member of membersMatching(field.enum, text, mode, this.context.policy.options))
          found.values.push(member);
        return;
      }
      if (mode !== 'exact' && text !== '') {
        found.patterns.push(this.textPattern(text, PLACES[mode]));
        return;
      }
    }
    const cast = castValue(field, text, strict, this.context);
    if (this.strict && field.enum?.includes(cast.value as string) === false) {
      refuseOutsideEnum(field.enum, text);
    }
    if (cast.end === undefined) {
      found.values.push(cast.value);
    } else {
      const bounds = [boundOf('gte', cast), boundOf('lte', cast)];
      found.periods.push({ type: 'range', at: this.at, bounds, mergeable: false });
    }
  }
}
