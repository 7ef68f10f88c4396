import mongoose from 'mongoose';
import { useDatabase } from '../../support/database';
import { labelsOf, rejection } from '../../support/pages';

const db = useDatabase();
const numbered = (count, fields) =>
  Object.fromEntries(Array.from({ length: count }, (_, n) => [`d${n}`, fields(n)]));

const definition = () =>
  new mongoose.Schema({
    n: Number,
    tenant: String,
    text: String,
    flat: { type: [Number], index: '2d', default: undefined },
    spot: { type: { type: String }, coordinates: { type: [Number], default: undefined } },
  })
    .index({ spot: '2dsphere' })
    .index({ text: 'text' });
const documents = numbered(25, (n) => ({
  n,
  tenant: n % 5 === 0 ? 'Acme' : 'other',
  text: n < 7 ? 'red dragon' : 'toad',
  ...(n < 20 && { flat: [0, n], spot: { type: 'Point', coordinates: [n, 0] } }),
}));
const Item = db.model(definition(), documents);

const figures = ({ data, next, previous, ...rest }) => ({
  rows: data.length,
  ...rest,
  next: next !== null,
  previous: previous !== null,
});

describe('figures', () => {
  test.each([
    ['', { rows: 10, page: 1, hasMore: true, next: true, previous: false }],
    ['page=3', { rows: 5, page: 3, hasMore: false, next: false, previous: true }],
    ['page=4', { rows: 0, page: 4, hasMore: false, next: false, previous: false }],
    ['skip=15', { rows: 10, page: 2, hasMore: false, next: false, previous: true }],
  ])('?%s', async (url, expected) => {
    expect(figures(await Item.apiPage(url))).toEqual({
      total: 25,
      pages: 3,
      perPage: 10,
      ...expected,
    });
  });

  test('no match', async () => {
    expect(await Item.apiPage('n=99')).toMatchObject({ data: [], total: 0, pages: 0, page: 1 });
  });

  test('documents are hydrated unless lean is on', async () => {
    expect((await Item.apiPage('')).data[0]).toBeInstanceOf(Item);
    expect((await Item.apiPage('', { lean: true })).data[0]).not.toBeInstanceOf(Item);
  });

  test('bad input rejects', async () => {
    expect(await rejection(Item.apiPage('n=x'))).toBe('invalid_value n');
  });
});

describe('count', () => {
  const names = async (url, options?) =>
    (await db.commands(() => Item.apiPage(url, options))).map((one) => Object.keys(one)[0]).sort();

  test("true reads the collection's figure only when nothing filters", async () => {
    expect(await names('')).toEqual(['count', 'find']);
    expect(await names('n={gt}1')).toEqual(['aggregate', 'find']);
    expect(await names('', { scope: { n: 1 } })).toEqual(['aggregate', 'find']);
  });

  test('exact always counts', async () => {
    expect(await names('', { count: 'exact' })).toEqual(['aggregate', 'find']);
  });

  test('false leaves the totals out', async () => {
    expect(await names('', { count: false })).toEqual(['find']);
    const page = await Item.apiPage('', { count: false });
    expect({ hasTotal: 'total' in page, hasPages: 'pages' in page, hasMore: page.hasMore }).toEqual(
      { hasTotal: false, hasPages: false, hasMore: true },
    );
  });

  test.each([
    [12, { total: 12, pages: 2, totalCapped: true }],
    [25, { total: 25, pages: 3, totalCapped: false }],
  ])('%d stops there', async (count, expected) => {
    expect(await Item.apiPage('', { count })).toMatchObject(expected);
  });

  test('find and count are in flight together', async () => {
    const events = [];
    const client = db.connection.getClient();
    // Two connections must be open, or the second command waits for one.
    await Promise.all([Item.apiPage('n={gt}1'), Item.apiPage('n={gt}1')]);
    const [started, ended] = [() => events.push('start'), () => events.push('end')];
    client.on('commandStarted', started).on('commandSucceeded', ended);
    await Item.apiPage('n={gt}1');
    client.off('commandStarted', started).off('commandSucceeded', ended);
    expect(events).toEqual(['start', 'start', 'end', 'end']);
  });

  test('every command has the time limit and the collation', async () => {
    const collation = { locale: 'en', strength: 2 };
    const sent = await db.commands(() => Item.apiPage('n={gt}1', { maxTimeMS: 777, collation }));
    expect(sent).toMatchObject([
      { maxTimeMS: 777, collation },
      { maxTimeMS: 777, collation },
    ]);
  });
});

describe('the total', () => {
  test.each([
    ['', { scope: { tenant: 'Acme' } }, 5],
    ['tenant={exact}ACME', { collation: { locale: 'en', strength: 2 } }, 5],
    ['q=dragon&n={gt}0', { search: 'text' }, 6],
    ['flat={near}0,0,300', {}, 5],
    ['flat={near}0,0', {}, 20],
    ['spot={near}0,0,500km&n={gt}0', {}, 4],
    ['spot={near}0,0&sort_by=-n', { scope: { tenant: 'Acme' } }, 4],
  ])('of ?%s with %j is %d', async (url, options, total) => {
    const page = await Item.apiPage(`${url}&per_page=3`, options);
    expect({ total: page.total, rows: page.data.length }).toEqual({ total, rows: 3 });
  });

  test('near has page numbers, nearest first, and no cursors', async () => {
    const page = await Item.apiPage('spot={near}0,5.1&per_page=2&page=2');
    expect({
      labels: labelsOf(page),
      hasMore: page.hasMore,
      next: page.next,
      previous: page.previous,
    }).toEqual({ labels: ['d4', 'd7'], hasMore: true, next: null, previous: null });
  });
});

describe('hooks', () => {
  const calls = [];
  const schema = definition()
    .pre(/^find/, async function () {
      calls.push('pre');
      await null;
      this.where({ tenant: 'Acme' });
    })
    .post('find', (found) => void calls.push(`post ${found.length}`));
  const Tenant = db.model(schema, documents);

  test('a find hook runs once, and governs the total too', async () => {
    const page = await Tenant.apiPage('per_page=2');
    expect({ labels: labelsOf(page), total: page.total, calls }).toEqual({
      labels: ['d0', 'd5'],
      total: 5,
      calls: ['pre', 'post 2'],
    });
  });

  test("a hook's error rejects", async () => {
    const Broken = db.define(
      definition().pre('find', () => Promise.reject(new Error('no tenant'))),
    );
    await expect(Broken.apiPage('')).rejects.toThrow('no tenant');
  });

  test('a hook that skips the find is an error, not a wrong total', async () => {
    const Skipped = db.define(
      definition().pre('find', () => Promise.reject(mongoose.skipMiddlewareFunction([]))),
    );
    await expect(Skipped.apiPage('')).rejects.toThrow('did not reach its collection');
  });

  test.each(['mongooseCollection', '_collection'])(
    'a Query without %s fails loudly',
    async (part) => {
      const Model = db.define(definition());
      const find = Model.find;
      Model.find = () => Object.assign(find.call(Model), { [part]: undefined });
      await expect(Model.apiPage('')).rejects.toThrow(`has no Query#${part}`);
    },
  );

  test('a Mongoose without _optionsForExec fails loudly', () => {
    const Model = db.define(definition());
    Model.Query.prototype._optionsForExec = undefined;
    expect(() => Model.apiQuery('')).toThrow('has no Query#_optionsForExec');
  });
});

describe('discriminators', () => {
  const Animal = db.define({ n: Number });
  const Dog = Animal.discriminator('PageDog', new mongoose.Schema({ bark: Number }));
  beforeAll(async () => {
    await Animal.create({ n: 1 });
    await Dog.create([{ bark: 1 }, { bark: 2 }]);
  });

  test('a child counts only its own', async () => {
    expect({
      animals: (await Animal.apiPage('')).total,
      dogs: (await Dog.apiPage('')).total,
    }).toEqual({ animals: 3, dogs: 2 });
    expect((await Animal.apiPage('bark={gt}1')).total).toBe(1);
  });
});
