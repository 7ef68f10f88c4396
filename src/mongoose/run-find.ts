/**
 * The one way from a read into Mongoose, `apiQuery` aside. It learns what the app adds to a find,
 * leaves the sending to its caller, and has Mongoose make documents of the rows that need it.
 */
import { isDeepStrictEqual } from 'node:util';
import { toPlainFilter } from '../ir/mongo-filter';
import { deepCopy } from '../ir/precast-clause';
import { type AnyModel, isArray, isPlainObject, type PlainObject } from '../util/objects';
import type { PopulateEntry } from './chainable/document-guard';
import { type AnyQuery, required } from './compat';
import {
  hasFindHooks,
  type Middleware,
  needsQuery,
  schemaDefaults,
  withDefaults,
  wrapsFind,
} from './find-defaults';
import { type Findable, inheritedOptions, replaceCollection, uniqueMark } from './internals';

/** A find as the app's hooks get to see it. */
export interface FindRequest {
  model: AnyModel;
  /** Conditions for hooks to read. They get copies, so the caller still has to send these. */
  shown: readonly PlainObject[];
  options: PlainObject;
  /** Conditions that need no casting, and that hooks are free to change. */
  filter?: PlainObject;
  select?: unknown;
  populate?: readonly string[] | undefined;
  lean?: boolean | object | undefined;
  /** Whether the results must be documents, whatever a hook asks for. */
  forbidsLean?: boolean | undefined;
}

/** What Mongoose and the app's `pre` hooks have made of a request. */
export interface AppFind {
  /** Cast, and without the conditions that were only shown. */
  filter: PlainObject;
  /** For the driver. The projection is the app's own. */
  options: PlainObject;
  /** The options that pass on to a find of another model. */
  inherited: PlainObject;
  populates: PopulateEntry[];
  isLean: boolean;
  /** Whether code of the app's gets the result: a `post` hook, a transform or a wrapper. */
  seesResult: boolean;
}

/** What the caller has read. */
export interface Fetched {
  /** For Mongoose to hydrate and populate. */
  stored: PlainObject[];
  projection: PlainObject | undefined;
  populates: PopulateEntry[];
  /** Makes the find's result of those documents, before any code of the app's gets it. */
  finish(documents: unknown[]): unknown[];
}

interface Outcome<T> {
  /** As the app's transforms and `post` hooks have left it. */
  result: unknown;
  fetched: T;
}

type Step<Result> = (this: AnyQuery) => Result;

/** The private parts of a Query that are used here. */
interface Steps {
  _find?: Step<Promise<unknown[]>>;
  _optionsForExec?: Step<PlainObject>;
  _fields?: PlainObject | undefined;
  _transforms?: unknown[];
  _hooks?: Middleware;
  _queryMiddleware?: unknown;
}

const notReached = () =>
  new Error(
    'apiQuery: the query did not reach its collection, so its final filter is unknown. ' +
      'A hook or a cache may have skipped it, or this version of Mongoose is not supported.',
  );

/** Most clauses differ in their first key, which costs far less to learn. */
function isSame(one: unknown, clause: PlainObject | undefined): boolean {
  for (const key in clause) return key in Object(one) && isDeepStrictEqual(one, clause);
  return false;
}

/** A filter without some clauses, wherever every result has to meet them. */
function without(filter: PlainObject, clauses: readonly PlainObject[]): PlainObject {
  const { $and, ...others } = filter;
  if (!isArray($and)) return { ...filter };
  const left = $and
    // A clause is mostly found in its own place, which keeps this linear.
    .filter(
      (one, at) => !isSame(one, clauses[at]) && !clauses.some((clause) => isSame(one, clause)),
    )
    .map((one) => (isPlainObject(one) ? without(one, clauses) : one));
  return left.length > 0 ? { ...others, $and: left } : others;
}

const asEntry = (path: string) => ({ path, strictPopulate: false });

function withoutQuery(request: FindRequest) {
  const { model, filter, options, select, populate = [] } = request;
  if (needsQuery(model)) return undefined;
  const defaults = schemaDefaults(model, select);
  const projection = defaults.options.projection as PlainObject | undefined;
  // Mongoose changes a projection for the paths that it populates.
  if (projection && populate.some((path) => path in projection || select)) return undefined;
  return {
    filter: filter ? { ...filter, ...defaults.filter } : defaults.filter,
    options: withDefaults(model, defaults.options, options),
    inherited: options,
    populates: populate.map(asEntry),
    isLean: Boolean(request.lean) && !request.forbidsLean,
    seesResult: false,
  } satisfies AppFind;
}

function buildQuery({ model, filter, options, select, populate = [], lean }: FindRequest) {
  const query = model.find(filter, select as undefined) as AnyQuery;
  // The setters would only check again what the plan has checked.
  Object.assign(query.getOptions(), options);
  // A path may belong to a discriminator.
  for (const path of populate) query.populate(asEntry(path));
  if (lean !== undefined) query.lean(lean);
  return query;
}

function seesResult(query: AnyQuery & Steps): boolean {
  const model = query.model as AnyModel;
  return (
    hasFindHooks(model, '_posts') ||
    required(query._transforms, 'Query#_transforms').length > 0 ||
    required(query._hooks?._posts, 'Query#_hooks').size > 0 ||
    wrapsFind(model)
  );
}

/** Runs Mongoose's own step between the hooks, which casts and hydrates, with `fetch` for its collection. */
async function findBetweenHooks<T extends Fetched>(
  query: AnyQuery & Steps,
  find: Step<Promise<unknown[]>>,
  mark: PlainObject,
  fetch: (app: AppFind, query: AnyQuery) => Promise<T>,
): Promise<Outcome<T>> {
  const optionsForExec = required(query._optionsForExec, 'Query#_optionsForExec');
  const settings = query.mongooseOptions() as PlainObject;
  let fields: PlainObject | undefined;
  let fetched: T | undefined;

  // Mongoose holds on to this object to build documents by, so it is filled in place.
  query._optionsForExec = function () {
    const options = optionsForExec.call(this);
    options.projection = fields = { ...((options.projection ?? query._fields) as PlainObject) };
    return options;
  };

  async function read(filter: PlainObject, options: PlainObject) {
    const held = required(fields, 'Query#_optionsForExec');
    const app = {
      filter: toPlainFilter(without(filter, [mark])) as PlainObject,
      options: { ...options, projection: { ...held } },
      inherited: inheritedOptions(query),
      populates: Object.values(settings.populate ?? {}) as PopulateEntry[],
      isLean: Boolean(settings.lean),
      seesResult: seesResult(query),
    };
    fetched = await fetch(app, query);
    const { stored, projection, populates } = fetched;
    for (const path of Object.keys(held)) Reflect.deleteProperty(held, path);
    query._fields = Object.assign(held, projection);
    if (populates.length === 0) delete settings.populate;
    else settings.populate = Object.fromEntries(populates.map((one) => [one.path, one]));
    return stored;
  }
  replaceCollection(query, (collection) => {
    const standIn = Object.create(collection) as Findable;
    // A clone that a hook makes shares this collection.
    standIn.find = (filter, options) =>
      filter === query.getFilter()
        ? { toArray: () => read(filter, options), explain: () => undefined }
        : (collection as Findable).find(filter, options);
    return standIn;
  });

  const documents = await find.call(query);
  if (!fetched) throw notReached();
  return { result: fetched.finish(documents), fetched };
}

async function throughQuery<T extends Fetched>(
  request: FindRequest,
  fetch: (app: AppFind, query: AnyQuery) => Promise<T>,
): Promise<Outcome<T>> {
  const { shown, forbidsLean } = request;
  const query: AnyQuery & Steps = buildQuery(request);
  const find = required(query._find, 'Query#_find');
  // The result is not what this filter alone would give, so no cache may serve it or reuse it.
  // `sanitizeFilter` refuses a comment, except in a trusted list.
  const mark = { $or: request.model.base.trusted([{ $comment: uniqueMark() }]) };
  query.and([...shown.map(deepCopy), { ...mark }]);

  let outcome: Outcome<T> | undefined;
  query._find = async () => {
    if (forbidsLean) query.lean(false);
    const whole = query.getFilter();
    query.setQuery(without(whole, shown));
    try {
      outcome = await findBetweenHooks(query, find, mark, fetch);
      return outcome.result as unknown[];
    } finally {
      // A `post` hook may read the filter.
      query.setQuery(whole);
    }
  };
  const result = await query.exec();
  if (!outcome) throw notReached();
  return { result, fetched: outcome.fetched };
}

/** Runs a find's hooks around `fetch`. With no code of the app's to run, it builds no Query. */
export async function runAsFind<T extends Fetched>(
  request: FindRequest,
  fetch: (app: AppFind) => Promise<T>,
): Promise<Outcome<T>> {
  const app = withoutQuery(request);
  if (!app) return throughQuery(request, fetch);
  const fetched = await fetch(app);
  const { stored, populates } = fetched;
  const isReady = app.isLean && request.lean === true && populates.length === 0;
  if (stored.length === 0 || isReady) return { result: fetched.finish(stored), fetched };
  // Only a Query builds documents just as a find does.
  return throughQuery({ ...request, shown: [] }, () => Promise.resolve(fetched));
}

const STOPPED = new Error('apiQuery: this find was run only to learn its final filter.');

/** Runs a find's `pre` hooks, and stops it there: no `post` hook or cache gets a result. */
export async function resolveAppFind(request: FindRequest): Promise<AppFind> {
  return (
    withoutQuery(request) ??
    new Promise<AppFind>((resolve, reject) => {
      throughQuery(request, (app, query) => {
        resolve(app);
        // Error-handling hooks would report the stop as a failure.
        (query as Steps)._queryMiddleware = undefined;
        return Promise.reject(STOPPED);
      }).catch(reject);
    })
  );
}
