/** Turns a filter on what documents show into one on what they store. */

import { isDeepStrictEqual } from 'node:util';
import type { Schema } from 'mongoose';
import { allOf, anyOf, boundPairs, type Filter, not, type Predicate } from '../../ir/filter';
import { traverseAll } from '../../policy/references';
import type { VisibleSchema } from '../../policy/visible-schema';
import {
  constantDefault,
  defaultedUnder,
  elementTypeOf,
  isNestedAt,
  typeAt,
  variantsOf,
} from '../../schema/defaults';
import type { ResolvedPath } from '../../schema/schema-info';
import type { SchemaTypeLike } from '../../schema/schema-type';
import { isArray } from '../../util/objects';
import type { Judge } from './judge';

/** How defaults change the matches of a test. */
interface Effect {
  test: Filter;
  /** The documents that pass only by a default. */
  gained: Filter[];
  /** The documents that pass the test by lacking a value, but show one that fails it. */
  lost: Filter[];
}

/** A document or subdocument: its schema, and how many segments of a path lead to it. */
interface Level {
  schema: Schema;
  depth: number;
}

const unchanged = (test: Filter): Effect => ({ test, gained: [], lost: [] });

const kept = ({ test, lost }: Effect) => allOf([test, ...lost.map(not)]);

/** The effect, but only on the documents that meet a condition. */
function onlyIf(condition: Filter, { test, gained, lost }: Effect): Effect {
  const narrow = (cases: Filter[]) => (cases.length > 0 ? [allOf([condition, anyOf(cases)])] : []);
  return { test, gained: narrow(gained), lost: narrow(lost) };
}

const joined = (test: Filter, effects: Effect[]): Effect => ({
  test,
  gained: effects.flatMap(({ gained }) => gained),
  lost: effects.flatMap(({ lost }) => lost),
});

const exists = (at: ResolvedPath): Filter => ({ type: 'exists', at });
const isObject = (at: ResolvedPath): Filter => ({ type: 'storedAs', at, bsonTypes: ['object'] });

/** Follows the path of one test down the schema, and gathers the defaults on the way. */
class PathWalk {
  private readonly segments: string[];

  constructor(
    private readonly test: Predicate,
    private readonly rewriter: Rewriter,
  ) {
    this.segments = test.at.path.split('.');
  }

  inDocument({ schema, depth }: Level): Effect {
    const base = this.inSchema({ schema, depth }, depth + 1);
    const variants = variantsOf(schema).flatMap((variant) => {
      // A hidden key is not read, so every document shows the defaults of the base.
      const at = this.rewriter.view.locate(
        [...this.segments.slice(0, depth), variant.key].join('.'),
      );
      const effect = at && this.inSchema({ schema: variant.schema, depth }, depth + 1);
      if (!at || !effect || isDeepStrictEqual(effect, base)) return [];
      const when: Filter = { type: 'oneOf', at, values: [variant.value], patterns: [] };
      return [{ when, effect }];
    });
    if (variants.length === 0) return base;
    const cases = [
      ...variants,
      { when: not(anyOf(variants.map(({ when }) => when))), effect: base },
    ];
    return joined(
      cases.every(({ effect }) => effect.test === base.test)
        ? base.test
        : anyOf(cases.map(({ when, effect }) => allOf([when, effect.test]))),
      cases.map(({ when, effect }) => onlyIf(when, effect)),
    );
  }

  /** Where the first `length` segments lead. */
  private place(length: number): ResolvedPath {
    const path = this.segments.slice(0, length).join('.');
    return this.rewriter.view.schemaInfo.locate(path) as ResolvedPath;
  }

  private inSchema(level: Level, length: number): Effect {
    const { schema, depth } = level;
    const path = this.segments.slice(depth, length).join('.');
    const type = typeAt(schema, path);
    if (type) {
      const present = this.inValue(type, length);
      return joined(present.test, [present, this.whereMissing(length, constantDefault(type))]);
    }
    if (!isNestedAt(schema, path)) return unchanged(this.test);
    if (length === this.segments.length) {
      const isShown = defaultedUnder(schema, path).some((child) =>
        this.rewriter.view.locate([...this.segments.slice(0, depth), child].join('.')),
      );
      return this.whereMissing(length, isShown ? {} : undefined);
    }
    // Mongoose makes a missing nested object, but leaves a null one.
    const at = this.place(length);
    return onlyIf(anyOf([not(exists(at)), isObject(at)]), this.inSchema(level, length + 1));
  }

  /** The effect of showing `value` where the first `length` segments lead to nothing. */
  private whereMissing(length: number, value: unknown): Effect {
    const { test, rewriter } = this;
    if (value === undefined) return unchanged(test);
    const at = this.place(length);
    // Mongoose gives no empty array to a path that a geospatial index would then refuse.
    const isPlace = [at.path, at.path.replace(/\.coordinates$/, '')].some((path) =>
      rewriter.view.rules.geo.has(path),
    );
    if (isPlace && isArray(value) && value.length === 0) return unchanged(test);
    const passes = rewriter.judge.passes(test, value, length);
    if (passes === rewriter.judge.passes(test, undefined, length)) return unchanged(test);
    return { ...unchanged(test), [passes ? 'gained' : 'lost']: [not(exists(at))] };
  }

  /** The effect of the defaults inside the stored value at the first `length` segments. */
  private inValue(type: SchemaTypeLike | undefined, length: number): Effect {
    const { test } = this;
    const next = this.segments[length];
    if (!type) return unchanged(test);
    if (type.$isMongooseArray) {
      return next !== undefined && /^\d+$/.test(next)
        ? this.inValue(elementTypeOf(type), length + 1)
        : this.inElements(type, length);
    }
    if (next === undefined) return unchanged(test);
    if (!type.schema) return this.inValue(type.$__schemaType, length + 1);
    const effect = this.inDocument({ schema: type.schema, depth: length });
    return onlyIf(isObject(this.place(length)), effect);
  }

  private inElements(type: SchemaTypeLike, length: number): Effect {
    const { test } = this;
    let element: SchemaTypeLike | undefined = type;
    while (element?.$isMongooseArray) element = elementTypeOf(element);
    if (!element?.schema) return unchanged(test);
    const level = { schema: element.schema, depth: length };
    if (length === this.segments.length) {
      if (test.type !== 'some') return unchanged(test);
      const of = this.rewriter.rewrite(test.of, level);
      return unchanged(of === test.of ? test : { ...test, of });
    }
    const inner = this.inDocument(level);
    const some = (of: Filter): Filter => ({ type: 'some', at: this.place(length), of });
    return {
      test: inner.test === test ? test : some(inner.test),
      gained: inner.gained.length > 0 ? [some(anyOf(inner.gained))] : [],
      // Another element may still pass.
      lost: inner.lost.length > 0 ? [allOf([some(anyOf(inner.lost)), not(some(kept(inner)))])] : [],
    };
  }
}

/** Rewrites the filters on one model. A filter that no default affects is returned as it is. */
export class Rewriter {
  constructor(
    readonly view: VisibleSchema,
    readonly judge: Judge,
    private readonly judgeFor: (view: VisibleSchema) => Judge,
  ) {}

  rewrite(filter: Filter, level: Level = { schema: this.view.model.schema, depth: 0 }): Filter {
    switch (filter.type) {
      case 'and':
      case 'or': {
        const of = filter.of.map((part) => this.rewrite(part, level));
        return of.every((part, at) => part === filter.of[at]) ? filter : { ...filter, of };
      }
      case 'not': {
        const of = this.rewrite(filter.of, level);
        return of === filter.of ? filter : not(of);
      }
      case 'subquery': {
        const ways = traverseAll(this.view, `${filter.name}._id`);
        const view = ways.find(({ hops }) => hops[0]?.to.model === filter.model)?.view;
        if (!view) return filter;
        const of = new Rewriter(view, this.judgeFor(view), this.judgeFor).rewrite(filter.of);
        return of === filter.of ? filter : { ...filter, of };
      }
      case 'range': {
        // Bounds of different types may each be met by another element.
        const pairs = filter.at.field.maybeArray ? boundPairs(filter.bounds) : [];
        if (pairs.length < 2) return this.rewriteTest(filter, level);
        return allOf(pairs.map((bounds) => this.rewriteTest({ ...filter, bounds }, level)));
      }
      default:
        return 'at' in filter ? this.rewriteTest(filter, level) : filter;
    }
  }

  private rewriteTest(test: Predicate, level: Level): Filter {
    // A parameter of the app's may name a hidden path, of which the results show nothing.
    if (!this.view.locate(test.at.path)) return test;
    const effect = new PathWalk(test, this).inDocument(level);
    return anyOf([kept(effect), ...effect.gained]);
  }
}
