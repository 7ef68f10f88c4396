import type { Issues } from '../../errors';
import { escapeRegExp } from '../../util/regexp';
import { isMultiValued } from '../../schema/schema-info';
import type { Filter } from '../../ir/filter';
import type { Param } from '../../syntax/ast';
import type { PlanContext } from '../context';

/** A quarter of what the server takes, since the size is an estimate and ids may yet be looked up. */
const MAX_FILTER_BYTES = 4_000_000;

const bytesOf = (value: unknown) => 16 + (typeof value === 'string' ? Buffer.byteLength(value) : 0);

const total = <Item>(items: readonly Item[], sizeOf: (item: Item) => number) =>
  items.reduce((sum, item) => sum + sizeOf(item), 0);

function ownSize(filter: Filter): number {
  if (!('at' in filter)) return 0;
  const path = bytesOf(filter.at.path);
  if (filter.type === 'range') {
    // On an array, each lower bound is sent with each upper one.
    const copies = isMultiValued(filter.at) ? filter.bounds.length : 1;
    return copies * total(filter.bounds, ({ value }) => path + bytesOf(value));
  }
  const values = 'values' in filter ? total(filter.values, bytesOf) : 0;
  if (filter.type !== 'oneOf') return path + values;
  // Escaping may double a text, and its other spellings add a bounded amount.
  const texts = total(filter.patterns, (one) => bytesOf('text' in one ? one.text : one.source));
  return path + values + 2 * texts;
}

/** A short request can make a huge filter, where a path or a list is repeated for each branch. */
function isTooLarge(filters: readonly Filter[]): boolean {
  let size = 0;
  const overflows = (filter: Filter): boolean => {
    if ((size += ownSize(filter)) > MAX_FILTER_BYTES) return true;
    if (!('of' in filter)) return false;
    return Array.isArray(filter.of) ? filter.of.some(overflows) : overflows(filter.of);
  };
  return filters.some(overflows);
}

/** Every server compiles a text of this many characters. */
const SURELY_COMPILES = 1000;

/** Builds of the server differ on how large a pattern may be, so only the server can refuse one. */
export function notePatterns(filter: Filter, param: string, context: PlanContext): void {
  if ('of' in filter) for (const part of [filter.of].flat()) notePatterns(part, param, context);
  if (filter.type !== 'oneOf') return;
  for (const pattern of filter.patterns) {
    if ('source' in pattern) pattern.param = param;
    if ('text' in pattern && !pattern.ignoreAccents && pattern.text.length <= SURELY_COMPILES)
      continue;
    const size = bytesOf('text' in pattern ? escapeRegExp(pattern.text) : pattern.source);
    if (size > (context.largestPattern?.size ?? 0)) context.largestPattern = { param, size };
  }
}

const charactersIn = ({ key, value }: Param) => key.length + value.length;

/** Whether the filter fits. If not, the longest parameter is refused. */
export function checkSize(
  where: readonly Filter[],
  params: readonly Param[],
  issues: Issues,
): boolean {
  if (!isTooLarge(where)) return true;
  const [longest] = params.toSorted((a, b) => charactersIn(b) - charactersIn(a));
  const message = `expected conditions that make a filter of at most ${MAX_FILTER_BYTES} bytes`;
  issues.add('limit_exceeded', longest?.key ?? '', message);
  return false;
}
