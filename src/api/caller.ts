/** One request's caller: its context, and what each resource's `access` has said of it. */

import { isDeepStrictEqual } from 'node:util';
import { ApiQueryError, failure } from '../errors';
import { orNotFound } from '../http/resolver';
import type { Layer } from '../policy/policy';
import type { Operation } from '../resource/operation';
import { OPERATIONS } from '../resource/operations';
import { LayeredResource, type Resource } from '../resource/resource';
import { cached, isThenable } from '../util/objects';
import { AccessRules, PendingAccess } from './access-rules';
import { computedFieldsOf } from './computed';
import type { Declared } from './declaration';
import { type Grant, layerOf, toGrant, underSingle, withinSight } from './grant';
import { writeHooksOf } from './hooks';
import type { Registry } from './registry';

/** What `access` gave or threw. Until `pending` is gone, neither is known. */
interface Verdict {
  grant?: Grant | undefined;
  failure?: { error: unknown };
  pending?: Promise<void> | undefined;
}

export const forbidden = (message: string) => failure(403, 'not_allowed', '', message);

/** The options by which a resource's own features reach the lower stages. */
function featuresOf(declared: Declared, operation: Operation, caller: Caller): Layer {
  const { context } = caller;
  return { ...(operation.action && { caller }), ...writeHooksOf(declared, operation, context) };
}

/** What `api.as` writes and reads, whatever the resource's own clients do. */
const LOCAL: Layer = { syntax: 'native', envelope: true };

export class Caller {
  private readonly verdicts = new Map<Declared, Map<string, Verdict>>();

  /** A local caller is one of `api.as`. */
  constructor(
    readonly registry: Registry,
    readonly context: unknown,
    readonly isLocal = false,
  ) {}

  /** Undefined where the operation is denied. It throws `PendingAccess` if an async function has yet to answer. */
  settledGrant(declared: Declared, operation = 'get'): Grant | undefined {
    const verdict = this.verdictOn(declared, operation);
    if (verdict.pending) throw new PendingAccess(verdict.pending);
    if (verdict.failure) throw verdict.failure.error;
    return verdict.grant;
  }

  /** Asks for the `get` access of some resources. It gives a promise only if there is something to wait for. */
  preload(resources: Iterable<Declared>): Promise<unknown> | undefined {
    const all = [...resources].flatMap((one) => this.verdictOn(one, 'get').pending ?? []);
    return all.length > 0 ? Promise.all(all) : undefined;
  }

  /** The grants that an operation runs under, together. `outer` is one that it is a part of. Throws a 403 where either is denied. */
  async grantsFor(declared: Declared, operation: Operation, outer?: Operation): Promise<Grant[]> {
    const { name, single, within } = operation;
    const grants: Grant[] = [];
    for (const one of [outer?.name, name, single, within].filter((one) => one !== undefined)) {
      const { pending } = this.verdictOn(declared, one);
      if (pending) await pending;
      const grant = this.settledGrant(declared, one);
      if (!grant) throw forbidden(`You may not use the operation "${name}" of ${declared.name}`);
      if (one !== within || !isDeepStrictEqual(grant, grants[0])) grants.push(grant);
    }
    if (name === 'get') return grants;
    const { pending } = this.verdictOn(declared, 'get');
    if (pending) await pending;
    const [own, ofSingle] = grants as [Grant, Grant?];
    const { writable } = declared.baseFor(OPERATIONS.get).policy.options;
    return withinSight(
      ofSingle && !within ? underSingle(own, ofSingle, writable) : grants,
      this.sightOf(declared),
    );
  }

  /** The `get` access, where something else was asked for. A refusal that the function throws is a denial. */
  sightOf(declared: Declared): Grant | undefined {
    const { failure: thrown } = this.verdictOn(declared, 'get');
    const isRefusal = thrown?.error instanceof ApiQueryError && thrown.error.status < 500;
    return isRefusal ? undefined : this.settledGrant(declared);
  }

  /** The resource as this caller has it for an operation. Throws a 403 where that is denied. */
  async resourceFor(
    declared: Declared,
    operation: Operation,
    more?: Layer,
    outer?: Operation,
  ): Promise<Resource> {
    const grants = await this.grantsFor(declared, operation, outer);
    const layers: Layer[] = grants.map((grant) => layerOf(grant, operation.writes));
    const own = { ...featuresOf(declared, operation, this), ...(this.isLocal && LOCAL), ...more };
    const computed = computedFieldsOf(this, declared, grants);
    if (computed) own.computed = computed;
    if (Object.keys(own).length > 0) layers.push(own);
    const references = new AccessRules(this, declared);
    return orNotFound(
      new LayeredResource(declared.baseFor(operation), layers, references),
      operation,
    );
  }

  private verdictOn(declared: Declared, operation: string): Verdict {
    const ofResource = cached(this.verdicts, declared, () => new Map<string, Verdict>());
    return cached(ofResource, operation, () => this.ask(declared, operation));
  }

  protected ask(declared: Declared, operation: string): Verdict {
    const { access } = declared.settings;
    const verdict: Verdict = {};
    const settle = (given: unknown) => void (verdict.grant = toGrant(given, declared));
    const fail = (error: unknown) => void (verdict.failure = { error });
    try {
      const given = access === true || access({ context: this.context, operation });
      if (!isThenable(given)) settle(given);
      else
        verdict.pending = Promise.resolve(given)
          .then(settle)
          .catch(fail)
          .then(() => (verdict.pending = undefined));
    } catch (error) {
      fail(error);
    }
    return verdict;
  }
}
