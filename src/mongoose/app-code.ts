/**
 * Finds code of the app's that would see or change documents on their way to JSON, and chooses the
 * serializer. Each `codeIn` gives the reason why documents must be hydrated. In doubt, it gives one.
 */
import type { Mongoose, Schema } from 'mongoose';
import type { VisibleSchema } from '../policy/visible-schema';
import { currentRound } from '../schema/schema-cache';
import type { SchemaInfo } from '../schema/schema-info';
import { innerTypeOf, type SchemaTypeLike } from '../schema/schema-type';
import { appVirtualOf, jsonSettingsOf } from '../schema/to-json';
import { type AnyModel, areSame, cached, type PlainObject } from '../util/objects';

interface Hooks {
  _pres?: Map<string, { fn: { name: string } }[]>;
  _posts?: Map<string, { fn: { name: string } }[]>;
}

interface SchemaInternals {
  s?: { hooks?: Hooks };
  callQueue?: unknown[];
  paths: Record<string, SchemaTypeLike>;
  options: PlainObject;
}

const OWN_HOOKS = ['shardingPluginPostInit', 'virtualPreInit'];
/** `surroundingsOf` spells these out too. */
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
export const runsOnInit = ({ model, schemaInfo }: VisibleSchema) =>
  model.listenerCount('init') > 0 ||
  cached(hooked, schemaInfo, () => schemaInfo.schemas.some(hasInitHook));

const typeNamed = (instance: string, mongoose: Mongoose) =>
  (mongoose.Schema.Types as unknown as Record<string, { _cast?: { name: string } } | undefined>)[
    instance
  ];

/** Without the option `getters`, only those of ids, elements and the values of Maps may run. */
function codeOnPath(
  type: SchemaTypeLike | undefined,
  mongoose: Mongoose,
  runsGetters: boolean,
): string | undefined {
  if (!type) return undefined;
  const { options = {}, getters = [], instance = '' } = type;
  // Before Mongoose 9, a UUID has a getter of Mongoose's own.
  const isOwnGetter = instance === 'UUID' && getters.length === 1 && !options.get;
  if (getters.length > 0 && !isOwnGetter && (runsGetters || options.ref)) return 'a getter';
  if (options.transform) return 'a transform';
  if (options.populate) return 'populate options';
  const Type = typeNamed(instance, mongoose);
  if (!Type && !type.schema && instance !== 'DocumentArrayElement') return 'a custom type';
  if (Boolean(type._castFunction) || !/^(?:cast[A-Z]\w*|_cast|)$/.test(Type?._cast?.name ?? ''))
    return 'a custom cast';
  return codeOnPath(innerTypeOf(type), mongoose, true);
}

function codeInSchema(schema: Schema, mongoose: Mongoose): string | undefined {
  const { callQueue, paths, options } = schema as unknown as SchemaInternals;
  const settings = jsonSettingsOf(schema, mongoose);
  for (const [name, value] of Object.entries(settings)) {
    const isKnown =
      name === 'transform'
        ? typeof value === 'function'
        : KNOWN_SETTINGS.includes(name) && typeof value === 'boolean';
    const isOff = !value && (name === 'transform' || name === 'getters');
    if (!isKnown && !isOff && value !== undefined) return `the toJSON option "${name}"`;
  }
  const method = DOCUMENT_METHODS.find((name) => Object.hasOwn(schema.methods, name));
  if (method) return `a ${method} method`;
  if (hasInitHook(schema)) return 'an init hook';
  if (callQueue?.length) return 'a queued method';
  if (options.strictRead) return 'the option "strictRead"';
  const virtual = settings.virtuals ? appVirtualOf(schema) : undefined;
  if (virtual !== undefined) return `the virtual "${virtual}"`;
  for (const path of Object.keys(paths)) {
    const code = codeOnPath(paths[path], mongoose, path === '_id');
    if (code) return `${code} on "${path}"`;
  }
  return undefined;
}

/** Whether a `toJSON` gives what one other method of its object gives, and looks at nothing else. */
function onlyCalls(toJSON: unknown, name: string): boolean {
  let looks = 0;
  const look = () => {
    looks++;
  };
  // Each trap that the engine asks for is a look at the result.
  const result = new Proxy({}, new Proxy({}, { get: look }));
  const self = new Proxy(
    {},
    {
      get(_, key) {
        // A Date's asks whether it is valid.
        if (key === Symbol.toPrimitive) return () => 0;
        if (key === name) return () => result;
        look();
        return undefined;
      },
    },
  );
  try {
    return (toJSON as () => unknown).call(self) === result && looks === 0;
  } catch {
    return false;
  }
}

function codeInModel(model: AnyModel): string | undefined {
  const { base } = model;
  const prototype = model.prototype as PlainObject;
  if (model.listenerCount('init') > 0) return 'a listener for init';
  const isChanged = (name: string) =>
    Object.hasOwn(prototype, name) || Object.hasOwn(base.Model.prototype as object, name);
  const method = DOCUMENT_METHODS.find(isChanged);
  if (method) return `a ${method} method`;
  const writesAsUsual =
    onlyCalls(prototype.toJSON, '$toObject') &&
    onlyCalls(Reflect.get(Date.prototype, 'toJSON'), 'toISOString') &&
    onlyCalls(Reflect.get(base.Types.ObjectId.prototype, 'toJSON'), 'toHexString');
  return writesAsUsual ? undefined : 'a global toJSON method';
}

export interface SerializerChoice {
  name: 'raw' | 'plain' | 'hydrated';
  reason: string;
}

function choose(models: AnyModel[], { model, schemaInfo }: VisibleSchema): SerializerChoice {
  const { base, modelName } = model;
  let code = models.map(codeInModel).find(Boolean);
  for (const schema of schemaInfo.schemas) code ??= codeInSchema(schema, base);
  if (code) return { name: 'hydrated', reason: `${modelName} has ${code}` };
  return schemaInfo.schemas.some((schema) => jsonSettingsOf(schema, base).transform)
    ? { name: 'plain', reason: `${modelName} has a toJSON transform` }
    : { name: 'raw', reason: "no code of the app's sees the documents" };
}

type Casters = Record<string, { _cast?: unknown } | undefined>;

/**
 * What a choice rests on that lies outside the schemas. It is a short list, however wide they are.
 * Each request reads it, and a property that is written out is found several times as fast.
 */
function surroundingsOf(models: AnyModel[], base: Mongoose, schemaInfo: SchemaInfo): unknown[] {
  const types = base.Schema.Types as unknown as Casters;
  const facts: unknown[] = [
    schemaInfo,
    base.get('toJSON'),
    (Date.prototype as unknown as PlainObject).toJSON,
    (base.Types.ObjectId.prototype as unknown as PlainObject).toJSON,
    types.String?._cast,
    types.Number?._cast,
    types.Boolean?._cast,
    types.Date?._cast,
    types.ObjectId?._cast,
    types.Decimal128?._cast,
    types.BigInt?._cast,
    types.Int32?._cast,
    types.UUID?._cast,
  ];
  for (const model of models) {
    const { toJSON, toObject, $toObject, init, $init } = model.prototype as PlainObject;
    facts.push(model.listenerCount('init'), toJSON, toObject, $toObject, init, $init);
  }
  return facts;
}

const choices = new WeakMap<
  AnyModel,
  { facts: unknown[]; choice: SerializerChoice; checkedIn: number }
>();

/**
 * The cheapest serializer that skips none of the app's code on a model's documents. It is the same
 * object until something that it rests on changes, which is checked once for each request.
 */
export function serializerOf(view: VisibleSchema): SerializerChoice {
  const { model, schemaInfo } = view;
  const checkedIn = currentRound();
  const known = choices.get(model);
  if (known?.checkedIn === checkedIn && known.facts[0] === schemaInfo) return known.choice;
  const { discriminators } = model;
  const models = discriminators
    ? [model, ...(Object.values(discriminators) as AnyModel[])]
    : [model];
  const facts = surroundingsOf(models, model.base, schemaInfo);
  if (known && areSame(known.facts, facts)) {
    known.checkedIn = checkedIn;
    return known.choice;
  }
  const choice = choose(models, view);
  choices.set(model, { facts, choice, checkedIn });
  return choice;
}
