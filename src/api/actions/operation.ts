/** An action as one more operation of its resource. */

import type { Document } from 'mongoose';
import { changeRecord } from '../../execute/write/change';
import { loadRecords } from '../../execute/write/load';
import type { Pending } from '../../execute/write/pending';
import { onPrimary } from '../../execute/write/run';
import { sessionOf } from '../../execute/write/transaction';
import type { OneOf } from '../../ir/filter';
import type { Plan } from '../../plan/plan';
import { notFound, planId, planRecord, NO_CONTROLS } from '../../plan/record';
import type { Body } from '../../plan/write/body';
import { optionError } from '../../policy/check-options';
import type { Call, Outcome, Presenter } from '../../resource/call';
import type { Operation, Route } from '../../resource/operation';
import { ONE_RECORD, writeCallOf, written } from '../../resource/records';
import type { AnyModel } from '../../util/objects';
import type { Caller } from '../caller';
import type { ActionSettings } from '../declaration';
import { type InputCheck, inputCheckOf, isMongooseSchema } from './input';
import { shownValue } from './value';
import { visibleTo } from './visible';

type ActionPlan = Plan & { id?: OneOf };

/** What `run` gave, and the write of its document if there was one. */
interface Done {
  result: unknown;
  doc?: Document;
  writes?: Pending[];
}

const NO_BODY: Body = { value: {}, mode: 'merge' };
const SAVES = ['save', '$save'];

function routeOf(name: string, { on, method = 'POST', path }: ActionSettings): Route {
  const below = (path ?? name).replace(/^\/+|\/+$/g, '');
  const hasId = on === 'collection' || below.split('/').includes(':id');
  return {
    method,
    path: `${hasId ? '' : '/:id'}${below && `/${below}`}`,
    summary: (model) => `Run ${name} on ${on === 'collection' ? model : `one ${model}`}`,
  };
}

/**
 * Runs `run` on a record, and saves the document if it is returned. A `doc.save()` in `run`, as a
 * schema's method may make, is that same write, only earlier: it must not go round hooks and scope.
 */
async function change(
  id: OneOf,
  call: Call,
  presenter: Presenter,
  run: (doc: Document) => Promise<unknown>,
): Promise<Done> {
  let started: { doc: Document; running: Promise<unknown> } | undefined;
  let isEarly = false;
  const target = { id, precondition: call.precondition };
  const writing: Promise<Pending[]> = changeRecord(writeCallOf(call, presenter), target, (doc) => {
    const decided = new Promise<boolean>((resolve, reject) => {
      const value = () => {
        isEarly = true;
        resolve(true);
        return writing.then(() => doc);
      };
      for (const name of SAVES) Object.defineProperty(doc, name, { value, configurable: true });
      started = { doc, running: run(doc) };
      started.running.then((result) => {
        resolve(result === doc);
      }, reject);
    });
    return decided.finally(() => {
      for (const name of SAVES) Reflect.deleteProperty(doc, name);
    });
  });
  const writes = await writing;
  if (!started) throw notFound();
  const { doc, running } = started;
  const result = await running;
  if ((isEarly as boolean) && result === doc && doc.isModified())
    throw optionError('an action saves its "doc" once, but this one was changed after "save()"');
  return { result, doc, writes };
}

export function actionOperation(
  name: string,
  action: ActionSettings,
  model: AnyModel,
): Operation<ActionPlan> {
  const route = routeOf(name, action);
  const isOnRecord = action.on !== 'collection';
  const writes = route.method !== 'GET';
  const queryIsInput = !writes && action.input !== undefined;
  const rules = isOnRecord && writes ? ONE_RECORD : NO_CONTROLS;
  let checkInput: InputCheck | undefined;

  async function carryOut({ id, policy }: ActionPlan, call: Call, presenter: Presenter) {
    const caller = policy.options.caller as Caller;
    const { context, registry } = caller;
    // An input may refer to any model, and `run` cannot be begun again to wait for its access.
    if (isMongooseSchema(action.input)) await caller.preload(registry.all.values());
    checkInput ??= inputCheckOf(action.input, model);
    const body = writes || queryIsInput ? await call.body?.() : undefined;
    const input = await checkInput(body ?? NO_BODY, policy);
    const run = async (doc?: Document): Promise<unknown> =>
      await action.run({ context, doc, input, session: sessionOf(policy) });
    if (!id) return { result: await run() };
    if (writes) return change(id, call, presenter, run);
    const [loaded] = await loadRecords(presenter.display, [id], 1);
    if (!loaded) throw notFound();
    return { result: await run(loaded.document) };
  }

  return {
    ...rules,
    name,
    action,
    writes,
    routes: [route],
    body: 'input',
    answer: 'value',
    failures: [403, 422, ...(isOnRecord ? [404] : []), ...(writes ? [409, 412, 413, 415] : [])],
    plan({ params, id, resource }) {
      const policy = writes ? onPrimary(resource.policy) : resource.policy;
      const plan = planRecord(queryIsInput ? undefined : params, policy, rules);
      return isOnRecord ? { ...plan, id: planId(id, policy) } : plan;
    },
    async run(plan, call, presenter): Promise<Outcome> {
      const { result, doc, writes: saved }: Done = await carryOut(plan, call, presenter);
      if (saved && result === doc) return written('updated', saved, call, presenter);
      if (result === undefined) return { kind: 'nothing' };
      const read = visibleTo(plan.policy.options.caller as Caller);
      return { kind: 'value', value: await shownValue(result, read) };
    },
  };
}
