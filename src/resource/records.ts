/** The steps of the operations on records. */

import { fetchRecord, type Found, idOfRow, isOneOf, showRows } from '../execute/record';
import { findWhole } from '../execute/whole-record';
import { fetchWhole } from '../execute/write/load';
import type { Pending } from '../execute/write/pending';
import { readBack, show } from '../execute/write/read-back';
import {
  createRecords,
  createWithId,
  deleteRecords,
  onPrimary,
  updateRecords,
  type WriteCall,
} from '../execute/write/run';
import type { OneOf } from '../ir/filter';
import type { Plan, PlanRules } from '../plan/plan';
import { notFound, planBulkFilter, planId, planRecord, NO_CONTROLS } from '../plan/record';
import type { Body } from '../plan/write/body';
import type { Policy } from '../policy/policy';
import { toJson } from '../util/json';
import type { Call, Outcome, Presenter, RecordOutcome } from './call';
import { DocumentPresenter } from './document-presenter';
import { perform, type Steps } from './operation';

export const ONE_RECORD: PlanRules = { controls: ['fields', 'populate'], gives: 'documents' };

type RecordPlan = Plan & { id: OneOf };

function planWithId({ params, id }: Call, policy: Policy): RecordPlan {
  return Object.assign(planRecord(params, policy, ONE_RECORD), { id: planId(id, policy) });
}

const planChange = (call: Call) => planWithId(call, onPrimary(call.resource.policy));

const planNew = ({ params, resource }: Call) =>
  planRecord(params, onPrimary(resource.policy), ONE_RECORD);

const planBulk = ({ params, resource }: Call) =>
  planBulkFilter(params, onPrimary(resource.policy), NO_CONTROLS);

const bodyOf = (call: Call) => (call.body as NonNullable<Call['body']>)();

export const reporterOf = ({ resource }: Call) => resource.policy.options.onError ?? console.error;

export const writeCallOf = (call: Call, { display }: Presenter): WriteCall => ({
  display,
  report: reporterOf(call),
});

export async function written(
  state: RecordOutcome['state'],
  writes: Pending[],
  call: Call,
  { reading }: Presenter,
): Promise<RecordOutcome> {
  if (writes.length === 0) throw notFound();
  const [found] = await readBack(reading, writes, reporterOf(call));
  return { kind: 'record', state, found: found as Found };
}

export const get: Steps<RecordPlan, RecordOutcome> = {
  ...ONE_RECORD,
  plan: (call) => planWithId(call, call.resource.policy),
  async run({ id }, _, { reading, needsWholeRow }) {
    const found = await (needsWholeRow ? findWhole(reading, id) : fetchRecord(reading, id));
    return { kind: 'record', state: 'read', found };
  },
};

export const create: Steps<Plan, RecordOutcome> = {
  ...ONE_RECORD,
  writes: true,
  plan: planNew,
  async run(_, call, presenter) {
    const writes = await createRecords(writeCallOf(call, presenter), await bodyOf(call));
    return written('created', writes, call, presenter);
  },
};

export const createMany: Steps<Plan, Outcome & { kind: 'records' }> = {
  ...ONE_RECORD,
  writes: true,
  plan: planNew,
  async run(_, call, presenter) {
    const { value } = await bodyOf(call);
    const writes = await createRecords(writeCallOf(call, presenter), value as unknown[]);
    return { kind: 'records', found: await readBack(presenter.reading, writes, reporterOf(call)) };
  },
};

export const update: Steps<RecordPlan, RecordOutcome> = {
  ...ONE_RECORD,
  writes: true,
  plan: planChange,
  async run({ id }, call, presenter) {
    const body: Body = await bodyOf(call);
    const write = writeCallOf(call, presenter);
    const target = { id, precondition: call.precondition };
    let writes = await updateRecords(write, target, body);
    if (writes.length === 0 && call.upserts) {
      const created = await createWithId(write, id, body);
      if (created.length > 0) return written('created', created, call, presenter);
      // Another request has just created it, or it lies outside the scope.
      writes = await updateRecords(write, target, body);
    }
    return written('updated', writes, call, presenter);
  },
};

/** The half of an upsert that creates, for a caller who has other rules for it. An id that is taken is not found. */
export const createAt: Steps<RecordPlan, RecordOutcome> = {
  ...ONE_RECORD,
  writes: true,
  plan: planChange,
  async run({ id }, call, presenter) {
    const writes = await createWithId(writeCallOf(call, presenter), id, await bodyOf(call));
    return written('created', writes, call, presenter);
  },
};

/** Those of some written records that are in the call's scope. With a `state`, there is only one. */
export const readAgain = (ids: unknown[], state: RecordOutcome['state'] | undefined): Steps => ({
  ...ONE_RECORD,
  writes: true,
  plan: planNew,
  async run(_, __, { reading: { plan, encoder } }) {
    const all = await showRows(
      { plan: { ...plan, where: [isOneOf(ids)] }, encoder },
      async (find) => {
        const changes = { sort: undefined, limit: ids.length };
        return (await fetchWhole(plan.policy.view.model, find, changes)).rows;
      },
    );
    const byId = new Map(all.map((one) => [toJson(idOfRow(one.row)), one]));
    const found = ids.flatMap((id) => byId.get(toJson(id)) ?? []);
    if (!found[0]) return { kind: 'nothing' };
    return state ? { kind: 'record', state, found: found[0] } : { kind: 'records', found };
  },
});

/** The `_id` of the call's record, which is read as a GET reads it. */
export async function storedId(call: Call): Promise<unknown> {
  const { outcome } = await perform(get, call, (plan) => new DocumentPresenter(plan));
  return idOfRow(outcome.found.row);
}

export const remove: Steps<RecordPlan, RecordOutcome> = {
  ...ONE_RECORD,
  writes: true,
  plan: planChange,
  async run({ id }, call, presenter) {
    let found: Found | undefined;
    const target = { id, precondition: call.precondition };
    // The answer is made first, while the records that it populates are still there.
    await deleteRecords(writeCallOf(call, presenter), target, async ([loaded]) => {
      [found] = loaded ? await show(presenter.reading, [loaded.found.row]) : [];
    });
    if (!found) throw notFound();
    return { kind: 'record', state: 'deleted', found };
  },
};

export const updateMany: Steps = {
  ...NO_CONTROLS,
  writes: true,
  plan: planBulk,
  async run(_, call, presenter) {
    const writes = await updateRecords(writeCallOf(call, presenter), {}, await bodyOf(call));
    return { kind: 'count', count: writes.length };
  },
};

export const removeMany: Steps = {
  ...NO_CONTROLS,
  writes: true,
  plan: planBulk,
  async run(_, call, presenter) {
    const writes = await deleteRecords(writeCallOf(call, presenter), {});
    return { kind: 'count', count: writes.length };
  },
};
