import { defineApi } from 'mongoose-api-query/api';
import { EVERY_OPERATION, sender } from './http';

export const NOTE = {
  title: { type: String, maxlength: 9 },
  org: String,
  by: String,
  gone: Boolean,
};

/** Serves a model to Ann of the organisation `a`, and keeps what `onError` is told. */
export function hooked(Model, options) {
  const reported = [];
  const api = defineApi({ context: () => ({ user: 'ann' }) }).resource('notes', Model, {
    operations: EVERY_OPERATION,
    writable: ['title'],
    access: () => ({ scope: { org: 'a' }, set: { org: 'a' } }),
    onError: (error) => reported.push(error.message),
    ...options,
  });
  return {
    send: sender('http://localhost/notes', api.fetch),
    reported,
    stored: async (path = 'title') =>
      (await Model.collection.find().sort({ _id: 1 }).toArray()).map((row) => row[path]),
  };
}

export const refusalIn = ({ status, body }) => ({
  status,
  issues: body.issues?.map(({ code, param }) => `${code} ${param}`),
});
