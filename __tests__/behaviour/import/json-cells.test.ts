import mongoose from 'mongoose';
import { objectId, useDatabase } from '../../support/database';
import { counts, fault, faultsOf, importer } from '../../support/import-look-ups';

const db = useDatabase();
const { Binary } = mongoose.mongo.BSON;
const _id = objectId(1);

async function withRecord(definition, values, options?) {
  const app = await importer(db, definition, [], options);
  await app.Model.collection.insertOne({ _id, ...values });
  return {
    ...app,
    exported: async (query = '') => (await app.send('GET', `?format=csv&${query}`)).body,
    withCell: (path, value) =>
      app.load(`_id,${path}\n${_id},"${JSON.stringify(value).replaceAll('"', '""')}"\n`),
  };
}

describe('a list with hidden paths, read with fields', () => {
  const hidden = { type: Number, select: false };
  const definition = {
    note: String,
    lines: [{ sku: String, cost: hidden, bids: [{ _id: false, amount: hidden }] }],
  };
  const lines = [
    { _id: objectId(2), sku: 'old', cost: 1, bids: [{ amount: 5 }], dropped: true },
    { _id: objectId(3), sku: 'b', cost: 2, bids: null },
  ];
  const edited = [{ ...lines[0], sku: 'new' }, lines[1]];

  it('keeps all else through an edit of its cell', async () => {
    const { exported, load, stored } = await withRecord(definition, { note: 'x', lines });
    const file = await exported('fields=lines');
    expect(file).not.toMatch(/cost|amount|note/);
    expect((await load(file)).body).toEqual(counts({ unchanged: 1 }));
    expect((await load(file.replace('old', 'new'))).body).toEqual(counts({ updated: 1 }));
    expect(await stored('lines')).toEqual([edited]);
  });

  it('keeps all else through a PATCH too', async () => {
    const { send, stored } = await withRecord(definition, { lines });
    const { body } = await send('GET', `/${_id}?fields=lines`);
    body.lines[0].sku = 'new';
    await send('PATCH', `/${_id}?fields=lines`, body);
    expect(await stored('lines')).toEqual([edited]);
  });
});

describe('a cell that lacks a stored value', () => {
  const definition = {
    sizes: { type: Map, of: Number },
    data: {},
    lines: [{ sku: String, cost: Number }],
    steps: [{ _id: false, name: String, done: { type: Boolean, default: false } }],
  };
  const lines = [
    { _id: objectId(2), sku: 'a', cost: 1 },
    { _id: objectId(3), sku: 'b', cost: 2 },
  ];
  const values = {
    sizes: { s: 1, m: 2 },
    data: { a: 1, b: { c: 2, d: 3 } },
    lines,
    steps: [{ name: 'a', done: true }],
  };

  it.each([
    ['sizes', 'sizes.m'],
    ['data', 'data.b.d'],
    ['lines', 'lines.cost'],
    ['steps', 'steps.done'],
  ])('is refused in %s', async (column, path) => {
    const { exported, load, all } = await withRecord(definition, values);
    expect(faultsOf(await load(await exported(`fields=-${path}`)))).toEqual([
      fault(2, column, 'invalid_value', `expected "${path}" in this cell`),
    ]);
    expect(await all()).toEqual([{ _id, ...values }]);
  });

  it.each([
    ['sizes', { s: 1, m: null }, { s: 1 }],
    ['data', { a: 1, b: { c: 2, d: null } }, { a: 1, b: { c: 2 } }],
    ['lines', [{ ...lines[1], cost: null }], [{ _id: objectId(3), sku: 'b' }]],
    ['lines', [lines[0], { _id: objectId(3) }], [lines[0], { _id: objectId(3) }]],
  ])('removes it from %s where that is plainly meant: %j', async (path, cell, left) => {
    const { withCell, stored } = await withRecord(definition, values);
    expect((await withCell(path, cell)).body).toEqual(counts({ updated: 1 }));
    expect(await stored(path)).toEqual([left]);
  });

  it('is no fault where defaultFields has left the value out', async () => {
    const options = { defaultFields: ['-lines.cost', '-data.a'] };
    const { exported, load, all } = await withRecord(definition, values, options);
    expect((await load(await exported())).body).toEqual(counts({ unchanged: 1 }));
    expect(await all()).toEqual([{ _id, ...values }]);
  });
});

describe('a list of bytes that is shown in reverse', () => {
  const [a, b, c] = ['a', 'b', 'c'].map((text) => Buffer.from(text));
  const reverse = (one) => one.set('files', [...one.files].reverse());

  it.each([
    ['init', reverse],
    ['find', (all) => all.forEach(reverse)],
  ])('by a post %s hook has the edited element changed', async (event, hook) => {
    const schema = new mongoose.Schema({ files: [Buffer] }).post(event, hook);
    const files = [new Binary(a, 128), new Binary(b, 129)];
    const { withCell, stored } = await withRecord(schema, { files });
    expect((await withCell('files', [c, a])).body).toEqual(counts({ updated: 1 }));
    expect(await stored('files')).toEqual([[files[0], new Binary(c)]]);
  });
});

describe('elements with no id', () => {
  const definition = {
    lines: [
      { sku: String, qty: { type: Number, default: 1 }, cost: { type: Number, select: false } },
    ],
  };
  const lines = ['a', 'b'].map((sku, at) => ({ _id: objectId(at + 2), sku, qty: 1, cost: at }));

  it('change nothing when their file comes again', async () => {
    const { withCell, stored } = await withRecord(definition, { lines });
    expect((await withCell('lines', [{ sku: 'a' }, { sku: 'b' }])).body).toEqual(
      counts({ unchanged: 1 }),
    );
    expect(await stored('lines')).toEqual([lines]);
  });

  it('are new only where no stored one has their values', async () => {
    const { withCell, stored } = await withRecord(definition, { lines });
    await withCell('lines', [{ sku: 'c' }, { sku: 'b' }, { sku: 'b' }]);
    const fresh = (sku) => ({ _id: expect.anything(), sku, qty: 1 });
    expect(await stored('lines')).toEqual([[fresh('c'), lines[1], fresh('b')]]);
  });
});
