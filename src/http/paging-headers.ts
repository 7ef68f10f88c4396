import { controlNamed, spellingOf } from '../plan/reader-context';
import type { Reading } from '../plan/reading';
import type { AnyPage } from '../results/page';
import { LIST_INDEX } from '../syntax/params';

export type Listing = Omit<AnyPage, 'next' | 'previous'> & Partial<AnyPage>;

/** Proxies commonly allow 4 KB of headers. Past this, only `next` is sent. */
const LINK_BUDGET = 3000;

/** Makes references that hold only a query, and so need neither the host nor the mount point. */
function linker(params: URLSearchParams, { request, syntax, context }: Reading, perPage: number) {
  const { policy } = context;
  // Of a reader of the app's own, all that is known is what it found in this request.
  const isPosition = (key: string) =>
    syntax.controls
      ? ['page', 'skip', 'cursor'].includes(controlNamed(key, policy) ?? '')
      : [request.page, request.skip, request.cursor].some((given) => given?.param === key);
  const nameOf = (control: 'page' | 'skip' | 'cursor') =>
    syntax.controls ? spellingOf(control, policy) : request[control]?.param;

  const others = [...params].filter(([key]) => !isPosition(key.trim().replace(LIST_INDEX, '')));
  const link = (name: string | undefined, value: string | number) =>
    name && `?${new URLSearchParams([...others, [name, String(value)]]).toString()}`;
  const byNumber = request.skip && nameOf('skip') ? undefined : nameOf('page');
  return (offset: number, cursor?: string | null) =>
    (cursor ? link(nameOf('cursor'), cursor) : undefined) ??
    (offset % perPage === 0 ? link(byNumber, offset / perPage + 1) : undefined) ??
    link(nameOf('skip'), offset);
}

/** `Link` (RFC 8288), `X-Total-Count` and `Content-Range` for a page that starts at `offset`. */
export function pagingHeaders(
  page: Listing,
  offset: number,
  params: URLSearchParams,
  reading: Reading,
): Record<string, string> {
  const { data, perPage, hasMore, next, previous, pages = 0 } = page;
  // A header has no way to say "at least".
  const total = page.totalCapped ? undefined : page.total;
  const linkTo = linker(params, reading, perPage);
  const targets = {
    next: hasMore && linkTo(offset + perPage, next),
    prev: offset > 0 && linkTo(Math.max(offset - perPage, 0), previous),
    first: linkTo(0),
    last: total !== undefined && linkTo(Math.max(pages - 1, 0) * perPage),
  };
  const links: string[] = [];
  for (const [rel, target] of Object.entries(targets)) {
    if (!target || (rel !== 'next' && links.join().length + target.length > LINK_BUDGET)) continue;
    links.push(`<${target}>; rel="${rel}"`);
  }
  const range = data.length > 0 ? `${offset}-${offset + data.length - 1}` : '*';
  const isKnown = total !== undefined;
  return {
    ...(links.length > 0 && { Link: links.join(', ') }),
    ...(isKnown && { 'X-Total-Count': String(total) }),
    ...((isKnown || data.length > 0) && { 'Content-Range': `items ${range}/${total ?? '*'}` }),
  };
}
