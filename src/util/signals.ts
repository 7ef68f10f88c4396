type Listener = () => void;

/** What this package and the driver use of an `AbortSignal`. */
export interface Signal extends Pick<AbortSignal, 'aborted' | 'reason' | 'throwIfAborted'> {
  addEventListener(type: 'abort', listener: Listener): void;
  removeEventListener(type: 'abort', listener: Listener): void;
}

/**
 * A signal that is its own controller. Each request needs one and few ever fire, while an
 * `AbortSignal` with the driver's listeners takes a twentieth of a small request's time.
 */
export class LightSignal implements Signal {
  aborted = false;
  reason: unknown = undefined;
  #listeners: Listener[] = [];

  abort(): void {
    if (this.aborted) return;
    this.aborted = true;
    this.reason = new DOMException('This operation was aborted', 'AbortError');
    // A listener may remove another, which must then not run.
    for (let listener; (listener = this.#listeners.shift());) listener.call(this);
  }

  throwIfAborted(): void {
    if (this.aborted) throw this.reason;
  }

  addEventListener(_: 'abort', listener: Listener): void {
    if (!this.aborted) this.#listeners.push(listener);
  }

  removeEventListener(_: 'abort', listener: Listener): void {
    const listeners = this.#listeners;
    const at = listeners.lastIndexOf(listener);
    if (at < 0) return;
    if (at === listeners.length - 1) listeners.pop();
    else listeners.splice(at, 1);
  }
}

function toAbortSignal(signal: Signal): AbortSignal {
  if (!(signal instanceof LightSignal)) return signal as AbortSignal;
  const controller = new AbortController();
  const abort = () => {
    controller.abort(signal.reason);
  };
  if (signal.aborted) abort();
  else signal.addEventListener('abort', abort);
  return controller.signal;
}

/** A signal that aborts when either does. With fewer than two, none is made. */
export const eitherSignal = (one: Signal | undefined, other: Signal | undefined) =>
  one && other ? AbortSignal.any([toAbortSignal(one), toAbortSignal(other)]) : (one ?? other);
