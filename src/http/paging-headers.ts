import type { OutgoingHttpHeaders } from 'node:http';
import type { ParsedRequest } from '../plan/parse';
import { controlNamed, spellingOf } from '../plan/reader-context';
import type { Listing } from '../resource/call';
import type { ControlName } from '../syntax/control-table';
import { LIST_INDEX } from '../syntax/params';
import { isArray } from '../util/objects';

/** nginx has 4 KB for a response's head. The rest is for what the server and middleware add later. */
const HEADER_BUDGET = 3350;

/** The bytes that headers take over HTTP/1, where a character is a byte. */
export function sizeOf(headers: OutgoingHttpHeaders): number {
  let size = 0;
  for (const name in headers) {
    const value = headers[name] ?? [];
    for (const one of isArray(value) ? value : [value])
      size += name.length + String(one).length + 4;
  }
  return size;
}

/** Unescapes the punctuation that a query may hold. A last resort: some clients split at commas. */
const compact = (target: string) =>
  target.replace(/%(?:2[1489CF]|3[AF]|40|7E)/g, (escape) => decodeURIComponent(escape));

/**
 * Makes the references to a position, best first. They hold only a query, and so need neither the
 * host nor the mount point.
 */
function linker(query: string, { request, syntax, context }: ParsedRequest, perPage: number) {
  const { policy } = context;
  // Of a reader of the app's own, all that is known is what it found in this request.
  const isPosition = (key: string) =>
    syntax.controls
      ? ['page', 'skip', 'cursor', ...(syntax.window ? ['per_page', 'end', 'range'] : [])].includes(
          controlNamed(key, policy) ?? '',
        )
      : [request.page, request.skip, request.cursor].some((given) => given?.param === key);
  const nameOf = (control: 'page' | 'skip' | 'cursor') =>
    syntax.controls ? spellingOf(control, policy) : request[control]?.param;

  const others = [...new URLSearchParams(query)].filter(
    ([key]) => !isPosition(key.trim().replace(LIST_INDEX, '')),
  );
  const kept = others.length > 0 ? `?${new URLSearchParams(others).toString()}&` : '?';
  const link = (name: string | undefined, value: string | number) =>
    // A number and a cursor need no escapes.
    name &&
    `${kept}${/^\w+$/.test(name) ? `${name}=` : new URLSearchParams([[name, '']]).toString()}${value}`;
  const { window } = syntax;
  if (window) {
    return (offset: number) => {
      const pairs = Object.entries(window(offset, perPage)).map(
        ([control, value]) =>
          [spellingOf(control as ControlName, policy) ?? control, value] as [string, string],
      );
      return [kept + new URLSearchParams(pairs).toString()];
    };
  }
  const byNumber = request.skip && nameOf('skip') ? undefined : nameOf('page');
  return (offset: number, cursor?: string | null) =>
    [
      cursor && link(nameOf('cursor'), cursor),
      offset % perPage === 0 && link(byNumber, offset / perPage + 1),
      link(nameOf('skip'), offset),
    ].filter((target): target is string => Boolean(target));
}

/**
 * `Link` (RFC 8288), `X-Total-Count` and `Content-Range` for a page that starts at `offset`. The
 * links get the room that is left when other headers have `taken` their bytes.
 */
export function pagingHeaders(
  page: Listing,
  offset: number,
  query: string,
  parsed: ParsedRequest,
  taken: number,
): Record<string, string> {
  const { data, perPage, hasMore, next, previous, pages = 0 } = page;
  // A header has no way to say "at least".
  const total = page.totalCapped ? undefined : page.total;
  const linkTo = linker(query, parsed, perPage);
  const targets = {
    next: hasMore && linkTo(offset + perPage, next),
    prev: offset > 0 && linkTo(Math.max(offset - perPage, 0), previous),
    first: linkTo(0),
    last: total !== undefined && linkTo(Math.max(pages - 1, 0) * perPage),
  };
  const range = data.length > 0 ? `${offset}-${offset + data.length - 1}` : '*';
  const isKnown = total !== undefined;
  const figures = {
    ...(isKnown && { 'X-Total-Count': String(total) }),
    ...((isKnown || data.length > 0) && { 'Content-Range': `items ${range}/${total ?? '*'}` }),
  };
  const links: string[] = [];
  let room = HEADER_BUDGET - taken - sizeOf({ ...figures, Link: '' });
  for (const [rel, forms] of Object.entries(targets)) {
    const written = (target: string) => `${links.length > 0 ? ', ' : ''}<${target}>; rel="${rel}"`;
    const fits = (target: string) => written(target).length <= room;
    const target = forms && forms.find((one) => fits(one) || fits(compact(one)));
    if (!target) continue;
    const link = written(fits(target) ? target : compact(target));
    room -= link.length;
    links.push(link);
  }
  return { ...(links.length > 0 && { Link: links.join('') }), ...figures };
}
