/** Runs the lists that are due at the same moments, so that they can share what they read. */
import { AsyncResource } from 'node:async_hooks';
import { type AnyModel, cached } from '../util/objects';
import { SharedReads } from './shared-reads';
import { Snapshot } from './snapshot';
import { hasBacklog } from './turns';

export interface Run {
  snapshot: Snapshot;
  likeness: string | undefined;
  /** Those whose collections it depended on. */
  models: Set<AnyModel>;
}

/** All that is read in a round is read after its start, so it has every write that was signalled before. */
export class Round {
  readonly reads = new SharedReads();
  /** By their likeness, the runs that other lists may take for their own. Undefined for one that failed. */
  readonly runs = new Map<string, Promise<Run | undefined>>();
  private readonly snapshots = new Map<string, Snapshot>();

  /** Equal answers become one object, which is kept and compared once. */
  snapshotOf(body: Buffer): Snapshot {
    return cached(this.snapshots, body.toString('latin1'), () => new Snapshot(body));
  }
}

export type Runner = (round: Round) => void;

/** The first signal after a quiet time waits this long at most, for those that come with it. */
const GATHER_MS = 10;

/** The longest that a round waits for the process to work off the last. */
const LONGEST_WAIT_MS = 2000;

/** One round leads to the next, so none may keep the async context of the request that asked for it. */
const startAfter = AsyncResource.bind((ms: number, start: () => void) => setTimeout(start, ms));

const clocks = new Map<number, Rounds>();

export class Rounds {
  private due = new Set<Runner>();
  private timer: NodeJS.Timeout | undefined;
  private lastStart = -Infinity;

  private constructor(private readonly throttleMs: number) {}

  static every(throttleMs: number): Rounds {
    return cached(clocks, throttleMs, () => new Rounds(throttleMs));
  }

  /** A later signal never puts a round off, and a round does not wait for the slow lists of the last. */
  add(runner: Runner): void {
    this.due.add(runner);
    if (this.timer) return;
    const { lastStart, throttleMs } = this;
    const wait = Math.max(
      lastStart + throttleMs - performance.now(),
      Math.min(GATHER_MS, throttleMs),
    );
    this.timer = startAfter(wait, this.start);
  }

  delete(runner: Runner): void {
    this.due.delete(runner);
    if (this.due.size > 0) return;
    clearTimeout(this.timer);
    this.timer = undefined;
  }

  private readonly start = () => {
    // Rounds that overlap would split the listeners into ever smaller groups, which share ever less.
    const waited = performance.now() - this.lastStart - this.throttleMs;
    if (hasBacklog() && waited < LONGEST_WAIT_MS) {
      this.timer = setTimeout(this.start, GATHER_MS);
      return;
    }
    const { due } = this;
    this.due = new Set();
    this.timer = undefined;
    this.lastStart = performance.now();
    const round = new Round();
    for (const run of due) run(round);
  };
}
