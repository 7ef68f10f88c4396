import { AbilityBuilder, createMongoAbility } from '@casl/ability';
import express from 'express';
import ts from 'typescript';
import { objectId, useDatabase } from '../support/database';
import { sender, useServers } from '../support/http';
import { readPage } from './pages';

const db = useDatabase();
const serve = useServers();
const [me, other] = [1, 2].map(objectId);
const Monster = db.define({
  name: String,
  age: Number,
  lair: { city: String },
  notes: String,
  keeper: 'ObjectId',
});

function abilityOf() {
  const { can, cannot, build } = new AbilityBuilder(createMongoAbility);
  can('read', 'Monster');
  can(['create', 'update', 'delete'], 'Monster', { keeper: String(me) });
  can('update', 'Monster', ['notes']);
  cannot('update', 'Monster', ['age'], { name: 'Elder' });
  return build();
}

/** Runs the manual's own block, which mounts a resource on `app`. */
function appOfRecipe() {
  const { blocks } = readPage('docs/guides/resources.md');
  const { code } = blocks.find((block) => block.code.includes('@casl/'));
  const names = { require, exports: {}, app: express(), Monster, abilityOf };
  const compiled = ts.transpile(code, {
    module: ts.ModuleKind.CommonJS,
    target: ts.ScriptTarget.ES2022,
  });
  new Function(...Object.keys(names), compiled)(...Object.values(names));
  return names.app;
}

test.each([
  ['the notes of any record', { keeper: other }, 'PATCH', { notes: 'new' }, 200],
  ['the name of their own', { keeper: me }, 'PATCH', { name: 'new', notes: 'new' }, 200],
  ["the name of another's", { keeper: other }, 'PATCH', { name: 'new' }, 'not_allowed'],
  ['that beside the notes', { keeper: other }, 'PATCH', { age: 9, notes: 'new' }, 'not_allowed'],
  ['that by PUT', { keeper: other }, 'PUT', { name: 'new', notes: 'old' }, 'not_allowed'],
  [
    'that by JSON Patch',
    { keeper: other },
    'PATCH',
    [{ op: 'remove', path: '/name' }],
    'not_allowed',
  ],
  ['the keeper', { keeper: other }, 'PATCH', { keeper: me, name: 'new' }, 'not_allowed'],
  [
    'a field that a rule forbids',
    { keeper: me, name: 'Elder' },
    'PATCH',
    { age: 9 },
    'not_allowed',
  ],
  ["another's record, by deleting it", { keeper: other }, 'DELETE', undefined, 'not_found'],
])('under the CASL recipe, a user changes %s', async (_, values, method, body, outcome) => {
  const send = sender(await serve(appOfRecipe()), fetch);
  const { _id } = await Monster.create({ name: 'Gloop', age: 1, notes: 'old', ...values });
  const before = await Monster.collection.findOne({ _id });
  const answer = await send(method, `/monsters/${_id}`, body);
  expect({
    outcome: answer.body.code ?? answer.status,
    stored: await Monster.collection.findOne({ _id }),
  }).toEqual({ outcome, stored: outcome === 200 ? { ...before, ...body, __v: 1 } : before });
});
