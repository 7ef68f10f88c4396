/** What Mongoose would do to a record's values, for a model whose documents no code of the app's sees. */

import type { Schema } from 'mongoose';
import type { VisibleSchema } from '../policy/visible-schema';
import { embeddedTypeOf, type SchemaTypeLike } from '../schema/schema-type';
import { bsonTypeOf, cached, isArray, isDate, type PlainObject } from '../util/objects';
import { seesSaves } from './save-code';

interface Validator {
  type?: string;
  validator: (value: unknown) => unknown;
  min?: unknown;
  max?: unknown;
  regexp?: unknown;
}

export interface PathType extends SchemaTypeLike {
  validators: Validator[];
  originalRequiredValue?: unknown;
  _duplicateKeyErrorMessage?: unknown;
}

/** One key of an object. A nested path has slots and no type, and a subdocument has both. */
export interface Slot {
  type?: PathType;
  slots?: Slots;
  /** For an array. */
  element?: Slot;
  /** Whether a value is one that a cast leaves as it is. */
  holds?: ((value: unknown) => boolean) | undefined;
  /** Gives undefined where only a document can make the default. */
  makeDefault?: (() => unknown) | undefined;
  /** Whether the default comes after the given values, and so stands behind them. */
  isLate?: boolean;
}

export type Slots = Map<string, Slot>;

export interface Blueprint {
  slots: Slots;
  versionKey: string | undefined;
  createdAt: string | undefined;
  updatedAt: string | undefined;
}

const HOLDS: Record<string, Slot['holds']> = {
  String: (value) => typeof value === 'string',
  Number: (value) => typeof value === 'number' && !Number.isNaN(value),
  Boolean: (value) => typeof value === 'boolean',
  Date: (value) => isDate(value) && !Number.isNaN(value.getTime()),
  ObjectId: (value) => bsonTypeOf(value) === 'ObjectId',
};

function isBuiltIn(one: Validator, type: PathType): boolean {
  if (one.type === 'regexp') return one.regexp !== undefined && Boolean(type.options?.match);
  return (
    one.validator === Reflect.get(type, `${String(one.type)}Validator`) &&
    typeof (one.type === 'required' ? type.originalRequiredValue : (one.min ?? one.max)) !==
      'function'
  );
}

/** Whether a value is sure to be valid. Only Mongoose's own validators are asked. */
export function isValid(type: PathType, value: unknown): boolean {
  for (const one of type.validators) {
    const isRequired = one.type === 'required';
    if (value === undefined && !isRequired) continue;
    if (value === undefined || !isBuiltIn(one, type)) return false;
    // The one for a subdocument would want a document.
    if (type.schema ? value === null : !one.validator.call(undefined, value)) return false;
  }
  return value !== null || type.options?.allowNull !== false;
}

const TEXT_SETTERS = ['trim', 'lowercase', 'uppercase'];
const IDLE_WHEN_NEW = ['resetId', 'immutableSetter'];

/** A value after Mongoose's own setters. Undefined where the path has others. */
export function afterSetters(type: PathType, value: unknown, isNew: boolean): unknown {
  const setters = (type.setters ?? []) as { name: string }[];
  if (setters.length === 0) return value;
  const { options = {} } = type;
  if (options.set) return undefined;
  if (isNew && setters.every(({ name }) => IDLE_WHEN_NEW.includes(name))) return value;
  if (TEXT_SETTERS.filter((name) => options[name]).length !== setters.length) return undefined;
  return typeof value === 'string' ? type.applySetters(value, undefined) : undefined;
}

function defaultOf(type: PathType, { model }: VisibleSchema): Slot['makeDefault'] {
  const { defaultValue, options = {} } = type;
  if (defaultValue === undefined) return undefined;
  if (type.$isMongooseArray) {
    const given = options.default ?? [];
    return () => (isArray(given) && given.length === 0 ? [] : undefined);
  }
  if (defaultValue === Date.now && type.instance === 'Date') return () => new Date();
  if (typeof defaultValue !== 'function') return () => defaultValue;
  const isId = options.auto === true && defaultValue.name === 'defaultId';
  return () => (isId ? new model.base.Types.ObjectId() : undefined);
}

/** Undefined for a path that needs a document even to say what it is. */
function slotOf(type: PathType, view: VisibleSchema, above: Schema[]): Slot | undefined {
  const { options = {}, defaultValue, schema } = type;
  const isComputed = typeof options.ref === 'function' && !('modelName' in options.ref);
  if (isComputed || options.refPath || typeof options.immutable === 'function') return undefined;
  if (options.cast !== undefined || type._duplicateKeyErrorMessage) return undefined;
  const slot: Slot = {
    type,
    holds: HOLDS[type.instance ?? ''],
    makeDefault: defaultOf(type, view),
    isLate: typeof defaultValue === 'function' && !Reflect.get(defaultValue, '$runBeforeSetters'),
  };
  const slots = schema && slotsOf(schema, view, above);
  if (schema && !slots) return undefined;
  if (!type.$isMongooseArray) return slots ? { ...slot, slots } : slot;
  const inner = embeddedTypeOf(type) as PathType | undefined;
  if (!inner) return undefined;
  const element = slots ? { type: inner, slots } : slotOf(inner, view, above);
  return element && { ...slot, element };
}

const SAVE_OPTIONS = [
  'shardKey',
  'optimisticConcurrency',
  'writeConcern',
  'skipVersioning',
  'encryptionType',
];

function savesAsUsual(schema: Schema, isRoot: boolean): boolean {
  const { options } = schema as unknown as { options: PlainObject };
  const { timestamps, toObject = {} } = options as Record<string, PlainObject | undefined>;
  return (
    !schema.discriminators &&
    !('discriminatorMapping' in schema && schema.discriminatorMapping) &&
    !SAVE_OPTIONS.some((name) => options[name]) &&
    options.minimize === true &&
    Object.keys(toObject).every((name) => name === 'virtuals' || name === 'getters') &&
    (isRoot ? !timestamps?.currentTime : !timestamps)
  );
}

function slotsOf(schema: Schema, view: VisibleSchema, above: Schema[]): Slots | undefined {
  if (above.includes(schema) || !savesAsUsual(schema, above.length === 0)) return undefined;
  const root: Slots = new Map();
  for (const [path, type] of Object.entries(schema.paths)) {
    const keys = path.split('.');
    if (keys.includes('$*')) continue;
    const slot = slotOf(type as unknown as PathType, view, [...above, schema]);
    // An object puts keys that are numbers first.
    if (!slot || keys.some((key) => /^\d+$/.test(key) || key in Object.prototype)) return undefined;
    let slots: Slots | undefined = root;
    for (const key of keys.slice(0, -1)) {
      const parent: Slot = cached(slots, key, (): Slot => ({ slots: new Map() }));
      slots = parent.type ? undefined : parent.slots;
      if (!slots) return undefined;
    }
    slots.set(keys.at(-1) ?? '', slot);
  }
  return root;
}

function draw(view: VisibleSchema): Blueprint | undefined {
  const { schema } = view.model;
  const slots = slotsOf(schema, view, []);
  const { $timestamps } = schema as { $timestamps?: PlainObject };
  const names = [schema.get('versionKey'), $timestamps?.createdAt, $timestamps?.updatedAt];
  const [versionKey, createdAt, updatedAt] = names.map((name) =>
    typeof name === 'string' ? name : undefined,
  );
  const isBare = (name: string | undefined, instance: string) => {
    if (name === undefined) return true;
    const { type, makeDefault } = slots?.get(name) ?? {};
    if (type?.instance !== instance || makeDefault || type.validators.length > 0) return false;
    return name === createdAt ? afterSetters(type, 0, true) === 0 : !type.setters?.length;
  };
  const isUsual =
    isBare(versionKey, 'Number') && isBare(createdAt, 'Date') && isBare(updatedAt, 'Date');
  return slots && isUsual ? { slots, versionKey, createdAt, updatedAt } : undefined;
}

const blueprints = new WeakMap<object, { blueprint: Blueprint | undefined }>();

/** Undefined where a model's writes need documents. */
export function blueprintOf(view: VisibleSchema): Blueprint | undefined {
  if (seesSaves(view)) return undefined;
  return cached(blueprints, view.schemaInfo, () => ({ blueprint: draw(view) })).blueprint;
}
