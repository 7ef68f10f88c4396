/** Writes to one record. Each gives the document, which still holds its hidden values. */
import { setTimeout } from 'node:timers/promises';
import type { Document } from 'mongoose';
import { ApiQueryError, failure } from '../../errors';
import type { Filter, OneOf } from '../../ir/filter';
import { StaleRecord } from '../../mongoose/guarded-write';
import type { Plan } from '../../plan/plan';
import { notFound } from '../../plan/record';
import type { Body } from '../../plan/write/body';
import type { Policy } from '../../policy/policy';
import { WriteRules } from '../../policy/write-rules';
import type { PlainObject } from '../../util/objects';
import { checkReferences } from './references';
import { loadWhole } from './load';
import { prepareWrite } from './prepare';
import { removeLoaded, saveWrite } from './save';

const MAX_ATTEMPTS = 50;

/** Throws if the record is not as the client last saw it. It runs after each read of the record. */
export type Precondition = (exists: boolean) => Promise<void>;

/** Starts again from the read whenever another write came in between, so that neither is lost. */
async function untilFresh<T>(attempt: () => Promise<T>): Promise<T> {
  for (let count = 1; count <= MAX_ATTEMPTS; count++) {
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof StaleRecord)) throw error;
      await setTimeout(Math.random() * Math.min(2 ** count, 100));
    }
  }
  throw failure(409, 'conflict', 'id', 'other writes keep changing this record; try again');
}

export async function createRecord(
  body: Body,
  policy: Policy,
  initial?: PlainObject,
): Promise<Document> {
  const rules = new WriteRules(policy.view, policy.options);
  const prepared = await prepareWrite(body, undefined, rules, policy, '', initial);
  await checkReferences(prepared.references, policy);
  await saveWrite(prepared, rules, policy);
  return prepared.document;
}

export function updateRecord(
  plan: Plan,
  id: Filter,
  body: Body,
  more: { precondition?: Precondition; onWritten?: () => void } = {},
): Promise<Document | undefined> {
  const { policy } = plan;
  const rules = new WriteRules(policy.view, policy.options);
  return untilFresh(async () => {
    const [loaded] = await loadWhole(plan, [id], 1);
    await more.precondition?.(loaded !== undefined);
    if (!loaded) return undefined;
    const prepared = await prepareWrite(body, loaded, rules, policy);
    await checkReferences(prepared.references, policy);
    await saveWrite(prepared, rules, policy, more.onWritten);
    return prepared.document;
  });
}

/** Creates the record that an update did not find. Undefined if its id is taken after all. */
export async function createWithId(
  id: OneOf,
  body: Body,
  policy: Policy,
): Promise<Document | undefined> {
  try {
    return await createRecord(body, policy, { [id.at.path]: id.values[0] });
  } catch (error) {
    const isTaken =
      error instanceof ApiQueryError &&
      error.status === 409 &&
      error.issues.some(({ param }) => param === id.at.path);
    if (isTaken) return undefined;
    throw error;
  }
}

/** `before` runs once the record is known to exist, and gives the result. */
export function deleteRecord<T>(
  plan: Plan,
  id: Filter,
  before: () => Promise<T>,
  precondition?: Precondition,
): Promise<T> {
  return untilFresh(async () => {
    const [loaded] = await loadWhole(plan, [id], 1);
    if (!loaded) throw notFound();
    await precondition?.(true);
    const result = await before();
    await removeLoaded(loaded, precondition !== undefined, plan.policy);
    return result;
  });
}
