import type { Schema } from 'mongoose';
import type { AnyModel } from '../util/objects';
import { required } from './compat';

type Compile = (...args: [string, Schema, string, AnyModel['db'], AnyModel['base']]) => AnyModel;

/**
 * A model that only casts and validates, on the connection of another. `Connection#model` would
 * register it, create its collection, and give it the paths of the app's global plugins.
 */
export function unregisteredModel(given: Schema, { base, db, collection }: AnyModel): AnyModel {
  const schema = given.clone();
  schema.set('versionKey', false);
  const id = schema.path('_id') as { options: { auto?: boolean } } | undefined;
  if (id?.options.auto) schema.remove('_id');
  const { compile } = base.Model as unknown as { compile?: Compile };
  const args = ['Input', schema, collection.collectionName, db, base] as const;
  return required(compile, 'Model.compile').call(base.Model, ...args);
}
