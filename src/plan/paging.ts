import { quote } from '../errors';
import type { Given, Request } from '../syntax/request';
import { digitsIn } from './cast/numbers';
import type { PlanContext } from './context';

export interface Paging {
  page: number;
  perPage: number;
  skip: number;
}

/** Far past any collection, and leaves room to add a page without losing precision. */
const DEEPEST = 1e15;

function readCount(given: Given | undefined, least: number, most: number, context: PlanContext) {
  if (!given) return undefined;
  const { param, text } = given;
  const start = Number(text[0] === '+');
  const count = text.length > start ? digitsIn(text, start, text.length) : NaN;
  if (count >= least && count <= most) return count;
  const expected = count > most ? `at most ${most}` : `a whole number from ${least}`;
  const code = count > most ? 'limit_exceeded' : 'invalid_value';
  context.issues.add(code, param, `expected ${expected}, got ${quote(text)}`);
  return undefined;
}

export function pageSizes({ perPage, maxPerPage }: { perPage?: number; maxPerPage?: number }) {
  const most = maxPerPage ?? Math.max(perPage ?? 0, 1000);
  return { usual: Math.min(perPage ?? 10, most), most };
}

export function planPaging(request: Request, context: PlanContext): Paging {
  const { usual, most } = pageSizes(context.policy.options);
  const perPage = readCount(request.perPage, 1, most, context) ?? usual;
  const page = readCount(request.page, 1, Math.floor(DEEPEST / perPage), context);
  const skip = readCount(request.skip, 0, DEEPEST, context);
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
