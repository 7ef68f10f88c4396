import { execWithReader } from '../compile/mongoose-internals';
import { compileQuery } from '../compile/query';
import type { Plan } from '../plan/plan';
import { cursorText } from './cursor-text';
import { readFacets, type Facets } from './facets';
import { sideBySide } from './side-by-side';
import { readSlice, type Slice } from './slice';
import { countDocuments, type Totals } from './total';

/** What `apiPage` gives with `count: false`. */
export interface UncountedApiPage<Doc> extends Facets {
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
}

/**
 * What `apiPage` gives.
 *
 * @example
 * const page: ApiPage<Monster> = await Monster.apiPage(req.query, { lean: true });
 */
export interface ApiPage<Doc> extends UncountedApiPage<Doc>, Totals {}

export type AnyPage = UncountedApiPage<unknown> & Partial<Totals>;

/** A page, and how many documents come before it. */
export async function readPage(plan: Plan): Promise<{ page: AnyPage; offset: number }> {
  let parts: [Slice, Promise<[Partial<Totals>, Facets]>] | undefined;
  const data = await execWithReader(compileQuery(plan), async (find) => {
    // The count takes longest, so it starts first, and goes on while the documents are hydrated.
    const figures = sideBySide(find, [
      () => countDocuments(plan, find),
      () => readFacets(plan, find),
    ]);
    // Its failure is reported below, unless the find fails first.
    figures.catch(() => undefined);
    if (find.options.session) await figures;
    parts = [await readSlice(plan, find), figures];
    return parts[0].documents;
  });
  const [{ offset, hasMore, next, previous }, figures] = parts as NonNullable<typeof parts>;
  const [totals, facets] = await figures;
  const { perPage } = plan.paging;
  const results = data as unknown[];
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
    },
    offset,
  };
}
