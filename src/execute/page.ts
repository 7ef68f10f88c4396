import { ByteMeter } from '../ir/byte-meter';
import { sizeOfRow } from '../ir/row-size';
import type { FindCommand } from '../ir/find-command';
import type { Plan } from '../plan/plan';
import { type IgnoredParam, ignoredPart } from '../plan/stray-params';
import { computesKeys, withComputedKeys } from './computed-keys';
import { runConcurrently } from './concurrency';
import { countDocuments, type Totals } from './count';
import { readDocuments } from './documents';
import type { RowSetEncoder } from './row-set';
import { type Facets, fetchFacets } from './facets';
import { mayHaveFewMatches, narrowToFewMatches } from './few-matches';
import { cursorText } from './pagination/cursor-text';
import { fetchStoredPage } from './pagination/stored-page';
import { fetchSummary, type Summary } from './summary';

/** What `apiPage` gives with `count: false`. */
export interface UncountedApiPage<Doc> extends Facets, Summary {
  data: Doc[];
  /** From 1. After a cursor, it is counted along the walk. */
  page: number;
  perPage: number;
  /** Whether a page follows this one. */
  hasMore: boolean;
  /** The `cursor` for the following page; null at the end, and where the order has no cursors. */
  next: string | null;
  /** The `cursor` for the page before; null at the start, and where the order has no cursors. */
  previous: string | null;
  /** The parameters that had no effect; absent if there are none. */
  ignored?: IgnoredParam[];
}

/**
 * What `apiPage` gives.
 *
 * @example
 * const page: ApiPage<Monster> = await Monster.apiPage(req.query, { lean: true });
 */
export interface ApiPage<Doc> extends UncountedApiPage<Doc>, Totals {}

export type AnyPage = UncountedApiPage<unknown> & Partial<Totals>;

/** The rows of a page. Its figures may still be on their way. */
export async function readPage(plan: Plan, given: FindCommand) {
  const find = mayHaveFewMatches(plan, given) ? await narrowToFewMatches(plan, given) : given;
  // A trace is of the commands that read the rows.
  const matches = find.trace ? { ...find, trace: undefined } : find;
  // The count takes longest, so it starts first, and goes on while the documents are hydrated.
  const figures =
    plan.policy.options.count === false && !plan.facets && !plan.summary
      ? undefined
      : runConcurrently(find, [
          () => countDocuments(plan, matches),
          () => fetchFacets(plan, matches),
          () => fetchSummary(plan, matches),
        ]);
  // Its failure is reported with the page, unless the find fails first.
  figures?.catch(() => undefined);
  if (find.options.session) await figures;
  const page = await fetchStoredPage(
    plan,
    computesKeys(plan) ? await withComputedKeys(plan, find) : find,
  );
  return { rows: page.documents, page, figures };
}

/** A page, and how many documents come before it. */
export async function fetchPage(
  plan: Plan,
  encoder?: RowSetEncoder,
): Promise<{ page: AnyPage; offset: number }> {
  const meter = new ByteMeter(plan.policy.limits);
  const { results, read } = await readDocuments(
    plan,
    (find) => readPage(plan, find),
    encoder,
    meter,
  );
  const { offset, hasMore, next, previous } = read.page;
  const [totals, facets, summary] = read.figures ? await read.figures : [];
  if (plan.facets ?? plan.summary) meter.check(sizeOfRow({ ...facets, ...summary }));
  const { perPage } = plan.paging;

  const number = Math.floor(offset / perPage) + 1;
  return {
    page: {
      data: results,
      ...totals,
      page: number,
      perPage,
      hasMore,
      next: cursorText(next, results.at(-1), plan),
      previous: cursorText(previous, results[0], plan),
      ...facets,
      ...summary,
      ...ignoredPart(plan.ignored),
    },
    offset,
  };
}
