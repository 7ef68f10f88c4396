import { setImmediate } from 'node:timers/promises';

/** Short enough that one more step still ends within 100 ms. A usual request is done long before. */
const SLICE_MS = 20;

/** Shares the process with other requests during long work: `if (pace.isDue) await pace.turn()`. */
export class Pace {
  private since = performance.now();

  get isDue(): boolean {
    return performance.now() - this.since > SLICE_MS;
  }

  async turn(): Promise<void> {
    await setImmediate();
    this.since = performance.now();
  }
}
