import type { Schema } from 'mongoose';
import type { AnyModel } from '../util/objects';
import { schemaInfoOf } from '../schema/schema-cache';
import { aBoolean, aCount, expect, OPTION_CHECKS, record } from '../policy/check-options';
import type { ApiQueryOptions } from '../policy/options';
import { policyOfRows } from '../policy/output';
import { currentPolicyOf, policyFor, type Policy } from '../policy/policy';

/** A Mongoose model, whatever its document type, methods and helpers. */
export interface ListModel {
  readonly modelName: string;
  readonly schema: object;
}

/**
 * The options of a handler: those of `apiPage`, and these.
 *
 * @example
 * listHandler(Monster, { groups: true, maxExport: 100_000, hidden: ['bounty'] });
 */
export interface HandlerOptions extends ApiQueryOptions {
  /** `false` answers with the bare array; the figures are still in the headers. */
  envelope?: boolean;
  /** Answer `group_by` and `aggregate` as `apiAggregate` does. */
  groups?: boolean;
  /** CSV and NDJSON with no paging parameter then hold every match, or past this many, are refused. */
  maxExport?: number;
  /** Told of each failure that the handler deals with itself, such as the cause of a 503. */
  onError?: (error: unknown) => void;
}

/** What an `options` function returns. */
export type MadeOptions = HandlerOptions | undefined | Promise<HandlerOptions | undefined>;

const checkAll = record({
  ...OPTION_CHECKS,
  envelope: aBoolean,
  groups: aBoolean,
  maxExport: aCount,
  onError: expect('a function', (value) => typeof value === 'function'),
});

/** A model under one set of options. */
export interface Endpoint extends Omit<HandlerOptions, keyof ApiQueryOptions> {
  /** Whether it lists the rows of the app's `pipeline` rather than documents. */
  listsRows: boolean;
  policy: Policy;
  policyOfGroups(): Policy;
}

export function createEndpoint(given: ListModel, options: HandlerOptions = {}): Endpoint {
  checkAll(options, '');
  const model = given as AnyModel;
  const { envelope, groups, maxExport, onError, ...rest } = options;
  const listsRows = rest.pipeline !== undefined;
  let ofGroups: Policy | undefined;
  const policyOfGroups = () => (ofGroups ??= policyOfRows(model, rest));
  // Apps strip fields in `toJSON`, which a lean result would skip.
  const policy = listsRows
    ? policyOfGroups()
    : { ...policyFor(model, { ...rest, lean: false }), alwaysHydrates: true };
  return { envelope, groups, maxExport, onError, listsRows, policy, policyOfGroups };
}

/**
 * Fixed options are checked at once. They are resolved on first use, when all models are
 * registered, and again after a schema has changed.
 */
export function createEndpointResolver<Args extends unknown[]>(
  model: ListModel,
  source: HandlerOptions | ((...args: Args) => MadeOptions) = {},
): (...args: Args) => Endpoint | Promise<Endpoint> {
  if (typeof source === 'function')
    return async (...args) => createEndpoint(model, await source(...args));
  checkAll(source, '');
  let known: { endpoint: Endpoint; ofModel: Policy; ofRows: unknown } | undefined;
  return () => {
    const ofModel = currentPolicyOf(model as AnyModel);
    const output = source.output ?? ofModel.options.output;
    const ofRows = output && schemaInfoOf(output as Schema);
    if (known?.ofModel !== ofModel || known.ofRows !== ofRows) {
      known = { endpoint: createEndpoint(model, source), ofModel, ofRows };
    }
    return known.endpoint;
  };
}
