import type { OutgoingHttpHeaders } from 'node:http';
import type { ParsedRequest } from '../plan/parse';
import { controlNamed, spellingOf } from '../plan/reader-context';
import type { PageOutcome } from '../resource/call';
import type { ControlName } from '../syntax/control-table';
import { LIST_INDEX } from '../syntax/params';
import { type Incoming, queryOf } from './incoming';

/** nginx has 4 KB for a response's head. The rest is for what the server and middleware add later. */
const HEADER_BUDGET = 3350;

/** The bytes that headers take over HTTP/1, where a character is a byte. */
function sizeOf(headers: OutgoingHttpHeaders): number {
  let size = 0;
  for (const name in headers) {
    const value = headers[name] ?? [];
    if (typeof value === 'string') size += name.length + value.length + 4;
    else for (const one of [value].flat()) size += name.length + String(one).length + 4;
  }
  return size;
}

/** A reference, if it fits. Its punctuation is unescaped as a last resort, since some clients split at commas. */
function within(room: number, target: string | undefined): string | undefined {
  if (target === undefined || target.length <= room) return target;
  const compact = target.replace(/%(?:2[1489CF]|3[AF]|40|7E)/g, (one) => decodeURIComponent(one));
  return compact.length <= room ? compact : undefined;
}

type Position = 'page' | 'skip' | 'cursor';

const POSITIONS: readonly unknown[] = ['page', 'skip', 'cursor'];
const WINDOW: readonly unknown[] = [...POSITIONS, 'per_page', 'end', 'range'];

/** Makes references to other pages. They hold only a query, and so need neither the host nor the mount point. */
class Linker {
  /** What they all start with: the request's other parameters. */
  private readonly kept: string;

  constructor(
    query: string,
    private readonly parsed: ParsedRequest,
    private readonly perPage: number,
  ) {
    const params = new URLSearchParams(query);
    const keys = [...params.keys()];
    const positions = new Set(keys.filter((key) => this.isPosition(key)));
    const others =
      positions.size > 0
        ? new URLSearchParams([...params].filter(([key]) => !positions.has(key)))
        : params;
    const text = others.toString();
    this.kept = text ? `?${text}&` : '?';
  }

  private isPosition(key: string): boolean {
    const { request, syntax, context } = this.parsed;
    const name = key.trim().replace(LIST_INDEX, '');
    // Of a reader of the app's own, all that is known is what it found in this request.
    if (!syntax.controls)
      return [request.page, request.skip, request.cursor].some((given) => given?.param === name);
    return (syntax.window ? WINDOW : POSITIONS).includes(controlNamed(name, context.policy));
  }

  private linkBy(control: Position, value: string | number): string | undefined {
    const { request, syntax, context } = this.parsed;
    const name = syntax.controls ? spellingOf(control, context.policy) : request[control]?.param;
    if (!name) return undefined;
    const key = name === control ? `${name}=` : new URLSearchParams([[name, '']]).toString();
    // A number and a cursor need no escapes.
    return `${this.kept}${key}${value}`;
  }

  /** The best reference to a position that is at most `room` long. */
  to(room: number, offset: number, cursor?: string | null): string | undefined {
    const { perPage, parsed } = this;
    const { window } = parsed.syntax;
    if (window) {
      const pairs = Object.entries(window(offset, perPage)).map(
        ([control, value]): [string, string] => [
          spellingOf(control as ControlName, parsed.context.policy) ?? control,
          value,
        ],
      );
      return within(room, this.kept + new URLSearchParams(pairs).toString());
    }
    const byCursor = cursor ? within(room, this.linkBy('cursor', cursor)) : undefined;
    if (byCursor) return byCursor;
    const isByNumber = offset % perPage === 0 && !(parsed.request.skip && this.linkBy('skip', 0));
    const byNumber = isByNumber ? this.linkBy('page', offset / perPage + 1) : undefined;
    return within(room, byNumber) ?? within(room, this.linkBy('skip', offset));
  }
}

/** Adds `Link` (RFC 8288), `X-Total-Count` and `Content-Range`. The links get the room that the other headers leave. */
export function addPagingHeaders(
  headers: Record<string, string>,
  { page, offset }: PageOutcome,
  parsed: ParsedRequest,
  incoming: Incoming,
): void {
  const { data, perPage, hasMore, next, previous, pages = 0 } = page;
  // A header has no way to say "at least".
  const total = page.totalCapped ? undefined : page.total;
  const range = data.length > 0 ? `${offset}-${offset + data.length - 1}` : '*';
  if (total !== undefined) headers['X-Total-Count'] = String(total);
  if (total !== undefined || data.length > 0)
    headers['Content-Range'] = `items ${range}/${total ?? '*'}`;

  const linker = new Linker(queryOf(incoming), parsed, perPage);
  const room =
    HEADER_BUDGET - sizeOf(incoming.presetHeaders()) - sizeOf(headers) - 'Link: \r\n'.length;
  let links = '';
  function add(rel: string, start: number, cursor?: string | null): void {
    const [before, after] = [links ? `${links}, <` : '<', `>; rel="${rel}"`];
    const target = linker.to(room - before.length - after.length, start, cursor);
    if (target) links = before + target + after;
  }
  if (hasMore) add('next', offset + perPage, next);
  if (offset > 0) add('prev', Math.max(offset - perPage, 0), previous);
  add('first', 0);
  if (total !== undefined) add('last', Math.max(pages - 1, 0) * perPage);
  if (links) headers.Link = links;
}
