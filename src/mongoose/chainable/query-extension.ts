/**
 * Holds a call's rules beside a Query, out of reach of `setOptions`, `setQuery` and `select`. Only
 * that one Query object is changed, by wrapping a few of its methods; no prototype is patched.
 */
import type { PlainObject } from '../../util/objects';
import { type AnyQuery, required } from '../compat';

/** What the plugin does at each step of a Query's life. */
export interface QueryExtension {
  /** The extension for a clone of the query. */
  forClone(): QueryExtension;
  /** The projection to show, given what the app has selected. */
  project?(selected: PlainObject | undefined): PlainObject | undefined;
  /** Told of each path that is populated, and whether the app chained that on by hand. */
  onPopulate?(path: string, isByHand: boolean): void;
  beforeHooks(query: AnyQuery): void;
  /** Has the last word on the filter, and on the options for the driver. */
  afterHooks(query: AnyQuery, options: PlainObject): void;
  /** Gets the result before the app's own transforms and `post` hooks do. */
  transform?(query: AnyQuery, result: unknown): unknown;
  /** Wraps `exec`, outside every hook and cache. */
  run?(query: AnyQuery, exec: () => Promise<unknown>): Promise<unknown>;
  /** Gets each document of a cursor, after the `post` hooks. */
  mapStreamed?(query: AnyQuery, document: unknown): unknown;
}

type Method = (this: Extended, ...args: unknown[]) => unknown;

interface State {
  extension: QueryExtension;
  /** The methods that another plugin had put on this very query. */
  earlier: Partial<Record<string, Method>>;
  isRunning: boolean;
  /** The last step for each document of a cursor. */
  finish?: (document: unknown) => unknown;
  /** What the app has selected. Mongoose's `select` would lose an inclusion beside our exclusions. */
  selected: PlainObject | undefined;
  /** The projection in the Query while it shows ours, and a copy to tell what was added to it. */
  shown: { projection: PlainObject | undefined; copy: PlainObject } | undefined;
}

type Extended = AnyQuery & { $apiQuery: State; op?: string; _fields?: PlainObject };

/** Looks the method up on each call, since tracing libraries patch `Query.prototype` late. */
function callOriginal(query: Extended, name: string, args: unknown[]): unknown {
  const inherited = Object.getPrototypeOf(query) as Record<string, Method>;
  return (query.$apiQuery.earlier[name] ?? inherited[name])?.apply(query, args);
}

function appSelection({ $apiQuery: { selected, shown }, _fields }: Extended) {
  if (!shown || _fields !== shown.projection) return _fields;
  // `slice()` and some plugins write straight into the projection.
  const added = Object.entries(_fields ?? {}).filter(([path, flag]) => shown.copy[path] !== flag);
  return added.length > 0 ? { ...selected, ...Object.fromEntries(added) } : selected;
}

function showProjection(query: Extended): void {
  const state = query.$apiQuery;
  if (!state.extension.project) return;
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
      if (options !== before[path]) extension.onPopulate?.(path, !isRunning);
    }
    return result;
  },
  clone(...args) {
    const clone = callOriginal(this, 'clone', args) as Extended;
    const { extension, shown, selected } = this.$apiQuery;
    const fields = shown ? appSelection(this) : selected;
    if (extension.project) clone._fields = fields && { ...fields };
    return extend(clone, extension.forClone());
  },
  async exec(...args) {
    start(this);
    const exec = () => callOriginal(this, 'exec', args) as Promise<unknown>;
    return await (this.$apiQuery.extension.run?.(this, exec) ?? exec());
  },
  cursor(...args) {
    start(this);
    const state = this.$apiQuery;
    state.finish = (document) => state.extension.mapStreamed?.(this, document) ?? document;
    const cursor = callOriginal(this, 'cursor', args) as ReturnType<AnyQuery['cursor']>;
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
    return callOriginal(this, '_applyPaths', args);
  },
  _optionsForExec(...args) {
    const options = callOriginal(this, '_optionsForExec', args) as PlainObject;
    const { extension } = this.$apiQuery;
    if (!extension.project || !this.op?.startsWith('find')) {
      extension.afterHooks(this, options);
      return options;
    }
    withdrawProjection(this);
    options.projection ??= this._fields;
    extension.afterHooks(this, options);
    // Documents are built by this copy of the projection.
    this._fields = options.projection as PlainObject | undefined;
    return options;
  },
};

export function extend(query: AnyQuery, extension: QueryExtension): AnyQuery {
  const methods = query as unknown as Record<string, Method | undefined>;
  const earlier: State['earlier'] = {};
  for (const name in WRAPPERS) {
    if (Object.hasOwn(query, name)) earlier[name] = methods[name];
    else if (!methods[name]) required(undefined, `Query#${name}`);
  }
  // Set under computed names, or by `Object.assign`, these would make the Query a slow kind of object.
  methods.select = WRAPPERS.select;
  methods.populate = WRAPPERS.populate;
  methods.clone = WRAPPERS.clone;
  methods.exec = WRAPPERS.exec;
  methods.cursor = WRAPPERS.cursor;
  methods.transform = WRAPPERS.transform;
  methods._applyPaths = WRAPPERS._applyPaths;
  methods._optionsForExec = WRAPPERS._optionsForExec;
  (query as Extended).$apiQuery = {
    extension,
    earlier,
    isRunning: false,
    selected: undefined,
    shown: undefined,
  };
  showProjection(query as Extended);
  if (extension.transform) query.transform((result) => extension.transform?.(query, result));
  return query;
}

/** A query's extension, and the methods that another plugin had put on it. */
export const extensionOf = (query: AnyQuery): Pick<State, 'extension' | 'earlier'> =>
  (query as Extended).$apiQuery;
