import mongoose from 'mongoose';
import { defineApi } from 'mongoose-api-query/api';
import { objectId } from '../../support/database';
import { longQuery } from '../../support/http';
import { NUMBERS, WORDS } from '../twins/documents';
import { accessOf } from './design';

const { Schema } = mongoose;
const ref = (to) => ({ type: Schema.Types.ObjectId, ref: to });

/** Under a scope, even ids are inside it. An odd one is outside or absent, as each twin pleases. */
export const idsOf = ({ n }) => Array.from({ length: 16 }, (_, at) => objectId(0x100 * n + at));

export const someId = (pick, resource) => {
  const ids = idsOf(resource);
  return pick([...ids, ...ids.filter((_, at) => at % 2 === 0)]);
};

export function schemaOf({ targets, hook, hasTransform }, names, newId) {
  const schema = new Schema({
    _id: { type: Schema.Types.ObjectId, default: newId },
    org: String,
    name: String,
    age: Number,
    memo: String,
    rank: Number,
    box: { city: String, code: String },
    parts: [new Schema({ note: String, by: ref(targets['parts.by']) }, { _id: false })],
    one: ref(targets.one),
    many: [ref(targets.many)],
    auto: ref(targets.auto),
    kind: { type: String, enum: names },
    any: { type: Schema.Types.ObjectId, refPath: 'kind' },
  });
  if (targets.backs) {
    const options = { sort: '_id' };
    schema.virtual('backs', {
      ref: targets.backs,
      localField: '_id',
      foreignField: 'one',
      options,
    });
  }
  if (hasTransform) {
    schema.set('toJSON', { virtuals: true, transform: (_, json) => ({ ...json, seen: true }) });
  }
  if (hook === 'pre') {
    schema.pre(['find', 'findOne'], function () {
      this.populate('auto');
    });
  }
  if (hook === 'post') {
    schema.post(['find', 'findOne'], async function (found) {
      if (found) await this.model.populate(found, 'auto');
    });
  }
  return schema;
}

/** `open` picks alike in both twins, and `secret` does not. */
export function documentOf(design, { targets, rights }, open, secret) {
  const at = (path) => (rights.hidden.includes(path) ? secret : open);
  const value = (path, values) => at(path)([...values, ...values, null, undefined]);
  const list = (path, item) => Array.from({ length: at(path)([0, 1, 2, 3]) }, item);
  const id = (path, name = targets[path]) => someId(at(path), design.named(name));
  const kind = open(design.names);
  return {
    name: value('name', WORDS),
    age: value('age', NUMBERS),
    memo: value('memo', WORDS),
    rank: value('rank', NUMBERS),
    box: { city: value('box.city', WORDS), code: value('box.code', WORDS) },
    parts: list('parts', () => ({ note: value('parts.note', WORDS), by: id('parts.by') })),
    one: id('one'),
    many: list('many', () => id('many')),
    auto: id('auto'),
    kind,
    any: id('any', kind),
    __v: 0,
  };
}

function documentsOf(design, resource, open, secret) {
  const { sees } = resource.rights;
  return idsOf(resource).flatMap((_id, at) => {
    if (sees === 'all' || (sees === 'scoped' && at % 2 === 0)) {
      return { _id, org: 'ours', ...documentOf(design, resource, open, secret) };
    }
    const org = secret(['theirs', 'theirs', sees === 'nothing' ? 'ours' : 'theirs', undefined]);
    return org ? { _id, org, ...documentOf(design, resource, secret, secret) } : [];
  });
}

export const optionsOf = (design, resource) => ({
  access: accessOf(resource),
  operations: 'list get create update delete createMany updateMany deleteMany import'.split(' '),
  writable: 'name age memo rank box parts one many'.split(' '),
  populate: design.populateOf(resource.name),
  parent: resource.targets.one === resource.name ? undefined : parentOf(resource),
  facets: 'name age memo rank box.code one many one.name one.rank'.split(' '),
  search: ['name', 'memo', 'box.code'],
  groups: true,
  summary: true,
  maxExport: 100,
  sort: '_id',
});

const parentOf = ({ targets }) => ({ resource: targets.one, path: 'one' });

/** Declares and fills one twin. `send` gives all that a caller learns from a request. */
export async function makeTwin(connection, design, open, secret) {
  let nextId = 0;
  const errors = [];
  const models = design.resources.map((resource) => {
    const schema = schemaOf(resource, design.names, () => objectId(nextId++));
    return connection.model(resource.name, schema);
  });
  let api = defineApi({
    context: (request: Request) => ({ user: request.headers.get('x-user') }),
  });
  for (const resource of design.resources) {
    const Model = models[resource.n];
    const onError = (error) => errors.push(error.stack);
    api = api.resource(resource.name, Model, { ...optionsOf(design, resource), onError });
    const documents = documentsOf(design, resource, open, secret);
    await Model.collection.insertMany(documents, { ignoreUndefined: true });
  }
  await api.ready();

  async function send(user, { method, url, body = undefined, firstId = 0, longBy = undefined }) {
    // New records get the same ids in both twins.
    if (body) nextId = firstId;
    const isFile = typeof body === 'string';
    const headers = { 'x-user': user, 'content-type': isFile ? 'text/csv' : 'application/json' };
    const { origin, pathname, search, href } = new URL(url, 'http://localhost');
    const long = longBy && longQuery(search.slice(1), longBy);
    const response = await api.fetch(
      long
        ? new Request(origin + pathname, { ...long, headers: { ...headers, ...long.headers } })
        : new Request(href, { method, headers, body: isFile ? body : JSON.stringify(body) }),
    );
    return { status: response.status, headers: [...response.headers], text: await response.text() };
  }
  const stored = () => Promise.all(models.map((Model) => Model.collection.find().toArray()));
  const startIdsAt = (firstId) => (nextId = firstId);
  return { api, startIdsAt, send, stored, errors };
}
