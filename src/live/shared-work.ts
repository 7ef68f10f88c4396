/** Work that is done once for all who ask for it, and is cancelled only when all of them have left. */
export class SharedWork<T> {
  /** Set once the work has succeeded. */
  done: { value: T } | undefined;
  private readonly stop = new AbortController();
  private readonly result: Promise<T>;
  private takers = 0;

  constructor(start: (signal: AbortSignal) => Promise<T>) {
    this.result = start(this.stop.signal);
    this.result.then(
      (value) => (this.done = { value }),
      () => undefined,
    );
  }

  get isCancelled(): boolean {
    return this.stop.signal.aborted;
  }

  /** Rejects as soon as `signal` fires. */
  async take(signal: AbortSignal): Promise<T> {
    let leave = (): void => undefined;
    const left = new Promise<never>((_, reject) => {
      leave = () => {
        if (--this.takers === 0) this.stop.abort(signal.reason);
        reject(signal.reason as Error);
      };
    });
    this.takers++;
    if (signal.aborted) leave();
    else signal.addEventListener('abort', leave);
    try {
      return await Promise.race([left, this.result]);
    } finally {
      signal.removeEventListener('abort', leave);
    }
  }
}
