import type { Schema } from 'mongoose';
import { findModel, lineageOf } from '../schema/models';
import { isPlainObject, type AnyModel } from '../util/objects';
import type { ApiQueryOptions } from './options';

/** Kept among the statics, which Mongoose carries over to clones and discriminators. */
const KEY = '$apiQueryLayers';

type Statics = Record<string, (() => ApiQueryOptions[]) | undefined>;

/** The options of each `plugin(apiQuery, options)` on this schema, first to last. */
export const layersOfSchema = (schema: Schema) => (schema.statics as Statics)[KEY]?.() ?? [];

/** Marks the plugin function of every copy of this package. */
const PLUGIN = Symbol.for('mongoose-api-query.plugin');

export function addLayer(schema: Schema, options: ApiQueryOptions, plugin: object): void {
  const layers = [...layersOfSchema(schema), options];
  (schema.statics as Statics)[KEY] = () => layers;
  Object.defineProperty(plugin, PLUGIN, { value: true });
}

/** The options given to `plugin()` of a Mongoose instance or of a connection. */
function layersOfHost(host: object): ApiQueryOptions[] {
  const { plugins } = host as { plugins?: [object, unknown][] | null };
  return (plugins ?? []).flatMap(([plugin, options]) =>
    PLUGIN in plugin && isPlainObject(options) ? [options] : [],
  );
}

/** The options that were given for many models at once. A schema may bring another connection's. */
export const sharedLayers = ({ base, db }: AnyModel) =>
  [base, ...lineageOf(db), ...base.connections].flatMap(layersOfHost);

/** All the options that govern a model, most general first, whatever order Mongoose gave them in. */
export function layersOfModel(model: AnyModel): ApiQueryOptions[] {
  const base = model.baseModelName ? findModel(model.db, model.baseModelName) : undefined;
  const own = [...(base ? layersOfSchema(base.schema) : []), ...layersOfSchema(model.schema)];
  const brought = sharedLayers(model).filter((layer) => own.includes(layer));
  return [...new Set([...layersOfHost(model.base), ...layersOfHost(model.db), ...brought, ...own])];
}
