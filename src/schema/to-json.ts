import type { Mongoose, Schema, SchemaType } from 'mongoose';
import { cached, type AnyModel, type PlainObject } from '../util/objects';
import type { SchemaInfo } from './schema-info';

/** The `toJSON` options in force for a schema. */
export const jsonSettingsOf = (schema: Schema, mongoose: Mongoose): PlainObject => ({
  ...(mongoose.get('toJSON') as PlainObject | undefined),
  ...(schema.get('toJSON') as PlainObject | undefined),
});

/** The first virtual of a schema other than the `id` that Mongoose adds. */
export const appVirtualOf = (schema: Schema) =>
  Object.entries(schema.virtuals as Record<string, { getters: { name: string }[] }>).find(
    ([name, { getters }]) =>
      name !== 'id' || getters.length !== 1 || getters[0]?.name !== 'idGetter',
  )?.[0];

const runsCode = (settings: unknown) => {
  const { transform, virtuals, getters } = (settings ?? {}) as PlainObject;
  return Boolean(transform) || Boolean(virtuals) || Boolean(getters);
};

function hasOwnJson(root: Schema): boolean {
  const schemas = new Set([root]);
  for (const schema of schemas) {
    const paths = Object.values<SchemaType>(schema.paths);
    if ('toJSON' in schema.methods || runsCode(schema.get('toJSON'))) return true;
    if (paths.some(({ options }) => (options as PlainObject | undefined)?.transform)) return true;
    for (const child of schema.childSchemas) schemas.add(child.schema);
    for (const child of Object.values(schema.discriminators ?? {})) schemas.add(child);
  }
  return false;
}

const customised = new WeakMap<SchemaInfo, boolean>();

/** Whether a document's `toJSON` runs code of the app's, at any depth. */
export const customisesJson = (model: AnyModel, schemaInfo: SchemaInfo) =>
  runsCode(model.base.get('toJSON')) ||
  (model.prototype as PlainObject).toJSON !==
    (model.base.Document.prototype as unknown as PlainObject).toJSON ||
  cached(customised, schemaInfo, () => hasOwnJson(schemaInfo.schema));

/** Whether a path names a virtual that `toJSON` shows, other than an alias or a virtual populate. */
export function isShownVirtual(path: string, schemaInfo: SchemaInfo, mongoose: Mongoose): boolean {
  const segments = path.split('.');
  return (
    segments.some((_, at) => {
      const parent =
        at === 0 ? schemaInfo.root : schemaInfo.locate(segments.slice(0, at).join('.'))?.field;
      const name = segments.slice(at).join('.');
      return parent?.shape?.schemas.some((schema) => {
        const { getters, virtuals = getters } = jsonSettingsOf(schema, mongoose);
        return Boolean(virtuals) && Object.hasOwn(schema.virtuals, name);
      });
    }) && !schemaInfo.locate(path)
  );
}
