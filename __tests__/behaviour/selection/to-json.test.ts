import mongoose from 'mongoose';
import { useDatabase } from '../../support/database';
import { direct } from '../../support/http';

const { Schema } = mongoose;
const db = useDatabase();

function transform(document, shown) {
  if (document.shy) delete shown.email;
  return shown;
}
const schema = new Schema(
  {
    name: String,
    email: String,
    shy: Boolean,
    pets: [{ _id: false, kind: String, age: Number }],
    friend: { type: Schema.Types.ObjectId, ref: () => Person },
  },
  { toJSON: { transform, virtuals: true }, versionKey: false },
);
schema.virtual('initial').get(function () {
  return this.name[0];
});
schema.pre('find', function () {
  this.lean();
});
const Person = db.define(schema, { populate: ['friend'] });

beforeAll(async () => {
  const shy = { name: 'Ann', email: 'HIDDEN', shy: true, pets: [{ kind: 'cat', age: 2 }] };
  const [{ _id }] = await Person.insertMany(Array(300).fill(shy));
  await Person.create({ name: 'Bo', email: 'bo@x', friend: _id });
});

const textOf = async (query, options?) => (await direct(Person, options)(query)).text();

test.each([
  ['', {}],
  ['?fields=email', {}],
  ['?fields=-shy&format=csv', {}],
  ['?name=bo&populate=friend&fields=friend.email', {}],
  ['?fields=email&format=ndjson', { maxExport: 999 }],
  ['', { pipeline: [{ $set: { more: 1 } }] }],
])('a transform that reads another path holds for %s with %j', async (query, options) => {
  const response = await direct(Person, options)(query);
  expect(response.status).toBe(200);
  expect(await response.text()).not.toContain('HIDDEN');
});

test('fields apply after toJSON, so a virtual sees what it needs', async () => {
  const query = '?name=bo&populate=friend&fields=email,friend.pets.kind,-_id,-friend._id';
  expect(JSON.parse(await textOf(query)).data).toEqual([
    { email: 'bo@x', initial: 'B', friend: { initial: 'A', pets: [{ kind: 'cat' }] } },
  ]);
  expect(await textOf('?name=bo&fields=email,-_id&format=csv')).toBe('email\r\nbo@x\r\n');
});

test('a column that the first rows hid is kept if asked for, and otherwise fails the export', async () => {
  const options = { maxExport: 999, onError: jest.fn() };
  expect(await textOf('?format=csv&fields=name,email,-_id', options)).toMatch(/Bo,bo@x\r\n$/);
  await expect(textOf('?format=csv', options)).rejects.toThrow('The export failed.');
  expect(options.onError.mock.calls[0][0].message).toContain('no column "email"');
});
