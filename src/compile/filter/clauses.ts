import { caseVariants } from '../../indexes/case-variants';
import {
  allOf,
  type Bound,
  boundPairs,
  type Filter,
  type OneOf,
  type Predicate,
} from '../../ir/filter';
import type { ResolvedPath } from '../../schema/schema-info';
import type { PlainObject } from '../../util/objects';
import { nearOperators, polygonOperators, withinClause } from './geo';
import { patternFlags, patternSource, toRegExp } from './patterns';

export const andClause = (clauses: PlainObject[]): PlainObject =>
  clauses.length > 1 ? { $and: clauses } : (clauses[0] ?? {});

export const orClause = (clauses: PlainObject[]): PlainObject =>
  clauses.length > 1 ? { $or: clauses } : (clauses[0] ?? { $nor: [{}] });

const listItems = ({ values, patterns }: OneOf) =>
  patterns.length > 0 ? values.concat(patterns.map(toRegExp)) : values;

const COMPARISONS = { gt: '$gt', gte: '$gte', lt: '$lt', lte: '$lte' };

function boundOperators(bounds: readonly Bound[]): PlainObject {
  const operators: PlainObject = {};
  for (const { comparison, value } of bounds) operators[COMPARISONS[comparison]] = value;
  return operators;
}

/** What goes after the path, for a filter that is about one path. */
export function compileOperators(filter: Filter): PlainObject {
  switch (filter.type) {
    case 'oneOf': {
      const { values, patterns } = filter;
      if (values.length + patterns.length !== 1) return { $in: listItems(filter) };
      const [pattern] = patterns;
      return pattern
        ? { $regex: patternSource(pattern), $options: patternFlags(pattern) }
        : { $eq: values[0] };
    }
    case 'range':
      return boundOperators(filter.bounds);
    case 'mod':
      return { $mod: [filter.divisor, filter.remainder] };
    case 'exists':
      return { $exists: true };
    case 'storedAs':
      return { $type: filter.bsonTypes };
    case 'sequence':
      return { $eq: filter.values };
    case 'size':
      return { $size: filter.size };
    case 'subquery':
      // Only for people to read: a look-up is replaced by its ids before it is sent.
      return {
        $in: { [filter.model.modelName]: compileClause(allOf([...filter.scope, filter.of])) },
        ...(filter.minCount && { $gte: filter.minCount }),
      };
    case 'near':
      return nearOperators(filter);
    case 'inPolygon':
      return polygonOperators(filter);
    case 'some':
      return inElement(elementClause(filter), Math.max(filter.at.depth, 1));
    case 'not':
      return filter.of.type === 'oneOf'
        ? { $nin: listItems(filter.of) }
        : { $not: compileOperators(filter.of) };
    case 'and':
      return joinedOperators(filter.of);
    default:
      throw new Error(`A filter of type ${filter.type} has no single path.`);
  }
}

function joinedOperators(parts: Filter[]): PlainObject {
  const operators: PlainObject = {};
  const $all: unknown[] = [];
  for (const part of parts) {
    if (part.type === 'oneOf' && listItems(part).length === 1) $all.push(...listItems(part));
    else Object.assign(operators, compileOperators(part));
  }
  return $all.length > 0 ? { ...operators, $all } : operators;
}

function isAbout(filter: Filter, path: string): boolean {
  if (filter.type === 'not') return isAbout(filter.of, path);
  if (filter.type === 'and') return filter.of.some((part) => isAbout(part, path));
  return 'at' in filter && filter.at.path === path;
}

const elementClause = ({ at, of }: Predicate & { type: 'some' }) =>
  isAbout(of, at.path) ? compileOperators(of) : compileClause(of, at.path);

function inElement(clause: PlainObject, depth: number): PlainObject {
  return depth === 0 ? clause : inElement({ $elemMatch: clause }, depth - 1);
}

const relative = (path: string, base: string) => (base ? path.slice(base.length + 1) : path);

const arraysBelow = ({ arrays }: ResolvedPath, base: string) =>
  base ? arrays.filter(({ path }) => path.length > base.length) : arrays;

/** Applies the operators to one element of each array on the way. */
function throughElements(
  path: string,
  arrays: ResolvedPath['arrays'],
  operators: PlainObject,
  base: string,
) {
  const [array, ...inner] = arrays;
  if (!array) return { [relative(path, base)]: operators };
  const element: PlainObject =
    array.path === path ? operators : throughElements(path, inner, operators, array.path);
  return { [relative(array.path, base)]: inElement(element, array.depth) };
}

/** A dotted path enters arrays, but not those directly inside arrays, even by position. */
const isNested = ({ path, depth }: ResolvedPath['arrays'][number]) =>
  depth > 1 || /\.\d+$/.test(path);

function rangeClause(at: ResolvedPath, bounds: Bound[], base: string): PlainObject {
  const arrays = arraysBelow(at, base);
  const path = relative(at.path, base);
  const operators = boundOperators(bounds);
  if (bounds.length > 1 && at.field.maybeArray) {
    const alone = { ...operators, $not: { $type: 'array' } };
    const outer = arrays.filter((array) => array.path !== at.path);
    const forms = [alone, { $elemMatch: operators }];
    return { $or: forms.map((form) => throughElements(at.path, outer, form, base)) };
  }
  if (bounds.length === 1 && !arrays.some(isNested)) return { [path]: operators };
  return throughElements(at.path, arrays, operators, base);
}

/**
 * The server's own test for null goes wrong at an array position: it misses an array that is too
 * short, and it also takes the position for a key, which every subdocument in the array lacks.
 */
const asksNullAtPosition = (test: OneOf) =>
  test.at.positional && test.values.includes(null) && !test.at.arrays.some(isNested);

function nullOrMissing(path: string, arrays: ResolvedPath['arrays'], base: string): PlainObject {
  const [array, ...inner] = arrays;
  if (!array || array.path === path) {
    const key = relative(path, base);
    return { $or: [{ [key]: { $type: 'null' } }, { [key]: { $exists: false } }] };
  }
  const key = relative(array.path, base);
  const element = nullOrMissing(path, inner, array.path);
  return { $or: [{ [key]: { $elemMatch: element } }, { [key]: { $not: { $type: 'array' } } }] };
}

function testClause(test: Predicate, base: string): PlainObject {
  const { at } = test;
  if (test.type === 'oneOf' && asksNullAtPosition(test)) {
    const rest = { ...test, values: test.values.filter((value) => value !== null) };
    const others = listItems(rest).length > 0 ? [testClause(rest, base)] : [];
    return orClause([nullOrMissing(at.path, arraysBelow(at, base), base), ...others]);
  }
  if (test.type === 'within') return withinClause(relative(at.path, base), test);
  if (test.type === 'range') {
    return andClause(boundPairs(test.bounds).map((pair) => rangeClause(at, pair, base)));
  }
  const isOfArray = test.type !== 'oneOf' && test.type !== 'mod';
  const below = arraysBelow(at, base);
  const arrays = isOfArray ? below.filter(({ path }) => path !== at.path) : below;
  const direct = { [relative(at.path, base)]: compileOperators(test) };
  if (test.type === 'near' || test.type === 'inPolygon') return direct;
  if (!arrays.some(isNested)) {
    const variants = test.type === 'oneOf' ? caseVariants(test) : undefined;
    return variants ? andClause([compileClause(variants, base), direct]) : direct;
  }
  const nested = throughElements(at.path, arrays, compileOperators(test), base);
  // No element is there to match when the array itself is missing.
  return test.type === 'oneOf' && test.values.includes(null)
    ? { $or: [nested, { [relative(arrays[0]?.path ?? at.path, base)]: null }] }
    : nested;
}

/** The MongoDB clause for a filter. Inside `$elemMatch`, paths are relative to `base`. */
export function compileClause(filter: Filter, base = ''): PlainObject {
  switch (filter.type) {
    case 'and':
      return andClause(filter.of.map((part) => compileClause(part, base)));
    case 'or':
      return orClause(filter.of.map((part) => compileClause(part, base)));
    case 'not':
      if (
        filter.of.type === 'oneOf' &&
        !filter.of.at.arrays.some(isNested) &&
        !asksNullAtPosition(filter.of)
      ) {
        return { [relative(filter.of.at.path, base)]: compileOperators(filter) };
      }
      return { $nor: [compileClause(filter.of, base)] };
    case 'text':
      return {
        $text: { $search: filter.search, ...(filter.language && { $language: filter.language }) },
      };
    case 'app':
      return filter.filter;
    case 'promised':
      throw new Error('A promised filter must be awaited before it is compiled.');
    default:
      return testClause(filter, base);
  }
}
