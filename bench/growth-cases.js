// What a client can make larger. A case has its usual size, a size past the limit, and a request of any size.
const { Schema, Types } = require('mongoose');

const times = (count, make) => Array.from({ length: count }, (_, n) => make(n));
const keyed = (count, make, stem = 'k') =>
  Object.fromEntries(times(count, (n) => [stem + n, make(n)]));
const idOf = (n) => new Types.ObjectId(n.toString(16).padStart(24, '0'));
const nested = (depth, leaf) => (depth === 0 ? leaf : { a: nested(depth - 1, leaf) });

const wide = keyed(1000, () => String, 'customerField');
const item = new Schema({ n: Number });
const usual = {
  n: Number,
  text: String,
  tags: [Number],
  data: {},
  items: [item],
  rows: [{ _id: false, n: Number }],
  checked: [{ _id: false, n: { type: Number, required: true } }],
  counts: { type: Map, of: Number },
  byName: { type: Map, of: item },
  team: { type: Schema.Types.ObjectId, ref: 'Grown' },
};

const get = (query, stored) => ({ method: 'GET', path: `?${query}`, stored });
const post = (body) => ({ method: 'POST', path: '', body });
const patch = (record, body) => ({ method: 'PATCH', path: `/${idOf(0)}`, body, stored: [record] });
const query = (count, make) => get(times(count, make).join('&'));
const items = (count, add = 0) => times(count, (n) => ({ _id: idOf(n), n: n + add }));
const strays = (count) => keyed(count, () => 1, 'customerFoo');
const numbers = (count) => times(count, (n) => n);

/** `status` is that of the answer below the limit, where it is a refusal too. */
const CASES = {
  'Unknown names, on 1,000 paths': {
    sizes: [90, 9000],
    paths: wide,
    request: (size) => query(size, (n) => `customerFoo${n}=1`),
  },
  'The same under `strict`': {
    sizes: [90, 9000],
    paths: wide,
    options: { strict: true },
    status: 400,
    request: (size) => query(size, (n) => `customerFoo${n}=1`),
  },
  'The same in a bulk body': {
    sizes: [90, 9000],
    paths: wide,
    status: 422,
    request: (size) => post(times(size, () => strays(1))),
  },
  Conditions: { sizes: [90, 9000], request: (size) => query(size, (n) => `or[${n}][n]={gt}${n}`) },
  'List items': { sizes: [100, 10_000], request: (size) => get(`n=${numbers(size)}`) },
  'Bytes of text': { sizes: [100_000, 2e6], request: (size) => post({ text: 'x'.repeat(size) }) },
  'Numbers in an array': {
    sizes: [10_000, 500_000],
    request: (size) => patch({ tags: numbers(size) }, { tags: times(size, (n) => -n) }),
  },
  'New subdocuments': {
    sizes: [5000, 340_000],
    request: (size) => post({ items: times(size, () => ({})) }),
  },
  'Subdocuments in a Map': {
    sizes: [1000, 60_000],
    request: (size) => post({ byName: keyed(size, () => ({})) }),
  },
  'Elements edited by id': {
    sizes: [1000],
    request: (size) => patch({ items: items(size) }, { items: items(size, 1) }),
  },
  'Elements reversed': {
    sizes: [1000],
    request: (size) => patch({ items: items(size) }, { items: items(size).reverse() }),
  },
  'Elements replaced, with no ids': {
    sizes: [1000, 60_000],
    request: (size) =>
      patch({ rows: times(size, (n) => ({ n })) }, { rows: times(size, (n) => ({ n: -1 - n })) }),
  },
  'Invalid elements': {
    sizes: [1000, 60_000],
    status: 422,
    request: (size) => post({ checked: times(size, () => ({})) }),
  },
  'Map keys changed': {
    sizes: [1000, 200_000],
    request: (size) => patch({ counts: keyed(size, () => 0) }, { counts: keyed(size, () => 1) }),
  },
  'Subdocuments edited in a Map': {
    sizes: [500, 60_000],
    request: (size) =>
      patch(
        { byName: keyed(size, (n) => ({ _id: idOf(n), n: 0 })) },
        { byName: keyed(size, () => ({ n: 1 })) },
      ),
  },
  'Mixed keys changed': {
    sizes: [5000, 200_000],
    request: (size) => patch({ data: keyed(size, () => 0) }, { data: keyed(size, () => 1) }),
  },
  'Mixed keys under as long a key': {
    sizes: [2000],
    request(size) {
      const data = (n) => [{ ['k'.repeat(size)]: keyed(size, () => n) }, {}];
      return patch({ data: data(0) }, { data: data(1) });
    },
  },
  'Depth, above 5,000 keys': {
    sizes: [3, 300],
    request: (size) =>
      patch(
        {
          data: nested(
            Math.min(size, 30),
            keyed(5000, () => 0),
          ),
        },
        {
          data: nested(
            size,
            keyed(5000, () => 1),
          ),
        },
      ),
  },
  'Moves of 15 times as many arrays': {
    sizes: [100, 2000],
    request: (size) =>
      patch(
        { data: { 0: times(15 * size, (n) => [n]) } },
        times(size, (n) => ({ op: 'move', from: `/data/${n}`, path: `/data/${n + 1}` })),
      ),
  },
  '`add` and `pull` on 20 times as many': {
    sizes: [100, 2000],
    request: (size) =>
      patch(
        { tags: numbers(20 * size) },
        times(size, (n) =>
          n % 2
            ? { op: 'pull', path: '/tags', value: n }
            : { op: 'add', path: '/tags/-', value: -n },
        ),
      ),
  },
  'Copies of a Map value': {
    sizes: [100, 2000],
    request: (size) =>
      patch(
        { byName: { k: items(1)[0] } },
        times(size, (n) => ({ op: 'copy', from: '/byName/k', path: `/byName/k${n}` })),
      ),
  },
  'Form fields': {
    sizes: [4000, 200_000],
    options: { forms: true },
    request: (size) => ({
      ...post(times(size, (n) => `data[k${n}]=1`).join('&')),
      type: 'application/x-www-form-urlencoded',
    }),
  },
  'Records created': {
    sizes: [100, 10_000],
    request: (size) => post(times(size, (n) => ({ n, rows: times(5, () => ({ n })) }))),
  },
  'Records updated, with 500 values each': {
    sizes: [100, 2000],
    request: (size) => ({
      method: 'PATCH',
      path: '?n=1',
      body: { tags: numbers(500) },
      stored: times(size, () => ({ n: 1 })),
    }),
  },
  'Populated copies of 600 kB': {
    sizes: [10, 1000],
    options: { populate: ['team'], maxPerPage: 1000 },
    request: (size) =>
      get(`n=1&populate=team&per_page=${size}`, [
        { text: 'x'.repeat(600_000) },
        ...times(size, () => ({ n: 1, team: idOf(0) })),
      ]),
  },
  'Exported documents of 5 MB': {
    sizes: [4],
    options: { maxExport: 1000 },
    request(size) {
      const text = 'x'.repeat(5e6);
      return get(
        'format=csv',
        times(size, () => ({ text })),
      );
    },
  },
};

module.exports = { CASES, idOf, usual };
