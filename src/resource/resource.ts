import { requireReadParts } from '../mongoose/compat';
import type { HandlerOptions } from '../policy/options';
import { policyOfRows } from '../policy/output';
import { currentPolicyOf, type Policy, policyFor } from '../policy/policy';
import type { AnyModel } from '../util/objects';
import { checkOperationNames } from './operations';

/** A model under one set of options. What follows from them is worked out once, and kept with the policy. */
export class Resource {
  /** Whether it lists the rows of the app's `pipeline` rather than documents. */
  readonly listsRows: boolean;
  private ofDocuments: Policy | undefined;
  private ofRows: Policy | undefined;

  /** A handler's `list` follows the plugin's `pipeline`. Its other routes work on documents, as the statics do. */
  constructor(
    private readonly model: AnyModel,
    private readonly options: HandlerOptions | undefined,
    private readonly place: 'static' | 'handler',
    isList = false,
  ) {
    requireReadParts(model);
    const pipeline = options?.pipeline ?? (isList && currentPolicyOf(model).options.pipeline);
    this.listsRows = place === 'handler' && Boolean(pipeline);
  }

  get policy(): Policy {
    if (this.listsRows) return this.policyOfRows;
    return (this.ofDocuments ??= checked(policyFor(this.model, this.options, this.place)));
  }

  /** For groups, and for the output of a pipeline. */
  get policyOfRows(): Policy {
    return (this.ofRows ??= checked(policyOfRows(this.model, this.options, this.place)));
  }
}

function checked(policy: Policy): Policy {
  checkOperationNames(policy.options.operations);
  return policy;
}
