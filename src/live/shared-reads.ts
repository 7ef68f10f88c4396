/** Sends equal commands once. Each has passed its own listener's rules and hooks before it gets here. */
import { ApiQueryError } from '../errors';
import { Budget } from '../ir/budget';
import type { RelayedRead } from '../ir/read-relay';
import { RawRow } from '../ir/row';
import { isArray, isDate, isPlainObject } from '../util/objects';
import { identityOf } from './identity';
import { SharedWork } from './shared-work';
import { turn, withConnection } from './turns';

/** Whether the app has wrapped the methods that send, where it may do something else for each caller. */
export const wrapsCollection = ({ collection }: RelayedRead<unknown>['model']) =>
  [collection, (collection as { collection?: object }).collection ?? {}].some((one) =>
    ['find', 'aggregate', 'estimatedDocumentCount'].some((name) => Object.hasOwn(one, name)),
  );

/** The connection, the collection and the exact BSON. Undefined for a read that is its caller's alone. */
function keyOf({ model, find, stages, form }: RelayedRead<unknown>): string | undefined {
  if (find.options.session || find.options.signal || wrapsCollection(model)) return undefined;
  const options = { ...find.options, budget: undefined };
  const command = { parts: [find.filter, options, find.stages, find.distanceField, stages] };
  try {
    const settings = { ignoreUndefined: false, serializeFunctions: true };
    const { buffer, byteOffset, length } = model.base.mongo.BSON.serialize(command, settings);
    const bytes = Buffer.from(buffer, byteOffset, length).toString('latin1');
    return `${identityOf(model.collection)} ${identityOf(form)} ${bytes}`;
  } catch {
    // The driver will say what is wrong with it.
    return undefined;
  }
}

/** Mongoose and the app's hooks change rows in place. */
function copyOf<T>(value: T): T {
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof RawRow) return value.copy() as T;
  if (isArray(value)) return value.map(copyOf) as T;
  if (isDate(value)) return new Date(value) as T;
  if (ArrayBuffer.isView(value)) return Buffer.from(value as unknown as Uint8Array) as T;
  const { _bsontype: type } = value as { _bsontype?: unknown };
  const isPlain = isPlainObject(value);
  // The other types of BSON have no part that can be changed.
  if (!isPlain && type !== 'Binary' && type !== 'DBRef' && type !== 'Code') return value;
  const copy = { ...value } as Record<string, unknown>;
  for (const key of Object.keys(copy)) copy[key] = copyOf(copy[key]);
  if (!isPlain) Object.setPrototypeOf(copy, Object.getPrototypeOf(value) as object);
  return copy as T;
}

/** A wait for a connection is no time of the command's, so it gets a budget of its own. */
const sendAlone = <T>({ model, send }: RelayedRead<T>, signal: AbortSignal) =>
  withConnection(model, () => send(new Budget(signal)));

export class SharedReads {
  private readonly sent = new Map<string, SharedWork<unknown>>();

  async read<T>(read: RelayedRead<T>, signal: AbortSignal): Promise<T> {
    signal.throwIfAborted();
    const key = keyOf(read);
    if (key === undefined) return sendAlone(read, signal);
    let work = this.sent.get(key) as SharedWork<T> | undefined;
    // The run goes on in the same turn, so that it is over before the next one starts.
    if (work?.done) return copyOf(work.done.value);
    const isFirst = !work || work.isCancelled;
    if (!work || isFirst) {
      work = new SharedWork((ofAll) => sendAlone(read, ofAll));
      this.sent.set(key, work);
    }
    try {
      const result = await work.take(signal);
      await turn();
      return copyOf(result);
    } catch (error) {
      // A limit on bytes is that of the listener who sent the command.
      if (isFirst || !(error instanceof ApiQueryError)) throw error;
      return sendAlone(read, signal);
    }
  }
}
