/** Reads the records that an action returns, under the caller's `get` access. */

import { idOfRow } from '../../execute/record';
import { performAsJson } from '../../http/answer';
import { type Policy, rulesFor } from '../../policy/policy';
import { OPERATIONS } from '../../resource/operations';
import { readAgain } from '../../resource/records';
import { toJson } from '../../util/json';
import type { AnyModel } from '../../util/objects';
import type { Caller } from '../caller';
import type { Declared } from '../declaration';
import type { ReadVisible, Visible } from './value';

/** A discriminator's documents are also governed by the access of its base model. */
function underAllRules(policy: Policy, model: AnyModel): Policy {
  const { scope, view } = rulesFor(model, policy.view);
  const hidden = policy.view.rules.hidden.with(view.rules.hidden);
  return { ...policy, view: policy.view.with({ hidden }), scope: [...policy.scope, ...scope] };
}

export const visibleTo =
  (caller: Caller): ReadVisible =>
  async (model, ids) => {
    const { registry } = caller;
    const all = registry.governing(model);
    const declared = (all.find((one) => one.model.modelName === model.modelName) ??
      all[0]) as Declared;
    await caller.preload([...all, ...registry.beyond(declared)]);
    const visible = new Map<string, Visible>();
    if (ids.length === 0 || !caller.sightOf(declared)) return visible;
    const { policy: own } = await caller.resourceFor(declared, OPERATIONS.get);
    const policy = model.baseModelName && all.length > 1 ? underAllRules(own, model) : own;
    const resource = { listsRows: false, policy, policyOfRows: policy };
    const call = { resource, params: undefined };
    const { outcome, presenter } = await performAsJson(readAgain(ids, undefined), call);
    for (const found of outcome.kind === 'records' ? outcome.found : []) {
      const json = presenter.record(found).toString();
      visible.set(toJson(idOfRow(found.row)), { json, view: policy.view });
    }
    return visible;
  };
