import { setTimeout as sleep } from 'node:timers/promises';
import type { Connection, mongo } from 'mongoose';
import { cached } from '../util/objects';
import { openStream, survey, type Stream, type Survey } from './changes-stream';

/** The rest after a batch, in which steady writes gather into the next one. */
const GATHER_MS = 20;
/** The rest before a stream is opened anew. It doubles with each failure in a row. */
const REOPEN_MS = 100;
const LONGEST_REST_MS = 30_000;
/** A stream answers every second. One that has not for this long is not relied on. */
const SILENCE_MS = 5000;
/** A stream that lasts this long ends a row of failures. */
const HEALTHY_MS = 10_000;

type OnError = ((error: unknown) => void) | undefined;

export interface Listener {
  notify: () => void;
  onError: OnError;
}

export function report(onError: OnError, error: unknown) {
  try {
    onError?.(error);
  } catch {
    // Nobody is left to tell, and the other listeners must not suffer.
  }
}

/** The feeds of one client by database, and how many more of them may hold a stream. */
interface Pool {
  feeds: Map<string, Feed>;
  room: number;
}

interface Open extends Survey {
  stream: Stream;
  heardAt: number;
}

const pools = new WeakMap<mongo.MongoClient, Pool>();

/** While a connection opens again, it has the new client already and still the old `db`. */
function clientOf(db: mongo.Db) {
  // The oldest drivers keep it in `s`.
  const inner = db as unknown as { client?: mongo.MongoClient; s: { client: mongo.MongoClient } };
  return inner.client ?? inner.s.client;
}

/** The feed of a connection's database, if it has been opened. The caller must join it. */
export function feedOf(connection: Connection) {
  const { db } = connection;
  if (!db) return undefined;
  const client = clientOf(db);
  const pool = cached(pools, client, () => ({
    feeds: new Map<string, Feed>(),
    // Each stream holds a pooled connection. Half of them stay free for requests.
    room: Math.floor((client.options.maxPoolSize || Infinity) / 2),
  }));
  return cached(pool.feeds, db.databaseName, () => new Feed(db, pool, connection.base.mongo));
}

/**
 * The one change stream of a database, and who listens to which collection. A stream is never
 * resumed: a new one starts at the present, and everyone is told that they may have missed a write.
 */
export class Feed {
  private readonly listeners = new Map<string, Set<Listener>>();
  /** The collections that the next stream adds. Their listeners have read nothing yet. */
  private readonly waiting = new Map<string, { ready: Promise<void>; resolve: () => void }>();
  private open: Open | undefined;
  /** The collections of the latest stream. The next one tells their listeners of the gap. */
  private names: string[] = [];
  private failures = 0;
  private state: 'new' | 'running' | 'polled' = 'new';
  private readonly ended = new AbortController();

  constructor(
    private readonly db: mongo.Db,
    private readonly pool: Pool,
    private readonly driver: typeof mongo,
  ) {}

  serves(db: mongo.Db) {
    return clientOf(db) === clientOf(this.db);
  }

  /** Whether each write to a collection is told in good time. If not, its listeners poll. */
  tellsAllOf(name: string) {
    const { open } = this;
    return !!open && !open.late && open.plain.has(name) && Date.now() - open.heardAt < SILENCE_MS;
  }

  /** Resolves once the stream, or else polling, will tell of every later write. */
  join(listener: Listener, name: string): Promise<void> {
    cached(this.listeners, name, () => new Set<Listener>()).add(listener);
    if (this.state === 'polled' || this.names.includes(name)) return Promise.resolve();

    const { ready } = cached(this.waiting, name, () => {
      let resolve!: () => void;
      return { ready: new Promise<void>((done) => (resolve = done)), resolve };
    });
    // The next stream has this collection too.
    void this.open?.stream.close();
    if (this.state === 'new') {
      this.state = 'running';
      // The listener's other collections join first.
      queueMicrotask(() => void this.run());
    }
    return ready;
  }

  async leave(listener: Listener) {
    for (const [name, listeners] of this.listeners)
      if (listeners.delete(listener) && listeners.size === 0) this.listeners.delete(name);
    if (this.listeners.size > 0 || this.hasEnded()) return;
    this.pool.feeds.delete(this.db.databaseName);
    this.ended.abort();
    this.release();
    await this.open?.stream.close();
  }

  private hasEnded() {
    return this.ended.signal.aborted;
  }

  private async run() {
    while (!this.hasEnded()) {
      const outcome = this.pool.room < 1 ? 'failed' : await this.attempt();
      if (outcome === 'standalone') break;
      if (outcome === 'failed') {
        this.leaveToPolling();
        await this.rest(Math.min(REOPEN_MS * 2 ** this.failures++, LONGEST_REST_MS));
      } else if (this.waiting.size === 0) await this.rest(REOPEN_MS);
    }
    this.leaveToPolling();
  }

  /** Opens one stream, and follows it to its end. */
  private async attempt() {
    this.pool.room--;
    try {
      const names = [...this.listeners.keys()];
      const found = await survey(this.db, names, this.driver);
      if (!found) return 'standalone';
      // Whoever joined meanwhile may want another collection.
      if (this.hasEnded() || [...this.listeners.keys()].some((name) => !names.includes(name)))
        return 'over';
      const stream = openStream(this.db, names, found.startAt);
      this.open = { ...found, stream, heardAt: Date.now() };
      this.names = names;
      this.state = 'running';
      const missed = names.filter((name) => !this.waiting.has(name));
      this.release();
      this.tell(missed);
      await this.follow(this.open);
      return 'over';
    } catch (error) {
      // The feed has closed the stream itself, to end or to widen it.
      if (this.hasEnded() || (this.open && this.waiting.size > 0)) return 'over';
      if (this.failures === 0) this.report(error);
      return 'failed';
    } finally {
      const { open } = this;
      this.open = undefined;
      await open?.stream.close();
      this.pool.room++;
    }
  }

  private async follow(open: Open) {
    const openedAt = open.heardAt;
    while (!this.hasEnded() && this.waiting.size === 0) {
      const written = await open.stream.read();
      if (!written) return;
      open.heardAt = Date.now();
      if (open.heardAt - openedAt > HEALTHY_MS) this.failures = 0;
      // A collection that was missing is made by its first write.
      for (const name of written) open.plain.add(name);
      this.tell(written);
      await this.rest(GATHER_MS);
    }
  }

  private listenersOf(names: Iterable<string>) {
    return new Set([...names].flatMap((name) => [...(this.listeners.get(name) ?? [])]));
  }

  private tell(names: Iterable<string>) {
    for (const listener of this.listenersOf(names)) listener.notify();
  }

  private report(error: unknown) {
    // To close the connection is no fault.
    if ((clientOf(this.db) as { _closeCalled?: boolean })._closeCalled) return;
    const listeners = [...this.listenersOf(this.listeners.keys())];
    for (const onError of new Set(listeners.map((each) => each.onError))) report(onError, error);
  }

  private release() {
    for (const { resolve } of this.waiting.values()) resolve();
    this.waiting.clear();
  }

  private leaveToPolling() {
    this.state = 'polled';
    this.release();
  }

  private rest(ms: number) {
    return sleep(ms, undefined, { signal: this.ended.signal, ref: false }).catch(() => undefined);
  }
}
