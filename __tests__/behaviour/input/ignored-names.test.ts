import { useDatabase } from '../../support/database';

const { model } = useDatabase();
const Pet = model(
  { age: Number, age__max: Number, toys: [{ age: Number, kind: String }] },
  { a: { age: 1, age__max: 5, toys: [{ age: 9 }] }, b: { age: 2 }, c: { age: 3 } },
);
const ignore = ['age', '_ts', 'toys.kind'];
const found = async (url, syntax, more?) =>
  (await Pet.apiQuery(url, { syntax, ignore, strict: true, ...more }))
    .map(({ label }) => label)
    .sort()
    .join('');

const reader = (params) => ({
  where: params.map(({ key, value }) => {
    const [, path] = key.split('~');
    const equals = { type: 'condition', param: key, path, operator: 'exact', values: [value] };
    return key.startsWith('not') ? { type: 'not', of: [equals] } : equals;
  }),
});

test.each([
  ['native', 'age[gt]=2&age>=3&age__gte=3&_ts>5', 'abc'],
  ['native', 'age__max=5', 'a'],
  ['native', 'toys[some][age]=9', 'a'],
  ['comparison', 'age>2&_ts>5&!age&age!=1&age:in=2&age:nonsense=1&label!=c', 'ab'],
  ['suffix', 'age__gt=2&age__nonsense=1&_ts__ne=1&label__ne=c', 'ab'],
  ['suffix', 'age__max=5', 'a'],
  ['suffix', 'age__max__gt=1', 'a'],
  ['rql', 'q=gt(age,2),ne(age,1),ne(label,c)', 'ab'],
  ['rql', 'gt(age,2)&age=gt=2&lt(_ts,1)', 'abc'],
  ['crud', 'filter=age||$gt||2&filter=age||$ne||1&filter=label||$ne||c', 'ab'],
  [reader, 'is~age=3&not~age=1&not~label=c', 'ab'],
])('%s skips the ignored names in %s', async (syntax, url, labels) => {
  expect(await found(url, syntax)).toBe(labels);
});

test.each([
  ['native', 'or[0][age]=1&or[1][label]=b'],
  ['native', 'not[age]=1'],
  ['native', 'toys[some][kind]=ball'],
  ['comparison', 'filter={"age":1}'],
  ['comparison', 'filter={"age":{"$ne":1}}'],
  ['rql', 'q=or(eq(age,1),eq(label,b))'],
  ['rql', 'q=not(eq(age,1),eq(label,b))'],
  ['crud', 's={"age":1}'],
  ['crud', 'filter=age||$eq||1&or=label||$eq||b'],
])('%s refuses the ignored path in %s', async (syntax, url) => {
  await expect(found(url, syntax)).rejects.toMatchObject({
    code: 'not_allowed',
    message: expect.stringContaining('does not filter by'),
  });
});

test('an entry of params may filter by an ignored path', async () => {
  const params = { older: { path: 'age', operator: 'gt' } };
  expect(await found('older=1&age<2', 'comparison', { params })).toBe('bc');
});
