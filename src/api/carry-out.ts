/** Carries out an operation for a caller, with the rules that join it to that caller's `get` and `create`. */

import { ApiQueryError } from '../errors';
import { idOfRow } from '../execute/record';
import { type Performed, performAsJson } from '../http/answer';
import { needsQuery } from '../mongoose/find-defaults';
import type { Layer } from '../policy/policy';
import type { Call, RecordOutcome, RowRules } from '../resource/call';
import { checkRowOperation } from '../resource/imports';
import type { Operation } from '../resource/operation';
import { OPERATIONS } from '../resource/operations';
import { createAt, readAgain, storedId } from '../resource/records';
import type { Resource } from '../resource/resource';
import { type Caller, forbidden } from './caller';
import type { Declared } from './declaration';
import { hidesAllOf } from './grant';

/** A resource at one URL, for one caller. */
export class Visit {
  /** `parentId` is the stored id of the record that the URL is below. */
  constructor(
    readonly caller: Caller,
    readonly declared: Declared,
    private readonly parentId?: unknown,
  ) {}

  readonly resourceFor = (operation: Operation): Promise<Resource> =>
    this.caller.resourceFor(this.declared, operation, this.layerOfParent(operation));

  /** The `_id` of a record that the caller can get. Undefined for any other. */
  async find(id: unknown): Promise<unknown> {
    const { caller, declared } = this;
    await caller.preload([declared, ...caller.registry.beyond(declared)]);
    if (!caller.sightOf(declared)) return undefined;
    const call = { resource: await this.resourceFor(OPERATIONS.get), params: undefined, id };
    return storedId(call).catch(unlessNotFound);
  }

  /** A hook may populate after a command has been sent, when it is too late to wait for `access`. */
  get reachedByHooks(): Declared[] {
    const { caller, declared } = this;
    return needsQuery(declared.model) ? caller.registry.beyond(declared) : [];
  }

  async carryOut(operation: Operation, call: Call): Promise<Performed> {
    if (operation === OPERATIONS.list || operation === OPERATIONS.get)
      return performAsJson(operation, call);
    const performed = await (call.upserts ? this.upsert(call) : this.change(operation, call));
    return this.asSeen(performed, operation, call);
  }

  /** An import's rows run under its grant and their own, as those of a bulk write do. */
  rowRules(): RowRules {
    const { caller, declared } = this;
    return {
      isBlind: !caller.sightOf(declared),
      policyFor: async (name) => {
        const operation = OPERATIONS[name];
        checkRowOperation(name, declared.baseFor(operation).policy.options.operations);
        const ofParent = this.layerOfParent(operation);
        return (await caller.resourceFor(declared, operation, ofParent, OPERATIONS.import)).policy;
      },
    };
  }

  private async change(operation: Operation, call: Call): Promise<Performed> {
    try {
      return await performAsJson(operation, call);
    } catch (error) {
      if (!isNotFound(error) || call.id === undefined || (await this.find(call.id)) === undefined)
        throw error;
      throw forbidden(`You may not use the operation "${operation.name}" on this record`);
    }
  }

  private async upsert(given: Call): Promise<Performed> {
    let body: ReturnType<NonNullable<Call['body']>> | undefined;
    const read = given.body as NonNullable<Call['body']>;
    const call = { ...given, upserts: false, body: () => (body ??= read()) };
    const update = () => this.change(OPERATIONS.update, call);
    const create = async () =>
      performAsJson(createAt, { ...call, resource: await this.resourceFor(OPERATIONS.create) });
    // If the id is taken after all, another request has just created it, or it lies outside the scope.
    return (
      (await update().catch(unlessNotFound)) ?? (await create().catch(unlessNotFound)) ?? update()
    );
  }

  /** A write's answer as the caller's GET would give it. */
  private async asSeen(performed: Performed, operation: Operation, call: Call): Promise<Performed> {
    const { caller, declared } = this;
    const { outcome, plan } = performed;
    if (outcome.kind !== 'record' && outcome.kind !== 'records') return performed;
    const nothing: Performed = { ...performed, outcome: { kind: 'nothing' } };
    const sight = caller.sightOf(declared);
    if (!sight) return nothing;
    const state = (outcome as Partial<RecordOutcome>).state;
    if (state === 'deleted') return performed;

    const { scope, check, options } = plan.policy;
    const asked = state === 'created' && call.upserts ? OPERATIONS.create : operation;
    const isAsGet =
      !needsQuery(declared.model) &&
      scope.every((filter) => check.includes(filter)) &&
      (await caller.grantsFor(declared, asked)).every((grant) => hidesAllOf(sight, grant));
    if (isAsGet) return performed;
    try {
      const ids = [outcome.found].flat().map(({ row }) => idOfRow(row));
      const resource = await caller.resourceFor(declared, OPERATIONS.get);
      return await performAsJson(readAgain(ids, state), { resource, params: call.params });
    } catch (error) {
      // The write is stored, so it is answered whatever else fails.
      (options.onError ?? console.error)(error);
      return nothing;
    }
  }

  private layerOfParent(operation: Operation): Layer | undefined {
    const { declared, parentId } = this;
    const path = declared.settings.parent?.path;
    if (path === undefined || parentId === undefined) return undefined;
    const scope = { [path]: parentId };
    if (operation.body !== 'record' && operation.body !== 'records') return { scope };
    const at = declared.baseFor(operation).policy.view.schemaInfo.locate(path);
    return { scope, set: { [path]: at?.depth ? [parentId] : parentId } };
  }
}

const isNotFound = (error: unknown) =>
  error instanceof ApiQueryError && error.code === 'not_found' && error.issues[0]?.param === 'id';

function unlessNotFound(error: unknown): undefined {
  if (!isNotFound(error)) throw error;
}
