/** Stands in for the driver's find under a Query, and reaches into documents. */
import type { Document } from 'mongoose';
import { embeddedTypeOf, type SchemaTypeLike } from '../schema/schema-type';
import { type AnyModel, isArray, isPlainObject, type PlainObject } from '../util/objects';
import { type AnyQuery, required } from './compat';

export interface Findable {
  find(filter: PlainObject, options: PlainObject): unknown;
}

interface QueryInternals {
  mongooseCollection?: Findable;
  _collection?: { collection?: Findable };
}

/** The options under which a query's deferred clauses are worked out. */
export function inheritedOptions(query: AnyQuery): PlainObject {
  const options: PlainObject = { ...query.getOptions() };
  // A schema's default collation is for its own collection.
  if (options.collation === query.model.schema.get('collation')) delete options.collation;
  return options;
}

/** Makes one Query send its command to a stand-in for its collection. */
export function replaceCollection(query: AnyQuery, make: (collection: object) => object): void {
  const internals = query as unknown as QueryInternals;
  const standIn = make(required(internals.mongooseCollection, 'Query#mongooseCollection'));
  internals.mongooseCollection = standIn as Findable;
  // Mongoose 7 sends through this one.
  const wrapper = required(internals._collection, 'Query#_collection');
  internals._collection = Object.assign(
    Object.create(Object.getPrototypeOf(wrapper) as object) as object,
    wrapper,
    { collection: standIn },
  );
}

const PROCESS = Math.random().toString(36).slice(2);
let runs = 0;

/** A value that no other request has, in this process or another that shares its cache. */
export const uniqueMark = () => `apiQuery ${PROCESS}-${++runs}`;

interface DocumentInternals {
  $__?: unknown;
  _doc?: PlainObject;
  $$populatedVirtuals?: PlainObject;
}

/** A stored object may have any keys, but only a real document has methods. */
export const isDocument = (value: object) =>
  Boolean((value as DocumentInternals).$__) &&
  typeof (value as PlainObject).toObject === 'function';

/** The objects in which a document, lean or not, keeps its values. */
export function storesOf(document: object): PlainObject[] {
  if (!isDocument(document)) return [document as PlainObject];
  const { _doc, $$populatedVirtuals } = document as DocumentInternals;
  const stored = required(_doc, 'Document#_doc');
  return $$populatedVirtuals ? [stored, $$populatedVirtuals] : [stored];
}

/** Makes a document behave as if it had been read with this projection. */
export function markAsSelected(document: object, projection: PlainObject | undefined): void {
  (required((document as DocumentInternals).$__, 'Document#$__') as PlainObject).selected =
    projection;
}

export const idOf = (document: object) => storesOf(document)[0]?._id;

/** The elements of an array, to change without Mongoose recording a change to save. */
export function untracked(array: unknown[]): unknown[] {
  const { __array } = array as { __array?: unknown };
  return isArray(__array) ? __array : array;
}

/** The type to which an array casts its elements. A plain array, as in a Mixed value, has none. */
export function elementTypeIn(array: unknown): SchemaTypeLike | undefined {
  const type = (array as { $schema?(): SchemaTypeLike | undefined }).$schema?.();
  return type && embeddedTypeOf(type);
}

const NO_OPTIONS: Readonly<PlainObject> = {};

/** The options with which the driver encodes and decodes a model's documents, unless a command has its own. */
export function bsonOptionsOf(model: AnyModel): Readonly<PlainObject> {
  const { collection } = model.collection as unknown as {
    collection?: { bsonOptions?: PlainObject };
  };
  return collection?.bsonOptions ?? NO_OPTIONS;
}

/** The driver's own method works only before a cursor's first command. */
export function setNextBatchSize(cursor: object, size: number): void {
  const { cursorOptions } = cursor as { cursorOptions?: PlainObject };
  required(cursorOptions, 'AbstractCursor#cursorOptions').batchSize = size;
}

export const encryptsFields = ({ db }: AnyModel) =>
  Boolean((db.getClient() as { options: PlainObject } | undefined)?.options.autoEncryption);

const AS_STORED = { transform: false, virtuals: false, getters: false, flattenMaps: true };

/** A result as it is stored. A row of a group or a pipeline is that already. */
export const storedOf = (result: unknown) =>
  isPlainObject(result)
    ? result
    : (result as { toObject(options: object): unknown }).toObject(AS_STORED);

interface ChangeTracking {
  $__: {
    modifiedPaths?: string[];
    selected?: PlainObject;
    exclude?: boolean;
    activePaths: {
      states: Record<string, object | undefined>;
      default(path: string): void;
      clearPath(path: string): void;
    };
  };
  $__fullPath?(): string;
  $__reset?(): void;
  $getAllSubdocs(): ChangeTracking[];
}

const trackingOf = (document: Document) => document as unknown as ChangeTracking;

const pathsInState = ({ $__ }: ChangeTracking, state: string) =>
  Object.keys(required($__.activePaths, 'Document#$__.activePaths').states[state] ?? {});

/** The paths that were set. Mongoose 9 has moved them aside by the time that it sends a write. */
export const changedPathsOf = (document: Document) => [
  ...pathsInState(trackingOf(document), 'modify'),
  ...(trackingOf(document).$__.modifiedPaths ?? []),
];

/** The paths that are not stored, and that a default has filled. */
export const defaultedPathsOf = (document: Document) =>
  pathsInState(trackingOf(document), 'default');

/** Makes a document take its present values for the stored ones. Its defaults are still known as such. */
export function forgetModifications(document: Document): void {
  const root = trackingOf(document);
  if (pathsInState(root, 'modify').length === 0) return;
  const defaults = [root, ...root.$getAllSubdocs()].map(
    (one) => [one, pathsInState(one, 'default')] as const,
  );
  required(root.$__reset?.bind(root), 'Document#$__reset')();
  for (const [{ $__ }, paths] of defaults) for (const path of paths) $__.activePaths.default(path);
}

/** Tells a document and its subdocuments that some paths were not read, so that no validator asks for them. */
export function markDeselected(document: Document, paths: ReadonlySet<string>): void {
  if (paths.size === 0) return;
  const root = trackingOf(document);
  for (const one of [root, ...root.$getAllSubdocs()]) {
    const prefix = one === root ? '' : `${one.$__fullPath?.() ?? ''}.`;
    const own = [...paths].filter((path) => path.startsWith(prefix));
    if (own.length === 0) continue;
    one.$__.selected = Object.fromEntries(own.map((path) => [path.slice(prefix.length), 0]));
    one.$__.exclude = true;
    // A path that counts as loaded is validated, and would be missed if it is required.
    for (const path of Object.keys(one.$__.selected)) one.$__.activePaths.clearPath(path);
  }
}
