import mongoose from 'mongoose';
import apiQuery from 'mongoose-api-query';
import { resource } from '../../support/http';
import { SCALARS } from './values';

const { Schema } = mongoose;

const onArray = (change) => (value) => (Array.isArray(value) ? change([...value]) : value);

/** How each habit changes a value for display. */
export const DISPLAYS = {
  prefix: (value) => (typeof value === 'string' ? `cdn/${value}` : value),
  blank: () => undefined,
  filter: onArray((items) => items.slice(1)),
  reorder: onArray((items) => items.reverse()),
};

function definitionOf(field) {
  const { type, stored } = SCALARS[field.type] ?? {};
  const reference = { type: Schema.Types.ObjectId, ref: 'Partner' };
  const child = () => new Schema(definitionsOf(field), { _id: field.hasId === true });
  return {
    scalar: () => ({
      type,
      ...(field.isHidden && { select: false }),
      ...(field.hasDefault && { default: () => (type === BigInt ? 5n : stored[0]) }),
      ...(field.hasGetter && { get: (text) => text && `got ${text}` }),
    }),
    list: () => [type],
    map: () => ({ type: Map, of: type }),
    mixed: () => Schema.Types.Mixed,
    mixedList: () => [Schema.Types.Mixed],
    ref: () => reference,
    refs: () => [reference],
    nested: () => definitionsOf(field),
    subdocument: child,
    subdocuments: () => [child()],
    subdocumentMap: () => ({ type: Map, of: child() }),
  }[field.kind]();
}

const definitionsOf = ({ fields }) =>
  Object.fromEntries(Object.entries(fields).map(([name, field]) => [name, definitionOf(field)]));

/** `[path, what is done to it]` for the habits that an app has by one means. */
const habitsBy = (app, means) =>
  Object.entries(app.fields)
    .filter(([, { habit }]) => habit?.by === means)
    .map(([path, { habit }]) => [path, habit.does]);

function schemaOf(app) {
  const transform = (document, json) => {
    if (document.$isSubdocument) return json;
    for (const [path, does] of habitsBy(app, 'toJSON')) json[path] = DISPLAYS[does](json[path]);
    return app.addsLink ? { ...json, link: `/records/${json._id}` } : json;
  };
  const schema = new Schema(definitionsOf(app), {
    ...(app.noVersionKey && { versionKey: false }),
    minimize: !app.keepsEmptyObjects,
    toJSON: {
      ...(app.showsGetters && { getters: true }),
      ...(app.hasVirtual && { virtuals: true }),
      ...((app.addsLink || habitsBy(app, 'toJSON').length > 0) && { transform }),
    },
  });
  const display = (document, [path, does]) => {
    const value = document.get(path, null, { getters: false });
    if (value != null) document.set(path, DISPLAYS[does](value));
  };
  for (const habit of habitsBy(app, 'post init')) schema.post('init', (one) => display(one, habit));
  for (const habit of habitsBy(app, 'post find'))
    schema.post('find', (all) => all.forEach((one) => display(one, habit)));
  for (const [path] of habitsBy(app, 'find hook'))
    schema.pre('find', function () {
      this.populate(path);
    });
  if (app.hasVirtual) schema.virtual('summary').get((_, __, { _id }) => `=record ${_id}`);
  if (app.hashesPassword) {
    schema.add({ password: { type: String, select: false } });
    schema.pre('save', function () {
      if (this.password) this.password = `hash of ${this.password}`;
    });
  }
  return schema.plugin(apiQuery);
}

/** Gives the app's model, and a way to send requests to its resource. */
export function serve(app, connection, options = {}) {
  if (connection.models.Record) connection.deleteModel('Record');
  const Model = connection.model('Record', schemaOf(app));
  const pathsBy = (means) => habitsBy(app, means).map(([path]) => path);
  const visible = Object.keys(app.fields).filter((path) => !app.fields[path].isHidden);
  const omitted = pathsBy('defaultFields');
  const populated = pathsBy('defaultPopulate');
  const send = resource(Model, {
    writable: [...visible, ...(app.hashesPassword ? ['password'] : [])],
    ...(omitted.length > 0 && { defaultFields: omitted.map((path) => `-${path}`) }),
    ...(populated.length > 0 && { populate: populated, defaultPopulate: populated }),
    ...options,
  });
  return { Model, send };
}
