/**
 * Finds code of the app's that would see or change documents on their way to JSON. Each function
 * gives the reason why documents must be hydrated, or nothing. In doubt, it gives a reason.
 */
import type { Mongoose, Schema } from 'mongoose';
import { selectAll, type Selection } from '../plan/selection';
import type { SchemaTypeLike } from '../schema/schema-type';
import { jsonSettingsOf } from '../schema/to-json';
import { type AnyModel, cached, type PlainObject } from '../util/objects';

interface Hooks {
  _pres?: Map<string, { fn: { name: string } }[]>;
  _posts?: Map<string, { fn: { name: string } }[]>;
}

interface SchemaInternals {
  s?: { hooks?: Hooks };
  callQueue?: unknown[];
  paths: Record<string, SchemaTypeLike>;
  virtuals: Record<string, { getters: { name: string }[] }>;
  options: PlainObject;
}

const OWN_HOOKS = ['shardingPluginPostInit', 'virtualPreInit'];
const DOCUMENT_METHODS = ['toJSON', 'toObject', '$toObject', 'init', '$init'];
const KNOWN_SETTINGS = ['virtuals', 'versionKey', 'minimize', 'flattenObjectIds'];

function hasHook(hooks: Hooks | undefined, kind: keyof Hooks, name: string): boolean {
  const list = hooks?.[kind];
  return !list || (list.get(name) ?? []).some(({ fn }) => !OWN_HOOKS.includes(fn.name));
}

function hasInitHook(schema: Schema): boolean {
  const hooks = (schema as unknown as SchemaInternals).s?.hooks;
  return hasHook(hooks, '_pres', 'init') || hasHook(hooks, '_posts', 'init');
}

const hooked = new WeakMap<object, boolean>();

/** Whether code of the app's runs as a model's documents, or their subdocuments, are built. */
export const runsOnInit = ({ model, schemaInfo }: Selection['view']) =>
  model.listenerCount('init') > 0 ||
  cached(hooked, schemaInfo, () => schemaInfo.schemas.some(hasInitHook));

function codeOnPath(type: SchemaTypeLike | undefined, mongoose: Mongoose): string | undefined {
  if (!type) return undefined;
  const { options = {}, getters = [], instance = '' } = type;
  // Before Mongoose 9, a UUID has a getter of Mongoose's own.
  const isOwnGetter = instance === 'UUID' && getters.length === 1 && !options.get;
  if (getters.length > 0 && !isOwnGetter) return 'a getter';
  if (options.transform) return 'a transform';
  if (options.populate) return 'populate options';
  const Type = (
    mongoose.Schema.Types as unknown as Record<string, { _cast?: { name: string } } | undefined>
  )[instance];
  if (!Type && !type.schema && instance !== 'DocumentArrayElement') return 'a custom type';
  if (Boolean(type._castFunction) || !/^(?:cast[A-Z]\w*|_cast|)$/.test(Type?._cast?.name ?? ''))
    return 'a custom cast';
  return codeOnPath(
    type.embeddedSchemaType ?? type.$embeddedSchemaType ?? type.$__schemaType,
    mongoose,
  );
}

function codeInSchema(schema: Schema, mongoose: Mongoose): string | undefined {
  const { callQueue, paths, virtuals, options } = schema as unknown as SchemaInternals;
  const settings = jsonSettingsOf(schema, mongoose);
  for (const [name, value] of Object.entries(settings)) {
    const isKnown = KNOWN_SETTINGS.includes(name) && typeof value === 'boolean';
    const isOff = !value && (name === 'transform' || name === 'getters');
    if (!isKnown && !isOff && value !== undefined) return `the toJSON option "${name}"`;
  }
  const method = DOCUMENT_METHODS.find((name) => Object.hasOwn(schema.methods, name));
  if (method) return `a ${method} method`;
  if (hasInitHook(schema)) return 'an init hook';
  if (callQueue?.length) return 'a queued method';
  if (options.strictRead) return 'the option "strictRead"';
  for (const [name, { getters }] of settings.virtuals ? Object.entries(virtuals) : []) {
    const isOwnId = name === 'id' && getters.length === 1 && getters[0]?.name === 'idGetter';
    if (!isOwnId) return `the virtual "${name}"`;
  }
  for (const path of Object.keys(paths)) {
    const code = codeOnPath(paths[path], mongoose);
    if (code) return `${code} on "${path}"`;
  }
  return undefined;
}

const originals = new WeakMap<object, boolean>();

/** Mongoose is never imported, so its own methods are known by a phrase of their source. */
const isOriginal = (owner: object, name: string, phrase: string) => {
  const method = Reflect.get(owner, name) as () => unknown;
  return cached(originals, method, () => String(method).includes(phrase));
};

function codeInModel(model: AnyModel): string | undefined {
  const { base } = model;
  const prototype = model.prototype as object;
  if (model.listenerCount('init') > 0) return 'a listener for init';
  const isChanged = (name: string) =>
    Object.hasOwn(prototype, name) || Object.hasOwn(base.Model.prototype as object, name);
  const method = DOCUMENT_METHODS.find(isChanged);
  if (method) return `a ${method} method`;
  const writesAsUsual =
    isOriginal(prototype, 'toJSON', '$toObject(options, true)') &&
    isOriginal(Date.prototype, 'toJSON', '[native code]') &&
    isOriginal(base.Types.ObjectId.prototype, 'toJSON', 'this.toHexString()');
  return writesAsUsual ? undefined : 'a global toJSON method';
}

/** What stands in the way for the documents of a selection, populated ones included. */
export function codeInSelection({ view, populate }: Selection): string | undefined {
  const { model, schemaInfo } = view;
  const models = [model, ...(Object.values(model.discriminators ?? {}) as AnyModel[])];
  let code = models.map(codeInModel).find(Boolean);
  for (const schema of schemaInfo.schemas) code ??= codeInSchema(schema, model.base);

  if (code) return `${model.modelName} has ${code}`;

  const showsVirtuals = (one: Schema) => Boolean(jsonSettingsOf(one, model.base).virtuals);
  for (const [path, { at, selection }] of populate) {
    const isInside = (one: Schema) =>
      one !== selection.view.schemaInfo.schema || at.keys.length > 1;
    const mayInherit = (one: Schema) =>
      isInside(one) && 'id' in one.virtuals && !showsVirtuals(one);
    if (
      schemaInfo.schemas.some(showsVirtuals) &&
      selection.view.schemaInfo.schemas.some(mayInherit)
    ) {
      code ??= `the documents at "${path}" may inherit the toJSON option "virtuals"`;
    }
    const isById =
      at.field.kind === 'objectId' &&
      at.declared &&
      !at.field.reference?.isVariable &&
      selection.view.schemaInfo.locate('_id')?.field.kind === 'objectId';
    code ??= isById ? codeInSelection(selection) : `"${path}" is not a plain ObjectId reference`;
  }
  return code;
}

export interface SerializerChoice {
  name: 'raw' | 'plain' | 'hydrated';
  reason: string;
}

/** The cheapest serializer that skips none of the app's code on a model's documents. */
export function serializerOf(view: Selection['view']): SerializerChoice {
  const reason = codeInSelection(selectAll(view));
  return reason
    ? { name: 'hydrated', reason }
    : { name: 'raw', reason: "no code of the app's sees the documents" };
}
