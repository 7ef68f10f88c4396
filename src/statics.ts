import { compileSort } from './compile/sort';
import { failure } from './errors';
import { buildQuery, filterClauses } from './execute/chainable-query';
import type { SortKey } from './ir/filter';
import { requireReadParts } from './mongoose/compat';
import type { ImportProgress } from './import/run';
import { isDocument } from './mongoose/internals';
import { type Plan, planRequest } from './plan/plan';
import { aBoolean, aFunction, optionError } from './policy/check-options';
import type { ApiQueryOptions } from './policy/options';
import { policyFor } from './policy/policy';
import type { Call, ImportCall, RecordOutcome } from './resource/call';
import { DocumentPresenter } from './resource/document-presenter';
import { checkRowOperation, contentOf } from './resource/imports';
import { aggregate, explain, page, QUERY, QUERY_PARAMS } from './resource/lists';
import { perform, type Steps } from './resource/operation';
import { OPERATIONS } from './resource/operations';
import { CompiledResource } from './resource/resource';
import type { ApiQueryInput } from './syntax/params';
import { type AnyModel, isArray } from './util/objects';

/** The parts of a request, for an app that builds its own query. */
export interface ApiQueryParams {
  /** A filter for `Model.find`, the scope included. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- It must fit every model's filter type.
  searchParams: { $and?: any[] };
  page: number;
  per_page: number;
  /** False where there is no sort. */
  sort: Record<string, 1 | -1> | false;
}

/** The options of `apiExplain`. */
export interface ApiExplainOptions extends ApiQueryOptions {
  /** Explains what `apiPage` or a handler sends, with its total, where `apiQuery` would be explained. */
  asPage?: boolean;
}

/** The options of `apiImport`. */
export interface ApiImportOptions extends ApiQueryOptions {
  /** Called after each batch of rows. */
  onProgress?: (progress: ImportProgress) => unknown;
}

type Callback = (error: unknown, documents?: unknown) => void;

/** Calls back outside the promise chain, so that what the callback throws is not swallowed. */
function runWithCallback(run: () => Promise<unknown>, callback: Callback): void {
  new Promise((resolve) => {
    resolve(run());
  }).then(
    (documents) => {
      process.nextTick(callback, null, documents);
    },
    (error: unknown) => {
      process.nextTick(callback, error);
    },
  );
}

/** A sort as an object, which lists keys such as `2024` first. With no `param` it is the app's own. */
function plainSortOf(keys: readonly SortKey[], param: string | undefined): Record<string, 1 | -1> {
  const sort = compileSort(keys);
  if (!(sort instanceof Map)) return sort;
  const rule = 'paths named like whole numbers to come first, from the lowest up';
  if (param === undefined) throw optionError(`apiQueryParams needs ${rule}, in the option "sort"`);
  throw failure(400, 'not_allowed', param, `expected ${rule}`);
}

const presenterFor = (plan: Plan) => new DocumentPresenter(plan);

function performOn<Planned extends Plan, Result>(
  model: AnyModel,
  options: ApiQueryOptions | undefined,
  steps: Steps<Planned, Result>,
  call: Partial<Call>,
) {
  const resource = new CompiledResource(model, options, 'static');
  return perform(steps, { params: undefined, ...call, resource }, presenterFor);
}

async function recordOf<Planned extends Plan>(
  ...args: Parameters<typeof performOn<Planned, RecordOutcome>>
) {
  const { outcome, presenter } = await performOn(...args);
  return presenter.present(outcome.found.result);
}

/** A value of the app's as a body. It may be a document, or hold one. */
const plain = (value: unknown) =>
  typeof value === 'object' && value && isDocument(value)
    ? (value as { toJSON(): unknown }).toJSON()
    : value;

export const statics = {
  apiQuery(
    this: AnyModel,
    params?: ApiQueryInput | Callback,
    options?: ApiQueryOptions | Callback,
    last?: Callback,
  ): unknown {
    if (typeof params === 'function')
      return statics.apiQuery.call(this, {}, {}, params as Callback);
    const callback = typeof options === 'function' ? options : last;
    const build = () => {
      requireReadParts(this);
      const policy = policyFor(this, typeof options === 'function' ? null : options);
      const plan = planRequest(params, policy, QUERY);
      return buildQuery(plan);
    };
    if (!callback) return build();
    runWithCallback(() => build().exec(), callback);
    return undefined;
  },

  async apiPage(this: AnyModel, params?: ApiQueryInput, options?: ApiQueryOptions) {
    const { outcome, presenter } = await performOn(this, options, page, { params });
    for (const document of outcome.page.data) presenter.present(document);
    return outcome.page;
  },

  async apiAggregate(this: AnyModel, params?: ApiQueryInput, options?: ApiQueryOptions) {
    return (await performOn(this, options, aggregate, { params })).outcome.page;
  },

  async apiExplain(this: AnyModel, params?: ApiQueryInput, given?: ApiExplainOptions) {
    const { asPage = false, ...others } = given ?? {};
    aBoolean(asPage, 'asPage');
    const options = given && 'asPage' in Object(given) ? others : given;
    const steps = explain(Boolean(options?.pipeline ?? options?.output), asPage ? 'page' : 'find');
    return (await performOn(this, options, steps, { params })).outcome;
  },

  apiQueryParams(
    this: AnyModel,
    params?: ApiQueryInput,
    options?: ApiQueryOptions,
  ): ApiQueryParams {
    requireReadParts(this);
    const plan = planRequest(params, policyFor(this, options), QUERY_PARAMS);
    for (const filter of plan.where) {
      if (filter.type !== 'promised') continue;
      throw optionError(
        `apiQueryParams cannot wait for the async function "params.${filter.param}"`,
      );
    }
    const clauses = filterClauses(plan);
    return {
      searchParams: clauses.length > 0 ? { $and: clauses } : {},
      page: plan.paging.page,
      per_page: plan.paging.perPage,
      sort: plan.sort.length > 0 && plainSortOf(plan.sort, plan.blame.request.sort?.[0]?.param),
    };
  },
};

/** An app may have statics of its own under these names, which then stay. */
export const recordStatics = {
  apiGet(this: AnyModel, id: unknown, params?: ApiQueryInput, options?: ApiQueryOptions) {
    return recordOf(this, options, OPERATIONS.get, { id, params });
  },

  async apiCreate(this: AnyModel, given: unknown, options?: ApiQueryOptions) {
    const value = isArray(given) ? given.map(plain) : plain(given);
    const body = () => ({ value, mode: 'merge' }) as const;
    if (!isArray(given)) return recordOf(this, options, OPERATIONS.create, { body });
    const { outcome, presenter } = await performOn(this, options, OPERATIONS.createMany, { body });
    return outcome.found.map(({ result }) => presenter.present(result));
  },

  apiUpdate(this: AnyModel, id: unknown, given: unknown, options?: ApiQueryOptions) {
    const body = () => ({ value: plain(given), mode: isArray(given) ? 'patch' : 'merge' }) as const;
    return recordOf(this, options, OPERATIONS.update, { id, body });
  },

  apiDelete(this: AnyModel, id: unknown, options?: ApiQueryOptions) {
    return recordOf(this, options, OPERATIONS.delete, { id });
  },

  async apiImport(this: AnyModel, file: unknown, params?: ApiQueryInput, given?: ApiImportOptions) {
    const { onProgress, ...options } = given ?? {};
    if (onProgress !== undefined) aFunction(onProgress, 'onProgress');
    const resource = new CompiledResource(this, options, 'static');
    const importing: ImportCall = {
      file: async () => ({ bytes: await contentOf(file) }),
      policyFor(name) {
        // As with `apiUpdate`, the plugin's `operations` are for its handlers.
        if (options.operations) checkRowOperation(name, [...options.operations, 'import']);
        return resource.policy;
      },
      onProgress,
    };
    const call = { resource, params, importing };
    return (await perform(OPERATIONS.import, call, presenterFor)).outcome.value;
  },
};
