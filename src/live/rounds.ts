/** Runs the lists that are due at the same moments, so that they can share what they read. */
import { type AnyModel, cached } from '../util/objects';
import { SharedReads } from './shared-reads';
import { Snapshot } from './snapshot';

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
    this.timer = setTimeout(this.start, wait);
  }

  delete(runner: Runner): void {
    this.due.delete(runner);
    if (this.due.size > 0) return;
    clearTimeout(this.timer);
    this.timer = undefined;
  }

  private readonly start = () => {
    const { due } = this;
    this.due = new Set();
    this.timer = undefined;
    this.lastStart = performance.now();
    const round = new Round();
    for (const run of due) run(round);
  };
}
