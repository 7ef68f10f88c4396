/** Sends held writes to the server, one by one or in batches. */

import type { ClientSession, mongo } from 'mongoose';
import type { WriteCommand } from '../../mongoose/guarded-write';
import type { Policy } from '../../policy/policy';
import type { AnyModel, PlainObject } from '../../util/objects';
import { valueAt } from '../../util/paths';
import { decodeRow } from '../../ir/row';
import type { Pending } from './pending';
import { timeLimit } from './time';
import { topNameOf, writtenNames } from './update-command';

/** A pending document whose hooks have come to a write. */
export type Sendable = Pending & { held: NonNullable<Pending['held']> };

/** The server refused one write of a batch. Those before it were taken. */
export class RefusedInBatch extends Error {
  constructor(
    readonly index: number,
    override readonly cause: unknown,
  ) {
    super('A write of a batch was refused.');
  }
}

const CONCERN = ['writeConcern', 'w', 'j', 'wtimeout'];

/** The schema's write concern, as Mongoose gave it to the driver. */
export function writeConcernOf({ options }: WriteCommand): PlainObject | undefined {
  const { writeConcern, ...loose } = Object.fromEntries(
    Object.entries(options).filter(([name]) => CONCERN.includes(name)),
  );
  const concern = { ...loose, ...(writeConcern as object | undefined) };
  return Object.keys(concern).length > 0 ? concern : undefined;
}

/** In a transaction, the write concern is the transaction's. */
function optionsFor({ options }: WriteCommand, session: ClientSession | undefined): PlainObject {
  if (!session) return options;
  const others = Object.entries(options).filter(([name]) => !CONCERN.includes(name));
  return { ...Object.fromEntries(others), session };
}

const collationOf = ({ loaded }: Pending) => {
  // MongoDB 7.0 cannot aim a write that has one, and its condition needs none.
  if (loaded?.shardPaths) return { collation: undefined };
  const collation = loaded?.find.options.collation;
  return collation ? { collation } : {};
};

type Collection = Record<WriteCommand['name'], (...args: object[]) => Promise<PlainObject>>;

/** False if the record no longer meets the write's condition. */
export async function sendOne(write: Sendable, policy: Policy) {
  const { command } = write.held;
  const options = { ...command.options, ...collationOf(write), ...timeLimit(policy) };
  const collection = policy.view.model.collection as unknown as Collection;
  const { matchedCount, deletedCount, acknowledged } = await (command.name === 'insertOne'
    ? collection.insertOne(command.document, options)
    : command.name === 'updateOne'
      ? collection.updateOne(command.filter, command.update, options)
      : collection.deleteOne(command.filter, options));
  return acknowledged === false || Number(matchedCount ?? deletedCount ?? 1) > 0;
}

function operationOf(write: Sendable): object {
  const { name, options, ...parts } = write.held.command;
  if (name === 'insertOne') return { insertOne: { document: (parts as PlainObject).document } };
  const { filter, update } = parts as PlainObject;
  const { arrayFilters } = options;
  const change = name === 'updateOne' && { update, ...(arrayFilters ? { arrayFilters } : {}) };
  return { [name]: { filter, ...change, ...collationOf(write) } };
}

const DUPLICATE_KEY = 11000;

/** The error that the same write would get by itself. In a batch, the driver drops the keys of a duplicate. */
export async function asSingleError(error: unknown, write: Pending, model: AnyModel) {
  const { code, errmsg = '', errInfo } = error as Partial<mongo.WriteError>;
  const details: PlainObject = { message: errmsg, code, errInfo };
  if (code === DUPLICATE_KEY) {
    const indexes = await model.collection.indexes().catch(() => []);
    const index = indexes.find(({ name = '' }) => errmsg.includes(` index: ${name} `));
    const row = write.after && decodeRow(write.after.row);
    details.keyPattern = index?.key;
    details.keyValue = Object.fromEntries(
      Object.keys(index?.key ?? {}).map((path) => [path, valueAt(row, path.split('.'))]),
    );
  }
  return new model.base.mongo.MongoServerError(details);
}

async function sendTogether(
  writes: Sendable[],
  policy: Policy,
  session: ClientSession | undefined,
  offset: number,
) {
  const [first] = writes;
  if (!first) return true;
  try {
    const result = await policy.view.model.collection.bulkWrite(
      writes.map(operationOf) as never[],
      {
        ...optionsFor(first.held.command, session),
        ...timeLimit(policy),
        ordered: true,
      },
    );
    const { insertedCount, matchedCount, deletedCount } = result;
    const isUnacknowledged = !session && writeConcernOf(first.held.command)?.w === 0;
    return isUnacknowledged || insertedCount + matchedCount + deletedCount === writes.length;
  } catch (error) {
    const [refused] = [(error as Partial<mongo.MongoBulkWriteError>).writeErrors ?? []].flat();
    throw refused ? new RefusedInBatch(offset + refused.index, refused) : error;
  }
}

function mayChangeShard({ loaded, held: { command } }: Sendable): boolean {
  if (!loaded?.shardPaths || command.name !== 'updateOne') return false;
  const names = writtenNames(command.update);
  return loaded.shardPaths.some((path) => names.has(topNameOf(path)));
}

/** Sends writes in order, as few commands. False if some record no longer meets its condition. */
export async function sendBatch(writes: Sendable[], policy: Policy, session?: ClientSession) {
  if (!writes.some(mayChangeShard)) return sendTogether(writes, policy, session, 0);
  // A record moves to another shard only by a command of its own.
  for (const [at, write] of writes.entries())
    if (!(await sendTogether([write], policy, session, at))) return false;
  return true;
}
