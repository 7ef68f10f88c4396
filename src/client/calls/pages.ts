/** Reads one page, or every page. */

import type { CallOptions } from '../types/calls';
import { writeQuery } from '../url/query-string';
import type { Fields } from '../url/values';
import { resultOf } from './answers';
import { fault, type Transport } from './transport';

export interface Page {
  data: unknown[];
  page: number;
  perPage: number;
  hasMore: boolean;
  next?: string | null;
  summary?: unknown;
  facets?: unknown;
  ignored?: { param: string }[];
}

function isPage(value: unknown): value is Page {
  const { data, page, perPage, hasMore } = Object(value) as Fields;
  return (
    Array.isArray(data) &&
    typeof page === 'number' &&
    typeof perPage === 'number' &&
    typeof hasMore === 'boolean'
  );
}

/** The page is then another than the one asked for, and a walk might never end. */
function notRead(transport: Transport, control: string) {
  const text =
    'the server did not take it as a control; if it has another name there, give "names" in "routes"';
  return fault(transport, 400, 'not_allowed', control, text);
}

/** Writes a query once, and gives the function that reads its page. */
export function pageReader(transport: Transport, query: unknown = {}) {
  const { search, controls } = writeQuery(query, transport.names());
  const request = { method: 'GET', segments: [], search, isNative: true };
  function checked(page: unknown): Page {
    if (!isPage(page)) {
      const text = `Expected a page from ${transport.name}, which "envelope: false" or "shape" would prevent`;
      throw fault(transport, 200, 'invalid_response', '', text);
    }
    const lost =
      page.ignored?.find(({ param }) => controls.includes(param))?.param ??
      // A path of that name would have taken it for a condition.
      (['summary', 'facets'] as const).find((name) => controls.includes(name) && !page[name]);
    if (lost) throw notRead(transport, lost);
    return page;
  }
  const read = async ({ signal }: CallOptions = {}) =>
    checked(await resultOf(transport, { ...request, signal }));
  return { search, request, checked, read };
}

export async function* everyRecord(
  transport: Transport,
  first: Fields = {},
  options?: CallOptions,
) {
  let query = first;
  let offset = first.skip as number | undefined;
  for (let last = 0; ;) {
    const page = await pageReader(transport, query).read(options);
    if (page.page <= last) throw notRead(transport, query.cursor ? 'cursor' : 'skip');
    last = page.page;
    for (const record of page.data) {
      options?.signal?.throwIfAborted();
      yield record;
    }
    if (!page.hasMore) return;
    offset = (offset ?? (page.page - 1) * page.perPage) + page.perPage;
    // Some orders have no cursors, and neither has a record whose sort keys are very long.
    query = { ...first, page: undefined, cursor: page.next, skip: page.next ? undefined : offset };
  }
}
