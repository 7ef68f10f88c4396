import type { Schema } from 'mongoose';
import { type AnyModel, cached } from '../util/objects';
import { schemaInfoOf } from '../schema/schema-cache';
import type { SchemaInfo } from '../schema/schema-info';
import { optionError } from './check-options';
import { checkOptions } from './option-table';
import type { HandlerOptions } from './options';
import {
  barePolicy,
  type CallPlace,
  currentPolicyOf,
  type Policy,
  withCall,
  withLayer,
} from './policy';
import type { ReferenceRules } from './reference-rules';
import { warnOfSecrets } from './secrets';
import type { VisibleSchema } from './visible-schema';

const rowViews = new WeakMap<VisibleSchema, WeakMap<SchemaInfo, VisibleSchema>>();

/** What a client sees of a pipeline's output, before the call's own rules for it. */
function viewOfRows({ model, origin, rules }: VisibleSchema, output: SchemaInfo): VisibleSchema {
  const byOutput = cached(rowViews, origin, () => new WeakMap<SchemaInfo, VisibleSchema>());
  return cached(byOutput, output, () => {
    const { view } = barePolicy(model, output);
    return view.with({
      root: { model, hidden: rules.hidden },
      // What no projection can remove is still there after the stages.
      hidden: rules.hidden.list().complete
        ? view.rules.hidden
        : view.rules.hidden.with(rules.hidden),
      match: rules.match,
      // No index reaches past the stages.
      geo: new Map(),
    });
  }).withReferences(rules.references);
}

/**
 * The policy for `apiAggregate`. Under `output` a client sees that schema, and so the call's options
 * that name paths are about it. The scope and the plugin's options stay with the `source`.
 */
export function policyOfRows(
  model: AnyModel,
  call?: HandlerOptions | null,
  place: CallPlace = 'static',
  references?: ReferenceRules,
): Policy {
  const current = currentPolicyOf(model);
  const ofModel = references ? withLayer(current, {}, references) : current;
  checkOptions(call ?? {}, place);
  const output = call?.output ?? ofModel.options.output;
  if (!output) {
    const policy = withCall(ofModel, call, place);
    warnOfSecrets(policy.view);
    return policy;
  }

  const { filterable, sortable, populate, search, match, sort, params, ...rest } = call ?? {};
  const schemaInfo = schemaInfoOf(output as Schema);
  const hiddenInRows = rest.hidden?.filter((path) => schemaInfo.locate(path, true));
  const hidden = rest.hidden?.filter(
    (path) => !hiddenInRows?.includes(path) || ofModel.view.schemaInfo.locate(path, true),
  );
  const source = withCall(
    ofModel,
    { ...rest, hidden, exposed: undefined, params: params && {} },
    place,
  );
  if (!source.options.pipeline) throw optionError('the option "output" needs a "pipeline"');

  const rows: Policy = {
    ...source,
    source,
    defaultSort: [],
    options: { ...source.options, params: undefined },
    view: viewOfRows(source.view, schemaInfo),
  };
  const layer = { filterable, sortable, populate, search, match, sort, params };
  return withLayer(rows, { ...layer, hidden: hiddenInRows });
}
