/**
 * Every use of a private part of Mongoose. Each is checked for, and its absence is an error, so
 * that no rule is ever skipped in silence.
 */
import type { Query } from 'mongoose';
import type { AnyModel, PlainObject } from '../objects';

export type AnyQuery = Query<unknown, unknown>;

/** Gets a query's result, or each document of its cursor. */
export type Afterwards = (result: unknown) => unknown;

interface QueryInternals {
  op?: string;
  options: PlainObject;
  cursor(this: QueryInternals, ...args: unknown[]): { map(change: Afterwards): unknown };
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
  /** Changes the options for the driver. May return a function for the results. */
  abstract finish(query: AnyQuery, options: PlainObject): Afterwards | undefined;
}

/** A query option, since Mongoose carries those over to clones and to populate's queries. */
export const FINISHER = 'apiQuery';

const prepared = new WeakSet<object>();
const afterwardsOf = new WeakMap<object, Afterwards>();

function finishOptions(prototype: QueryInternals): void {
  const original = required(prototype._optionsForExec, 'Query#_optionsForExec');
  prototype._optionsForExec = function (...args) {
    const finisher = this.options[FINISHER];
    const options = original.apply(this, args);
    if (!(finisher instanceof Finisher)) return options;
    Reflect.deleteProperty(options, FINISHER);
    if (this.op !== 'find' && this.op !== 'findOne') return options;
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
  const original = Reflect.get(prototype, 'cursor');
  prototype.cursor = function (...args) {
    const cursor = original.apply(this, args);
    if (this.options[FINISHER]) {
      cursor.map((document) => afterwardsOf.get(this)?.(document) ?? document);
    }
    return cursor;
  };
}

/** Lets the model's queries carry a Finisher. Those without one are not affected. */
export function acceptFinishers(model: AnyModel): void {
  const { prototype } = (model as unknown as { Query: { prototype: QueryInternals } }).Query;
  if (prepared.has(prototype)) return;
  finishOptions(prototype);
  finishCursors(prototype);
  prepared.add(prototype);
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
