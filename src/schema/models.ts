/** Finds models as Mongoose's populate does: on a connection, then on those that `useDb` made it from. */

import type { AnyModel, PlainObject } from '../util/objects';

type Connection = AnyModel['db'];

/** A connection and its parents, nearest first. */
export function lineageOf(db: Connection): Connection[] {
  const parent = (db as { _parent?: Connection | null })._parent;
  return parent ? [db, ...lineageOf(parent)] : [db];
}

export const findModel = (db: Connection, name: string) =>
  lineageOf(db).find(({ models }) => Object.hasOwn(models, name))?.models[name] as
    AnyModel | undefined;

/** Throws Mongoose's own error for a name that is not registered. */
export const requireModel = (db: Connection, name: string) =>
  findModel(db, name) ?? db.model<PlainObject, AnyModel>(name);

const modelsOn = (connections: readonly Connection[]) =>
  connections.flatMap(({ models }) => Object.values(models) as AnyModel[]);

/** The models that a name can lead to from a connection. */
export const reachableModels = (db: Connection) =>
  modelsOn(lineageOf(db)).filter((model) => findModel(db, model.modelName) === model);

/** The models of every connection that a model knows of, nearest first. */
export const knownModels = ({ db, base }: AnyModel) =>
  modelsOn([...lineageOf(db), ...base.connections]);

/** For a discriminator, the name of its base model. */
export const rootNameOf = (model: AnyModel) => model.baseModelName ?? model.modelName;

export const isSameCollection = (a: AnyModel, b: AnyModel) =>
  a.db.name === b.db.name && a.collection.collectionName === b.collection.collectionName;
