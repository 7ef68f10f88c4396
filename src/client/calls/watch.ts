/** Follows a live list, and gives its whole page after each change. */

import type { CallOptions } from '../types/calls';
import type { Fields } from '../url/values';
import { parse, refusalOf } from './answers';
import { eventParser } from './events';
import { type Page, pageReader } from './pages';
import { fault, type Stream, type Transport } from './transport';

/** Three of the server's heartbeats, and some time to spare. */
const SILENCE_MS = 50_000;

const FIRST_WAIT_MS = 250;
const LONGEST_WAIT_MS = 30_000;

const textOf = (value: unknown) => JSON.stringify(value);

function idOf(record: unknown): string {
  const { _id, id } = Object(record) as Fields;
  return textOf(_id ?? id);
}

/** The page after a `change`. Where not every record is sent, each has an id of its own. */
function changed(last: Page | undefined, change: unknown): unknown {
  const { ids, records, ...rest } = Object(change) as Fields;
  if (!last || !Array.isArray(ids) || !Array.isArray(records)) return undefined;
  if (ids.length === records.length) return { data: records, ...rest };
  const known = new Map(last.data.concat(records).map((one) => [idOf(one), one]));
  const data = ids.map((id) => known.get(textOf(id)));
  return data.includes(undefined) ? undefined : { data, ...rest };
}

/** What ends each watch of a signal. */
const atAbort = new WeakMap<AbortSignal, Set<() => void>>();

function tellAll(this: AbortSignal): void {
  for (const listener of atAbort.get(this) as Set<() => void>) listener();
}

export async function* watchPages(
  transport: Transport,
  query: unknown,
  options?: CallOptions,
): AsyncGenerator<Page, void> {
  const signal = options?.signal ?? new AbortController().signal;
  const { request, checked } = pageReader(transport, query);
  /** The last page as it was sent, which the caller cannot have changed. */
  let sent: Page | undefined;
  /** The records that the caller has, by their JSON. */
  let given = new Map<string, unknown>();

  let connection: AbortController | undefined;
  let stream: Stream | undefined;
  /** Ends the wait before the next connection. */
  let wake: (() => void) | undefined;
  let timer: ReturnType<typeof setTimeout> | undefined;
  function hangUp() {
    clearTimeout(timer);
    connection?.abort();
    stream?.close();
    wake?.();
  }
  async function unlessSilent<T>(waiting: Promise<T>): Promise<T> {
    if (transport.reconnects) timer = setTimeout(hangUp, SILENCE_MS);
    const value = await waiting;
    clearTimeout(timer);
    return value;
  }

  // Node warns of many listeners on a signal, so all its watches share one.
  const listeners = atAbort.get(signal) ?? new Set();
  atAbort.set(signal, listeners.add(hangUp));
  signal.addEventListener('abort', tellAll);
  try {
    for (let tries = 0; !signal.aborted; tries++) {
      connection = new AbortController();
      let waitMs = 0;
      const answer = await unlessSilent(transport.open({ ...request, signal: connection.signal }));
      if (answer && 'status' in answer) {
        const { status, text, retryAfter = 0 } = answer;
        if (status < 300) {
          const message = `Expected events from ${transport.name}, whose "operations" must name "watch"`;
          throw fault(transport, status, 'invalid_response', '', message);
        }
        if (status < 500 || !transport.reconnects) throw refusalOf(transport, status, parse(text));
        waitMs = retryAfter * 1000 || 0;
      } else stream = answer;

      const eventsIn = eventParser();
      const opened = Date.now();
      while (stream && !connection.signal.aborted) {
        const chunk = await unlessSilent(stream.next());
        if (!chunk) break;
        // A server that accepts and then hangs up at once is not well yet.
        if (Date.now() - opened > 1000) tries = 0;
        for (const { name, data } of eventsIn(chunk)) {
          // eslint-disable-next-line @typescript-eslint/no-unnecessary-condition -- It fires during a wait.
          if (signal.aborted) return;
          const value = parse(data);
          if (name === 'problem') {
            const { status } = Object(value) as Fields;
            if (status === 503 && transport.reconnects) break;
            throw refusalOf(transport, typeof status === 'number' ? status : 500, value);
          }
          if (name !== 'page' && name !== 'change') continue;
          const page = checked(name === 'page' ? value : changed(sent, value));
          // A new connection begins with the page, which may be the one that the caller has.
          if (name === 'page' && textOf(page) === textOf(sent)) continue;
          sent = page;
          const texts = page.data.map(textOf);
          const records = texts.map((text) => given.get(text) ?? parse(text));
          given = new Map(texts.map((text, at) => [text, records[at]]));
          yield { ...page, data: records };
        }
      }
      // eslint-disable-next-line @typescript-eslint/no-unnecessary-condition -- It fires during a wait.
      if (!transport.reconnects || signal.aborted) return;
      hangUp();
      stream = undefined;
      // By chance, so that the clients of a server that has restarted do not all come at once.
      waitMs = Math.max(waitMs, FIRST_WAIT_MS * 2 ** Math.min(tries, 6) * (0.5 + Math.random()));
      await new Promise<void>((resolve) => {
        wake = resolve;
        timer = setTimeout(resolve, Math.min(waitMs, LONGEST_WAIT_MS));
      });
    }
  } catch (error) {
    if (!signal.aborted) throw error;
  } finally {
    listeners.delete(hangUp);
    if (!listeners.size) signal.removeEventListener('abort', tellAll);
    hangUp();
  }
}
