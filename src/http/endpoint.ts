import type { Schema } from 'mongoose';
import { failure } from '../errors';
import { type AnyModel, cached } from '../util/objects';
import { schemaInfoOf } from '../schema/schema-cache';
import { checkForcedValues } from '../policy/forced-values';
import { checkOptions } from '../policy/option-table';
import type { ApiQueryOptions, HandlerOptions, ResourceOperation } from '../policy/options';
import { policyOfRows } from '../policy/output';
import { currentPolicyOf, policyFor, type Policy } from '../policy/policy';
import { isCastError } from '../policy/scope';

/** A Mongoose model, whatever its document type, methods and helpers. */
export interface ListModel {
  readonly modelName: string;
  readonly schema: object;
}

export type { HandlerOptions };

/** What an `options` function returns. */
export type MadeOptions = HandlerOptions | undefined | Promise<HandlerOptions | undefined>;

/** A model under one set of options. */
export interface Endpoint extends Omit<HandlerOptions, keyof ApiQueryOptions> {
  /** Whether it lists the rows of the app's `pipeline` rather than documents. */
  listsRows: boolean;
  policy: Policy;
  policyOfGroups(): Policy;
}

/** The plugin's `pipeline` shapes only a list. The other routes work on documents, as the statics do. */
export function createEndpoint(
  given: ListModel,
  options: HandlerOptions = {},
  isList = true,
): Endpoint {
  checkOptions(options, 'handler');
  const model = given as AnyModel;
  const { envelope, groups, maxExport, onError, ...rest } = options;
  const pipeline = rest.pipeline ?? (isList ? currentPolicyOf(model).options.pipeline : undefined);
  const listsRows = pipeline !== undefined;
  let ofGroups: Policy | undefined;
  const policyOfGroups = () => (ofGroups ??= policyOfRows(model, rest));
  // Apps strip fields in `toJSON`, which a lean result would skip.
  const policy = listsRows
    ? policyOfGroups()
    : { ...policyFor(model, { ...rest, lean: false }), forbidsLean: true };
  return { envelope, groups, maxExport, onError, listsRows, policy, policyOfGroups };
}

/** A value that its path cannot hold, such as a parent's id from the URL, names nothing that exists. */
function endpointOrNotFound(operation: ResourceOperation, make: () => Endpoint): Endpoint {
  try {
    const endpoint = make();
    if (setsValues(operation)) checkForcedValues(endpoint.policy);
    return endpoint;
  } catch (error) {
    if (!isCastError(error)) throw error;
    const notFound = failure(404, 'not_found', '', 'Expected the URL of something that exists');
    throw Object.assign(notFound, { cause: error });
  }
}

export const setsValues = (operation: ResourceOperation) => /^(?:create|update)/.test(operation);

type EndpointResolver<Args extends unknown[]> = (
  operation: ResourceOperation,
  ...args: Args
) => Endpoint | Promise<Endpoint>;

function resolverOfFunction<Args extends unknown[]>(
  model: ListModel,
  makeOptions: (...args: Args) => MadeOptions,
): EndpointResolver<Args> {
  let [hasScoped, hasWarned] = [false, false];
  return async (operation, ...args) => {
    const options = await makeOptions(...args);
    hasScoped ||= options?.scope !== undefined;
    if (options === undefined && hasScoped && !hasWarned) {
      hasWarned = true;
      process.emitWarning(
        `apiQuery: the options function of a handler for ${model.modelName} returned nothing, ` +
          'though it has returned a scope before. That request ran without one. ' +
          'Throw an ApiQueryError to refuse a request, or return {} if no scope is meant.',
        { code: 'API_QUERY_NO_OPTIONS' },
      );
    }
    // A fault in the plugin's own options is never the request's.
    currentPolicyOf(model as AnyModel);
    return endpointOrNotFound(operation, () =>
      createEndpoint(model, options, operation === 'list'),
    );
  };
}

/**
 * Fixed options are checked at once. They are resolved on first use, when all models are
 * registered, and again after a schema has changed.
 */
export function createEndpointResolver<Args extends unknown[]>(
  model: ListModel,
  source: HandlerOptions | ((...args: Args) => MadeOptions) = {},
): EndpointResolver<Args> {
  if (typeof source === 'function') return resolverOfFunction(model, source);
  checkOptions(source, 'handler');
  let known: { endpoints: Map<boolean, Endpoint>; ofModel: Policy; ofRows: unknown } | undefined;
  return (...[operation]) => {
    const ofModel = currentPolicyOf(model as AnyModel);
    const output = source.output ?? ofModel.options.output;
    const ofRows = output && schemaInfoOf(output as Schema);
    if (known?.ofModel !== ofModel || known.ofRows !== ofRows)
      known = { endpoints: new Map(), ofModel, ofRows };
    const { endpoints } = known;
    const isList = operation === 'list';
    return endpointOrNotFound(operation, () =>
      cached(endpoints, isList, () => createEndpoint(model, source, isList)),
    );
  };
}
