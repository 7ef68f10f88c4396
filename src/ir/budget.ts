import type { PlainObject } from '../util/objects';
import type { Signal } from '../util/signals';
import type { ReadRelay } from './read-relay';

/** The most commands that one call has under way, so that it cannot take the whole pool. */
const COMMANDS_AT_ONCE = 4;

/** Time is counted in tenths of the limit, so that the commands of a quick call are all alike. */
const STEPS = 10;

/** With the server's own code, since it is the same failure. */
const timeoutError = () =>
  Object.assign(new Error('operation exceeded time limit'), {
    name: 'MongoTimeoutError',
    code: 50,
    codeName: 'MaxTimeMSExpired',
  });

interface Waiting {
  resolve(): void;
  reject(error: unknown): void;
}

/** What the commands of one call share: its time, its connections and its signal. */
export class Budget {
  /** Where `apiExplain` has every command of the call noted. */
  log: PlainObject[] | undefined;
  #started: number | undefined;
  #running = 0;
  #waiting: Waiting[] | undefined;
  readonly #signal: Signal | undefined;
  readonly #hasDeadline: boolean;
  readonly #relay: ReadRelay | undefined;

  /** With no deadline, each command gets the whole of `maxTimeMS`. */
  constructor(signal?: Signal, hasDeadline = true, relay?: ReadRelay) {
    this.#signal = signal;
    this.#hasDeadline = hasDeadline;
    this.#relay = relay;
  }

  get relay(): ReadRelay | undefined {
    return this.#relay;
  }

  get signal(): Signal | undefined {
    return this.#signal;
  }

  get hasDeadline(): boolean {
    return this.#hasDeadline;
  }

  /** What is left of a time limit, which runs from the call's first command. Throws if nothing is. */
  timeLeft(maxTimeMS: number): number {
    if (!(maxTimeMS > 0) || !this.#hasDeadline) return maxTimeMS;
    const now = performance.now();
    const spent = now - (this.#started ??= now);
    if (spent >= maxTimeMS) throw timeoutError();
    const step = maxTimeMS / STEPS;
    return Math.ceil(maxTimeMS - Math.floor(spent / step) * step);
  }

  /** Starts the time again, for another run of the same Query. */
  restart(): void {
    this.#started = undefined;
  }

  /** Takes a turn for a command, or gives a promise of one. It must not be held while another is awaited. */
  takeTurn(): Promise<void> | undefined {
    if (this.#running >= COMMANDS_AT_ONCE)
      return new Promise((resolve, reject) => (this.#waiting ??= []).push({ resolve, reject }));
    this.#running += 1;
    return undefined;
  }

  endTurn(): void {
    const next = this.#waiting?.shift();
    if (next) next.resolve();
    else this.#running -= 1;
  }

  /** Sends a command when it is its turn. */
  async inTurn<T>(send: () => Promise<T>): Promise<T> {
    await this.takeTurn();
    try {
      return await send();
    } finally {
      this.endTurn();
    }
  }

  /** The call has failed, so the commands that still wait are of no use. */
  abandon(error: unknown): void {
    for (const one of this.#waiting?.splice(0) ?? []) one.reject(error);
  }

  /** It travels in a Query's options, which Mongoose clones and caches turn into keys. */
  clone(): this {
    return this;
  }

  toJSON(): undefined {
    return undefined;
  }
}

/** A command's options as the driver takes them, with the time that the call has left. */
export function withTimeLeft(options: PlainObject): PlainObject {
  const { budget } = options;
  const others: PlainObject = {};
  for (const name in options) if (name !== 'budget') others[name] = options[name];
  if (!(budget instanceof Budget)) return others;
  budget.signal?.throwIfAborted();
  if (typeof others.maxTimeMS === 'number') others.maxTimeMS = budget.timeLeft(others.maxTimeMS);
  return others;
}
