import mongoose from 'mongoose';
import { objectId, useDatabase } from '../../support/database';
import { direct } from '../../support/http';

const db = useDatabase();
const Owner = db.define(new mongoose.Schema({ label: String, org: String }), {
  scope: { org: 'ours' },
});
const schema = new mongoose.Schema({ label: String, owner: { type: 'ObjectId', ref: Owner } });
schema.post('find', async function (found) {
  const lean = Boolean(this.mongooseOptions().lean);
  await this.model.populate(found, { path: 'owner', options: { lean } });
  await Owner.collection.deleteMany({ org: 'theirs' });
});
const Pet = db.define(schema, { sort: 'label' });

beforeEach(async () => {
  await Promise.all([Owner, Pet].map((Model) => Model.collection.deleteMany({})));
  await db.seed(Owner, {
    ann: { _id: objectId(1), org: 'ours' },
    bo: { _id: objectId(2), org: 'theirs' },
  });
  await db.seed(Pet, { cat: { owner: objectId(1) }, dog: { owner: objectId(2) } });
});

test.each([
  ['apiQuery', () => Pet.apiQuery('')],
  ['a lean page', async () => (await Pet.apiPage('', { lean: true })).data],
  ['a handler', async () => (await (await direct(Pet)('')).json()).data],
])(
  "%s hides another tenant's record that is deleted just after a hook populated it",
  async (_, read) => {
    const pets = await read();
    expect(
      Object.fromEntries(pets.map(({ label, owner }) => [label, owner?.label ?? null])),
    ).toEqual({
      cat: 'ann',
      dog: null,
    });
  },
);
