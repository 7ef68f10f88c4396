/**
 * Holds a call's rules beside a Query, out of reach of `setOptions`, `setQuery` and `select`. Only
 * that one Query object is changed, by wrapping a few of its methods; no prototype is patched.
 */
import type { AnyModel, PlainObject } from '../../util/objects';
import { type AnyQuery, required, requireReadParts, unsupported } from '../compat';
import {
  type FindExecutor,
  type Gatekeeper,
  installGate,
  operationOf,
  requireSettled,
} from './command-gate';
import { callHelper } from './query-helpers';

/** What the plugin does at each step of a Query's life. */
export interface QueryExtension {
  /** Fetches the documents of a find, in place of the driver. */
  readonly read?: FindExecutor | undefined;
  /** The extension for a clone of the query. */
  forClone(): QueryExtension;
  /** Puts a query that a helper of this one makes under the same rules. */
  adopt(query: AnyQuery): AnyQuery;
  /** The projection to show, given what the app has selected. */
  project(selected: PlainObject | undefined): PlainObject | undefined;
  /** Told of each path that is populated, and whether the app chained that on by hand. */
  onPopulate(path: string, isByHand: boolean): void;
  beforeHooks(query: AnyQuery): void;
  /** Has the last word on the filter, and on the options for the driver. */
  afterHooks(query: AnyQuery, options: PlainObject): void;
  /** Whether the filter, as it is now, has every condition of the call. */
  isIntact(query: AnyQuery): boolean;
  /** Gets the result before the app's own transforms and `post` hooks do. */
  transform(query: AnyQuery, result: unknown): unknown;
  /** Wraps `exec`, outside every hook and cache. */
  run(query: AnyQuery, exec: () => Promise<unknown>): Promise<unknown>;
  /** Gets each document of a cursor, after the `post` hooks. */
  mapStreamed?(query: AnyQuery, document: unknown): unknown;
}

type Method = (this: Extended, ...args: unknown[]) => unknown;

interface State extends Gatekeeper {
  extension: QueryExtension;
  /** The methods that another plugin had put on this very query. */
  earlier: Partial<Record<string, Method>>;
  isRunning: boolean;
  /** Whether Mongoose has added the schema's `select` options to the app's selection. */
  hasSchemaPaths: boolean;
  /** The last step for each document of a cursor. */
  finish?: (document: unknown) => unknown;
  /** What the app has selected. Mongoose's `select` would lose an inclusion beside our exclusions. */
  selected: PlainObject | undefined;
  /** The projection in the Query while it shows ours, and a copy to tell what was added to it. */
  shown: { projection: PlainObject | undefined; copy: PlainObject } | undefined;
}

type Extended = AnyQuery & { $apiQuery: State; _fields?: PlainObject };

/** Looks the method up on each call, since tracing libraries patch `Query.prototype` late. */
function originalOf(query: Extended, name: string): Method {
  const inherited = Object.getPrototypeOf(query) as Record<string, Method>;
  return required(query.$apiQuery.earlier[name] ?? inherited[name], `Query#${name}`);
}

const callOriginal = (query: Extended, name: string, args: unknown[]) =>
  originalOf(query, name).apply(query, args);

function appSelection({ $apiQuery: { selected, shown }, _fields }: Extended) {
  if (!shown || _fields !== shown.projection) return _fields;
  // `slice()` and some plugins write straight into the projection.
  const added = Object.entries(_fields ?? {}).filter(([path, flag]) => shown.copy[path] !== flag);
  return added.length > 0 ? { ...selected, ...Object.fromEntries(added) } : selected;
}

function showProjection(query: Extended): void {
  const state = query.$apiQuery;
  state.selected = query._fields;
  query._fields = state.extension.project(state.selected);
  state.shown = { projection: query._fields, copy: { ...query._fields } };
}

/** Puts the app's own selection back, for Mongoose to work on. */
function withdrawProjection(query: Extended): void {
  query._fields = appSelection(query);
  query.$apiQuery.shown = undefined;
}

function start(query: Extended): void {
  query.$apiQuery.isRunning = true;
  query.$apiQuery.extension.beforeHooks(query);
}

/** Gives each copy of a query its rules, and the app's selection as it is now. */
function heirOf(query: Extended): (copy: unknown) => AnyQuery {
  const { shown, selected } = query.$apiQuery;
  const extension = query.$apiQuery.extension.forClone();
  const own = shown ? appSelection(query) : selected;
  const fields = own && { ...own };
  return (copy) => {
    (copy as Extended)._fields = fields && { ...fields };
    return extend(copy as AnyQuery, extension.forClone());
  };
}

const populatesOf = (query: AnyQuery) => (query.mongooseOptions().populate ?? {}) as PlainObject;

const WRAPPERS: Record<string, Method> = {
  select(...args) {
    if (!this.$apiQuery.shown) return callOriginal(this, 'select', args);
    withdrawProjection(this);
    try {
      return callOriginal(this, 'select', args);
    } finally {
      showProjection(this);
    }
  },
  populate(...args) {
    const { extension, isRunning } = this.$apiQuery;
    const before = { ...populatesOf(this) };
    const result = callOriginal(this, 'populate', args);
    for (const [path, options] of Object.entries(populatesOf(this))) {
      if (options !== before[path]) extension.onPopulate(path, !isRunning);
    }
    return result;
  },
  clone(...args) {
    return heirOf(this)(callOriginal(this, 'clone', args));
  },
  toConstructor(...args) {
    const inherit = heirOf(this);
    return new Proxy(callOriginal(this, 'toConstructor', args) as new () => AnyQuery, {
      construct: (Plain, given, target) => inherit(Reflect.construct(Plain, given, target)),
      apply: (Plain, _, given) => inherit(Reflect.construct(Plain, given)),
    });
  },
  async exec(...args) {
    start(this);
    installGate(this, this.$apiQuery);
    const exec = () => callOriginal(this, 'exec', args) as Promise<unknown>;
    return await this.$apiQuery.extension.run(this, exec);
  },
  cursor(...args) {
    start(this);
    const state = this.$apiQuery;
    state.finish = (document) => {
      requireSettled(state);
      return state.extension.mapStreamed?.(this, document) ?? document;
    };
    const cursor = callOriginal(this, 'cursor', args) as ReturnType<AnyQuery['cursor']>;
    // A cursor passes no gate. Its command is sent after this event, which a skipped find gives as null.
    cursor.once('cursor', (opened) => {
      if (opened) requireSettled(state);
    });
    return cursor.map(state.finish);
  },
  transform(...args) {
    const result = callOriginal(this, 'transform', args);
    // A cursor runs the transforms that hooks add after its own.
    const { finish } = this.$apiQuery;
    return finish ? callOriginal(this, 'transform', [finish]) : result;
  },
  // Mongoose has no public step after the last `pre` hook, so these two are private ones.
  _applyPaths(...args) {
    withdrawProjection(this);
    this.$apiQuery.hasSchemaPaths = true;
    return callOriginal(this, '_applyPaths', args);
  },
  _optionsForExec(...args) {
    const options = callOriginal(this, '_optionsForExec', args) as PlainObject;
    const state = this.$apiQuery;
    const operation = operationOf(this);
    const projects = operation.startsWith('find');
    if (projects) {
      // For a `findOneAnd…`, early releases of Mongoose 7 take the two steps in the other order.
      if (!state.hasSchemaPaths && !operation.includes('And'))
        throw unsupported('does not call Query#_applyPaths');
      withdrawProjection(this);
      options.projection ??= this._fields;
    }
    state.extension.afterHooks(this, options);
    // Documents are built by this copy of the projection.
    if (projects) this._fields = options.projection as PlainObject | undefined;
    state.isSettled = true;
    return options;
  },
};

const helperWrapper = (name: string): Method =>
  function (...args) {
    const helper = originalOf(this, name);
    return callHelper(this, { name, helper, args }, (made) => this.$apiQuery.extension.adopt(made));
  };

export function extend(query: AnyQuery, extension: QueryExtension): AnyQuery {
  const model = query.model as AnyModel;
  requireReadParts(model);
  const methods = query as unknown as Record<string, Method | undefined>;
  const earlier: State['earlier'] = {};
  for (const name in WRAPPERS) {
    if (Object.hasOwn(query, name)) earlier[name] = methods[name];
    else if (!methods[name]) throw unsupported(`has no Query#${name}`);
  }
  for (const name in model.schema.query) {
    if (name in WRAPPERS || typeof methods[name] !== 'function') continue;
    if (Object.hasOwn(query, name)) earlier[name] = methods[name];
    methods[name] = helperWrapper(name);
  }
  // Set under computed names, or by `Object.assign`, these would make the Query a slow kind of object.
  methods.select = WRAPPERS.select;
  methods.populate = WRAPPERS.populate;
  methods.clone = WRAPPERS.clone;
  methods.toConstructor = WRAPPERS.toConstructor;
  methods.exec = WRAPPERS.exec;
  methods.cursor = WRAPPERS.cursor;
  methods.transform = WRAPPERS.transform;
  methods._applyPaths = WRAPPERS._applyPaths;
  methods._optionsForExec = WRAPPERS._optionsForExec;
  const state: State = {
    extension,
    earlier,
    isRunning: false,
    hasSchemaPaths: false,
    isSettled: false,
    intercepts: false,
    read: extension.read,
    selected: undefined,
    shown: undefined,
  };
  (query as Extended).$apiQuery = state;
  showProjection(query as Extended);
  return query.transform((result) => {
    // A result that passed no gate is a cache's, or that of a Mongoose that sends in another way.
    if (!state.isSettled && !extension.isIntact(query)) requireSettled(state);
    return extension.transform(query, result);
  });
}
