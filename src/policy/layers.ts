import type { Schema } from 'mongoose';
import { isPlainObject, type AnyModel } from '../objects';
import type { ApiQueryOptions } from './options';

/** Kept among the statics, which Mongoose carries over to clones and discriminators. */
const KEY = '$apiQueryLayers';

type Statics = Record<string, (() => ApiQueryOptions[]) | undefined>;

/** The options of each `plugin(apiQuery, options)` on this schema, first to last. */
export const layersOfSchema = (schema: Schema) => (schema.statics as Statics)[KEY]?.() ?? [];

const plugins = new WeakSet<object>();

export function addLayer(schema: Schema, options: ApiQueryOptions, plugin: object): void {
  const layers = [...layersOfSchema(schema), options];
  (schema.statics as Statics)[KEY] = () => layers;
  plugins.add(plugin);
}

/** The options given to `mongoose.plugin()`, which Mongoose skips for a schema with its own. */
export function globalLayers({ base }: AnyModel): ApiQueryOptions[] {
  const registered = (base as unknown as { plugins: [object, unknown][] }).plugins;
  return registered.flatMap(([plugin, options]) =>
    plugins.has(plugin) && isPlainObject(options) ? [options] : [],
  );
}

/** All the options that govern a model, most general first. */
export function layersOfModel(model: AnyModel): ApiQueryOptions[] {
  const base = model.baseModelName ? model.db.models[model.baseModelName] : undefined;
  const inherited = base ? layersOfSchema(base.schema) : [];
  return [...new Set([...globalLayers(model), ...inherited, ...layersOfSchema(model.schema)])];
}
