import { syntaxOf } from '../syntax';
import { optionError } from './check-options';
import { locateOwn } from './option-paths';
import type { Policy } from './policy';

/** Whether the clients of the policy's syntax expect an `id` in each record. */
export const addsId = ({ options }: Policy) => syntaxOf(options.syntax).dialect.addsId;

/** The admin clients name a record by its `id`, so under their syntaxes a stored path of that name serves. */
export function idPathOf(policy: Policy) {
  const { options, view } = policy;
  const hasOwnId = () => addsId(policy) && view.locate('id')?.path === 'id';
  const path = options.idPath ?? (hasOwnId() ? 'id' : '_id');
  if (path === '_id' && !view.schemaInfo.root.shape?.fields.has(path))
    throw optionError(
      `the schema of ${view.model.modelName} has no "_id" to find a record by`,
      'Name another path in the option "idPath", or offer only the operation "list".',
    );
  return locateOwn('idPath', path, view);
}

/** Whether that `id` is copied from the option `idPath`, which the raw writer cannot do. */
export const copiesId = (policy: Policy) => policy.options.idPath !== undefined && addsId(policy);
