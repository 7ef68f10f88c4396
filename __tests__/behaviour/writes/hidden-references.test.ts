import mongoose from 'mongoose';
import { objectId, useDatabase } from '../../support/database';
import { resource } from '../../support/http';

const { Schema } = mongoose;
const db = useDatabase();
const [MINE, THEIRS, OTHER, PART] = [1, 2, 3, 4].map(objectId);

const Project = db.model(
  { org: String },
  { a: { _id: MINE, org: 'a' }, b: { _id: THEIRS, org: 'b' }, c: { _id: OTHER, org: 'b' } },
);
const ref = { type: Schema.Types.ObjectId, ref: Project.modelName };
const hidden = ['one', 'many', 'box', 'byName', 'parts.by'];
const options = {
  hidden,
  writable: ['label', 'parts', ...hidden],
  references: { [Project.modelName]: { scope: { org: 'a' } } },
};
const holding = (id) => ({
  one: id,
  many: [id],
  box: { to: id },
  byName: { a: id },
  parts: [{ _id: PART, by: id }],
});

/** What a PATCH gets from a record whose hidden paths hold `THEIRS`, and from one with `OTHER`. */
async function outcomes(paths, body) {
  const Task = db.define(paths);
  const send = resource(Task, {
    ...options,
    hidden: hidden.filter((path) => path.split('.')[0] in paths),
    writable: options.writable.filter((path) => path === 'label' || path.split('.')[0] in paths),
  });
  const found = {};
  for (const [name, id] of Object.entries({ held: THEIRS, notHeld: OTHER })) {
    const { _id } = await Task.create(holding(id));
    const answer = await send('PATCH', `/${_id}`, body);
    found[name] = { status: answer.status, message: answer.body.issues?.[0].message };
  }
  return found;
}

const paths = () => ({
  one: ref,
  many: [ref],
  box: new Schema({ to: ref }),
  byName: { type: Map, of: ref },
  parts: [{ by: ref, note: String }],
});
const alike = (outcome) => ({ held: outcome, notHeld: outcome });
const refusal = (param) => ({
  status: 422,
  message: `${param}: expected the id of an existing record.`,
});

test.each([
  ['one', { one: THEIRS }],
  ['one', { one: String(THEIRS).toUpperCase() }],
  ['many', { many: [MINE, THEIRS] }],
  ['many', { many: [String(THEIRS).toUpperCase()] }],
  ['box.to', { box: { to: THEIRS } }],
  ['byName.a', { byName: { a: THEIRS } }],
  ['parts.by', { parts: [{ _id: PART, by: THEIRS }] }],
])('a guess at the hidden reference %s is refused, right or wrong: %j', async (param, body) => {
  expect(await outcomes(paths(), body)).toEqual(alike(refusal(param)));
});

test('a write that needs no document refuses the guess too', async () => {
  expect(await outcomes({ one: ref }, { one: THEIRS })).toEqual(alike(refusal('one')));
});

test.each([
  { label: String(THEIRS) },
  { one: MINE },
  { parts: [{ _id: PART, note: 'n' }, { by: MINE }] },
])('the hidden references that a body leaves alone are not checked: %j', async (body) => {
  expect(await outcomes(paths(), body)).toEqual(alike({ status: 200 }));
});
