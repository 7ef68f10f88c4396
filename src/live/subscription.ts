/** One listener's list: it is run again whenever it may have changed, and gives what did. */
import { ApiQueryError } from '../errors';
import { Dependencies } from './dependencies';
import { LiveQuery, type LiveSource } from './live-query';
import { type Round, Rounds, type Runner } from './rounds';
import type { PageEvent, Snapshot } from './snapshot';

export type { LiveSource, Sharing } from './live-query';

export interface LiveSettings {
  throttleMs: number;
  pollMs: number;
  recheckMs: number;
  /** Gets the failures after which the list is tried again. */
  onError?: ((error: unknown) => void) | undefined;
  /** Closes the subscription, also during its first run. */
  signal?: AbortSignal | undefined;
}

export type LiveEvent = PageEvent | { name: 'problem'; error: unknown };

export interface Subscription {
  /** Waits until the list differs from what was last taken. Undefined after a `problem` or `close`. */
  next(): Promise<LiveEvent | undefined>;
  close(): void;
}

const [FIRST_RETRY_MS, LONGEST_RETRY_MS] = [100, 5000];

/** A failure is given up on once it has lasted for `recheckMs`, and for this many tries. */
const TRIES = 6;

/** Rechecks fall on whole seconds, so that the runs which follow them are shared. */
const RECHECK_STEP_MS = 1000;

/** The list stands still during a recheck, which must not pass for a list that does not change. */
const LONGEST_RECHECK_MS = 30_000;

const isRefusal = (error: unknown) => error instanceof ApiQueryError && error.status < 500;

class Listener implements Subscription {
  private readonly stop = new AbortController();
  private readonly rounds: Rounds;
  private readonly dependencies: Dependencies;
  private readonly query: LiveQuery;
  /** A reader that falls behind costs these two pages, and no more. */
  private taken: Snapshot | undefined;
  private latest: Snapshot | undefined;
  private problem: LiveEvent | undefined;
  private readers: (() => void)[] = [];
  private isClosed = false;
  private isStale = false;
  private isRunning = true;
  /** No run starts under rules that are past their time. */
  private rules: 'fresh' | 'expired' | 'asked' = 'fresh';
  private askedAt = 0;
  private failures: { count: number; since: number } | undefined;
  private retry: NodeJS.Timeout | undefined;
  private expiry: NodeJS.Timeout | undefined;

  constructor(
    source: LiveSource,
    private readonly settings: LiveSettings,
  ) {
    this.rounds = Rounds.every(settings.throttleMs);
    const { pollMs, onError = console.error } = settings;
    this.dependencies = new Dependencies(this.notify, { pollMs, onError });
    this.query = new LiveQuery(source, this.dependencies, this.stop.signal);
  }

  async start(): Promise<void> {
    const { signal } = this.settings;
    signal?.throwIfAborted();
    signal?.addEventListener('abort', this.close);
    this.expireAfter(performance.now());
    try {
      this.latest = await this.query.first();
    } catch (error) {
      this.close();
      throw error;
    }
    this.isRunning = false;
    this.schedule();
  }

  readonly next = async (): Promise<LiveEvent | undefined> => {
    while (!this.isClosed) {
      const { latest, taken } = this;
      if (latest && !latest.equals(taken)) {
        this.taken = latest;
        return latest.eventAfter(taken);
      }
      await new Promise<void>((resolve) => this.readers.push(resolve));
    }
    const { problem } = this;
    this.problem = undefined;
    return problem;
  };

  readonly close = (): void => {
    if (this.isClosed) return;
    this.isClosed = true;
    this.stop.abort();
    this.settings.signal?.removeEventListener('abort', this.close);
    this.rounds.delete(this.runIn);
    this.dependencies.close();
    clearTimeout(this.retry);
    clearTimeout(this.expiry);
    this.taken = this.latest = undefined;
    this.wakeReaders();
  };

  private wakeReaders(): void {
    for (const wake of this.readers.splice(0)) wake();
  }

  private readonly notify = (): void => {
    if (this.isStale) return;
    this.isStale = true;
    this.schedule();
  };

  private schedule(): void {
    if (this.isClosed || this.retry) return;
    if (this.rules === 'expired') void this.recheck();
    else if (this.rules === 'fresh' && this.isStale && !this.isRunning) this.rounds.add(this.runIn);
  }

  private readonly runIn: Runner = (round) => void this.refresh(round);

  private async refresh(round: Round): Promise<void> {
    // A signal from now on may be of a write that the round has missed.
    this.isStale = false;
    this.isRunning = true;
    try {
      this.show(await this.query.again(round));
      this.failures = undefined;
    } catch (error) {
      this.fail(error);
    }
    this.isRunning = false;
    this.schedule();
  }

  private show(snapshot: Snapshot): void {
    if (this.isClosed) return;
    this.latest = snapshot;
    if (snapshot.equals(this.taken)) this.taken = snapshot;
    else this.wakeReaders();
  }

  private expireAfter(start: number): void {
    const { recheckMs } = this.settings;
    const step = Math.min(recheckMs, RECHECK_STEP_MS);
    const due = Math.floor((start + recheckMs) / step + 1e-6) * step;
    const expire = () => {
      this.expireAfter(Math.max(due, performance.now()));
      if (this.rules !== 'asked') {
        this.rules = 'expired';
        this.rounds.delete(this.runIn);
        this.schedule();
      } else if (performance.now() - this.askedAt > LONGEST_RECHECK_MS) {
        this.end(new Error("apiQuery: the caller's rules were asked for again, and never came."));
      }
    };
    this.expiry = setTimeout(expire, Math.max(0, due - performance.now())).unref();
  }

  /** The run after it finds what no signal tells, such as the passing of time. */
  private async recheck(): Promise<void> {
    this.rules = 'asked';
    this.askedAt = performance.now();
    try {
      await this.query.recheck();
      this.rules = 'fresh';
    } catch (error) {
      this.rules = 'expired';
      this.fail(error);
    }
    this.isStale = true;
    this.schedule();
  }

  private end(error: unknown): void {
    this.problem = { name: 'problem', error };
    this.close();
  }

  private fail(error: unknown): void {
    if (this.isClosed) return;
    const now = performance.now();
    const failures = (this.failures ??= { count: 0, since: now });
    const hasLasted = ++failures.count >= TRIES && now - failures.since >= this.settings.recheckMs;
    if (isRefusal(error) || hasLasted) {
      this.end(error);
      return;
    }
    this.isStale = true;
    clearTimeout(this.retry);
    const wait = Math.min(FIRST_RETRY_MS * 2 ** (failures.count - 1), LONGEST_RETRY_MS);
    this.retry = setTimeout(() => {
      this.retry = undefined;
      this.schedule();
    }, wait);
    if (failures.count === 1) this.dependencies.report(error);
  }
}

/** Runs a list, and keeps it up to date until it is closed. Rejects if the first run fails. */
export async function subscribe(source: LiveSource, settings: LiveSettings): Promise<Subscription> {
  const listener = new Listener(source, settings);
  await listener.start();
  return listener;
}
