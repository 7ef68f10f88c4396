import { AsyncLocalStorage } from 'node:async_hooks';
import { parse } from 'csv-parse/sync';
import mongoose from 'mongoose';
import { useDatabase } from '../../support/database';
import { direct, until, useHandlers } from '../../support/http';
import { useLibrary } from '../../support/library';

const { Schema } = mongoose;
const db = useDatabase();
const { Book } = useLibrary(db);

const csvOf = async (Model, query, options?) =>
  (await direct(Model, options)(`?format=csv&${query}`)).text();

describe('CSV', () => {
  const TEXTS = ['Ærø, "så"', 'a\nb', 'a\rb', '=1+1', '+1', '-1', '@x', '\tx', ' =1', '＝1'];
  const Note = db.model(
    {
      text: String,
      size: Number,
      price: Schema.Types.Decimal128,
      at: Date,
      place: { city: String, zip: String },
      lines: [{ _id: false, item: String }],
      data: Schema.Types.Mixed,
    },
    {
      ...Object.fromEntries(TEXTS.map((text, n) => [`t${n}`, { text }])),
      full: {
        size: -2,
        price: '-0.10',
        at: '2020-01-02',
        place: { city: 'Oslo' },
        lines: [{ item: 'a' }, { item: 'b' }],
        data: { x: 1 },
      },
    },
    { perPage: 50 },
  );

  test('text comes back as it was, and a formula as text', async () => {
    const expected = TEXTS.map((text, n) => [n < 3 ? text : `'${text}`]);
    expect(parse(await csvOf(Note, 'fields=text,-_id'))).toEqual([['text'], ...expected, ['']]);
  });

  const Risky = db.model({ n: Number, text: String, list: [String] }, {});
  async function csvWith(fields, values, options?) {
    await Risky.deleteMany({});
    await Risky.create(values);
    return csvOf(Risky, fields && `fields=${fields},-_id`, options);
  }

  test.each([',', ';', '§'])(
    'cells of any length and alphabet stay apart at %s',
    async (delimiter) => {
      const texts = [
        'a,b',
        'a;b',
        'a§b',
        'é"',
        '"é',
        '"'.repeat(5000),
        '東😀'.repeat(5000),
        'plain',
      ];
      const values = texts.map((text, n) => ({ n, text, list: [text] }));
      const csv = await csvWith('text,list,n', values, { csv: { delimiter }, sort: 'n' });
      expect(parse(csv, { delimiter, columns: true })).toEqual(
        values.map(({ n, text, list }) => ({ text, list: JSON.stringify(list), n: String(n) })),
      );
    },
  );

  test.each([
    ['x;=1+1;', "x;'=1+1;"],
    ['x\t@a\t+b', "x\t'@a\t'+b"],
    ['x,y;; -1', "x,y;;' -1"],
    ['x;"=1"', `x;'"=1"`],
    ['x\r\n=1\r＝2', "x\r\n'=1\r'＝2"],
    ['=1;=2', "'=1;'=2"],
    ['a; b\t"c";\nd-e=f;', 'a; b\t"c";\nd-e=f;'],
  ])('%j starts no formula where semicolons or tabs split', async (text, expected) => {
    const csv = await csvWith('n,text,list', { n: 1, text, list: [text] });
    for (const piece of csv.split(/[;\t\r\n]/)) expect(piece).not.toMatch(/^[\s"]*[=+\-@＝]/);
    const [, [, cell, json]] = parse(csv);
    expect({ cell, json: JSON.parse(json) }).toEqual({ cell: expected, json: [text] });
  });

  test('nor does the name of a column', async () => {
    const pipeline = [{ $project: { _id: 0, 'a;=1': '$n' } }];
    expect(await csvWith('', { n: 1 }, { pipeline })).toBe("a;'=1\r\n1\r\n");
  });

  test.each([
    ['5+SUM(A1)', ' -2,5+SUM(A1)'],
    ['Oslo (Norway)', '-2,Oslo (Norway)'],
  ])('nor does a negative number before %j', async (text, line) => {
    expect(await csvWith('n,text', { n: -2, text })).toBe(`n,text\r\n${line}\r\n`);
  });

  test('starts with a byte order mark, and is offered as a file', async () => {
    const response = await direct(Note)('?format=csv');
    expect([...new Uint8Array(await response.arrayBuffer()).slice(0, 3)]).toEqual([239, 187, 191]);
    expect(response.headers.get('content-disposition')).toMatch(/^attachment; filename="\w+.csv"$/);
  });

  test.each([
    [
      'fields=-_id,-__v,-label',
      'text,size,price,at,place.city,place.zip,lines,data',
      ',-2,-0.10,2020-01-02T00:00:00.000Z,Oslo,,"[{""item"":""a""},{""item"":""b""}]","{""x"":1}"',
    ],
    [
      'fields=place.zip,size,place.city,lines.item,data.x,-_id',
      'place.zip,size,place.city,lines.item,data.x',
      ',-2,Oslo,"[""a"",""b""]",1',
    ],
  ])('%s', async (query, header, row) => {
    expect(await csvOf(Note, `label=full&${query}`)).toBe(`${header}\r\n${row}\r\n`);
    expect(await csvOf(Note, `label=none&${query}`)).toBe(`${header}\r\n`);
  });

  test('a populated document gets dotted columns', async () => {
    const query = 'label=a,e&populate=author&fields=author.city,label,author.age,-_id,-author._id';
    expect(await csvOf(Book, query, { maxExport: 9 })).toBe(
      'author.city,label,author.age\r\nOslo,a,30\r\n,e,\r\n',
    );
  });

  const transform = (_, { _id, ...rest }) => ({ id: _id, ...rest });
  const Renamed = db.model(new Schema({ _id: Number }, { toJSON: { transform } }), {
    a: { _id: 7 },
  });

  test('the columns follow toJSON', async () => {
    expect(await csvOf(Renamed, 'fields=id,label')).toBe('id,label\r\n7,a\r\n');
  });

  test.each([
    ['group_by=place.city', 'place_city,count\r\n,10\r\nOslo,1\r\n'],
    ['size=5&aggregate=count,sum(size)', 'count,sum_size\r\n0,0\r\n'],
  ])('groups: %s', async (query, expected) => {
    expect(await csvOf(Note, query, { groups: true, maxExport: 5 })).toBe(expected);
  });
});

describe.each(useHandlers())('an export through %s', (handler, open) => {
  // Over a socket, the client sees only that the connection was cut.
  const broken = handler === 'listHandler' ? 'terminated' : 'The export failed.';
  const SIZE = 4000;
  const tenant = new AsyncLocalStorage();
  let [shown, failAt, tenants] = [0, -1, new Set()];
  const transform = (_, row) => {
    if (shown++ === failAt) throw new Error('half-way');
    return row;
  };
  const schema = new Schema({ n: Number, rare: String, pad: String }, { toJSON: { transform } });
  schema.post('find', () => void tenants.add(tenant.getStore()));
  let onBatch;
  schema.post('find', async () => onBatch?.());
  const Big = db.define(schema);
  const options = { maxExport: SIZE };

  beforeAll(async () => {
    const pad = 'x'.repeat(10_000);
    await Big.collection.insertMany(Array.from({ length: SIZE }, (_, n) => ({ n, pad })));
    await Big.collection.updateOne({ n: SIZE - 1 }, { $set: { rare: 'late' } });
  });
  beforeEach(() => void ([shown, failAt, tenants, onBatch] = [0, -1, new Set(), undefined]));

  async function openCursors() {
    const ns = `${db.connection.name}.${Big.collection.collectionName}`;
    const stages = [
      { $currentOp: { idleCursors: true } },
      { $match: { ns, cursor: { $exists: true } } },
    ];
    return db.connection.getClient().db('admin').aggregate(stages).toArray();
  }

  test('holds every match in order, with a column that fills only at the end', async () => {
    const response = await open(Big, options)('?format=csv&fields=n,rare,-_id&sort_by=n');
    const rows = parse(await response.text(), { columns: true });
    expect(rows.map(({ n }) => Number(n))).toEqual([...Array(SIZE).keys()]);
    expect(rows.at(-1).rare).toBe('late');
  });

  test('is one page once the client pages', async () => {
    const text = await (await open(Big, options)('?format=ndjson&page=1')).text();
    expect(text.trim().split('\n')).toHaveLength(10);
  });

  test('waits for a slow client, and closes its cursor when that hangs up', async () => {
    const reader = (await open(Big, options)('?format=ndjson')).body.getReader();
    await reader.read();
    for (let before = -1; before !== shown; await new Promise((done) => setTimeout(done, 300))) {
      before = shown;
    }
    expect(shown).toBeLessThan(SIZE / 2);
    expect(await openCursors()).toHaveLength(1);
    await reader.cancel();
    await until(async () => (await openCursors()).length === 0);
  });

  test('breaks the connection on a failure half-way', async () => {
    failAt = 700;
    const onError = jest.fn();
    const reading = open(Big, { ...options, onError })('?format=ndjson&fields=n');
    await expect(reading.then((response) => response.text())).rejects.toThrow(broken);
    expect(onError.mock.calls).toMatchObject([[{ message: 'half-way' }]]);
    await until(async () => (await openCursors()).length === 0);
  });

  test('breaks the connection when the server loses the cursor', async () => {
    // A hook holds the export still: the server lists a cursor as idle only between two commands.
    let [batches, killed] = [0, []];
    onBatch = async () => {
      if (++batches !== 2) return;
      const cursors = (await openCursors()).map(({ cursor }) => cursor.cursorId);
      const killCursors = Big.collection.collectionName;
      killed = (await db.connection.db.command({ killCursors, cursors })).cursorsKilled;
    };
    const reading = open(Big, options)('?format=ndjson');
    await expect(reading.then((response) => response.text())).rejects.toThrow(broken);
    expect(killed).toHaveLength(1);
  });

  test("keeps the request's async context for every batch", async () => {
    const response = await tenant.run('acme', () => open(Big, options)('?format=csv&fields=n'));
    await response.text();
    expect([...tenants]).toEqual(['acme']);
  });

  test('never looks whole after the app closes its connection', async () => {
    const own = await mongoose
      .createConnection(process.env.TEST_MONGODB_URI, { dbName: db.connection.name })
      .asPromise();
    const Twin = own.model('Twin', schema, Big.collection.collectionName);
    const response = await open(Twin, options)('?format=ndjson');
    await own.close();
    await expect(response.text()).rejects.toThrow(broken);
  });
});
