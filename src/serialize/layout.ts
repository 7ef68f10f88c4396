/** Turns a schema into what `raw` and `plain` need: for each path, the stored form that hydration leaves alone. */
import type { Mongoose, Schema } from 'mongoose';
import { ANY_KEY, type PathSet } from '../ir/path-set';
import { embeddedTypeOf, type SchemaTypeLike } from '../schema/schema-type';
import { appVirtualOf } from '../schema/to-json';
import { isArray, isUnder, joinPath, overlap, type PlainObject } from '../util/objects';
import type { Level, Link } from './level';

export interface Shape {
  /** `hydrate`: there is no rule for it. `omit`: it is not shown. `partner`: only if it is populated. */
  kind:
    | 'string'
    | 'number'
    | 'int32'
    | 'bigint'
    | 'decimal'
    | 'boolean'
    | 'date'
    | 'objectId'
    | 'uuid'
    | 'mixed'
    | 'array'
    | 'object'
    | 'partner'
    | 'hydrate'
    | 'omit';
  element: Shape | undefined;
  /** Made on first use, since a schema may hold itself. */
  layout: (() => Layout) | undefined;
  /** Where an ObjectId stands, in case it is populated. */
  reference: { path: string; level: Level } | undefined;
}

export interface Entry {
  name: Buffer;
  text: string;
  /** `,"name":` in words of four bytes, and how many bytes of them count. */
  key: Int32Array;
  keyLength: number;
  shape: Shape;
  /** Hydration would add it if it were missing. */
  isRequired: boolean;
  /** What hydration would add, as it would be stored, if that is certain and always the same. */
  fallback: unknown;
  /** A version key that `toJSON` takes away. */
  isDropped: boolean;
  /** A nested path, which Mongoose puts before the other keys. */
  leads: boolean;
  /** The entry that followed it last time. Most documents of a collection have one order. */
  next: Entry | undefined;
  /** The object in which it was last met, to notice a name that is stored twice. */
  metIn: number;
}

export interface Layout {
  entries: Map<string, Entry>;
  leading: Entry[];
  first: Entry | undefined;
  /** In the order of the schema. */
  required: Entry[];
  /** How many objects have been written with it. */
  objects: number;
  /** The shape of a key that is not among the entries. */
  others: Shape;
  /** Whether `_id` is repeated as `id` at the end. */
  showsId: boolean;
  /** Set for a document or a subdocument, and not for a nested path or a Map. */
  level: Level | undefined;
  /** The key that `toJSON` takes away. */
  dropped: string | undefined;
}

export interface LayoutRules {
  mongoose: Mongoose;
  projection: PlainObject;
}

const shape = (kind: Shape['kind'], more?: Partial<Shape>): Shape => ({
  kind,
  element: more?.element,
  layout: more?.layout,
  reference: more?.reference,
});

const [HYDRATE, OMIT] = [shape('hydrate'), shape('omit')];

const openLayout = (others: Shape): Layout => ({
  entries: new Map(),
  leading: [],
  first: undefined,
  required: [],
  objects: 0,
  others,
  showsId: false,
  level: undefined,
  dropped: undefined,
});

export const MIXED_SHAPE = shape('mixed');
export const MIXED_LAYOUT = openLayout(MIXED_SHAPE);

const SCALARS: Record<string, Shape['kind'] | undefined> = {
  String: 'string',
  Number: 'number',
  Int32: 'int32',
  BigInt: 'bigint',
  Decimal128: 'decimal',
  Boolean: 'boolean',
  Date: 'date',
  UUID: 'uuid',
  Mixed: 'mixed',
};

/** Where in a document a schema or path stands. */
interface Position {
  path: string;
  unshown: PathSet;
  /** Whether a schema above keeps empty objects. */
  keepsEmpty: boolean;
  level: Level;
}

const inside = (at: Position, key: string): Position => ({
  ...at,
  path: joinPath(at.path, key),
  unshown: at.unshown.child(key),
});

/** Whether the projection certainly leaves a path out, so that Mongoose gives it no default. */
function isProjectedAway(path: string, { projection }: LayoutRules): boolean {
  const flags = Object.entries(projection);
  if (flags.some(([other, flag]) => !flag && isUnder(path, other))) return true;
  return (
    path !== '_id' &&
    flags.some(([other, flag]) => flag === 1 && other !== '_id') &&
    !flags.some(([other]) => overlap(path, other))
  );
}

/** Whether the projection certainly leaves a path its default. */
function keepsDefault(path: string, isTopLevel: boolean, { projection }: LayoutRules): boolean {
  const flags = Object.entries(projection);
  return flags.every(([, flag]) => !flag)
    ? !flags.some(([other]) => overlap(path, other))
    : isTopLevel && projection[path] === 1;
}

/** A default that runs no code of the app's. */
function constantDefault(schema: Schema, path: string): unknown {
  const type = schema.paths[path] as unknown as SchemaTypeLike & { setters?: unknown[] };
  const { defaultValue, options = {}, setters = [] } = type;
  if (setters.length > 0) return undefined;
  if (!type.$isMongooseArray)
    return ['string', 'number', 'boolean'].includes(typeof defaultValue) || defaultValue === null
      ? defaultValue
      : undefined;
  const given = 'default' in options ? options.default : [];
  // Mongoose gives no empty array to a path that a geospatial index would then refuse.
  const isGeospatial = schema
    .indexes()
    .some(([keys]) => Object.values(keys).some((kind) => String(kind).startsWith('2d')));
  return isArray(given) && given.length === 0 && !isGeospatial ? [] : undefined;
}

function once(make: () => Layout): () => Layout {
  let made: Layout | undefined;
  return () => (made ??= make());
}

const isBuiltIn = (type: SchemaTypeLike, { mongoose }: LayoutRules) =>
  type.constructor === Reflect.get(mongoose.Schema.Types, type.instance ?? '');

function shapeOf(
  type: SchemaTypeLike | undefined,
  at: Position,
  rules: LayoutRules,
  isElement = false,
): Shape {
  if (at.unshown.isWhole) return OMIT;
  if (!type) return HYDRATE;
  const { schema, instance = '', options } = type;
  if (options?.minimize !== undefined) return HYDRATE;
  if (schema) {
    if (schema.discriminators) return HYDRATE;
    const single: Link = options?.required ? 'required' : 'single';
    const link = type.$isMongooseArray || isElement ? 'element' : single;
    const layout = once(() =>
      layoutOf(schema, { ...at, level: at.level.below(schema, link) }, rules),
    );
    const object = shape('object', { layout });
    return type.$isMongooseArray ? shape('array', { element: object }) : object;
  }
  if (type.$isMongooseArray) {
    return shape('array', {
      element: shapeOf(embeddedTypeOf(type), at, rules, true),
    });
  }
  if (instance === 'ObjectId' && isBuiltIn(type, rules)) {
    const reference = { path: at.path, level: at.level };
    return shape(at.unshown.isEmpty ? 'objectId' : 'partner', { reference });
  }
  if (!at.unshown.isEmpty) return HYDRATE;
  if (instance === 'Map') {
    const values = shapeOf(type.$__schemaType, inside(at, ANY_KEY), rules);
    return values.layout || values.element?.layout || at.level.flattensIds
      ? HYDRATE
      : shape('object', { layout: once(() => openLayout(values)) });
  }
  return shape((isBuiltIn(type, rules) && SCALARS[instance]) || 'hydrate');
}

type EntryParts = Pick<Entry, 'shape'> & Partial<Pick<Entry, 'isRequired' | 'fallback' | 'leads'>>;

export function newEntry(name: string, parts: EntryParts): Entry {
  const key = Buffer.from(`,${JSON.stringify(name)}:`);
  const words = new Int32Array(Math.ceil(key.length / 4));
  for (const [at, byte] of key.entries())
    words[at >> 2] = (words[at >> 2] as number) | (byte << (8 * (at & 3)));
  return {
    name: Buffer.from(name),
    text: name,
    key: words,
    keyLength: key.length,
    // JavaScript lists a key such as `7` first, wherever it is stored.
    shape: /^\d+$/.test(name) ? HYDRATE : parts.shape,
    isRequired: parts.isRequired ?? false,
    fallback: parts.fallback,
    isDropped: false,
    leads: parts.leads ?? false,
    next: undefined,
    metIn: 0,
  };
}

/** Undeclared keys that JavaScript, Mongoose or the driver would move, drop or interpret. */
export const isSpecialKey = (name: string) =>
  /^(?:\d*$|\$|_(?!id$)|prototype$|to(?:JSON|BSON|Object)$|isMongoose)|[.\ufffd]/.test(name) ||
  name in Object.prototype;

function addEntry(layout: Layout, name: string, parts: EntryParts): void {
  const entry = newEntry(name, parts);
  layout.entries.set(name, entry);
  if (entry.leads) layout.leading.push(entry);
  if (entry.isRequired) layout.required.push(entry);
}

/** The layout of a schema's paths under `prefix`, which is empty or ends in a dot. */
function nestedLayout(schema: Schema, prefix: string, at: Position, rules: LayoutRules): Layout {
  // With `strict` off, Mongoose assigns an undeclared key to the document, which may run a setter.
  const layout = openLayout(
    schema.get('strict') === false || at.unshown.keys().has(ANY_KEY) ? HYDRATE : MIXED_SHAPE,
  );
  const paths = schema.paths as unknown as Record<string, SchemaTypeLike>;
  for (const path of Object.keys(paths)) {
    const [name = '', child] = path.startsWith(prefix)
      ? path.slice(prefix.length).split('.', 2)
      : [];
    if (name === '' || layout.entries.has(name)) continue;
    const here = inside(at, name);
    const isRead = !here.unshown.isWhole && !isProjectedAway(here.path, rules);
    if (child === undefined) {
      const isRequired = isRead && paths[path]?.defaultValue !== undefined;
      const isCertain = isRequired && keepsDefault(here.path, here.path === path, rules);
      addEntry(layout, name, {
        shape: shapeOf(paths[path], here, rules),
        isRequired,
        fallback: isCertain ? constantDefault(schema, path) : undefined,
      });
    } else {
      const nested = nestedLayout(schema, `${prefix}${name}.`, here, rules);
      const object = here.unshown.isWhole ? OMIT : shape('object', { layout: () => nested });
      addEntry(layout, name, {
        shape: object,
        isRequired: isRead && (nested.required.length > 0 || at.keepsEmpty),
        fallback: nested.required.length > 0 ? {} : undefined,
        leads: true,
      });
    }
  }
  const undeclared = [...at.unshown.keys(), ...(prefix ? [] : Object.keys(schema.virtuals))];
  for (const name of undeclared.filter((one) => !layout.entries.has(one))) {
    addEntry(layout, name, {
      shape: at.unshown.has([name]) ? OMIT : HYDRATE,
    });
  }
  return layout;
}

function layoutOf(schema: Schema, above: Position, rules: LayoutRules): Layout {
  const { level } = above;
  // The option may be inherited, so the schema's own settings did not rule this out.
  if (level.showsVirtuals && appVirtualOf(schema) !== undefined)
    return { ...openLayout(HYDRATE), required: [newEntry('', { shape: HYDRATE })] };
  const at = { ...above, keepsEmpty: above.keepsEmpty || !level.minimizes };
  const layout = nestedLayout(schema, '', at, rules);
  const versionKey = schema.get('versionKey');
  if (!level.showsVersion && typeof versionKey === 'string') {
    // A subdocument's schema names a version key without declaring it.
    if (!layout.entries.has(versionKey)) addEntry(layout, versionKey, { shape: HYDRATE });
    (layout.entries.get(versionKey) as Entry).isDropped = true;
    layout.dropped = versionKey;
  }
  layout.showsId = level.showsVirtuals && Object.hasOwn(schema.virtuals, 'id');
  layout.level = level;
  return layout;
}

export const documentLayout = (
  schema: Schema,
  level: Level,
  unshown: PathSet,
  rules: LayoutRules,
) => layoutOf(schema, { path: '', unshown, keepsEmpty: false, level }, rules);
