// Sorts, filters and groups through a reference, on 300,000 orders and 100,000 customers.
const assert = require('node:assert/strict');
const { Schema } = require('mongoose');
const apiQuery = require('mongoose-api-query');
const { sideBySide } = require('./measure');
const { timeRow } = require('./report');
const { idOf } = require('./shapes');

const [ORDERS, CUSTOMERS] = [300_000, 100_000];

async function fill(Model, size, make) {
  for (let from = 0; from < size; from += 10_000) {
    await Model.collection.insertMany(Array.from({ length: 10_000 }, (_, n) => make(from + n)));
  }
  await Model.createIndexes();
}

/** The other side takes the first of the joined array, which is faster than `$unwind`. */
async function groups(Order, $lookup) {
  const cases = [
    ["Grouped by the customer's country", 3, '', {}, 5],
    ['The same for 100 orders', 0.2, 'n={lt}100', { n: { $lt: 100 } }, 101],
  ];
  const rows = [];
  for (const [work, target, filter, $match, rounds] of cases) {
    const found = {};
    const ours = async () => {
      const { data } = await Order.apiAggregate(`${filter}&group_by=buyer.country`);
      found.ours = data.map(({ buyer_country: _id, count }) => ({ _id, count }));
    };
    const other = async () => {
      const $group = { _id: { $first: '$buyer.country' }, count: { $sum: 1 } };
      const stages = [{ $match }, { $lookup }, { $group }, { $sort: { _id: 1 } }];
      found.other = await Order.aggregate(stages).allowDiskUse(true);
    };
    const times = await sideBySide({ ours, other }, rounds);
    assert.deepEqual(found.ours, found.other, work);
    const about = { work, target, against: '`$lookup`, then `$group`' };
    rows.push(timeRow(about, [times.ours, times.other]));
  }
  return rows;
}

module.exports = async function references(connection) {
  const Buyer = connection.model(
    'Buyer',
    new Schema({ name: { type: String, index: true }, country: String, isIdle: Boolean }),
  );
  const define = (name) => {
    const schema = new Schema({
      n: Number,
      buyer: { type: Schema.Types.ObjectId, ref: 'Buyer', index: true },
    });
    return connection.model(
      name,
      schema
        .index({ n: 1, _id: 1 })
        .plugin(apiQuery, { populate: ['buyer'], maxTimeMS: 0, lean: true }),
    );
  };
  const [Even, Skewed] = [define('EvenOrder'), define('SkewedOrder')];
  const nameOf = (n) => `c${100_000 + ((n * 7919) % CUSTOMERS)}`;
  await fill(Buyer, CUSTOMERS, (n) => ({
    _id: idOf(n),
    name: nameOf(n),
    country: n % 5 < 2 ? 'US' : 'NO',
    isIdle: n >= CUSTOMERS / 2,
  }));
  await fill(Even, ORDERS, (n) => ({ n, buyer: idOf((n * 31) % CUSTOMERS) }));
  // The first buyer by name has four orders in five, and half of the buyers have 30 between them.
  await fill(Skewed, ORDERS, (n) => ({
    n,
    buyer: idOf(n % 10_000 === 9999 ? CUSTOMERS - 1 - (n % 7) : n % 5 ? 0 : n % (CUSTOMERS / 2)),
  }));

  const $lookup = {
    from: Buyer.collection.name,
    localField: 'buyer',
    foreignField: '_id',
    as: 'buyer',
  };
  const joined = (Model, ...stages) => Model.aggregate([{ $lookup }, ...stages]).allowDiskUse(true);
  const page = (Model, query) => () =>
    Model.apiPage(`${query}&per_page=20`, { count: false }).then(({ data }) => data);
  const sorted =
    (Model, skip = 0) =>
    () =>
      joined(Model, { $sort: { 'buyer.name': 1, _id: 1 } }, { $skip: skip }, { $limit: 20 });
  const filtered = (Model, $match) => () =>
    joined(Model, { $match }, { $sort: { n: 1 } }, { $limit: 20 });
  const { next } = await Even.apiPage('sort_by=buyer.name&per_page=20&page=10000', {
    count: false,
  });
  const american = { 'buyer.country': 'US' };
  const ten = { $gte: 'c150000', $lt: 'c150010' };
  const withTotal = async () => {
    const [{ data }] = await joined(
      Even,
      { $match: american },
      { $facet: { data: [{ $sort: { n: 1 } }, { $limit: 20 }], total: [{ $count: 'n' }] } },
    );
    return data;
  };

  // Each target is the speed of 1.1.0, rounded down.
  const cases = [
    ["Sorted by the customer's name", 300, page(Even, 'sort_by=buyer.name'), sorted(Even)],
    [
      'The same, by cursor at depth 200,000',
      500,
      page(Even, `sort_by=buyer.name&cursor=${next}`),
      sorted(Even, 200_000),
    ],
    [
      'The same, where the first customer has most orders',
      4.5,
      page(Skewed, 'sort_by=buyer.name'),
      sorted(Skewed),
    ],
    [
      'A filter that matches 40% of the customers',
      90,
      page(Even, 'buyer.country[eq]=US&sort_by=n'),
      filtered(Even, american),
    ],
    [
      'The same with its total',
      6,
      async () => (await Even.apiPage('buyer.country[eq]=US&sort_by=n&per_page=20')).data,
      withTotal,
    ],
    [
      'A filter that matches many customers but few orders',
      5,
      page(Skewed, 'buyer.isIdle=true&sort_by=n'),
      filtered(Skewed, { 'buyer.isIdle': true }),
    ],
    [
      'A filter for the customer with most orders',
      500,
      page(Skewed, 'buyer.name[eq]=c100000&sort_by=n'),
      filtered(Skewed, { 'buyer.name': 'c100000' }),
    ],
    [
      'A filter that matches ten customers',
      0.5,
      page(Even, 'buyer.name={gte}c150000{lt}c150010&sort_by=n'),
      async () =>
        Even.find({ buyer: { $in: await Buyer.distinct('_id', { name: ten }) } })
          .sort('n')
          .limit(20)
          .lean(),
      'Their ids, then `$in`, by hand',
    ],
  ];
  const rows = [];
  for (const [work, target, ours, other, against] of cases) {
    const found = {};
    const keep = (name, task) => async () => (found[name] = (await task()).map(({ n }) => n));
    const times = await sideBySide(
      { ours: keep('ours', ours), other: keep('other', other) },
      against ? 501 : 5,
    );
    assert.deepEqual(found.ours, found.other, work);
    const about = { work, target, against: against ?? '`$lookup`, then `$match` and `$sort`' };
    rows.push(timeRow(about, [times.ours, times.other]));
  }
  return [...rows, ...(await groups(Even, $lookup))];
};
