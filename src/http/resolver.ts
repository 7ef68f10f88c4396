/** From a handler's options, fixed or made for each request, to its resource. */

import type { Schema } from 'mongoose';
import { failure } from '../errors';
import { requireReadParts } from '../mongoose/compat';
import { checkForcedValues } from '../policy/forced-values';
import { layersOfModel } from '../policy/layers';
import { checkOptions } from '../policy/option-table';
import type { HandlerOptions } from '../policy/options';
import { currentPolicyOf, type Policy } from '../policy/policy';
import { isCastError } from '../policy/scope';
import { noWritableError } from '../policy/write-rules';
import type { Operation } from '../resource/operation';
import { ALL_OPERATIONS, checkOperationNames } from '../resource/operations';
import { RecentResources } from '../resource/recent-resources';
import { CompiledResource, type Resource } from '../resource/resource';
import { schemaInfoOf } from '../schema/schema-cache';
import { type AnyModel, cached, isThenable } from '../util/objects';

/** A Mongoose model, whatever its document type, methods and helpers. */
export interface ListModel {
  readonly modelName: string;
  readonly schema: object;
}

/** What an `options` function returns. */
export type MadeOptions = HandlerOptions | undefined | Promise<HandlerOptions | undefined>;

export type OptionsSource<Args extends unknown[]> =
  HandlerOptions | ((...args: Args) => MadeOptions);

export type Resolver<Args extends unknown[]> = (
  operation: Operation,
  args: Args,
) => Resource | Promise<Resource>;

export const nothingAtUrl = () =>
  failure(404, 'not_found', '', 'Expected the URL of something that exists');

/** A value that its path cannot hold, such as a parent's id from the URL, names nothing that exists. */
export function orNotFound<T extends Resource>(resource: T, { body }: Operation): T {
  try {
    const { policy } = resource;
    if (body) checkForcedValues(policy);
    return resource;
  } catch (error) {
    if (!isCastError(error)) throw error;
    throw Object.assign(nothingAtUrl(), { cause: error });
  }
}

function resolverOfFunction<Args extends unknown[]>(
  model: AnyModel,
  makeOptions: (...args: Args) => MadeOptions,
): Resolver<Args> {
  let [hasScoped, hasWarned] = [false, false];
  let recent: RecentResources | undefined;
  function resourceOf(options: HandlerOptions | undefined, operation: Operation): Resource {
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
    const ofModel = currentPolicyOf(model);
    if (recent?.ofModel !== ofModel) recent = new RecentResources(model, ofModel);
    return orNotFound(recent.resourceFor(options, operation.answer === 'list'), operation);
  }
  return (operation, args) => {
    const made = makeOptions(...args);
    return isThenable<HandlerOptions | undefined>(made)
      ? Promise.resolve(made).then((options) => resourceOf(options, operation))
      : resourceOf(made, operation);
  };
}

/** Fixed options are compiled on first use, when all models are registered, and again after a schema has changed. */
export function resolverOfOptions(model: AnyModel, options: HandlerOptions) {
  checkOptions(options, 'handler');
  checkOperationNames(options.operations);
  let known:
    { resources: Map<Operation, CompiledResource>; ofModel: Policy; ofRows: unknown } | undefined;
  return (operation: Operation): CompiledResource => {
    requireReadParts(model);
    const ofModel = currentPolicyOf(model);
    const output = options.output ?? ofModel.options.output;
    const ofRows = output && schemaInfoOf(output as Schema);
    if (known?.ofModel !== ofModel || known.ofRows !== ofRows)
      known = { resources: new Map(), ofModel, ofRows };
    return cached(known.resources, operation, () =>
      orNotFound(
        new CompiledResource(model, options, 'handler', operation.answer === 'list'),
        operation,
      ),
    );
  };
}

export const createResolver = <Args extends unknown[]>(
  model: AnyModel,
  source: OptionsSource<Args> = {},
): Resolver<Args> =>
  typeof source === 'function'
    ? resolverOfFunction(model, source)
    : resolverOfOptions(model, source);

/** Fails at start-up where fixed options offer a write that they cannot do. */
export function checkWritable(
  model: AnyModel,
  { operations = [], writable }: HandlerOptions,
): void {
  const isGiven = writable ?? layersOfModel(model).some((layer) => layer.writable);
  const writes = ALL_OPERATIONS.some(
    ({ name, body }) => body && operations.some((one) => one === name),
  );
  if (!isGiven && writes) throw noWritableError();
}
