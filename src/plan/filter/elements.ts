import { refuse } from '../../errors';
import type { ResolvedPath } from '../../schema/schema-info';
import { allOf, anyOf, not, type Filter, type Predicate } from '../../ir/filter';

/** One element of the array at `at`. */
export function elementOf(at: ResolvedPath): ResolvedPath {
  const arrays = at.depth > 0 ? at.arrays.slice(0, -1) : at.arrays;
  return { ...at, depth: 0, arrays, castsAsIs: false, field: { ...at.field, maybeArray: false } };
}

function pathsOf(filter: Filter): string[] {
  if ('at' in filter) return [filter.at.path];
  if (filter.type === 'not') return pathsOf(filter.of);
  return 'of' in filter ? filter.of.flatMap(pathsOf) : [];
}

const tooComplex = () =>
  refuse(
    'not_allowed',
    'expected at most one list, one exclusion list and one of each comparison on the element itself',
  );

/** The operators that a filter needs. `$elemMatch` on a plain value takes each only once. */
function slotsOf(filter: Filter): string[] {
  switch (filter.type) {
    case 'range':
      return filter.bounds.map(({ comparison }) => comparison);
    case 'oneOf':
      // Single values share one `$all`.
      return filter.values.length + filter.patterns.length === 1 ? [] : ['oneOf'];
    case 'subquery':
      return ['oneOf'];
    case 'mod':
    case 'storedAs':
    case 'exists':
      return [filter.type];
    case 'not':
      if (filter.of.type === 'oneOf') return ['noneOf'];
      checkSlots([filter.of]);
      return ['not'];
    default:
      return tooComplex();
  }
}

function checkSlots(parts: Filter[]): void {
  const slots = parts.flatMap(slotsOf);
  if (new Set(slots).size < slots.length) tooComplex();
}

function someValue(at: ResolvedPath, filter: Filter): Filter {
  const parts = filter.type === 'and' ? filter.of : [filter];
  const [choice, ...moreChoices] = parts.filter((part) => part.type === 'or');
  if (moreChoices.length > 0) tooComplex();
  if (choice?.type === 'or') {
    const rest = parts.filter((part) => part !== choice);
    return anyOf(choice.of.map((branch) => someValue(at, allOf([...rest, branch]))));
  }

  const excluded: (Predicate & { type: 'oneOf' })[] = [];
  const others = parts.filter(
    (part) => !(part.type === 'not' && part.of.type === 'oneOf' && excluded.push(part.of)),
  );
  if (excluded[0]) {
    const values = excluded.flatMap((test) => test.values);
    others.push(
      not({ ...excluded[0], values, patterns: excluded.flatMap((test) => test.patterns) }),
    );
  }
  checkSlots(others);
  return { type: 'some', at, of: allOf(others) };
}

/** One element of the array at `at` passes `filter`. */
export function someElement(at: ResolvedPath, filter: Filter): Filter {
  const paths = pathsOf(filter);
  if (!paths.includes(at.path)) return { type: 'some', at, of: filter };
  if (paths.some((path) => path !== at.path)) {
    refuse('not_allowed', 'expected conditions on the element or on its children, not on both');
  }
  return someValue(at, filter);
}
