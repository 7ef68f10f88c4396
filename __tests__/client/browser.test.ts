import vm from 'node:vm';
import { clientModule } from '../../scripts/build';

test("the ES module runs with no imports and only the language's own globals", () => {
  // A script may not hold `import` or `export`, so any but this one is a syntax error.
  const script = clientModule().replace('export function toQueryString', 'function toQueryString');
  const toQueryString = vm.runInNewContext(`${script}\ntoQueryString`);

  const where = { name: { regex: /é/ }, born: { gte: new Date(0) } };
  expect(toQueryString({ where, sort: ['-age'], page: 2 })).toBe(
    'name=%7Bregex%7D%22%2F%C3%A9%2F%22&born=%7Bgte%7D1970-01-01T00:00:00.000Z&sort_by=-age&page=2',
  );
});
