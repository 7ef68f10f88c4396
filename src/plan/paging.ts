import { quote } from '../errors';
import type { QueryAst, RawParam } from '../syntax/ast';
import type { PlanContext } from './context';

export interface Paging {
  page: number;
  perPage: number;
  skip: number;
}

/** Far past any collection, and leaves room to add a page without losing precision. */
const MAX_SKIP = 1e15;

function parseCount(given: RawParam | undefined, min: number, max: number, context: PlanContext) {
  if (!given) return undefined;
  const { param, text } = given;
  const count = /^\+?\d+$/.test(text) ? Number(text) : NaN;
  if (count >= min && count <= max) return count;
  const expected = count > max ? `at most ${max}` : `a whole number from ${min}`;
  const code = count > max ? 'limit_exceeded' : 'invalid_value';
  context.issues.add(code, param, `expected ${expected}, got ${quote(text)}`);
  return undefined;
}

export function pageSizes({ perPage, maxPerPage }: { perPage?: number; maxPerPage?: number }) {
  const max = maxPerPage ?? Math.max(perPage ?? 0, 1000);
  return { byDefault: Math.min(perPage ?? 10, max), max };
}

export function planPaging(request: QueryAst, context: PlanContext): Paging {
  const { byDefault, max } = pageSizes(context.policy.options);
  const perPage = parseCount(request.perPage, 1, max, context) ?? byDefault;
  const page = parseCount(request.page, 1, Math.floor(MAX_SKIP / perPage), context);
  const skip = parseCount(request.skip, 0, MAX_SKIP, context);
  if (page === undefined)
    return { page: Math.floor((skip ?? 0) / perPage) + 1, perPage, skip: skip ?? 0 };
  if (request.skip && skip !== undefined && skip !== (page - 1) * perPage) {
    context.issues.add(
      'invalid_value',
      request.skip.param,
      'expected a page or an offset, but these two disagree',
    );
  }
  return { page, perPage, skip: (page - 1) * perPage };
}
