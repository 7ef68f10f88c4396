/** The open streams of one resource, so that they can be counted and ended. */

import { failure } from '../errors';
import { type Limits, limitMessage } from '../limits';

export interface Watcher {
  /** Settles once all that the stream holds is free. */
  close(): Promise<void>;
}

export class Watchers {
  private readonly open = new Set<Watcher>();

  /** Takes a place, and gives the function that frees it. */
  admit(watcher: Watcher, limits: Limits): () => void {
    if (this.open.size >= limits.watchers)
      throw failure(
        503,
        'limit_exceeded',
        '',
        limitMessage(limits, 'watchers'),
        'Try again later.',
      );
    this.open.add(watcher);
    return () => void this.open.delete(watcher);
  }

  async close(): Promise<void> {
    await Promise.all([...this.open].map((watcher) => watcher.close()));
  }
}
