import mongoose from 'mongoose';
import { objectId, useDatabase } from '../../support/database';
import { direct } from '../../support/http';

const { Schema } = mongoose;
const db = useDatabase();
const page = async (Model, query = '') => (await direct(Model)(query)).json();

async function withVirtual(paths = {}, rows: object[] = [{}, {}, {}]) {
  const schema = new Schema(
    { n: Number, secret: { type: String, default: 'x' }, ...paths },
    { toJSON: { virtuals: true } },
  );
  schema.virtual('caption').get(function () {
    return `${this.n} ${this.secret ?? 'unseen'}`;
  });
  const Model = db.define(schema, { hidden: ['secret'], sort: 'n' });
  await Model.collection.insertMany(
    rows.map((row, at) => ({ _id: objectId(at + 1), n: at + 1, secret: 's', ...row })),
  );
  return Model;
}

describe('a list whose documents are written one by one', () => {
  test('is the JSON of the documents of a find', async () => {
    const Model = await withVirtual({ tags: [String], size: { type: Number, default: 7 } });
    const documents = await Model.find().select('-secret').sort('n');
    expect((await page(Model)).data).toEqual(JSON.parse(JSON.stringify(documents)));
  });

  test('has cursors, and virtuals that see no hidden value', async () => {
    const Model = await withVirtual();
    const first = await page(Model, '?limit=2');
    const second = await page(Model, `?limit=2&cursor=${first.next}`);
    const captions = ({ data }) => data.map(({ caption }) => caption);
    expect({ first: captions(first), second: captions(second) }).toEqual({
      first: ['1 unseen', '2 unseen'],
      second: ['3 unseen'],
    });
  });

  test.each([
    [true, { active: true }],
    [false, null],
  ])(
    'holds a partner that a queued method sets to its scope (active: %s)',
    async (active, owner) => {
      const Owner = db.define({ active: Boolean }, { scope: { active: true } });
      const partner = await Owner.create({ active });
      const schema = new Schema({ owner: { type: Schema.Types.ObjectId, ref: Owner.modelName } });
      schema.method('adopt', function (this: mongoose.Document) {
        this.set('owner', partner);
      });
      schema.queue('adopt', []);
      const Pet = db.define(schema);
      await Pet.collection.insertOne({});
      expect((await page(Pet)).data).toMatchObject([{ owner }]);
    },
  );

  test("gives an init method of the app's the callback of a find", async () => {
    const schema = new Schema({ n: Number });
    const init = function (this: mongoose.Document, stored, options, done) {
      mongoose.Document.prototype.init.call(this, { ...stored, n: 2 }, options);
      done(null, this);
    };
    schema.method('init', init, { suppressWarning: true });
    const Model = db.define(schema);
    await Model.collection.insertOne({ n: 1 });
    expect((await page(Model)).data).toMatchObject([{ n: 2 }]);
  });
});
