/** A subscription as server-sent events. */

import type { LiveEvent } from '../live/subscription';
import { cached } from '../util/objects';
import type { Chunks } from './reply';

/** Proxies drop a stream that is silent for a minute. */
const HEARTBEAT_MS = 15_000;

const HEARTBEAT = Buffer.from(':\n\n');

/** JSON has its line breaks escaped, so data is one line whatever is stored. */
const frameOf = (name: string, json: Buffer) =>
  Buffer.concat([Buffer.from(`event: ${name}\ndata: `), json, Buffer.from('\n\n')]);

/** Listeners who get the same change hold one event, which is framed once. */
const frames = new WeakMap<LiveEvent, Buffer>();

/** Where the events come from. */
export interface EventSource {
  next(): Promise<LiveEvent | undefined>;
  /** The JSON of the problem that ends the stream. */
  problemOf(error: unknown): Promise<Buffer>;
  close(): Promise<void>;
  readonly closed: AbortSignal;
}

/** It asks for an event only when the last has been taken, so a slow reader gets the latest state. */
export class EventStream implements Chunks {
  readonly closed: AbortSignal;
  private isAsking = false;
  private isOver = false;
  private ready: Buffer | undefined;
  private wake: (() => void) | undefined;

  constructor(private readonly source: EventSource) {
    this.closed = source.closed;
    this.closed.addEventListener('abort', () => this.wake?.());
  }

  async next(): Promise<Buffer | undefined> {
    if (!this.ready && !this.isOver && !this.closed.aborted) await this.untilEventOrHeartbeat();
    if (this.closed.aborted) return undefined;
    const { ready } = this;
    this.ready = undefined;
    return ready ?? (this.isOver ? undefined : HEARTBEAT);
  }

  close(): Promise<void> {
    return this.source.close();
  }

  private async untilEventOrHeartbeat(): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      this.wake = resolve;
      timer = setTimeout(resolve, HEARTBEAT_MS);
      if (!this.isAsking) void this.ask();
    });
    clearTimeout(timer);
  }

  private async ask(): Promise<void> {
    this.isAsking = true;
    const event = await this.source
      .next()
      .catch((error: unknown) => ({ name: 'problem', error }) as const);
    if (event && !this.closed.aborted) {
      this.ready =
        event.name === 'problem'
          ? frameOf(event.name, await this.source.problemOf(event.error))
          : cached(frames, event, () => frameOf(event.name, event.data));
    }
    this.isOver = !event || event.name === 'problem';
    this.isAsking = false;
    this.wake?.();
  }
}
