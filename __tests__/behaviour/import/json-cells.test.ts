import { parse } from 'csv-parse/sync';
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
    ['sizes.m', '""s"":1', '""s"":7', { sizes: { s: 7, m: 2 } }],
    ['data.b.d', '""c"":2', '""c"":7', { data: { a: 1, b: { c: 7, d: 3 } } }],
    ['lines.cost', '""sku"":""a', '""sku"":""z', { lines: [{ ...lines[0], sku: 'z' }, lines[1]] }],
    [
      'lines.cost',
      '""sku"":""a""',
      '$&,""cost"":7',
      { lines: [{ ...lines[0], cost: 7 }, lines[1]] },
    ],
    ['lines.cost', /\{[^{]*""sku"":""a""[^}]*\},/, '', { lines: [lines[1]] }],
    ['steps.done', '""name"":""a', '""name"":""z', { steps: [{ name: 'z', done: true }] }],
  ])('keeps %s, unedited and where %s becomes %s', async (path, from, to, changed) => {
    const { exported, load, all } = await withRecord(definition, values);
    const file = await exported(`fields=-${path}`);
    expect((await load(file)).body).toEqual(counts({ unchanged: 1 }));
    expect(await all()).toEqual([{ _id, ...values }]);
    expect((await load(file.replace(from, to))).body).toEqual(counts({ updated: 1 }));
    expect(await all()).toEqual([expect.objectContaining({ ...values, ...changed })]);
  });

  const costs = [
    { sku: 'old', cost: 1 },
    { sku: 'b', cost: 2 },
  ];
  const sizes = [
    { sku: 'old', size: { w: 1 } },
    { sku: 'b', size: { h: 2 } },
  ];
  const bare = { _id: false, sku: String, cost: Number };

  it.each([
    ['elements stored with no id', [{ sku: String, cost: Number }], costs, 'list.cost'],
    ['a Mixed value', {}, { items: costs }, 'list.items.cost'],
    ['a list of Mixed values', [{}], costs, 'list.cost'],
    ['a list in a list', [{ _id: false, all: [bare] }], [{ all: costs }], 'list.all.cost'],
    ['a list of lists', [[bare]], [costs], 'list.cost'],
    ['an emptied object', [{ ...bare, size: { w: Number, h: Number } }], sizes, 'list.size.w'],
  ])('keeps it in %s', async (_, type, list, path) => {
    const { exported, load, stored } = await withRecord({ list: type }, { list });
    const file = await exported(`fields=-${path}`);
    expect((await load(file)).body).toEqual(counts({ unchanged: 1 }));
    expect((await load(file.replace('old', 'new'))).body).toEqual(counts({ updated: 1 }));
    expect(await stored('list')).toMatchObject([
      JSON.parse(JSON.stringify(list).replace('old', 'new')),
    ]);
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

describe('an export of a part of a list', () => {
  const definition = {
    note: String,
    tags: [String],
    lines: [{ sku: String, cost: Number }],
    old: [{ sku: String }],
    home: { rooms: [Number] },
    byDay: { type: Map, of: [Number] },
  };
  const lines = ['a', 'b', 'c'].map((sku, at) => ({ _id: objectId(at + 2), sku, cost: at }));
  const values = {
    note: 'first',
    tags: ['x', 'y;=1', 'z'],
    lines,
    old: [{ sku: 'p' }, { sku: 'q' }],
    home: { rooms: [-1, 2, 3] },
    byDay: { mon: [1, 2], tue: [3] },
  };
  const comparison = { syntax: 'comparison' };

  it.each([
    ['fields=note,lines:2', {}],
    ['fields=note,lines:-1,tags:2', { csv: { delimiter: ';', names: { lines: 'Items' } } }],
    ['fields=note,lines:0', {}],
    ['fields=note,old:1,home.rooms:1', {}],
    ['fields={"tags":{"$slice":[1,1]},"byDay.mon":{"$slice":1}}', comparison],
    ['fields={"note":1,"lines":{"$elemMatch":{"sku":"b"}}}', comparison],
    ['fields={"note":1,"lines":{"$elemMatch":{"sku":"none"}}}', comparison],
    ['', { defaultFields: ['note', 'lines:2'] }],
  ])('changes only another cell that is edited: %s %j', async (query, options) => {
    const { exported, load, all } = await withRecord(definition, values, options);
    const file = await exported(query);
    expect((await load(file)).body).toEqual(counts({ unchanged: 1 }));
    expect((await load(file.replace('first', 'next'))).body).toEqual(counts({ updated: 1 }));
    expect(await all()).toEqual([{ _id, ...values, note: 'next', __v: 1 }]);
  });

  it('changes nothing where references are populated', async () => {
    const Team = db.define({ name: String, tags: [String] });
    const teams = await Team.create(['A', 'B'].map((name) => ({ name, tags: ['x', 'y'] })));
    const team = { type: mongoose.Schema.Types.ObjectId, ref: Team };
    const held = { own: teams[0]._id, others: teams.map((one) => one._id) };
    const options = { populate: ['own', 'others'] };
    const { exported, load, all } = await withRecord({ own: team, others: [team] }, held, options);
    const file = await exported('populate=own,others&fields=own.tags:1,others:1');
    expect((await load(file)).body).toEqual(counts({ unchanged: 1 }));
    expect(await all()).toEqual([{ _id, ...held }]);
  });

  it('has the header and the JSON of any other export', async () => {
    const { exported } = await withRecord(definition, values);
    const [header, [cell]] = parse(await exported('fields=tags:2'), { bom: true });
    expect({ header, tags: JSON.parse(cell) }).toEqual({
      header: ['tags', '_id'],
      tags: ['x', 'y;=1'],
    });
  });

  it('is not marked where no import is offered', async () => {
    const { exported } = await withRecord(definition, values, { operations: ['list'] });
    expect(parse(await exported('fields=tags:1,-_id'), { bom: true })).toEqual([
      ['tags'],
      ['["x"]'],
    ]);
  });

  it.each([
    ['changed', '""a""', '""z""'],
    ['added at the start', '[', '[{""sku"":""z""},'],
    ['added at the end', ']', ',{""sku"":""z""}]'],
  ])('is refused with an element %s', async (_, from, to) => {
    const { exported, load, stored } = await withRecord(definition, values);
    const file = (await exported('fields=lines:2')).replace(from, to);
    expect(faultsOf(await load(file))).toEqual([
      fault(2, 'lines', 'not_allowed', 'only a part of a list'),
    ]);
    expect(await stored('lines')).toEqual([lines]);
  });

  it('gives a new record the elements that it has', async () => {
    const { exported, load, stored } = await withRecord(definition, values);
    expect((await load(await exported('fields=tags:1,-_id'))).body).toEqual(counts({ created: 1 }));
    expect(await stored('tags')).toEqual(expect.arrayContaining([values.tags, ['x']]));
  });

  it('is not mistaken for a whole list whose last element was removed', async () => {
    const { exported, load, stored } = await withRecord(definition, values);
    const file = (await exported('fields=lines')).replace(/,\{[^{]*\}\]/, ']');
    expect((await load(file)).body).toEqual(counts({ updated: 1 }));
    expect(await stored('lines')).toEqual([lines.slice(0, 2)]);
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

  it.each([
    ['in its place', [{ sku: 'z' }, { sku: 'b' }]],
    ['moved', [{ sku: 'b' }, { sku: 'a', qty: 5 }]],
    ['after another is removed', [{ sku: 'b', qty: 5 }]],
    ['beside a new one', [{ sku: 'c', qty: 2 }, { sku: 'a', qty: 5 }, { sku: 'b' }]],
  ])('keep their hidden values when one is edited %s, as in a PATCH', async (_, items) => {
    const cell = items.map((one) => ({ qty: 1, ...one }));
    const [file, patch] = [
      await withRecord(definition, { lines }),
      await withRecord(definition, { lines }),
    ];
    await file.withCell('lines', cell);
    await patch.send('PATCH', `/${_id}?fields=-lines._id`, { lines: cell });
    const kept = { a: lines[0], z: lines[0], b: lines[1], c: { _id: expect.anything() } };
    const expected = [cell.map((one) => ({ ...kept[one.sku], ...one }))];
    expect({ imported: await file.stored('lines'), patched: await patch.stored('lines') }).toEqual({
      imported: expected,
      patched: expected,
    });
  });

  it('are new beside elements that have ids', async () => {
    const { withCell, stored } = await withRecord(definition, { lines });
    await withCell('lines', [{ sku: 'c' }, { _id: lines[1]._id, sku: 'b' }]);
    const fresh = { _id: expect.anything(), sku: 'c', qty: 1 };
    expect(await stored('lines')).toEqual([[fresh, lines[1]]]);
  });

  it('are new where no stored one is like them', async () => {
    const { withCell, stored } = await withRecord(definition, { lines });
    await withCell('lines', [{ sku: 'c' }, { sku: 'b' }, { sku: 'b' }]);
    const fresh = (sku) => ({ _id: expect.anything(), sku, qty: 1 });
    expect(await stored('lines')).toEqual([[fresh('c'), lines[1], fresh('b')]]);
  });
});
