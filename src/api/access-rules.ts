/** Makes each model's `get` access hold wherever a reference leads to it. */

import { anyOf } from '../ir/filter';
import { withLayer } from '../policy/policy';
import {
  type Addition,
  type ModelRules,
  type ReferenceRules,
  withAddition,
} from '../policy/reference-rules';
import { OPERATIONS } from '../resource/operations';
import { cached } from '../util/objects';
import type { Caller } from './caller';
import type { Declared } from './declaration';
import { layerOf } from './grant';

/** Planning cannot wait. It is stopped by this, and begun again once an async `access` has answered. */
export class PendingAccess extends Error {
  constructor(readonly settled: Promise<unknown>) {
    super('apiQuery: a model was reached before its async "access" function had answered.');
  }
}

export class AccessRules implements ReferenceRules {
  private narrowed: Map<ModelRules, ModelRules> | undefined;
  private byResource: Map<Declared, Addition> | undefined;

  constructor(
    private readonly caller: Caller,
    private readonly from: Declared,
  ) {}

  get additions(): Addition[] {
    return this.caller.registry.beyond(this.from).map((declared) => this.additionOf(declared));
  }

  narrow(rules: ModelRules): ModelRules {
    const { caller, from } = this;
    return cached((this.narrowed ??= new Map<ModelRules, ModelRules>()), rules, () => {
      // One reference may lead to more, and it is best to wait before any command is sent.
      const pending = caller.preload(caller.registry.beyond(from));
      if (pending) throw new PendingAccess(pending);
      return caller.registry
        .governing(rules.view.model)
        .map((declared) => this.additionOf(declared))
        .reduce(withAddition, rules);
    });
  }

  private additionOf(declared: Declared): Addition {
    return cached((this.byResource ??= new Map<Declared, Addition>()), declared, () => {
      const grant = this.caller.sightOf(declared);
      const own = declared.baseFor(OPERATIONS.get).policyOfDocuments;
      const { scope, modelScopeLength, view } = grant ? withLayer(own, layerOf(grant)) : own;
      return {
        model: declared.model,
        scope: grant ? scope.slice(modelScopeLength) : [anyOf([])],
        hidden: view.rules.hidden,
      };
    });
  }
}
