/** Writes to many records: all are checked first, and saved in a transaction where the server has them. */
import type { ClientSession, Document } from 'mongoose';
import { ApiQueryError, errorFor, failure, Issues } from '../../errors';
import { limitMessage } from '../../limits';
import { StaleRecord } from '../../mongoose/guarded-write';
import { storesOf } from '../../mongoose/internals';
import type { Plan } from '../../plan/plan';
import { planWrite } from '../../plan/write';
import { type Body, UNPROCESSABLE } from '../../plan/write/body';
import type { Policy } from '../../policy/policy';
import { WriteRules } from '../../policy/write-rules';
import type { AnyModel } from '../../util/objects';
import { isOneOf } from '../record';
import { checkScope } from './checks';
import { checkReferences } from './references';
import { type Loaded, loadWhole } from './load';
import { type Prepared, prepareWrite } from './prepare';
import { removeLoaded, saveWrite } from './save';
import { updateRecord } from './single';

const transactionSupport = new WeakMap<object, boolean>();

async function hasTransactions({ db }: AnyModel): Promise<boolean> {
  if (!db.db) await db.asPromise();
  const client = db.getClient();
  if (!transactionSupport.has(client)) {
    const { setName, msg } = await client.db('admin').command({ hello: 1 });
    transactionSupport.set(client, Boolean(setName) || msg === 'isdbgrid');
  }
  return transactionSupport.get(client) === true;
}

/** Runs `write` in a transaction if it can. It is told whether a failure will be rolled back. */
async function atomically<T>(
  policy: Policy,
  write: (policy: Policy, isAtomic: boolean) => Promise<T>,
): Promise<T> {
  const { model } = policy.view;
  const { transactionAsyncLocalStorage: storage } = model.base as {
    transactionAsyncLocalStorage?: { getStore(): { session?: ClientSession } | undefined };
  };
  const given = policy.options.session ?? storage?.getStore()?.session;
  const inSession = (session: ClientSession | undefined) => ({
    ...policy,
    options: { ...policy.options, session },
  });
  // The app's own transaction may go on after a failure, so that is treated as none.
  if (given?.inTransaction() || !(await hasTransactions(model)))
    return write(inSession(given), false);

  const session = given ?? (await model.db.startSession());
  try {
    let result: T | undefined;
    await session.withTransaction(
      async () => {
        result = await write(inSession(session), true);
      },
      { readPreference: 'primary' },
    );
    return result as T;
  } finally {
    if (!given) await session.endSession();
  }
}

/** Prepares every record, and reports the faults of all of them at once. */
async function prepareAll<Item>(
  items: readonly Item[],
  prepare: (item: Item, at: number) => Promise<Prepared>,
  policy: Policy,
): Promise<Prepared[]> {
  const issues = new Issues();
  const all: Prepared[] = [];
  for (const [at, item] of items.entries()) {
    if (issues.count > policy.limits.parameters) break;
    try {
      all.push(await prepare(item, at));
    } catch (error) {
      if (!(error instanceof ApiQueryError) || error.status !== UNPROCESSABLE) throw error;
      issues.record('', error);
    }
  }
  issues.throwIfAny(UNPROCESSABLE);
  await checkReferences(
    all.flatMap(({ references }) => references),
    policy,
  );
  return all;
}

function checkBulkSize(count: number, param: string, { limits }: Policy): void {
  if (count > limits.bulk) throw errorFor('limit_exceeded', param, limitMessage(limits, 'bulk'));
}

export function createRecords(records: readonly unknown[], given: Policy): Promise<Document[]> {
  const rules = new WriteRules(given.view, given.options);
  checkBulkSize(records.length, 'body', given);
  return atomically(given, async (policy, isAtomic) => {
    const all = await prepareAll(
      records,
      (value, at) => prepareWrite({ value, mode: 'merge' }, undefined, rules, policy, String(at)),
      policy,
    );
    const inserted: unknown[] = [];
    try {
      for (const one of all)
        await saveWrite(one, rules, policy, () => inserted.push(storesOf(one.document)[0]?._id));
    } catch (error) {
      const { session } = policy.options;
      const undo = () =>
        policy.view.model.collection.deleteMany({ _id: { $in: inserted } } as object, {
          session: session ?? undefined,
        });
      if (!isAtomic && inserted.length > 0)
        await undo().catch(() => {
          if (!session?.inTransaction()) throw partial(error, inserted.length);
        });
      throw error;
    }
    return all.map(({ document }) => document);
  });
}

/** The error for a bulk write that stopped half-way and cannot be undone. */
function partial(cause: unknown, count: number): ApiQueryError {
  const refusal = cause instanceof ApiQueryError ? cause : undefined;
  const { issues } = failure(
    500,
    'partial_write',
    'filter',
    `the write failed after ${count} record(s) had been changed`,
  );
  const error = Object.assign(
    new ApiQueryError([...(refusal?.issues ?? []), ...issues], refusal?.status ?? 500),
    { count },
  );
  return Object.defineProperty(error, 'cause', { value: cause, configurable: true });
}

/** Loads the records of a filter, and writes each. `prepare` gives a write for each that calls back once it is stored. */
function changeMatching(
  given: Plan,
  prepare: (plan: Plan, all: Loaded[]) => Promise<((onWritten: () => void) => Promise<unknown>)[]>,
): Promise<number> {
  return atomically(given.policy, async (policy, isAtomic) => {
    const plan = { ...given, policy };
    const all = await loadWhole(plan, [], policy.limits.bulk + 1);
    checkBulkSize(all.length, 'filter', policy);
    let count = 0;
    try {
      for (const write of await prepare(plan, all)) await write(() => count++);
    } catch (error) {
      throw isAtomic || count === 0 ? error : partial(error, count);
    }
    return count;
  });
}

const unlessStale = (otherwise: () => Promise<unknown>) => (error: unknown) => {
  if (error instanceof StaleRecord) return otherwise();
  throw error;
};

export function updateRecords(given: Plan, body: Body): Promise<number> {
  const rules = new WriteRules(given.policy.view, given.policy.options);
  return changeMatching(given, async (plan, loaded) => {
    const { policy } = plan;
    // With no record to compare it with, the body is still checked.
    if (loaded.length === 0 && body.mode !== 'patch')
      planWrite(body, policy.view.model, { stored: {}, shown: {} }, rules, policy);
    const all = await prepareAll(loaded, (one) => prepareWrite(body, one, rules, policy), policy);
    for (const { document } of all)
      await checkScope(document, policy, '', document.modifiedPaths());
    return all.map((one) => (onWritten) => {
      const again = () => updateRecord(plan, isOneOf([one.loaded?.row._id]), body, { onWritten });
      return saveWrite(one, rules, policy, onWritten).catch(unlessStale(again));
    });
  });
}

export const deleteRecords = (given: Plan): Promise<number> =>
  changeMatching(given, ({ policy }, all) =>
    Promise.resolve(
      all.map((loaded) => async (onWritten) => {
        // The app's removal may write by other means than the document, and then counts once it is done.
        const state = { isCounted: false };
        const count = () => {
          if (!state.isCounted) onWritten();
          state.isCounted = true;
        };
        await removeLoaded(loaded, false, policy, count).then(
          count,
          unlessStale(() => Promise.resolve()),
        );
      }),
    ),
  );
