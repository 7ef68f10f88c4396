/**
 * Documents that are built only when something touches them. A hook that has no work for a page,
 * such as one for lean queries, then costs nothing, and any other gets what it expects.
 */
import { pickFromRow, type Row } from '../ir/row';
import type { Document } from 'mongoose';
import { type AnyModel, cached, type PlainObject } from '../util/objects';
import { required } from './compat';
import { standInFor } from './stand-in';

type Init = (this: Document, stored: PlainObject) => void;
type DocumentClass = new (values: undefined, fields: unknown, options: object) => Document;

/** The model that a row names, among a model and its discriminators. */
export function modelOfRow(model: AnyModel, row: Row): AnyModel {
  if (!model.discriminators) return model;
  const key = model.schema.get('discriminatorKey') as string;
  const value = pickFromRow(row, key)[key];
  const isNamed = ({ schema }: AnyModel) =>
    String((schema as { discriminatorMapping?: PlainObject }).discriminatorMapping?.value) ===
    String(value);
  return (Object.values(model.discriminators) as AnyModel[]).find(isNamed) ?? model;
}

/** An `init` method of the app's may count on the options and the callback that only a Query passes. */
export function overridesInit(model: AnyModel): boolean {
  const own = model.base.Document.prototype as unknown as PlainObject;
  return [model, ...(Object.values(model.discriminators ?? {}) as AnyModel[])].some((one) =>
    ['init', '$init'].some((name) => (one.prototype as PlainObject)[name] !== own[name]),
  );
}

/** The document that a find makes of a row. */
export function buildDocument(
  model: AnyModel,
  stored: PlainObject,
  { projection, session }: PlainObject,
): Document {
  const options = { skipId: true, isNew: false, willInit: true };
  const fields = projection && { ...projection };
  const document = new (modelOfRow(model, stored) as unknown as DocumentClass)(
    undefined,
    fields,
    options,
  );
  if (session) document.$session(session as Parameters<Document['$session']>[0]);
  required(Reflect.get(document, '$init') as Init | undefined, 'Document#$init').call(
    document,
    stored,
  );
  return document;
}

/** Tells a document which ids a path held, for `populated()` and `depopulate()`. */
export function markAsPopulated(document: Document, path: string, ids: unknown, model: AnyModel) {
  if (ids === undefined || ids === null) return;
  const populated = document.populated.bind(document) as (...args: unknown[]) => unknown;
  // Mongoose looks the model up under a symbol that it does not export.
  const get = (known: PlainObject, key: string | symbol) =>
    typeof key === 'string' ? known[key] : key.description?.endsWith('#Model') ? model : undefined;
  populated(path, ids, new Proxy({ path, model }, { get }));
}

/** The documents of some rows, by position. */
export class LazyDocuments {
  private readonly built = new Map<number, Document>();
  private readonly positions = new Map<unknown, number>();

  constructor(private readonly build: (position: number) => Document) {}

  get isTouched(): boolean {
    return this.built.size > 0;
  }

  at(position: number): Document {
    return cached(this.built, position, () => this.build(position));
  }

  /** An object that answers for a document. */
  standIn(position: number, model: AnyModel): object {
    const prototype = model.prototype as object;
    const standIn = standInFor(
      () => this.at(position),
      { constructor: prototype.constructor },
      prototype,
    );
    this.positions.set(standIn, position);
    return standIn;
  }

  /** Undefined for anything but one of the stand-ins. */
  positionOf(value: unknown): number | undefined {
    return this.positions.get(value);
  }

  /** The document behind a stand-in. Any other value stays as it is. */
  unwrap(value: unknown): unknown {
    const position = this.positionOf(value);
    return position === undefined ? value : this.at(position);
  }
}
