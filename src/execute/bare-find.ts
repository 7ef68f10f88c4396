/**
 * Sends a find as one bare command, which costs the app far less than a cursor does. Whatever else a
 * cursor would do, from a session to a line in Mongoose's log, is left to a cursor.
 */
import type { mongo } from 'mongoose';
import { encryptsFields } from '../mongoose/internals';
import { hasOwnFind } from '../mongoose/own-methods';
import { isConnected } from '../mongoose/send-read';
import { type AnyModel, hasKeys, type PlainObject } from '../util/objects';

/** The last two are those of mongoose-autopopulate, which the driver passes over. */
const KNOWN = new Set([
  ...['sort', 'projection', 'skip', 'limit', 'maxTimeMS', 'collation'],
  ...['raw', 'batchSize', 'signal', 'readPreference', '_depth', 'maxDepth'],
]);

/** The codes after which the driver would retry a read: the server has stepped down or gone. */
const RETRYABLE = [6, 7, 89, 91, 134, 189, 262, 9001, 10107, 11600, 11602, 13435, 13436];

interface Reply {
  cursor: { id: unknown; firstBatch: unknown[] };
}

interface Logging {
  options?: { debug?: unknown };
}

/** The driver's collection, unless Mongoose or the app would have a part in a find on it. */
function unwatchedCollection(model: AnyModel): mongo.Collection | undefined {
  const { collection, db, base } = model;
  const wrapper = collection as unknown as { collection?: mongo.Collection; buffer?: boolean };
  const native = wrapper.collection;
  if (!native || wrapper.buffer !== false || !isConnected(model)) return undefined;
  const isWatched =
    Boolean((db as Logging).options?.debug ?? (base as Logging).options?.debug) ||
    db.listenerCount('operation-start') + db.listenerCount('operation-end') > 0 ||
    !hasOwnFind(wrapper, native, base);
  return isWatched ? undefined : native;
}

function isSimple(options: PlainObject): boolean {
  for (const name in options) if (!KNOWN.has(name) && options[name] !== undefined) return false;
  const { sort, limit } = options;
  if (sort)
    for (const direction of sort instanceof Map ? sort.values() : Object.values(sort))
      if (direction !== 1 && direction !== -1) return false;
  return Number(limit) > 0;
}

function commandOf(find: string, filter: PlainObject, options: PlainObject): PlainObject {
  const { sort, projection, skip, limit, maxTimeMS, collation } = options;
  // With room for one more, the server knows that it is done, and keeps no cursor.
  const command: PlainObject = { find, filter, limit, batchSize: Number(limit) + 1 };
  if (sort) command.sort = sort;
  if (projection) command.projection = projection;
  if (skip !== undefined && skip !== null) command.skip = skip;
  if (maxTimeMS !== undefined && maxTimeMS !== null) command.maxTimeMS = maxTimeMS;
  if (collation) command.collation = collation;
  return command;
}

function mayRetry(error: unknown, { db }: AnyModel): boolean {
  const { name, code } = error as { name?: string; code?: number };
  const isPassing = /Network|PoolCleared/.test(name ?? '') || RETRYABLE.includes(code ?? 0);
  return isPassing && db.getClient().options.retryReads;
}

/** The rows of a find, as BSON with the option `raw`. Undefined if a cursor has to fetch them. */
export async function sendBareFind(
  model: AnyModel,
  filter: PlainObject,
  options: PlainObject,
): Promise<unknown[] | undefined> {
  const { db } = model.db;
  const native = isSimple(options) ? unwatchedCollection(model) : undefined;
  if (!db || !native || encryptsFields(model)) return undefined;
  const { collectionName, readPreference, readConcern, bsonOptions } = native;
  const { timeoutMS } = native as { timeoutMS?: number };
  // A bare command goes to the primary.
  const mode = options.readPreference ?? readPreference?.mode ?? 'primary';
  if (mode !== 'primary' || timeoutMS !== undefined) return undefined;
  // These options name parts of a row, and would be taken for parts of the reply.
  if (!options.raw && (bsonOptions.raw || hasKeys(bsonOptions.fieldsAsRaw))) return undefined;

  const command = commandOf(collectionName, filter, options);
  if (readConcern) command.readConcern = { level: readConcern.level };
  const fieldsAsRaw = options.raw ? { firstBatch: true } : {};
  const settings = {
    ...bsonOptions,
    raw: false,
    fieldsAsRaw,
    signal: options.signal as AbortSignal,
  };
  try {
    const { cursor } = (await db.command(command, settings)) as Reply;
    if (cursor.id === 0 || String(cursor.id) === '0') return cursor.firstBatch;
    // The rows did not fit in one reply, and only a cursor can ask the same server for more.
    const cursors = [model.base.mongo.Long.fromString(String(cursor.id))];
    await db.command({ killCursors: collectionName, cursors }).catch(() => undefined);
  } catch (error) {
    if (!mayRetry(error, model)) throw error;
  }
  return undefined;
}
