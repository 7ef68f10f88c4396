import type { mongo } from 'mongoose';

/** A batch this large means that the stream has fallen behind. */
const BATCH_SIZE = 1000;
const WRITES = new Set(['insert', 'update', 'replace', 'delete']);
// A stream has no end, so a `timeoutMS` of the client must not apply to it.
const ON_PRIMARY = { readPreference: 'primary', timeoutMS: 0 } as const;

interface Hello {
  setName?: string;
  msg?: string;
  operationTime?: mongo.Timestamp;
  lastWrite?: { majorityOpTime?: { ts: mongo.Timestamp } };
}

interface ChangeEvent {
  operationType: string;
  ns?: { coll?: string };
}

/** Where a stream starts, and what it can tell. */
export interface Survey {
  /** A read that is sent from now on sees every write before this time. */
  startAt: mongo.Timestamp;
  /** The names of real collections. Writes to views and time series are not told by their name. */
  plain: Set<string>;
  /** A router holds an event back until every shard has passed it, and an idle one takes seconds. */
  late: boolean;
}

/** Resolves to nothing for a standalone server, which has no streams. */
export async function survey(
  db: mongo.Db,
  names: string[],
  { Timestamp }: typeof mongo,
): Promise<Survey | undefined> {
  const hello = (await db.command({ hello: 1 }, { readPreference: 'primary' })) as Hello;
  const late = hello.msg === 'isdbgrid';
  // Writes commit out of order, so one before the newest may still be unseen. None before this is.
  const seen = hello.lastWrite?.majorityOpTime?.ts ?? hello.operationTime;
  if (!seen || !(late || hello.setName)) return undefined;

  const options = { nameOnly: true, authorizedCollections: true, ...ON_PRIMARY } as const;
  const found = await db.listCollections({ name: { $in: names } }, options).toArray();
  return {
    startAt: new Timestamp(seen.toBigInt() + 1n),
    plain: new Set(found.filter(({ type }) => type === 'collection').map(({ name }) => name)),
    late,
  };
}

export interface Stream {
  /**
   * Waits up to a second, and gives the collections that were written to. Gives nothing if the
   * stream should be opened anew: after a drop or a rename, or to skip a backlog.
   */
  read(): Promise<Set<string> | undefined>;
  /** Also cuts a waiting `read` short. */
  close(): Promise<void>;
}

/**
 * A plain cursor, as the driver's own stream would resume by itself with no pause. The server
 * drops the events of other collections, and all of an event but its kind and collection.
 */
export function openStream(db: mongo.Db, names: string[], startAt: mongo.Timestamp): Stream {
  const watched = { $in: names };
  const cursor = db.aggregate<ChangeEvent>(
    [
      { $changeStream: { startAtOperationTime: startAt } },
      {
        $match: {
          $or: [{ 'ns.coll': watched }, { 'to.coll': watched }, { operationType: 'invalidate' }],
        },
      },
      { $project: { operationType: 1, 'ns.coll': 1 } },
    ],
    { batchSize: BATCH_SIZE, readConcern: { level: 'majority' }, ...ON_PRIMARY },
  );
  let reading = false;
  let closing: Promise<void> | undefined;

  async function read() {
    reading = true;
    const first = await cursor.tryNext().finally(() => (reading = false));
    const events = first ? [first, ...cursor.readBufferedDocuments()] : [];
    if (cursor.closed || events.length >= BATCH_SIZE) return undefined;
    if (events.some(({ operationType }) => !WRITES.has(operationType))) return undefined;
    return new Set(events.flatMap(({ ns }) => ns?.coll ?? []));
  }

  async function kill() {
    // Closed before the server has named it, the cursor would stay open there.
    while (reading && !cursor.id) await new Promise((resolve) => setTimeout(resolve, 10));
    await cursor.close().catch(() => undefined);
  }

  return { read, close: () => (closing ??= kill()) };
}
