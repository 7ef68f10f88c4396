import { AsyncResource } from 'node:async_hooks';
import { cached, type AnyModel } from '../util/objects';
import { feedOf, report, type Feed, type Listener } from './changes-feed';
import { readsSecondaries } from './secondaries';

export interface WatchSettings {
  /** How often `notify` is called while a change stream cannot tell of every write. */
  pollMs: number;
  /** Whether the reader may get what is older than a signal, and so must be polled as well. */
  lags?: () => boolean;
  /** Told once of each outage of a stream. Polling has taken over by then. */
  onError?: ((error: unknown) => void) | undefined;
}

export interface CollectionWatch {
  /** Resolves once no later write can be missed. It never rejects. */
  ready: Promise<void>;
  /** Watches these models too, and resolves as `ready` does. */
  add(models: readonly AnyModel[]): Promise<void>;
  /** Ends the calls of `notify` at once. It never rejects. */
  close(): Promise<void>;
}

// Streams and timers outlive the request that starts them, so they get the context of loading.
const noRequest = new AsyncResource('CollectionWatch');

const clocks = new Map<number, { timer: NodeJS.Timeout; ticks: Set<() => void> }>();

/** All who poll at one rate do so in the same tick, so that they can share runs. */
function every(ms: number, tick: () => void) {
  const clock = cached(clocks, ms, () => {
    const ticks = new Set<() => void>();
    const timer = setInterval(() => {
      for (const each of ticks) each();
    }, ms);
    return { timer: timer.unref(), ticks };
  });
  clock.ticks.add(tick);
  return () => {
    if (!clock.ticks.delete(tick) || clock.ticks.size > 0) return;
    clearInterval(clock.timer);
    clocks.delete(ms);
  };
}

const nameOf = (model: AnyModel) => model.collection.collectionName;

/** Calls `notify` whenever the collection of one of the models may have changed. */
export function watchCollections(
  models: readonly AnyModel[],
  notify: () => void,
  { pollMs, lags, onError }: WatchSettings,
): CollectionWatch {
  /** A model has no feed until its connection is open. */
  const feeds = new Map<AnyModel, Feed | undefined>();
  let closed = false;

  const listener: Listener = {
    onError,
    notify() {
      try {
        if (!closed) notify();
      } catch (error) {
        report(onError, error);
      }
    },
  };

  /** Joins the model's feed. A connection that is opened again has a new client, and so a new feed. */
  function place(model: AnyModel) {
    const [before, feed] = [feeds.get(model), feedOf(model.db)];
    feeds.set(model, feed);
    if (before !== feed) void before?.leave(listener);
    return feed?.join(listener, nameOf(model)) ?? Promise.resolve();
  }

  function poll() {
    const unheard = [...feeds].filter(
      ([model, feed]) => !feed?.tellsAllOf(nameOf(model)) || readsSecondaries(model),
    );
    if (unheard.length === 0 && !lags?.()) return;
    for (const [model, feed] of unheard) {
      const { db } = model.db;
      if (!db || feed?.serves(db)) continue;
      // Polling ends when the new feed is ready, and a write may come just before that.
      void place(model).then(listener.notify);
    }
    listener.notify();
  }

  async function add(more: readonly AnyModel[]) {
    if (!closed) await noRequest.runInAsyncScope(() => Promise.all(more.map(place)));
  }

  const stopPolling = noRequest.runInAsyncScope(() => every(pollMs, poll));

  async function close() {
    closed = true;
    stopPolling();
    const joined = [...new Set(feeds.values())].filter((feed) => feed !== undefined);
    feeds.clear();
    await Promise.all(joined.map((feed) => feed.leave(listener)));
  }

  return { ready: add(models), add, close };
}
