// What real apps put beside the plugin.
import mongoose from 'mongoose';

const { BSON } = mongoose.mongo;

/** Runs `action` with Mongoose's own logger on. Gives its result and what was logged. */
export async function withLogging(action, setting: unknown = true) {
  const lines = [];
  const info = jest.spyOn(console, 'info').mockImplementation((...parts) => {
    lines.push(parts.join(' '));
  });
  mongoose.set('debug', setting);
  try {
    return { result: await action(), log: lines.join('\n') };
  } finally {
    mongoose.set('debug', false);
    info.mockRestore();
  }
}

/** What a cache can tell of a query before it runs. */
const cacheKeyOf = (query) =>
  JSON.stringify([
    query.model.modelName,
    query.getFilter(),
    query.projection(),
    query.getOptions(),
    Boolean(query.mongooseOptions().lean),
  ]);

/** Caches the models' finds as the usual packages do: around `exec`, and as serialised data. */
export function cacheFinds(models, isOn = () => true) {
  const cache = { entries: new Map(), hits: 0 };
  for (const Model of models) {
    Model.Query.prototype.exec = async function (...args) {
      const exec = () => mongoose.Query.prototype.exec.apply(this, args);
      if (this.op !== 'find' || !isOn()) return exec();
      const key = cacheKeyOf(this);
      if (cache.entries.has(key)) {
        cache.hits++;
        const { rows } = BSON.deserialize(cache.entries.get(key));
        if (this.mongooseOptions().lean) return rows;
        return rows.map((row) => Model.hydrate(row, undefined, { hydratedPopulatedDocs: true }));
      }
      const result = await exec();
      const rows = [result].flat().map((row) => row.toObject?.({ flattenMaps: true }) ?? row);
      cache.entries.set(key, BSON.serialize({ rows }));
      return result;
    };
  }
  return cache;
}

const LOGICAL = ['$and', '$or', '$nor'];

/** A copy such as a general cloning function makes, down to the clauses: it keeps prototypes. */
function deepCopy(filter) {
  const copy = Object.assign(Object.create(Object.getPrototypeOf(filter)), filter);
  for (const key of LOGICAL) if (copy[key]) copy[key] = copy[key].map(deepCopy);
  return copy;
}

/** Ways for a hook to rewrite a filter and mean the same. */
export const REWRITES = {
  'under $and': (filter) => ({ $and: [filter, { _id: { $exists: true } }] }),
  'under $or': (filter) => ({ $or: [filter, { _id: { $exists: false } }] }),
  'as a shallow copy': (filter) => ({ ...filter }),
  'as a deep copy': deepCopy,
};
