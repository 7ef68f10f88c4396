import { fetchRecord } from './execute/record';
import { withRefusals } from './execute/server-errors';
import type { Pending } from './execute/write/pending';
import { readBack, show } from './execute/write/read-back';
import { createRecords, deleteRecords, onPrimary, updateRecords } from './execute/write/run';
import { isDocument } from './mongoose/internals';
import { notFound, planId, planRecord } from './plan/record';
import type { ApiQueryOptions } from './policy/options';
import { policyFor } from './policy/policy';
import { displayOf } from './serialize/display';
import { withVirtualFields } from './serialize/serializer';
import type { ApiQueryInput } from './syntax/params';
import { type AnyModel, isArray } from './util/objects';

/** A value of the app's as a body. It may be a document, or hold one. */
const plain = (value: unknown) =>
  typeof value === 'object' && value && isDocument(value)
    ? (value as { toJSON(): unknown }).toJSON()
    : value;

function startWrite(model: AnyModel, options?: ApiQueryOptions) {
  const plan = planRecord(undefined, onPrimary(policyFor(model, options)));
  const call = { display: displayOf(plan), report: console.error };
  const answer = async (written: Pending[]) =>
    (await readBack({ plan }, written, call.report)).map(({ result }) => result);
  return { plan, call, answer };
}

export const recordStatics = {
  async apiGet(this: AnyModel, id: unknown, params?: ApiQueryInput, options?: ApiQueryOptions) {
    const plan = planRecord(params, policyFor(this, options));
    const { readPlan, finish } = withVirtualFields(plan);
    const { result } = await withRefusals(plan, () =>
      fetchRecord({ plan: readPlan }, planId(id, plan.policy)),
    );
    finish(result);
    return result;
  },

  async apiCreate(this: AnyModel, body: unknown, options?: ApiQueryOptions) {
    const { call, answer } = startWrite(this, options);
    if (isArray(body)) return answer(await createRecords(call, body.map(plain)));
    return (await answer(await createRecords(call, { value: plain(body), mode: 'merge' })))[0];
  },

  async apiUpdate(this: AnyModel, id: unknown, body: unknown, options?: ApiQueryOptions) {
    const { plan, call, answer } = startWrite(this, options);
    const change = { value: plain(body), mode: isArray(body) ? 'patch' : 'merge' } as const;
    const written = await updateRecords(call, { id: planId(id, plan.policy) }, change);
    if (written.length === 0) throw notFound();
    return (await answer(written))[0];
  },

  async apiDelete(this: AnyModel, id: unknown, options?: ApiQueryOptions) {
    const { plan, call } = startWrite(this, options);
    let record: unknown;
    await deleteRecords(call, { id: planId(id, plan.policy) }, async ([loaded]) => {
      record = loaded && (await show({ plan }, [loaded.found.row]))[0]?.result;
    });
    if (record === undefined) throw notFound();
    return record;
  },
};
