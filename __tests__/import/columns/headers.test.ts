import mongoose from 'mongoose';
import { bodyOf, HeaderFinder, planColumns } from '../../../src/import/columns';
import { modelOf, policyOf, sheetOf } from './support';

const Team = modelOf({ name: String });
const Project = modelOf({
  name: String,
  code: { type: String, select: false },
  team: { type: 'ObjectId', ref: Team },
});
const Person = modelOf(
  {
    fullName: String,
    e: { type: String, alias: 'email' },
    home: { city: String },
    workCity: String,
    work: { city: String },
    prices: { type: Map, of: new mongoose.Schema({ netAmount: Number }) },
    meta: 'Mixed',
    lines: [{ sku: String }],
    project: { type: 'ObjectId', ref: Project },
    salary: { type: Number, select: false },
    password: { type: String, select: false },
  },
  {
    timestamps: true,
    virtuals: { initial: { get: () => 'A' } },
    toJSON: {
      virtuals: true,
      transform: (_, json) => ({ ...json, shout: json.fullName.toUpperCase() }),
    },
  },
);
Person.discriminator('Pilot', new mongoose.Schema({ flightHours: Number }));

const OPTIONS = { writable: ['fullName', 'password'], populate: ['project.team'] };

const plan = (headers, options = {}, rows = []) =>
  planColumns(
    sheetOf(headers, rows),
    new HeaderFinder(policyOf(Person, { ...OPTIONS, ...options })),
    {},
  );
const found = async (headers, options?) =>
  (await plan(headers, options)).map(({ kind, path }) => `${kind} ${path}`);
const issuesOf = (...given: Parameters<typeof plan>) =>
  plan(...given).then(
    () => [],
    ({ status, issues }) => issues.map((issue) => ({ status, ...issue })),
  );

test.each([
  [' FULL\u00a0name ', 'value fullName'],
  ['full_name', 'value fullName'],
  ['E-mail', 'value e'],
  ['Home City', 'value home.city'],
  ['work.city', 'value work.city'],
  ['workCity', 'value workCity'],
  ['Prices.EU West.Net amount', 'value prices.EU West.netAmount'],
  ['Meta.a.B', 'value meta.a.B'],
  ['Flight hours', 'value flightHours'],
  ['Password', 'value password'],
  ['ID', 'id _id'],
  ['Project Name', 'reference project.name'],
  ['Project ID', 'reference project._id'],
  ['project.team.name', 'shown project.team.name'],
  ['Initial', 'shown initial'],
  ['Shout', 'shown shout'],
  ['__v', 'shown __v'],
  ['Created at', 'shown createdAt'],
])('the header %p is %s', async (header, column) => {
  expect(await found([header])).toEqual([column]);
});

test("`columns`, the export's own names and `idPath`", async () => {
  const options = {
    columns: { 'Mail address': 'e' },
    csv: { names: { 'home.city': 'workCity' } },
    idPath: 'fullName',
  };
  expect(await found(['MAIL-ADDRESS', 'workCity', 'fullName'], options)).toEqual([
    'value e',
    'value home.city',
    'id fullName',
  ]);
});

test('an export may have a path twice, and every path of a populated record', async () => {
  expect(await found(['_id', 'id', 'e', 'email', 'project.name', 'project._id'])).toEqual([
    'id _id',
    'shown _id',
    'value e',
    'value e',
    'shown project.name',
    'reference project._id',
  ]);
});

test.each([
  [['Full nmae'], 'unknown_field', /^Row 1, column "Full nmae": unknown header/, /"fullName"/],
  [['lines.0.sku'], 'unknown_field', /unknown header/, /"lines.sku"/],
  [['Home Ctiy'], 'unknown_field', /unknown header/, /"home.city"/],
  [['Work City'], 'invalid_value', /fits "work.city" and "workCity"/, /Spell it/],
  [['fullName', 'Full Name'], 'invalid_value', /column A, "fullName", is for it too/, /Remove/],
  [['fullName', 'fullName'], 'invalid_value', /is for it too/, /Remove/],
])('refuses %p', async (headers, code, message, hint) => {
  expect(await issuesOf(headers)).toEqual([
    {
      status: 422,
      row: 1,
      param: headers.at(-1),
      code,
      message: expect.stringMatching(message),
      hint: expect.stringMatching(hint),
    },
  ]);
});

test.each([
  ['salary', 'wombat'],
  ['salery', 'wombat'],
  ['project.code', 'project.xxxx'],
  ['meta.__proto__.x', 'wombat'],
  ['meta.constructor', 'wombat'],
])('%s is refused as %s is', async (header, unknown) => {
  const without = async (name) => JSON.stringify(await issuesOf([name])).replaceAll(name, '');
  expect(await without(header)).toBe(await without(unknown));
  expect(new HeaderFinder(policyOf(Person, OPTIONS)).isHeader(header)).toBe(false);
});

test('a reference that may not be followed has no columns', async () => {
  expect(await issuesOf(['project.name'], { populate: [] })).toMatchObject([
    { code: 'unknown_field' },
  ]);
});

test('an empty header is refused only over a value', async () => {
  expect(await issuesOf(['fullName', ''], {}, [['Al', ' ']])).toEqual([]);
  expect(await issuesOf(['fullName', ''], {}, [['Al'], ['Bo', 'x']])).toMatchObject([
    { message: 'Row 1, column B: expected a header, since row 3 has "x" in this column.' },
  ]);
});

test('a path inside a list cannot be set', async () => {
  const [{ read }] = await plan(['lines.sku']);
  expect(() => read('["a"]')).toThrow('as it was exported');
});

test('a body is nested, and its cells must agree', async () => {
  const [id, home, city, key] = await plan(['_id', 'home', 'home.city', 'meta.toString.a']);
  const values = [
    [id, 1],
    [city, 'Oslo'],
    [key, 2],
  ];
  const nested = { home: { city: 'Oslo' }, meta: { toString: { a: 2 } } };
  expect({ create: bodyOf(values, false), update: bodyOf(values, true) }).toEqual({
    create: { _id: 1, ...nested },
    update: nested,
  });
  expect(() =>
    bodyOf(
      [
        [home, { city: 'Rome' }],
        [city, 'Oslo'],
      ],
      false,
    ),
  ).toThrow('the columns "home" and "home.city" to agree');
});
