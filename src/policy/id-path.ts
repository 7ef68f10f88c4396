import { syntaxOf } from '../syntax';
import { locateOwn } from './option-paths';
import type { Policy } from './policy';

/** Whether the clients of the policy's syntax expect an `id` in each record. */
export const addsId = ({ options }: Policy) => syntaxOf(options.syntax).dialect.addsId;

/** The admin clients name a record by its `id`, so under their syntaxes a stored path of that name serves. */
export function idPathOf(policy: Policy) {
  const { options, view } = policy;
  const hasOwnId = () => addsId(policy) && view.locate('id')?.path === 'id';
  return locateOwn('idPath', options.idPath ?? (hasOwnId() ? 'id' : '_id'), view);
}

/** Whether that `id` is copied from the option `idPath`, which the raw writer cannot do. */
export const copiesId = (policy: Policy) => policy.options.idPath !== undefined && addsId(policy);
