import mongoose from 'mongoose';
import { BOUNDS } from '../../../src/execute/bounds';
import { objectId, useDatabase } from '../../support/database';
import { dice } from '../../support/dice';
import { runs, seed, timeout } from '../../support/fuzz';
import { direct } from '../../support/http';
import { asJson, walk } from '../../support/pages';

const db = useDatabase();
const STATES = ['new', 'paid', 'sent'];
const USUAL = { ...BOUNDS };
const FORCED = [
  {},
  { probedIds: 0 },
  { probedIds: 0, checkedRows: -1, orderedPartners: 0 },
  { probedIds: 0, listedIds: 0, checkedRows: 2, orderedPartners: 12 },
  { probedIds: 0, listedIds: 0, checkedRows: -1, orderedPartners: 0 },
];
afterEach(() => Object.assign(BOUNDS, USUAL));

function defineShop() {
  const Region = db.define({ code: Number });
  const customer = new mongoose.Schema({
    name: { type: String, index: true },
    level: Number,
    gone: Boolean,
    pin: { type: Number, select: false },
    region: { type: 'ObjectId', ref: Region.modelName },
  });
  const Customer = db.define(customer, { scope: { gone: { $ne: true } } });
  const order = new mongoose.Schema({
    n: Number,
    state: { type: String, enum: STATES },
    rank: Number,
    tags: [String],
    customer: { type: 'ObjectId', ref: Customer.modelName, index: true },
  });
  const Note = db.define({ order: 'ObjectId' });
  order.virtual('notes', { ref: Note.modelName, localField: '_id', foreignField: 'order' });
  return {
    Region,
    Customer,
    Note,
    Order: db.define(order, { populate: ['customer.region', 'notes'] }),
  };
}
const shop = defineShop();
const twin = defineShop();

function generate(d) {
  const list = (length, make) =>
    Array.from({ length }, (_, n) => ({ _id: objectId(n), ...make(n) }));
  const maybe = (key, value) => (d.chance(0.15) ? {} : { [key]: d.chance(0.1) ? null : value });
  return {
    Region: list(3, () => maybe('code', d.int(2))),
    Customer: list(12, () => ({
      ...maybe('name', d.pick(['ann', 'Ann', 'bo', 'Cy', 'di', 'ed'])),
      level: d.int(3),
      gone: d.chance(0.2),
      pin: d.int(99),
      ...maybe('region', objectId(d.int(4))),
    })),
    Note: list(25, () => maybe('order', objectId(d.int(15)))),
    Order: list(30, (n) => ({
      n,
      ...maybe('state', d.pick([...STATES, 'old'])),
      ...maybe('rank', d.int(3)),
      ...maybe('tags', d.times(3, String)),
      ...maybe('customer', objectId(d.int(14))),
    })),
  };
}

async function store(models, data) {
  for (const [name, Model] of Object.entries(models)) {
    await Model.createIndexes();
    await Model.collection.deleteMany({});
    await Model.collection.insertMany(data[name]);
  }
}

/** Each order as if its partners were embedded. */
function embed({ Order, Customer, Region, Note }) {
  const byId = (list, id) => list.find(({ _id, gone }) => _id.equals(id ?? objectId(99)) && !gone);
  return Order.map((order) => {
    const customer = byId(Customer, order.customer);
    return {
      ...order,
      customer,
      region: byId(Region, customer?.region),
      notes: Note.filter((note) => note.order?.equals(order._id)).length,
    };
  });
}

const FILTERS = {
  '': () => true,
  'customer.level={gt}0': ({ customer }) => customer?.level > 0,
  'customer.level={ne}1': ({ customer }) => customer?.level !== 1,
  'customer.region.code=1': ({ region }) => region?.code === 1,
  'customer.region.code=null': ({ region }) => region?.code == null,
  'or[0][customer.level]=2&or[1][rank]=1': ({ customer, rank }) =>
    customer?.level === 2 || rank === 1,
  'notes={exists}false': ({ notes }) => notes === 0,
  'notes.length={gte}2&customer.level={lt}2': ({ notes, customer }) =>
    notes >= 2 && customer?.level < 2,
  'tags.length=0,2': ({ tags }) => [0, 2].includes(tags?.length ?? 0),
};

/** For each sort: whether an order has no value at all, and its value. */
const SORTS = {
  n: ({ n }) => [false, n],
  'customer.name': ({ customer }, fold) => [!customer, fold(customer?.name)],
  'customer.name:nullslast': ({ customer }, fold) => [customer?.name == null, fold(customer?.name)],
  'customer.region.code': ({ region }) => [!region, region?.code],
  'rank:nullsfirst': ({ rank }) => [rank != null, rank],
  'state:declared': ({ state }) => [!STATES.includes(state), STATES.indexOf(state)],
  'tags.length': ({ tags }) => [false, tags?.length ?? 0],
  'notes.length': ({ notes }) => [false, notes],
};

const compare = (a, b) =>
  a == null || b == null ? Number(a != null) - Number(b != null) : a < b ? -1 : Number(a > b);

test(
  'every plan gives the rows of a plain evaluator, by cursor, by number and in an export',
  async () => {
    const plans = new Set();
    for (let round = 0; round < runs(6); round++) {
      const d = dice(seed * 1000 + round);
      const data = generate(d);
      await store(shop, data);
      const secret = (one) => ({
        ...one,
        pin: -one.pin,
        ...(one.gone && { name: 'zz', level: 9 }),
      });
      await store(twin, { ...data, Customer: data.Customer.map(secret) });

      for (const [sort, keyOf] of Object.entries(SORTS)) {
        const [filter, passes] = d.pick(Object.entries(FILTERS));
        const sign = d.pick([1, -1]);
        const options = d.chance(0.2) ? { collation: { locale: 'en', strength: 2 } } : {};
        const fold = (text) => (options.collation ? text?.toLowerCase() : text);
        const expected = embed(data)
          .filter(passes)
          .map((order) => [...keyOf(order, fold), order.n])
          .sort((a, b) => a[0] - b[0] || sign * compare(a[1], b[1]) || sign * (a[2] - b[2]))
          .map((key) => key[2]);
        const params = {
          ...Object.fromEntries(new URLSearchParams(filter)),
          sort_by: `${sign < 0 ? '-' : ''}${sort}`,
          per_page: 4,
        };
        const numbers = (pages) => pages.flatMap((page) => page.data.map(({ n }) => n));

        const bounds = FORCED[(round + sort.length) % FORCED.length];
        Object.assign(BOUNDS, USUAL, bounds);
        const pages = await walk(shop.Order, params, options);
        const { previous } = pages.at(-1);
        const back = previous
          ? await walk(shop.Order, { ...params, cursor: previous }, options, { way: 'previous' })
          : [];
        const exported = await direct(shop.Order, { ...options, maxExport: 99 })(
          `?${filter}&sort_by=${params.sort_by}&format=ndjson`,
        );
        const about = { round, params, options, bounds };
        expect({
          ...about,
          total: pages[0].total,
          forwards: numbers(pages),
          backwards: numbers([...back.reverse(), pages.at(-1)]),
          third: numbers([await shop.Order.apiPage({ ...params, page: 3 }, options)]),
          exported: (await exported.text())
            .split('\n')
            .filter(Boolean)
            .map((line) => JSON.parse(line).n),
        }).toEqual({
          ...about,
          total: expected.length,
          forwards: expected,
          backwards: expected,
          third: expected.slice(8, 12),
          exported: expected,
        });
        expect(asJson(await walk(twin.Order, params, options))).toEqual(asJson(pages));
        plans.add((await shop.Order.apiExplain(params, options)).plan);
      }
    }
    expect([...plans]).toEqual(
      expect.arrayContaining(['check-in-order', 'ids', 'lookup', 'partner-order', 'pipeline']),
    );
  },
  timeout,
);
