import { useDatabase } from '../support/database';
import { asJson } from '../support/pages';
import { finds, labels, lists, refusal } from '../support/requests';
import { useStaff } from '../support/staff';

const Staff = useStaff(useDatabase(), { syntax: 'comparison' });

describe('conditions', () => {
  finds(Staff, [
    ['name=jo', ''],
    ['age=>20', 'b c'],
    ['age=<=20', 'a'],
    ['age%3E%3D40', 'c'],
    ['name=!Jo', 'b c d'],
    ['zip', 'a b c'],
    ['zip=', 'a b c'],
    ['!zip', 'd'],
    ['zip=!', 'd'],
    ['age>=&name!=', 'a b c d'],
    ['name=Jo&name=Ann', 'a d'],
    ['name!=Jo&name!=Ann', 'b c'],
    ['zip=null', 'd'],
    ['zip=string(null)', 'c'],
    [`name="joan, sr.",'Ann'`, 'c d'],
    ['name=/n, s/,/^A/', 'c d'],
    ['name!=/^J/', 'c d'],
    ['name=/^J.$/', 'a', { regex: true }],
    ['hired=date(2020-03-01)', 'a'],
    ['hired=2020-03-01', 'a', { timeZone: 'Asia/Tokyo' }],
    ['scores>30&scores<40', 'a b'],
    ['tags:size=1', 'c'],
    ['data.v:type=string', 'b'],
    ['data.v=string(1)', 'b'],
    ['data.v=number(1)', 'a'],
    ['data.v<2000-01-01', 'c'],
  ]);
  lists(Staff, [['sort=age&offset=1&max=2', 'a b', { names: { per_page: 'max' } }]]);

  test('a position in brackets', async () => {
    expect(await labels(Staff.apiQuery('jobs[1].title=clerk'))).toBe('c');
  });
});

describe('filter', () => {
  const json = (rows) =>
    rows.map(([filter, ...rest]) => [`filter=${JSON.stringify(filter)}`, ...rest]);
  finds(
    Staff,
    json([
      [{}, 'a b c d'],
      [{ $nor: [{ age: 20 }, { active: false }] }, 'c d'],
      [{ age: { $not: { $gt: 20, $lt: 40 } } }, 'a c d'],
      [{ age: { $in: [] } }, ''],
      [{ age: [20, 30] }, 'a b'],
      [{ age: { $mod: [20, 0] } }, 'a c'],
      [{ tags: ['x', 'y'] }, 'a'],
      [{ tags: { $ne: [] } }, 'a b c'],
      [{ tags: { $all: ['x', 'y'], $size: 2 } }, 'a b'],
      [{ scores: { $elemMatch: { $gt: 30, $lt: 40 } } }, 'b'],
      [{ jobs: { $elemMatch: { title: 'cook', years: { $gt: 5 } } } }, 'd'],
      [{ jobs: { $all: [{ $elemMatch: { years: 1 } }, { $elemMatch: { years: 9 } }] } }, 'c'],
      [{ name: { $regex: '^jo', $options: 'i' }, zip: { $exists: true } }, 'a b c'],
      [{ 'data.v': 1 }, 'a'],
      [{ 'data.v': { $type: ['date', 2] } }, 'b c'],
      [{ $text: { $search: 'ann' } }, 'd'],
    ]),
  );
  finds(Staff, [['filter={"age":{"$gt":20},"age":{"$lt":40}}', 'b']]);
});

describe('params serves predefined filters and casters', () => {
  const params = {
    vip: () => ({ age: { $gte: 30 } }),
    name: (value) => ({
      name: value.replace(/^cap\((.)/, (_, c) => c.toUpperCase()).replace(')', ''),
    }),
  };
  finds(Staff, [
    ['${vip}', 'b c', { params }],
    ['vip&age<40', 'b', { params }],
    ['name=cap(ann)', 'd', { params }],
  ]);
});

test.each([
  [
    'populate=boss.press&fields=name',
    { name: 'Jo', boss: { label: 'ann', press: { name: 'North' } } },
  ],
  [
    'populate=boss:press.name,boss.city',
    { age: 20, boss: { city: 'Oslo', press: { name: 'North' } } },
  ],
  ['populate=boss&fields=boss.city', { age: 20, boss: { city: 'Oslo' } }],
])('?%s', async (url, expected) => {
  expect(asJson(await Staff.apiQuery(`age=20&${url}`).select('-big'))).toMatchObject([expected]);
});

test.each(['omit=name,age', 'fields={"name":0,"age":false}'])(
  '?%s leaves them out',
  async (url) => {
    const [{ label, name, age }] = await Staff.apiQuery(`age=20&${url}`);
    expect({ label, name, age }).toEqual({ label: 'a', name: undefined, age: undefined });
  },
);

test.each([
  ['filter={"$where":"1"}', 'not_allowed', '$where'],
  ['filter={"$expr":{}}', 'not_allowed', '$expr'],
  ['filter={"jobs":{"title":"cook"}}', 'not_allowed', 'whole object'],
  ['fields={"tags":{"$meta":1}}', 'not_allowed', '$meta'],
  ['fields={"tags":{"$slice":[1,0]}}', 'invalid_value', '$slice'],
  ['fields=jobs.$', 'not_allowed', 'jobs.$'],
  ['${vip}', 'not_allowed', '${vip}'],
  ['name=${who}', 'not_allowed', '${who}'],
  ['!coffee', 'unknown_field', 'coffee'],
  ['filter={"data.$where":1}', 'unknown_field', 'data.$where'],
  ['filter={"$or":[]}', 'invalid_value', '$or'],
  ['filter={"age":1,}', 'invalid_syntax', 'character 10'],
  ['filter={"age":', 'invalid_syntax', 'character 8'],
  ['filter=[1]', 'invalid_syntax', 'character 1'],
  [`filter={"a":${'['.repeat(16_000)}`, 'limit_exceeded', 'nested'],
  ['limit=0', 'invalid_value', 'from 1'],
])('refusal %#', (url, code, text) => {
  expect(refusal(Staff, url)).toMatchObject({ code, message: expect.stringContaining(text) });
});
