import { objectId } from './database';
import { resource } from './http';

export const ONE = `/${objectId(1)}`;

/** Gives a function that makes a new model with one stored record, and a way to send requests to it. */
export const scenesIn =
  (db) =>
  async (definition, stored, options = {}) => {
    const Model = db.define(definition);
    await Model.createIndexes();
    await Model.collection.insertOne({ _id: objectId(1), ...stored });
    const writable = Object.keys(Model.schema.tree).filter(
      (name) =>
        !/^(?:_id|__v|id)$/.test(name) &&
        !Model.schema.virtuals[name] &&
        Model.schema.path(name)?.selected !== false,
    );
    return {
      Model,
      send: resource(Model, { writable, ...options }),
      read: () => Model.collection.findOne({ _id: objectId(1) }),
    };
  };

/** A refusal as `'422 invalid_value: a b; unknown_field: c'`, with its issues in their order. */
export function faultsOf({ status, body }) {
  const runs = [];
  for (const { code, param } of body.issues ?? []) {
    if (runs.at(-1)?.code !== code) runs.push({ code, params: [] });
    runs.at(-1).params.push(param);
  }
  return `${status} ${runs.map(({ code, params }) => `${code}: ${params.join(' ')}`).join('; ')}`;
}
