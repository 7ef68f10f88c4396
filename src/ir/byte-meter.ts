import { failure } from '../errors';
import { limitMessage, type Limits } from '../limits';
import type { PathSet } from './path-set';
import { RawRow, type Row } from './row';
import { sizeOfRows } from './row-size';

/** The most that the server puts in one reply. */
const REPLY_BYTES = 16 * 1024 * 1024;

/** Makes a check for one command, which gets all its rows so far and throws if no more may be read. */
export type ReadWatch = () => (rows: readonly Row[]) => void;

/** Holds one answer to `responseBytes`. Hidden values never count, or a refusal would tell of them. */
export class ByteMeter {
  /** The largest size that has been checked. */
  private size = 0;
  /** The sizes of the rows that have been read, and then of each set of distinct partners. */
  private readonly held: { atMost: number; exactly: () => number }[] = [];
  private exemptsRows = false;

  constructor(
    private readonly limits: Limits,
    private max = limits.responseBytes,
  ) {}

  /** For the records of a write, which may be of any size: only what is populated in them counts. */
  static forWrite(limits: Limits): ByteMeter {
    return Object.assign(new ByteMeter(limits), { exemptsRows: true });
  }

  get isExceeded(): boolean {
    return this.size > this.max;
  }

  get isHalfEmpty(): boolean {
    return this.size * 2 <= this.max;
  }

  lowerLimit(max: number): void {
    this.max = Math.min(this.max, max);
  }

  /** Checks a size. It is worked out only if `atMost`, which costs less to know, is too much. */
  check(atMost: number, exactly?: () => number): void {
    const size = exactly && atMost > this.max ? exactly() : atMost;
    this.size = Math.max(this.size, size);
    if (size <= this.max) return;
    const hint = 'Ask for a smaller page, fewer fields or fewer populated paths.';
    throw failure(400, 'limit_exceeded', '', limitMessage(this.limits, 'responseBytes'), hint);
  }

  /** Counts rows that the answer has at least once. */
  hold(rows: readonly Row[], unshown: PathSet): void {
    if (this.exemptsRows && this.held.length === 0) this.max += sizeOfRows(rows, unshown);
    // Mongoose changes decoded rows, so those are measured at once.
    const isRaw = rows[0] instanceof RawRow;
    const atMost = sizeOfRows(rows, isRaw ? undefined : unshown);
    let exact = isRaw ? undefined : atMost;
    this.held.push({ atMost, exactly: () => (exact ??= sizeOfRows(rows, unshown)) });
    let total = 0;
    for (const one of this.held) total += one.atMost;
    this.check(total, () => this.held.reduce((sum, one) => sum + one.exactly(), 0));
  }

  /** Forgets the partners, which are about to be read again. */
  dropPartners(): void {
    this.held.length = 1;
  }

  /** Stops a command of many replies once its rows are sure to be too much. */
  watch(unshown: PathSet): ReadWatch | undefined {
    if (this.exemptsRows && this.held.length === 0) return undefined;
    return () => {
      // The first row and the last may be read only to find the edges of a page.
      let [counted, size] = [1, 0];
      return (rows) => {
        const fresh = rows.slice(counted, -1);
        counted += fresh.length;
        size += sizeOfRows(fresh, unshown);
        // Less may be a probe for sort keys, which is no part of the answer.
        if (size > REPLY_BYTES) this.check(size);
      };
    };
  }
}
