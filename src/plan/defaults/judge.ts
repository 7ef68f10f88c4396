/** Decides in memory whether a default passes a filter. */

import type { mongo } from 'mongoose';
import type { Bound, Filter, Predicate } from '../../ir/filter';
import { isArray, isPlainObject } from '../../util/objects';
import {
  compareValues,
  kindOf,
  storedTypeOf,
  type TextOrder,
  textOrder,
  wholePartOf,
} from './compare';
import { PatternMatcher } from './patterns';

/** What the segments lead to: one result for each element of an array on the way. */
function reach(value: unknown, segments: readonly string[]): unknown[] {
  const [key, ...rest] = segments;
  if (key === undefined) return [value];
  if (!isArray(value))
    return reach(isPlainObject(value) && Object.hasOwn(value, key) ? value[key] : undefined, rest);
  if (/^\d+$/.test(key)) return reach(value[Number(key)], rest);
  return value.flatMap((element) => reach(element, segments));
}

export class Judge {
  private order: TextOrder | undefined;

  constructor(
    private readonly collation: mongo.CollationOptions | undefined,
    private readonly patterns = new PatternMatcher(),
  ) {}

  /** A judge for the same request, under another collation. */
  under(collation: mongo.CollationOptions | undefined): Judge {
    return new Judge(collation, this.patterns);
  }

  /** Whether a document passes that has `value` at the first `depth` segments of the filter's paths. */
  passes(filter: Filter, value: unknown, depth: number): boolean {
    const passes = (part: Filter) => this.passes(part, value, depth);
    if (filter.type === 'and') return filter.of.every(passes);
    if (filter.type === 'or') return filter.of.some(passes);
    if (filter.type === 'not') return !passes(filter.of);
    if (!('at' in filter)) return false;
    const reached = reach(value, filter.at.path.split('.').slice(depth));
    return reached.some((one) => this.holds(filter, one));
  }

  private holds(test: Predicate, value: unknown): boolean {
    const elements = isArray(value) ? value.flat(Math.max(test.at.depth - 1, 0)) : [];
    const values = [value, ...elements];
    switch (test.type) {
      case 'oneOf':
        return values.some(
          (one) =>
            test.values.some((other) => this.compare(one, other) === 0) ||
            (typeof one === 'string' &&
              test.patterns.some((pattern) => this.patterns.matches(one, pattern))),
        );
      case 'range':
        return values.some((one) => test.bounds.every((bound) => this.isWithin(one, bound)));
      case 'mod':
        return values
          .map(wholePartOf)
          .some(
            (one) => one !== undefined && one % BigInt(test.divisor) === BigInt(test.remainder),
          );
      case 'exists':
        return value !== undefined;
      case 'storedAs':
        return (
          value !== undefined &&
          values.some((one) =>
            test.bsonTypes.some((type) => type === storedTypeOf(one) || type === kindOf(one)),
          )
        );
      case 'sequence':
        return values.some(
          (one) =>
            isArray(one) &&
            one.length === test.values.length &&
            one.every((item, at) => this.compare(item, test.values[at]) === 0),
        );
      case 'size':
        return isArray(value) && value.length === test.size;
      case 'some':
        return elements.some((one) => this.passes(test.of, one, test.at.path.split('.').length));
      default:
        // Places and partners are the server's to find.
        return false;
    }
  }

  private compare(value: unknown, other: unknown): number {
    return compareValues(value ?? null, other, (this.order ??= textOrder(this.collation)));
  }

  private isWithin(value: unknown, { comparison, value: limit }: Bound): boolean {
    const sign = this.compare(value, limit);
    if (sign === 0) return comparison.endsWith('e');
    return comparison.startsWith('g') ? sign > 0 : sign < 0;
  }
}
