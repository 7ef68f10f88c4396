import { fetchRecord } from './execute/record';
import { withRefusals } from './execute/server-errors';
import { createRecords } from './execute/write/bulk';
import { onPrimary, readBack } from './execute/write/read-back';
import { createRecord, deleteRecord, updateRecord } from './execute/write/single';
import { isDocument } from './mongoose/internals';
import { notFound, planId, planRecord } from './plan/record';
import type { ApiQueryOptions } from './policy/options';
import { policyFor } from './policy/policy';
import { withVirtualFields } from './serialize/serializer';
import type { ApiQueryInput } from './syntax/params';
import { type AnyModel, isArray } from './util/objects';

/** A value of the app's as a body. It may be a document, or hold one. */
const plain = (value: unknown) =>
  typeof value === 'object' && value && isDocument(value)
    ? (value as { toJSON(): unknown }).toJSON()
    : value;

const writePlan = (model: AnyModel, options?: ApiQueryOptions) =>
  planRecord(undefined, onPrimary(policyFor(model, options)));

export const recordStatics = {
  async apiGet(this: AnyModel, id: unknown, params?: ApiQueryInput, options?: ApiQueryOptions) {
    const plan = planRecord(params, policyFor(this, options));
    const { readPlan, finish } = withVirtualFields(plan);
    const record = await withRefusals(plan, () => fetchRecord(readPlan, planId(id, plan.policy)));
    finish(record);
    return record;
  },

  async apiCreate(this: AnyModel, body: unknown, options?: ApiQueryOptions) {
    const plan = writePlan(this, options);
    if (isArray(body)) return readBack(plan, await createRecords(body.map(plain), plan.policy));
    return (
      await readBack(plan, [await createRecord({ value: plain(body), mode: 'merge' }, plan.policy)])
    )[0];
  },

  async apiUpdate(this: AnyModel, id: unknown, body: unknown, options?: ApiQueryOptions) {
    const plan = writePlan(this, options);
    const document = await updateRecord(plan, planId(id, plan.policy), {
      value: plain(body),
      mode: isArray(body) ? 'patch' : 'merge',
    });
    if (!document) throw notFound();
    return (await readBack(plan, [document]))[0];
  },

  async apiDelete(this: AnyModel, id: unknown, options?: ApiQueryOptions) {
    const plan = writePlan(this, options);
    const filter = planId(id, plan.policy);
    return await deleteRecord(plan, filter, () => fetchRecord(plan, filter));
  },
};
