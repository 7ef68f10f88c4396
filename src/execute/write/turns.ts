/** Writes to one record take turns within a process, so that its hooks run once for each. */

import { setTimeout } from 'node:timers/promises';
import type { Policy } from '../../policy/policy';
import { toJson } from '../../util/json';
import { cached } from '../../util/objects';
import { timeLeft } from './time';
import { sessionOf } from './transaction';

/** For each client of the database: the end of the last turn at each record. */
const queues = new WeakMap<object, Map<string, Promise<void>>>();

/** A hook that waits for a write to its own record would otherwise wait for ever. */
const MAX_WAIT_MS = 10_000;

export interface Turn {
  /** Whether another write was ahead, so that what was read before is old. */
  waited: boolean;
  end(): void;
}

/** Waits for the records with these ids. A turn only saves work: the write's own condition keeps it right. */
export async function takeTurn(ids: readonly unknown[], policy: Policy): Promise<Turn> {
  // The write that is ahead may be waiting for this very transaction.
  if (sessionOf(policy)?.inTransaction()) return { waited: false, end: () => undefined };
  const { db, collection } = policy.view.model;
  const client = (db.getClient() as object | undefined) ?? db;
  const queue = cached(queues, client, () => new Map<string, Promise<void>>());
  const keys = new Set(ids.map((id) => `${db.name} ${collection.collectionName} ${toJson(id)}`));
  const ahead = new Set([...keys].flatMap((key) => queue.get(key) ?? []));
  const patience = Math.min(
    MAX_WAIT_MS,
    (ahead.size > 0 ? timeLeft(policy) : undefined) ?? Infinity,
  );
  let release: () => void;
  const mine = new Promise<void>((resolve) => (release = resolve));
  // Joining every queue at once leaves no room for a deadlock.
  for (const key of keys) queue.set(key, mine);

  if (ahead.size > 0) {
    const timer = new AbortController();
    const timeUp = setTimeout(patience, undefined, timer).catch(() => undefined);
    await Promise.race([Promise.all(ahead), timeUp]);
    timer.abort();
  }
  return {
    waited: ahead.size > 0,
    end() {
      for (const key of keys) if (queue.get(key) === mine) queue.delete(key);
      release();
    },
  };
}
