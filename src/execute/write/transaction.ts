import type { ClientSession, mongo } from 'mongoose';
import type { Policy } from '../../policy/policy';
import type { AnyModel } from '../../util/objects';
import { timeLimit } from './time';

interface SessionStorage {
  getStore(): { session?: ClientSession } | undefined;
  run<Result>(store: { session: ClientSession }, action: () => Result): Result;
}

const storageOf = ({ view }: Policy) =>
  (view.model.base as { transactionAsyncLocalStorage?: SessionStorage })
    .transactionAsyncLocalStorage;

/** The call's session, or the one that Mongoose keeps for a transaction of the app's. */
export function sessionOf(policy: Policy): ClientSession | undefined {
  return policy.options.session ?? storageOf(policy)?.getStore()?.session;
}

/** An app that has Mongoose keep the session of its transactions passes none, so `action` gets the same help. */
export function withAmbientSession<Result>(
  session: ClientSession,
  policy: Policy,
  action: () => Result,
): Result {
  const storage = storageOf(policy);
  return storage ? storage.run({ session }, action) : action();
}

const transactionSupport = new WeakMap<object, boolean>();
const refusedBy = new WeakSet<AnyModel>();
const NOT_IN_TRANSACTION = 263;

/** Whether a write can have a transaction of its own. */
export async function mayStartTransaction(policy: Policy): Promise<boolean> {
  const { model } = policy.view;
  const { db, schema } = model;
  const isSpecial = Boolean(schema.get('timeseries') ?? schema.get('capped'));
  if (isSpecial || refusedBy.has(model) || sessionOf(policy)?.inTransaction()) return false;
  if (!db.db) await db.asPromise();
  const client = db.getClient();
  if (!transactionSupport.has(client)) {
    const { setName, msg } = await client.db('admin').command({ hello: 1 });
    transactionSupport.set(client, Boolean(setName) || msg === 'isdbgrid');
  }
  return transactionSupport.get(client) === true;
}

/** Notes a collection that takes no transaction, though its schema does not say so. */
export function refusesTransactions(error: unknown, model: AnyModel): boolean {
  if ((error as { code?: unknown } | null)?.code !== NOT_IN_TRANSACTION) return false;
  refusedBy.add(model);
  return true;
}

export const hasLabel = (error: unknown, label: string) =>
  (error as Partial<mongo.MongoError> | null)?.hasErrorLabel?.(label) === true;

/** Runs `write` once in a transaction. The driver's own loop would try again for two minutes. */
export async function inTransaction(
  policy: Policy,
  writeConcern: unknown,
  write: (session: ClientSession) => Promise<void>,
): Promise<void> {
  const given = sessionOf(policy);
  const session = given ?? (await policy.view.model.db.startSession());
  try {
    const options = { readPreference: 'primary', ...(writeConcern ? { writeConcern } : {}) };
    session.startTransaction(options as mongo.TransactionOptions);
    try {
      await write(session);
      // The driver takes the commit's limit at the start, when it is not yet known what will be left.
      const { transaction } = session as { transaction?: { options?: object } };
      Object.assign(transaction?.options ?? {}, timeLimit(policy));
    } catch (error) {
      await session.abortTransaction().catch(() => undefined);
      throw error;
    }
    await session.commitTransaction();
  } finally {
    if (!given) await session.endSession();
  }
}
