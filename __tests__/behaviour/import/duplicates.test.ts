import mongoose from 'mongoose';
import { objectId, useDatabase } from '../../support/database';
import { counts, fault, faultsOf, importer } from '../../support/import-look-ups';

const db = useDatabase();
const PATHS = { a: String, b: Number, tags: [String], lines: [{ sku: String, size: Number }] };

function indexed(keys, options = {}, definition: object = PATHS) {
  return new mongoose.Schema(definition).index(keys, { unique: true, ...options });
}

const STORED = 'no other record has';

describe('a unique index', () => {
  // Each case: the index, what is stored, the file, and for each faulty row what its message names.
  it.each([
    [
      'one path',
      indexed({ a: 1 }),
      [{ a: 'x' }],
      'a,b\nx,1\ny,1\nY,1\ny,2',
      { 2: STORED, 5: 'row 3' },
    ],
    ['missing values', indexed({ a: 1 }), [], 'a,b\n,1\nx,2\n,3', { 4: 'row 2' }],
    ['a stored null', indexed({ a: 1 }), [{ a: null }], 'b\n1', { 2: STORED }],
    ['sparse', indexed({ a: 1 }, { sparse: true }), [{}], 'a,b\n,1\n,2\nx,3\nx,4', { 5: 'row 4' }],
    [
      'compound',
      indexed({ a: 1, b: -1 }),
      [{ a: 'x', b: 1 }],
      'a,b\nx,2\ny,1\nx,1\ny,1.0',
      { 4: STORED, 5: 'row 3' },
    ],
    [
      'sparse and compound',
      indexed({ a: 1, b: 1 }, { sparse: true }),
      [{ a: 'x' }, {}],
      'a,tags\nx,t\n,t\n,u',
      { 2: STORED },
    ],
    [
      'partial',
      indexed({ a: 1 }, { partialFilterExpression: { b: { $gt: 5 } } }),
      [
        { a: 'x', b: 1 },
        { a: 'y', b: 9 },
      ],
      'a,b\nx,6\ny,1\ny,6\nx,2\nx,7',
      { 4: STORED, 6: 'row 2' },
    ],
    [
      'partial by type',
      indexed({ a: 1 }, { partialFilterExpression: { a: { $type: 'string' } } }),
      [{}],
      'a,b\n,1\nx,1\nx,1',
      { 4: 'row 3' },
    ],
    [
      'a collation',
      indexed({ a: 1 }, { collation: { locale: 'en', strength: 2 } }),
      [{ a: 'Al' }],
      'a\nAL\nÁl\nBo\nbo',
      { 2: STORED, 5: 'row 4' },
    ],
    [
      'an array',
      indexed({ tags: 1 }),
      [{ tags: ['s', 't'] }],
      'a,tags\n1,u;u\n2,v;t\n3,v;u\n4,v',
      { 3: STORED, 4: 'row 2' },
    ],
    ['empty arrays', indexed({ tags: 1 }), [], 'a\n1\n2', { 3: 'row 2' }],
    [
      'paths of one element',
      indexed({ 'lines.sku': 1, 'lines.size': 1 }),
      [
        {
          lines: [
            { sku: 's', size: 1 },
            { sku: 't', size: 2 },
          ],
        },
      ],
      'a;lines\n1;"[{""sku"":""s"",""size"":2}]"\n2;"[{""sku"":""t"",""size"":2}]"',
      { 3: STORED },
    ],
    [
      'a default',
      indexed({ a: 1, b: 1 }, {}, { a: String, b: { type: Number, default: 7 } }),
      [{ a: 'x', b: 7 }],
      'a\nx\ny',
      { 2: STORED },
    ],
    [
      'a setter',
      indexed({ a: 1 }, {}, { a: { type: String, lowercase: true } }),
      [],
      'a\nX\nx',
      { 3: 'row 2' },
    ],
  ])(
    'with %s refuses just the rows that the server would',
    async (_, schema, documents, file, faults) => {
      const { load, Model } = await importer(db, schema, documents);
      const expected = Object.entries(faults).map(([row, text]) =>
        fault(Number(row), expect.any(String), 'conflict', text),
      );
      expect(faultsOf(await load(file, 'dry_run=true'))).toEqual(expected);
      expect(faultsOf(await load(file))).toEqual(expected);
      expect(await Model.countDocuments()).toBe(documents.length);
      const good = file.split('\n').length - 1 - expected.length;
      expect((await load(file, 'on_error=skip')).body.created).toBe(good);
      expect(await Model.countDocuments()).toBe(documents.length + good);
    },
  );

  it('holds for an _id that the file gives', async () => {
    const { load } = await importer(db, { _id: String, org: String }, [{ _id: 'x', org: 'b' }], {
      writable: ['_id'],
      scope: { org: 'a' },
      set: { org: 'a' },
    });
    expect(faultsOf(await load('_id\nx\ny\ny\n'))).toEqual([
      fault(2, '_id', 'conflict', STORED),
      fault(4, '_id', 'conflict', 'row 3'),
    ]);
  });

  it('is per tenant where the tenant is part of it, and never names a hidden path', async () => {
    const schema = indexed({ org: 1, a: 1 }, {}, { org: String, a: String });
    const documents = [
      { org: 'ours', a: 'x' },
      { org: 'theirs', a: 'y' },
    ];
    const tenant = { org: 'ours' };
    const options = { writable: ['a'], hidden: ['org'], scope: tenant, set: tenant };
    const { load } = await importer(db, schema, documents, options);
    const answer = await load('a\nx\ny\n');
    expect(faultsOf(answer)).toEqual([fault(2, 'a', 'conflict', STORED)]);
    expect(JSON.stringify(answer.body.issues)).not.toMatch(/org|ours/);
  });

  it('counts the records that find hooks leave out', async () => {
    const schema = indexed({ a: 1 }, {}, { a: String, gone: Boolean });
    schema.pre('find', function () {
      this.where({ gone: { $ne: true } });
    });
    const { load } = await importer(db, schema, [{ a: 'x', gone: true }]);
    expect(faultsOf(await load('a\nx\n', 'match=a&dry_run=true'))).toEqual([
      fault(2, 'a', 'conflict', STORED),
    ]);
  });

  it('lets an update keep its key, or take one that an earlier row gave up', async () => {
    const documents = ['x', 'y', 'z'].map((a, at) => ({ _id: objectId(at), a, b: at }));
    const { load, all } = await importer(db, indexed({ a: 1 }), documents);
    expect(faultsOf(await load('b,a\n0,y\n', 'match=b'))).toEqual([
      fault(2, 'a', 'conflict', STORED),
    ]);
    const { body } = await load('b,a,tags\n0,w,\n1,x,\n2,z,t\n3,y,\n', 'match=b');
    expect(body).toEqual(counts({ updated: 3, created: 1 }));
    expect(Object.fromEntries((await all()).map(({ a, b }) => [a, b]))).toEqual({
      w: 0,
      x: 1,
      z: 2,
      y: 3,
    });
  });

  it('lets updates keep a value that is hidden, or that only a default shows', async () => {
    const schema = new mongoose.Schema({
      name: String,
      tags: [String],
      token: { type: String, unique: true, select: false },
      seat: { type: Number, unique: true, sparse: true, default: 1 },
    });
    const { load, Model } = await importer(db, schema);
    await Model.collection.insertMany(['x', 'y'].map((name) => ({ name, token: name })));
    expect((await load('name,tags\nx,t\ny,t\n', 'match=name')).body).toEqual(
      counts({ updated: 2 }),
    );
  });

  it.each([
    ['UUID', '09190f70-3d30-11e5-8814-0f4df9a59c41'],
    ['Decimal128', '1.50'],
    ['BigInt', '9007199254740993'],
    ['Date', '2024-03-01'],
    ['ObjectId', objectId(1).toHexString()],
  ])('holds for a %s, also in a Map', async (type, value) => {
    const definition = { a: type, codes: { type: Map, of: type } };
    for (const path of ['a', 'codes.main']) {
      const documents = [{ a: value, codes: { main: value } }];
      const { load } = await importer(db, indexed({ [path]: 1 }, {}, definition), documents);
      expect(faultsOf(await load(`${path}\n${value}\n`, 'dry_run=true'))).toEqual([
        fault(2, path, 'conflict', STORED),
      ]);
    }
  });

  it('does not refuse rows whose value a save hook has yet to give', async () => {
    const schema = indexed({ b: 1 });
    let next = 0;
    schema.pre('save', function () {
      this.set('b', ++next);
    });
    const { load } = await importer(db, schema);
    expect((await load('a\nx\ny\n')).body).toEqual(counts({ created: 2 }));
  });

  it('does not refuse a default that a save hook replaces', async () => {
    const schema = indexed({ b: 1 }, {}, { a: String, b: { type: Number, default: 0 } });
    let next = 0;
    schema.pre('save', function () {
      this.set('b', ++next);
    });
    const { load } = await importer(db, schema);
    expect((await load('a\nx\ny\n')).body).toEqual(counts({ created: 2 }));
  });

  it('finds in a dry run the duplicates that a validate hook makes', async () => {
    const schema = indexed({ slug: 1 }, {}, { a: String, slug: String });
    schema.pre('validate', function () {
      this.set('slug', this.get('a').toLowerCase());
    });
    const { load } = await importer(db, schema, [{ a: 'x' }]);
    expect(faultsOf(await load('a\ny\nY\nX\n', 'dry_run'))).toEqual([
      fault(3, '', 'conflict', 'slug that no other row has'),
      fault(4, '', 'conflict', 'slug that no other record has'),
    ]);
  });

  it('refuses nothing until it is built', async () => {
    const { load, Model } = await importer(db, indexed({ a: 1 }));
    await Model.collection.dropIndexes();
    expect((await load('a\nx\nx\n')).body).toEqual(counts({ created: 2 }));
  });

  it('finds a duplicate many batches later, with a few commands', async () => {
    const collation = { locale: 'en', strength: 2 };
    const { load } = await importer(db, indexed({ a: 1 }, { collation }));
    const rows = Array.from({ length: 3000 }, (_, n) => `k${(n * 7919) % 3000}\n`).join('');
    const sent = await db.commands(async () => {
      expect(faultsOf(await load(`a\n${rows}K1919\n`))).toEqual([
        fault(3002, 'a', 'conflict', 'row 3 '),
      ]);
    });
    expect(sent.length).toBeLessThan(20);
  });
});
