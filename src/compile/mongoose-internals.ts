/**
 * Every use of a private part of a Query or Document. Each is checked for, and its absence is an error, so
 * that no rule is ever skipped in silence.
 */
import type { Query } from 'mongoose';
import type { AnyModel, PlainObject } from '../objects';

export type AnyQuery = Query<unknown, unknown>;

/** Gets a query's result, or each document of its cursor. */
export type Afterwards = (result: unknown) => unknown;

interface Findable {
  find(filter: PlainObject, options: PlainObject): unknown;
}

interface QueryInternals {
  op?: string;
  options: PlainObject;
  cursor(this: QueryInternals, ...args: unknown[]): { map(change: Afterwards): unknown };
  exec(this: QueryInternals, ...args: unknown[]): Promise<unknown>;
  getFilter(): unknown;
  mongooseCollection?: Findable;
  _collection?: { collection?: Findable };
  _fields?: unknown;
  _transforms?: Afterwards[];
  _optionsForExec?: (this: QueryInternals, ...args: unknown[]) => PlainObject;
}

function required<T>(part: T | undefined, name: string): T {
  if (part) return part;
  throw new Error(
    `apiQuery: this version of Mongoose has no ${name}, so access rules cannot hold.`,
  );
}

/** Has the last word on a query, after all that the app chains on and all its hooks. */
export abstract class Finisher {
  /** Has the last word on the filter, for any operation. */
  guard?(query: AnyQuery): void;

  /** Decides when the query runs. */
  schedule?(query: AnyQuery, exec: () => Promise<unknown>): Promise<unknown>;

  /** Changes the options for the driver. May return a function for the results. */
  finish?(query: AnyQuery, options: PlainObject): Afterwards | undefined;
}

/** A query option, since Mongoose carries those over to clones and to populate's queries. */
export const FINISHER = 'apiQuery';

const prepared = new WeakSet<object>();
const afterwardsOf = new WeakMap<object, Afterwards>();

/** Looks the method up on each call, since tracing libraries patch `Query.prototype` late. */
function inherited<K extends 'exec' | 'cursor'>(prototype: QueryInternals, name: K) {
  const own = Object.hasOwn(prototype, name) ? prototype[name] : undefined;
  return () => own ?? (Object.getPrototypeOf(prototype) as QueryInternals)[name];
}

function finishOptions(prototype: QueryInternals): void {
  const original = required(prototype._optionsForExec, 'Query#_optionsForExec');
  prototype._optionsForExec = function (...args) {
    const finisher = this.options[FINISHER];
    const options = original.apply(this, args);
    if (!(finisher instanceof Finisher)) return options;
    Reflect.deleteProperty(options, FINISHER);
    finisher.guard?.(this as unknown as AnyQuery);
    if (!finisher.finish || (this.op !== 'find' && this.op !== 'findOne')) return options;
    const afterwards = finisher.finish(this as unknown as AnyQuery, options);
    // Documents are built by this copy of the projection.
    this._fields = options.projection;
    if (afterwards) {
      required(this._transforms, 'Query#_transforms').unshift(afterwards);
      afterwardsOf.set(this, afterwards);
    }
    return options;
  };
}

/** A cursor's first document misses any transform that is added while its hooks run. */
function finishCursors(prototype: QueryInternals): void {
  const original = inherited(prototype, 'cursor');
  prototype.cursor = function (...args) {
    const cursor = original().apply(this, args);
    if (this.options[FINISHER]) {
      cursor.map((document) => afterwardsOf.get(this)?.(document) ?? document);
    }
    return cursor;
  };
}

function scheduleRuns(prototype: QueryInternals): void {
  const original = inherited(prototype, 'exec');
  prototype.exec = function (...args) {
    const finisher = this.options[FINISHER];
    if (!(finisher instanceof Finisher) || !finisher.schedule) return original().apply(this, args);
    return finisher.schedule(this as unknown as AnyQuery, () => original().apply(this, args));
  };
}

/** Lets the model's queries carry a Finisher. Those without one are not affected. */
export function acceptFinishers(model: AnyModel): void {
  const { prototype } = (model as unknown as { Query: { prototype: QueryInternals } }).Query;
  if (prepared.has(prototype)) return;
  finishOptions(prototype);
  finishCursors(prototype);
  scheduleRuns(prototype);
  prepared.add(prototype);
}

/** What a query would send to the server, after its hooks and casting. */
export interface FinalFind {
  filter: PlainObject;
  options: PlainObject;
}

/**
 * Runs a query with `read` in place of the driver's find. Hooks, hydration and populate work as
 * usual, so a total or a group that `read` works out is under the very filter of the documents.
 */
export async function execWithReader(
  query: AnyQuery,
  read: (find: FinalFind) => Promise<unknown[]>,
) {
  const internals = query as unknown as QueryInternals;
  const collection = required(internals.mongooseCollection, 'Query#mongooseCollection');
  let reads = 0;
  const reader = Object.create(collection) as Findable;
  reader.find = (filter, options) => {
    // A clone that a hook makes shares this collection.
    if (filter !== internals.getFilter()) return collection.find(filter, options);
    reads++;
    return { toArray: () => read({ filter, options }) };
  };
  internals.mongooseCollection = reader;
  // Mongoose 7 finds through this one.
  const wrapper = required(internals._collection, 'Query#_collection');
  internals._collection = Object.assign(Object.create(wrapper) as object, { collection: reader });

  const result = await query.exec();
  if (reads > 0) return result;
  throw new Error(
    'apiQuery: the query did not reach its collection, so its final filter is unknown. ' +
      'A hook or a cache may have skipped it, or this version of Mongoose is not supported.',
  );
}

/** Runs a query's hooks without reading. Its `post` hooks see no documents. */
export async function finalFindOf(query: AnyQuery): Promise<FinalFind> {
  let found: FinalFind | undefined;
  await execWithReader(query, (find) => {
    found = find;
    return Promise.resolve([]);
  });
  return found as FinalFind;
}

interface DocumentInternals {
  $__?: unknown;
  _doc?: PlainObject;
  $$populatedVirtuals?: PlainObject;
}

/** The objects in which a document, lean or not, keeps its values. */
export function storesOf(document: object): PlainObject[] {
  const { $__, _doc, $$populatedVirtuals } = document as DocumentInternals;
  // A stored object may have any keys, but only a real document has methods.
  if (!$__ || typeof (document as PlainObject).toObject !== 'function')
    return [document as PlainObject];
  return [required(_doc, 'Document#_doc'), $$populatedVirtuals ?? {}];
}
