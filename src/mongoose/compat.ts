/**
 * The private parts of Mongoose that the rules rest on. Each is tried on samples, once for each
 * Mongoose instance, so that a release which lacks one makes calls throw and skips no rule.
 */
import type { Query } from 'mongoose';
import { type AnyModel, isArray } from '../util/objects';

export type AnyQuery = Query<unknown, unknown>;

export const unsupported = (fault: string) =>
  new Error(`apiQuery: this version of Mongoose ${fault}, so access rules cannot hold.`);

/** A private part of Mongoose. Its absence is an error, so that no rule is skipped in silence. */
export function required<T>(part: T | undefined, name: string): T {
  if (part) return part;
  throw unsupported(`has no ${name}`);
}

/** Reads a chain of properties, inherited ones too. */
const read = (value: unknown, ...keys: string[]): unknown =>
  keys.reduce((owner, key) => (owner as Record<string, unknown> | undefined)?.[key], value);

/** Objects made by public calls alone. No model is registered, and nothing is sent. */
function samplesOf(model: AnyModel) {
  const base = model.base;
  const hook = () => undefined;
  const schema = new base.Schema(
    { name: String, tags: [String], sizes: { type: Map, of: Number }, items: [{ name: String }] },
    { timestamps: true },
  );
  schema.virtual('partner', { ref: 'None', localField: 'name', foreignField: 'name' });
  schema.post('find', hook).queue('toString', []);
  const kind = new base.Schema({});
  const items = schema.path('items') as unknown as { discriminator(...args: unknown[]): unknown };
  const Sample = base.Document as unknown as new (values: object, schema: object) => object;
  const document = new Sample({ name: 'a', tags: ['a'], items: [{}] }, schema);
  // A plugin may have overridden the model's own `find`.
  const query = (base.Model.find as (this: AnyModel) => unknown).call(model) as AnyQuery;
  query.select('name').distinct('name');
  return { schema, query, document, kind: read(items.discriminator('Kind', kind), 'schema') };
}

type Samples = ReturnType<typeof samplesOf>;
type Parts = Record<string, (samples: Samples) => unknown>;

/** What any call needs. */
const READ_PARTS: Parts = {
  'Model.Query': ({ query }) => read(query, 'model', 'Query', 'prototype'),
  'Query#op': ({ query }) => read(query, 'op') === 'distinct',
  'Query#_distinct': ({ query }) => read(query, '_distinct') === 'name',
  'Query#_fields': ({ query }) => read(query, '_fields', 'name') === 1,
  'Query#_applyPaths': ({ query }) => read(query, '_applyPaths'),
  'Query#_optionsForExec': ({ query }) => read(query, '_optionsForExec'),
  'Query#_find': ({ query }) => read(query, '_find'),
  'Query#_transforms': ({ query }) => isArray(read(query, '_transforms')),
  'Query#_hooks': ({ query }) => read(query, '_hooks', '_posts'),
  'Query#_queryMiddleware': ({ query }) => read(query, '_queryMiddleware', '_pres'),
  'Query#mongooseCollection': ({ query }) => read(query, 'mongooseCollection'),
  'Query#_collection': ({ query }) => read(query, '_collection', 'collection'),
  'Document#$__': ({ document }) => read(document, '$__'),
  'Document#_doc': ({ document }) => read(document, '_doc', 'name') === 'a',
  'Document#$init': ({ document }) => read(document, '$init'),
  'Document#$$populatedVirtuals': ({ document }) =>
    read(Object.assign(document, { partner: [] }), '$$populatedVirtuals', 'partner'),
  'MongooseArray#__array': ({ document }) => isArray(read(document, 'tags', '__array')),
  'Schema#s.hooks': ({ schema }) => read(schema, 's', 'hooks', '_posts', 'size'),
  'Schema#callQueue': ({ schema }) => read(schema, 'callQueue', '0'),
  'Schema#discriminatorMapping': ({ kind }) => read(kind, 'discriminatorMapping', 'key'),
  'SchemaType#$isMongooseArray': ({ schema }) => read(schema.path('tags'), '$isMongooseArray'),
  'SchemaType#embeddedSchemaType': ({ schema }) =>
    read(schema.path('tags'), 'embeddedSchemaType') ??
    read(schema.path('tags'), '$embeddedSchemaType'),
  'SchemaType#$__schemaType': ({ schema }) => read(schema.path('sizes'), '$__schemaType'),
};

/** What a write needs besides. */
const WRITE_PARTS: Parts = {
  'Document#$__.activePaths': ({ document }) =>
    read(document, '$__', 'activePaths', 'states', 'modify', 'name'),
  'Document#$__reset': ({ document }) => read(document, '$__reset'),
  'Subdocument#$__fullPath': ({ document }) => read(document, 'items', '0', '$__fullPath'),
  'Subdocument#$setIndex': ({ document }) => read(document, 'items', '0', '$setIndex'),
  'MongooseArray#$schema': ({ document }) => read(document, 'tags', '$schema'),
  'Schema#$timestamps': ({ schema }) => read(schema, '$timestamps', 'updatedAt'),
};

function checkerOf(parts: Parts): (model: AnyModel) => void {
  const passed = new WeakSet<object>();
  return (model) => {
    if (passed.has(model.base)) return;
    const samples = samplesOf(model);
    for (const [name, find] of Object.entries(parts)) required(find(samples), name);
    passed.add(model.base);
  };
}

/** Throws unless the model's Mongoose has every private part that a read needs. */
export const requireReadParts = checkerOf(READ_PARTS);

/** Throws unless the model's Mongoose has every private part that a write needs. */
export const requireWriteParts = checkerOf({ ...READ_PARTS, ...WRITE_PARTS });

/** Whether the app's Mongoose is of this version or a later one. */
export function isAtLeast({ version }: { version: string }, major: number, minor: number): boolean {
  const own = parseInt(version);
  return own > major || (own === major && Number(version.split('.')[1]) >= minor);
}
