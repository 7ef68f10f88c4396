/** Turns a schema into what the writer needs: for each path, the stored form that hydration leaves alone. */
import type { Mongoose, Schema } from 'mongoose';
import { ANY_KEY, type PathSet } from '../../policy/path-set';
import type { SchemaTypeLike } from '../../schema/schema-type';
import { jsonSettingsOf } from '../../schema/to-json';
import { isUnder, joinPath, overlap, type PlainObject } from '../../util/objects';

/** The JSON of populated documents by their ids. One with no bytes must be hydrated. */
export type Partners = Map<string, Buffer | undefined>;

export interface Shape {
  /** `hydrate`: the writer has no rule for it. `omit`: it is not shown. */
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
  partners: Partners | undefined;
}

export interface Entry {
  name: Buffer;
  /** `,"name":` */
  key: Buffer;
  shape: Shape;
  /** Hydration would add it if it were missing. */
  isRequired: boolean;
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
  required: number;
  /** How many objects have been written with it. */
  objects: number;
  /** The shape of a key that is not among the entries. */
  others: Shape;
  /** Whether `_id` is repeated as `id` at the end. */
  showsId: boolean;
}

export interface LayoutRules {
  mongoose: Mongoose;
  projection: PlainObject;
  /** By path. */
  partners: Map<string, Partners>;
  /** The rows go on to CSV, whose header depends on what `toJSON` takes away. */
  forCsv: boolean;
}

const shape = (kind: Shape['kind'], more?: Partial<Shape>): Shape => ({
  kind,
  element: more?.element,
  layout: more?.layout,
  partners: more?.partners,
});

const [HYDRATE, OMIT] = [shape('hydrate'), shape('omit')];

const openLayout = (others: Shape): Layout => ({
  entries: new Map(),
  leading: [],
  first: undefined,
  required: 0,
  objects: 0,
  others,
  showsId: false,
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
  ObjectId: 'objectId',
  UUID: 'uuid',
  Mixed: 'mixed',
};

/** Where in a document a schema or path stands. */
interface Position {
  path: string;
  unshown: PathSet;
  /** Whether a schema above keeps empty objects. */
  keepsEmpty: boolean;
  /** Of each schema above, whether it shows virtuals. Some versions of Mongoose pass that two levels down. */
  virtualsAbove: boolean[];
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

function once(make: () => Layout): () => Layout {
  let made: Layout | undefined;
  return () => (made ??= make());
}

function shapeOf(type: SchemaTypeLike | undefined, at: Position, rules: LayoutRules): Shape {
  if (at.unshown.isWhole) return OMIT;
  if (!type) return HYDRATE;
  const { schema, instance = '', options } = type;
  if (options?.minimize !== undefined) return HYDRATE;
  if (schema) {
    if (schema.discriminators) return HYDRATE;
    const object = shape('object', { layout: once(() => layoutOf(schema, at, rules)) });
    return type.$isMongooseArray ? shape('array', { element: object }) : object;
  }
  if (type.$isMongooseArray) {
    return shape('array', {
      element: shapeOf(type.embeddedSchemaType ?? type.$embeddedSchemaType, at, rules),
    });
  }
  const partners = rules.partners.get(at.path);
  if (partners) return shape('partner', { partners });
  if (!at.unshown.isEmpty) return HYDRATE;
  if (instance === 'Map') {
    const values = shapeOf(type.$__schemaType, inside(at, ANY_KEY), rules);
    return values.layout ? HYDRATE : shape('object', { layout: once(() => openLayout(values)) });
  }
  const isBuiltIn = type.constructor === Reflect.get(rules.mongoose.Schema.Types, instance);
  return shape((isBuiltIn && SCALARS[instance]) || 'hydrate');
}

type EntryParts = Pick<Entry, 'shape' | 'isRequired' | 'leads'>;

export const newEntry = (name: string, parts: EntryParts): Entry => ({
  name: Buffer.from(name),
  key: Buffer.from(`,${JSON.stringify(name)}:`),
  // JavaScript lists a key such as `7` first, wherever it is stored.
  shape: /^\d+$/.test(name) ? HYDRATE : parts.shape,
  isRequired: parts.isRequired,
  leads: parts.leads,
  next: undefined,
  metIn: 0,
});

function addEntry(layout: Layout, name: string, parts: EntryParts): void {
  const entry = newEntry(name, parts);
  layout.entries.set(name, entry);
  if (entry.leads) layout.leading.push(entry);
  if (entry.isRequired) layout.required++;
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
      addEntry(layout, name, {
        shape: shapeOf(paths[path], here, rules),
        isRequired: isRead && paths[path]?.defaultValue !== undefined,
        leads: false,
      });
    } else {
      const nested = nestedLayout(schema, `${prefix}${name}.`, here, rules);
      const object = here.unshown.isWhole ? OMIT : shape('object', { layout: () => nested });
      addEntry(layout, name, {
        shape: object,
        isRequired: isRead && (nested.required > 0 || at.keepsEmpty),
        leads: true,
      });
    }
  }
  const undeclared = [...at.unshown.keys(), ...(prefix ? [] : Object.keys(schema.virtuals))];
  for (const name of undeclared.filter((one) => !layout.entries.has(one))) {
    addEntry(layout, name, {
      shape: at.unshown.has([name]) ? OMIT : HYDRATE,
      isRequired: false,
      leads: false,
    });
  }
  return layout;
}

function layoutOf(schema: Schema, above: Position, rules: LayoutRules): Layout {
  const {
    virtuals,
    minimize = schema.get('minimize'),
    versionKey,
  } = jsonSettingsOf(schema, rules.mongoose);
  const hasId = Object.hasOwn(schema.virtuals, 'id');
  if (hasId && !virtuals && above.virtualsAbove.length > 1 && above.virtualsAbove.includes(true))
    return { ...openLayout(HYDRATE), required: 1 };
  const at = {
    ...above,
    keepsEmpty: above.keepsEmpty || minimize === false,
    virtualsAbove: [...above.virtualsAbove, Boolean(virtuals)],
  };
  const layout = nestedLayout(schema, '', at, rules);
  const version = versionKey === false && layout.entries.get(String(schema.get('versionKey')));
  if (version) version.shape = rules.forCsv ? HYDRATE : OMIT;
  layout.showsId = hasId && Boolean(virtuals);
  return layout;
}

export const documentLayout = (schema: Schema, unshown: PathSet, rules: LayoutRules) =>
  layoutOf(schema, { path: '', unshown, keepsEmpty: false, virtualsAbove: [] }, rules);
