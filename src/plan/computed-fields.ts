/** Finds the computed fields that a request names or selects. */

import { quote, refuse } from '../errors';
import { checkPathLength } from '../limits';
import { optionError } from '../policy/check-options';
import type { ComputedField } from '../policy/computed-fields';
import type { Policy } from '../policy/policy';
import { type Traversal, traverse } from '../policy/references';
import { isUnder } from '../util/objects';
import type { Selection } from './selection';

function fieldsAt({ hops, view }: Traversal, { options, source }: Policy) {
  const computed = source ? undefined : options.computed;
  return (hops.length > 0 ? computed?.ofPartner(view.model) : computed?.own) ?? [];
}

/** Whether a path ends at a computed field. */
export const endsAtComputed = (way: Traversal, policy: Policy) =>
  !way.at && fieldsAt(way, policy).some(({ name }) => name === way.rest);

/** Whether a path leads to a computed field, or into its value. */
export function leadsToComputed(path: string, policy: Policy): boolean {
  if (!policy.options.computed) return false;
  const way = traverse(policy.view, path);
  return !way.at && fieldsAt(way, policy).some(({ name }) => isUnder(way.rest, name));
}

/** Refuses a computed field where the server would need its value. */
export function refuseComputed(path: string, policy: Policy): void {
  if (!policy.options.computed) return;
  checkPathLength(policy.limits, path);
  if (leadsToComputed(path, policy))
    refuse('not_allowed', `expected a stored path, but ${quote(path)} is computed`);
}

/** Moves computed names out of the paths of each level, so that no projection has them. */
export function selectComputed(
  selection: Selection,
  offered: readonly ComputedField[],
  policy: Policy,
): void {
  const { view, include, exclude, populate } = selection;
  const isStored = (path: string) => !offered.some(({ name }) => name === path);
  const selected = offered.filter(
    ({ name }) => (include?.includes(name) ?? true) && !exclude.includes(name),
  );
  if (selected.length > 0) {
    if (!view.locate('_id'))
      throw optionError(
        `the computed values of ${view.model.modelName} need an _id that is not hidden`,
      );
    selection.computed = selected;
  }
  selection.include = include?.filter(isStored);
  selection.exclude = exclude.filter(isStored);
  for (const { selection: partner } of populate.values())
    selectComputed(partner, policy.options.computed?.ofPartner(partner.view.model) ?? [], policy);
}
