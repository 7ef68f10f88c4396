import { EVERY_OPERATION, resource } from './http';

export const CSV = { 'content-type': 'text/csv' };
export const WITH_IMPORT = [...EVERY_OPERATION, 'import'];

/** A resource whose every path is writable. `load(file, query)` imports, and `stored(path)` reads what is there. */
export async function importer(db, definition, documents = [], options = {}) {
  const Model = db.define(definition);
  await Model.createCollection();
  await Model.createIndexes();
  await Model.insertMany(documents);
  const writable = Object.keys(Model.schema.obj).filter((path) => path !== '_id');
  const send = resource(Model, { operations: WITH_IMPORT, writable, maxExport: 5000, ...options });
  const all = () => Model.collection.find().sort('_id').toArray();
  return {
    Model,
    send,
    all,
    load: (file, query = '') => send('POST', `/import?${query}`, file, CSV),
    stored: async (path) => (await all()).map((row) => row[path]),
  };
}

/** The issues of an answer, without their hints. */
export const faultsOf = ({ body }) =>
  (body.issues ?? []).map(({ row, param, code, message }) => ({
    row,
    param,
    code,
    message,
  }));

export const fault = (row, param, code, text) => ({
  row,
  param,
  code,
  message: expect.stringContaining(text),
});

export const counts = (some) => ({ created: 0, updated: 0, unchanged: 0, skipped: 0, ...some });
