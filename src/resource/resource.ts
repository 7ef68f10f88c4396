import { requireReadParts } from '../mongoose/compat';
import type { HandlerOptions } from '../policy/options';
import { OPTION_ROWS } from '../policy/option-table';
import { policyOfRows } from '../policy/output';
import { currentPolicyOf, type Layer, type Policy, policyFor, withLayer } from '../policy/policy';
import type { ReferenceRules } from '../policy/reference-rules';
import type { AnyModel } from '../util/objects';
import { checkOperationNames } from './operations';

/** A model under some options, as an operation needs it. */
export interface Resource {
  /** Whether it lists the rows of the app's `pipeline` rather than documents. */
  readonly listsRows: boolean;
  readonly policy: Policy;
  /** For groups, and for the output of a pipeline. */
  readonly policyOfRows: Policy;
}

function checked(policy: Policy): Policy {
  checkOperationNames(policy.options.operations);
  return policy;
}

/** The resource of one set of options. Its policies are worked out once, when they are first needed. */
export class CompiledResource implements Resource {
  readonly listsRows: boolean;
  private ofDocuments: Policy | undefined;
  private ofRows: Policy | undefined;

  /** A handler's `list` follows the plugin's `pipeline`. Its other routes work on documents, as the statics do. */
  constructor(
    readonly model: AnyModel,
    readonly options: HandlerOptions | undefined,
    private readonly place: 'static' | 'handler',
    isList = false,
  ) {
    requireReadParts(model);
    const pipeline = options?.pipeline ?? (isList && currentPolicyOf(model).options.pipeline);
    this.listsRows = place === 'handler' && Boolean(pipeline);
  }

  get policy(): Policy {
    return this.listsRows ? this.policyOfRows : this.policyOfDocuments;
  }

  get policyOfDocuments(): Policy {
    return (this.ofDocuments ??= checked(policyFor(this.model, this.options, this.place)));
  }

  get policyOfRows(): Policy {
    return (this.ofRows ??= checked(policyOfRows(this.model, this.options, this.place)));
  }
}

/** A handler's compiled resource under what one request adds to it. The layers are checked already. */
export class LayeredResource implements Resource {
  readonly listsRows: boolean;
  private ofDocuments: Policy | undefined;
  private ofRows: Policy | undefined;

  constructor(
    private readonly base: CompiledResource,
    private readonly layers: readonly Layer[],
    private readonly references?: ReferenceRules,
  ) {
    this.listsRows = base.listsRows;
  }

  get policy(): Policy {
    return this.listsRows ? this.policyOfRows : (this.ofDocuments ??= this.over(this.base.policy));
  }

  get policyOfRows(): Policy {
    const { base, references } = this;
    if (!base.policyOfRows.source) return (this.ofRows ??= this.over(base.policyOfRows));
    // Under `output`, a layer's rules are partly about the documents and partly about the rows.
    const all = this.given;
    const scopes = all.flatMap(({ scope }) => scope ?? []);
    const merged: HandlerOptions = Object.assign({}, ...all, {
      scope: scopes.length > 0 ? { $and: scopes } : undefined,
      hidden: all.flatMap(({ hidden }) => hidden ?? []),
    }) as HandlerOptions;
    const given = Object.entries(merged).filter(([name]) => OPTION_ROWS.has(name as never));
    return (this.ofRows ??= policyOfRows(
      base.model,
      Object.fromEntries(given),
      'handler',
      references,
    ));
  }

  /** What the app has given, apart from the plugin's options. */
  get given(): readonly Layer[] {
    return [this.base.options ?? {}, ...this.layers];
  }

  with(layer: Layer): LayeredResource {
    return new LayeredResource(this.base, [...this.layers, layer], this.references);
  }

  private over(policy: Policy): Policy {
    const { layers, references } = this;
    const layered = layers.reduce<Policy>(
      (earlier, layer, at) => withLayer(earlier, layer, at === 0 ? references : undefined),
      policy,
    );
    // Such rules say all about a reference, also one that leads back to this collection.
    return references ? { ...layered, modelScopeLength: layered.scope.length } : layered;
  }
}
