/** The two halves of one record's save, with a document or without: it is checked, and later started. */

import { blueprintOf } from '../../mongoose/blueprint';
import type { Body } from '../../plan/write/body';
import type { Policy } from '../../policy/policy';
import type { WriteRules } from '../../policy/write-rules';
import type { PlainObject } from '../../util/objects';
import type { Expectation } from './conditions';
import { type Direct, directCreate, directUpdate, startDirect } from './direct';
import type { Loaded } from './load';
import { type Pending, startSave } from './pending';
import { type Checked, prepareUpdate, prepareWrite } from './prepare';

/** An API's hooks are given documents, so their writes cannot do without. */
const blueprintFor = ({ view, options }: Policy) =>
  options.writeHooks ? undefined : blueprintOf(view);

/** `initial` holds the id of an upsert. */
export function createChecker(rules: WriteRules, policy: Policy, initial?: PlainObject) {
  const blueprint = initial ? undefined : blueprintFor(policy);
  return (body: Body, prefix: string): Direct | Promise<Checked> =>
    (blueprint && directCreate(body, blueprint, rules, policy, prefix)) ??
    prepareWrite(body, undefined, rules, policy, prefix, initial);
}

/** With no `rules`, they depend on the record. */
export function updateChecker(rules: WriteRules | undefined, policy: Policy) {
  const blueprint = blueprintFor(policy);
  return (body: Body, loaded: Loaded): Direct | Promise<Checked> =>
    (blueprint && rules && directUpdate(body, loaded, blueprint, rules, policy)) ??
    prepareUpdate(body, loaded, rules, policy);
}

/** Runs the `pre` hooks of a checked record, if it has any, and holds its command. */
export const startChecked = (
  checked: Checked | Direct,
  expectation: Expectation,
  policy: Policy,
): Pending | Promise<Pending> =>
  'document' in checked
    ? startSave(checked, expectation, policy)
    : startDirect(checked, expectation, policy);
