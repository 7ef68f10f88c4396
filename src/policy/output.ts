import type { Schema } from 'mongoose';
import type { AnyModel } from '../util/objects';
import { schemaInfoOf } from '../schema/schema-cache';
import { checkOptions, optionError } from './check-options';
import type { ApiQueryOptions } from './options';
import { barePolicy, currentPolicyOf, policyFor, withLayer, type Policy } from './policy';

/**
 * The policy for `apiAggregate`. Under `output` a client sees that schema, and so the call's options
 * that name paths are about it. The scope and the plugin's options stay with the `source`.
 */
export function policyOfRows(model: AnyModel, call?: ApiQueryOptions | null): Policy {
  const ofModel = currentPolicyOf(model);
  checkOptions(call ?? {});
  const output = call?.output ?? ofModel.options.output;
  if (!output) return policyFor(model, call);

  const { filterable, sortable, populate, search, match, sort, params, ...rest } = call ?? {};
  const schemaInfo = schemaInfoOf(output as Schema);
  const hiddenInRows = rest.hidden?.filter((path) => schemaInfo.locate(path, true));
  const hidden = rest.hidden?.filter(
    (path) => !hiddenInRows?.includes(path) || ofModel.view.schemaInfo.locate(path, true),
  );
  const source = withLayer(ofModel, { ...rest, hidden, exposed: undefined, params: params && {} });
  if (!source.options.pipeline) throw optionError('the option "output" needs a "pipeline"');

  const { view } = barePolicy(model, schemaInfo);
  const ofSource = source.view.rules;
  const rows: Policy = {
    ...source,
    source,
    defaultSort: [],
    options: { ...source.options, params: undefined },
    view: view.with({
      root: { model, hidden: ofSource.hidden },
      // What no projection can remove is still there after the stages.
      hidden: ofSource.hidden.list().complete
        ? view.rules.hidden
        : view.rules.hidden.with(ofSource.hidden),
      references: ofSource.references,
      match: ofSource.match,
      // No index reaches past the stages.
      geo: new Map(),
    }),
  };
  const layer = { filterable, sortable, populate, search, match, sort, params };
  return withLayer(rows, { ...layer, hidden: hiddenInRows });
}
