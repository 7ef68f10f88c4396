import mongoose from 'mongoose';
import { BOUNDS } from '../../../src/execute/bounds';
import { objectId, useDatabase } from '../../support/database';
import { useDesk, USERS } from '../../support/desk';

const db = useDatabase();
const ref = ({ modelName }) => ({ type: 'ObjectId', ref: modelName });
const day = (text) => new Date(`2024-${text}T00:00:00Z`);

const Region = db.model(
  { name: String, zone: { type: Number, default: 1 } },
  { north: { _id: objectId(1), name: 'North' } },
);

const customerSchema = new mongoose.Schema({
  country: String,
  tier: Number,
  plan: { type: String, default: 'free' },
  since: Date,
  tags: [String],
  pets: [{ kind: String, age: Number }],
  card: { type: String, select: false },
  org: { type: String, default: 'ours' },
  deleted: Boolean,
  region: ref(Region),
});
customerSchema.pre('find', function () {
  this.where({ deleted: { $ne: true } });
});
const [ANN, BOB, CY, BLANK, FOREIGN, DELETED, GONE] = [11, 12, 13, 14, 15, 16, 17].map(objectId);
const pets = [
  { kind: 'cat', age: 1 },
  { kind: 'dog', age: 2 },
];
const CUSTOMERS = {
  ann: {
    _id: ANN,
    country: 'NO',
    tier: 1,
    since: day('01-20'),
    tags: ['a', 'b'],
    pets,
    region: objectId(1),
  },
  bob: { _id: BOB, country: 'NO', tier: 2, since: day('01-10'), tags: ['a'], region: GONE },
  cy: { _id: CY, country: 'se', tier: 1, since: day('03-05'), region: objectId(1) },
  blank: { _id: BLANK },
  foreign: { _id: FOREIGN, country: 'XX', org: 'theirs', region: objectId(1) },
  deleted: { _id: DELETED, country: 'XX', deleted: true },
  idle: { country: 'DK' },
};
const Customer = db.model(customerSchema, CUSTOMERS, { scope: { org: 'ours' } });

const Code = db.model(
  { _id: String, name: String, org: String },
  {
    a: { _id: 'a', name: 'small', org: 'ours' },
    A: { _id: 'A', name: 'large', org: 'ours' },
    b: { _id: 'b', name: 'Small', org: 'ours' },
    B: { _id: 'B', name: 'secret', org: 'theirs' },
  },
  { scope: { org: 'ours' } },
);

const orderSchema = new mongoose.Schema({
  price: Number,
  status: String,
  items: [String],
  customer: ref(Customer),
  payer: { type: String, ref: Customer.modelName },
  code: { type: String, ref: Code.modelName },
  watchers: [ref(Customer)],
  closed: ref(Customer),
  kind: { type: String, enum: [Customer.modelName] },
  about: { type: 'ObjectId', refPath: 'kind' },
});
const virtual = { ref: Customer.modelName, localField: 'customer', justOne: true };
orderSchema.virtual('regular', { ...virtual, foreignField: '_id', match: { tier: 1 } });
orderSchema.virtual('neighbour', { ...virtual, foreignField: 'region' });
const ORDERS = [
  { price: 1, status: 'new', customer: ANN, payer: String(CY), code: 'a', items: ['x', 'y'] },
  { price: 2, status: 'new', customer: ANN, code: 'A', items: ['x'] },
  { price: 2, status: 'paid', customer: BOB, payer: String(CY), code: 'A' },
  { price: 7, status: 'paid', customer: BOB, payer: 'no id', code: 'b' },
  { price: 5, status: 'new', customer: CY, payer: String(ANN), code: 'B', items: ['y'] },
  ...[BLANK, FOREIGN, DELETED, GONE, undefined].map((customer) => ({
    price: 10,
    status: 'new',
    customer,
  })),
];
const Order = db.model(
  orderSchema,
  Object.fromEntries(ORDERS.map((order, n) => [`o${n}`, { _id: objectId(100 + n), ...order }])),
  {
    populate: 'customer.region payer code watchers about regular neighbour'.split(' '),
    facets: ['customer', 'customer.country', 'customer.tier', 'customer.region.name'],
  },
);

const cell = (value) => (value instanceof Date ? value.toISOString().slice(5, 10) : String(value));
const textOf = (rows) => rows.map((row) => Object.values(row).map(cell).join(':')).join(' ');
const groups = async (url, options?) => textOf((await Order.apiAggregate(url, options)).data);

const ORIGINAL = { ...BOUNDS };
afterAll(() => Object.assign(BOUNDS, ORIGINAL));

describe.each([
  ['$unionWith', Infinity],
  ['$lookup', 0.001],
])('joined by %s', (stage, partnersPerLookup) => {
  beforeAll(() => Object.assign(BOUNDS, { partnersPerLookup }));

  test('which is what the server is sent', async () => {
    const sent = JSON.stringify(await db.commands(() => groups('group_by=customer.country')));
    expect(sent.match(/\$unionWith|\$lookup/g)).toEqual([stage]);
  });

  test.each([
    // Null: no value, out of scope, deleted, dangling and missing.
    ['group_by=customer.country', 'null:5 NO:4 se:1'],
    ['group_by=customer.country&price={gt}99', ''],
    ['group_by=customer.country&customer.tier=1', 'NO:2 se:1'],
    ['group_by=customer.country,status', 'null:new:5 NO:new:2 NO:paid:2 se:new:1'],
    ['group_by=items,customer.country', 'x:NO:2 y:NO:1 y:se:1'],
    ['group_by=customer.country,customer.tier', 'null:null:5 NO:1:2 NO:2:2 se:1:1'],
    ['group_by=customer.country,payer.country', 'null:null:5 NO:null:2 NO:se:2 se:NO:1'],
    ['group_by=customer.region.name', 'null:7 North:3'],
    ['group_by=customer.region.name,customer.tier', 'null:null:5 null:2:2 North:1:3'],
    ['group_by=regular.country', 'null:7 NO:2 se:1'],
    ['group_by=customer.tags&aggregate=sum(price)', 'null:40 a:12 b:3'],
    ['group_by=customer.pets.kind,customer.pets.age&price={lt}9', 'cat:1:2 dog:2:2'],
    ['group_by=customer.tier:2', 'null:5 0:3 2:2'],
    ['group_by=customer.since:month:fill', 'null:5 01-01:4 02-01:0 03-01:1'],
    ['group_by=customer.country,price:3:fill&price={lt}6', 'NO:0:3 NO:3:0 se:0:0 se:3:1'],
    ['group_by=customer.country&sort_by=-customer.country', 'se:1 NO:4 null:5'],
    ['group_by=customer.country&having[count][lt]=5&sort_by=count', 'se:1 NO:4'],
    ['group_by=customer.country&having[customer_country]=NO', 'NO:4'],
    // Bob, whose orders are the later ones, has the earlier date.
    ['group_by=customer.since:year&aggregate=first(price),last(price)', 'null:10:10 01-01:2:5'],
  ])('%s', async (url, rows) => {
    expect(await groups(url)).toBe(rows);
  });

  test.each([
    [
      'sum(price),avg(price),min(price),max(price),count(payer)',
      { sum_price: 12, avg_price: 3, min_price: 1, max_price: 7, count_payer: 3 },
    ],
    [
      'variance(price),first(price),last(price)',
      { variance_price: 5.5, first_price: 1, last_price: 7 },
    ],
    [
      'count,avg(price),distinct(price),median(price),p90(price),values(items)',
      {
        count: 4,
        avg_price: 3,
        distinct_price: 3,
        median_price: 2,
        p90_price: 7,
        values_items: ['x', 'y'],
      },
    ],
  ])('%s is over the documents of all the partners in a group', async (functions, row) => {
    const { data } = await Order.apiAggregate(`group_by=customer.country&aggregate=${functions}`);
    expect(data[1]).toEqual({ customer_country: 'NO', ...row });
  });

  test.each([
    ['group_by=customer.country', { total: 3, rows: 'NO:4' }],
    ['group_by=customer.since:month:fill', { total: 4, rows: '01-01:4' }],
    ['group_by=customer.country,status&having[count][gte]=2', { total: 3, rows: 'NO:new:2' }],
  ])('%s is paged and counted', async (url, expected) => {
    const { total, data } = await Order.apiAggregate(`${url}&per_page=1&page=2`);
    expect({ total, rows: textOf(data) }).toEqual(expected);
  });

  test('a collation merges values, but never ids', async () => {
    const collation = { locale: 'en', strength: 2 };
    expect({
      plain: await groups('group_by=code.name'),
      collated: (await groups('group_by=code.name', { collation })).toLowerCase(),
    }).toEqual({ plain: 'null:6 Small:1 large:2 small:1', collated: 'null:6 large:2 small:2' });
  });

  test("a partner's default is read under matchDefaults, but no partner stays null", async () => {
    await Region.collection.updateMany({}, { $unset: { zone: 1 } });
    await Customer.collection.updateMany({}, { $unset: { plan: 1 } });
    await Customer.collection.updateOne({ _id: CY }, { $set: { plan: 'paid' } });
    expect({
      stored: await groups('group_by=customer.plan'),
      shown: await groups('group_by=customer.plan', { matchDefaults: true }),
      beyond: await groups('group_by=customer.region.zone,customer.plan', { matchDefaults: true }),
    }).toEqual({
      stored: 'null:9 paid:1',
      shown: 'null:4 free:5 paid:1',
      beyond: 'null:null:4 null:free:3 1:free:2 1:paid:1',
    });
  });

  test("the app's stages come first", async () => {
    const pipeline = [{ $match: { status: 'paid' } }];
    expect(await groups('group_by=customer.country', { pipeline })).toBe('NO:2');
  });

  test('an old reference that is an array has no partner', async () => {
    const { insertedId } = await Order.collection.insertOne({ price: 99, customer: [ANN, CY] });
    const alone = await groups('group_by=customer.country&price=99');
    const beside = await groups('group_by=customer.country,status&price=99');
    await Order.collection.deleteOne({ _id: insertedId });
    expect({ alone, beside }).toEqual({ alone: 'null:1', beside: 'null:null:1' });
  });

  test('facets count the most frequent first', async () => {
    const { facets } = await Order.apiPage('facets=customer.tier,customer.region.name&price={lt}9');
    expect(facets).toEqual({
      'customer.tier': [
        { value: 1, count: 3 },
        { value: 2, count: 2 },
      ],
      'customer.region.name': [
        { value: 'North', count: 3 },
        { value: null, count: 2 },
      ],
    });
  });
});

test.each([
  ['customer.country=se', 'null:5 NO:4 se:1'],
  ['customer.country[ne]=se', 'null:5 NO:4 se:1'],
  ['customer.country[exists]=false', 'null:5 NO:4 se:1'],
  ['customer.country=se&customer.tier=1', 'NO:2 se:1'],
  ['payer.country=NO', 'se:1'],
  ['customer.country=se&q=no', 'NO:4'],
])('a disjunctive facet under %s drops only the conditions on its path', async (url, values) => {
  const options = { disjunctiveFacets: ['customer.country'], search: ['customer.country'] };
  const { facets } = await Order.apiPage(`${url}&facets=customer.country`, options);
  expect(textOf(facets['customer.country'])).toBe(values);
});

test.each([
  ['code.name', 'A A a b B'],
  ['-code.name', 'a b A A B'],
])('a collation never confuses ids in a sort by %s', async (sort, codes) => {
  const collation = { locale: 'en', strength: 2 };
  const { data } = await Order.apiPage(`price={lt}9&sort_by=${sort},price`, { collation });
  expect(data.map(({ code }) => code).join(' ')).toBe(codes);
});

const refusal = (answer) =>
  answer.then(
    () => 'no refusal',
    ({ issues: [{ code, param, message }] }) => ({ code, param, message }),
  );

test.each([
  ['group_by=watchers.country', 'hold the _id of one document'],
  ['group_by=about.country', 'hold the _id of one document'],
  ['group_by=neighbour.country', 'hold the _id of one document'],
  ['group_by=closed.country', 'may not be followed'],
  ['group_by=customer.pets', 'holds a value'],
  ['group_by=customer.tags.0', 'no array position'],
  ['aggregate=sum(customer.tier)', 'a path of this document'],
  ['facets=customer.since', 'is not allowed'],
])('%s is refused', async (url, words) => {
  const [param] = url.split('=');
  expect(await refusal(param === 'facets' ? Order.apiPage(url) : groups(url))).toEqual({
    code: 'not_allowed',
    param,
    message: expect.stringContaining(words),
  });
});

test('a hidden path is refused as a missing one is', async () => {
  const [hidden, missing] = await Promise.all(
    ['card', 'curd'].map((path) => refusal(groups(`group_by=customer.${path}`))),
  );
  expect(hidden.code).toBe('unknown_field');
  expect(JSON.stringify(hidden).replace('card', 'curd')).toBe(JSON.stringify(missing));
});

test('a partner in another database is refused', async () => {
  const Far = db.connection.useDb('elsewhere').model('Far', new mongoose.Schema({ name: String }));
  const Near = db.define({ far: { type: 'ObjectId', ref: Far } }, { populate: ['far'] });
  expect(await refusal(Near.apiAggregate('group_by=far.name'))).toEqual({
    code: 'not_allowed',
    param: 'group_by',
    message: expect.stringContaining('leads to another database'),
  });
});

describe('in an API', () => {
  const { desk } = useDesk(db);
  const tickets = { groups: true, maxExport: 10, facets: ['project.name'] };

  test("the partner's access holds in groups, facets and exports", async () => {
    const { boss, clerk } = desk({ tickets });
    const read = (as, query) => as('GET', `/tickets?${query}`);
    expect({
      boss: textOf((await read(boss, 'group_by=project.budget,project.lead.name')).body.data),
      clerk: (await read(clerk, 'group_by=project.budget')).status,
      facet: textOf((await read(clerk, 'facets=project.name')).body.facets['project.name']),
      csv: (await read(clerk, 'group_by=project.name&format=csv')).body,
    }).toEqual({
      boss: 'null:null:1 10:Lea:1',
      clerk: 400,
      facet: 'null:1 Ours:1',
      csv: 'project_name,count\r\n,1\r\nOurs,1\r\n',
    });
  });

  test('OpenAPI names the paths', async () => {
    const { paths } = await desk({ tickets, api: { openApi: { filters: 'full' } } }).api.openApi({
      user: USERS.boss,
    });
    const namesOf = (name) =>
      paths['/tickets'].get.parameters.find((one) => one.name === name).schema.items.enum;
    expect(namesOf('facets')).toEqual(['project.name']);
    expect(namesOf('group_by')).toEqual(expect.arrayContaining(['project.lead.name']));
  });
});
