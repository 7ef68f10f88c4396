import { toQueryString } from 'mongoose-api-query/client';
import { thrownBy } from '../support/requests';

test.each(
  [
    [{ where: { a: NaN } }, 'where.a: expected a finite number'],
    [{ where: { a: { lt: new Date(NaN) } } }, 'where.a.lt: expected a valid Date'],
    [{ where: { a: { gt: null } } }, 'where.a.gt: expected a string, a number'],
    [{ where: { a: '\ud800' } }, 'where.a: expected text without a lone surrogate'],
    [{ where: { a: '\0' } }, 'where.a: expected text without a NUL'],
    [{ where: { a: [1] } }, 'where.a: expected one value'],
    [{ where: { a: new Map() } }, 'where.a: expected a string, a number'],
    [{ where: { a: { b: 1 } } }, 'where.a.b: expected one of eq'],
    [{ where: { a: { in: [undefined] } } }, 'where.a.in: expected a string'],
    [{ where: { a: { all: [] } } }, 'where.a.all: expected at least one value'],
    [{ where: { a: { between: [1] } } }, 'where.a.between: expected an array of two'],
    [{ where: { a: { regex: /a/u } } }, 'where.a.regex: expected no flags but'],
    [{ where: { a: { near: { lat: 1, lng: 2 } } } }, 'where.a.near.lng: expected lat, lon'],
    [{ where: { a: { some: {} } } }, 'where.a.some: expected at least one condition'],
    [{ where: { or: [] } }, 'where.or: expected at least one branch'],
    [{ where: { or: [{ a: 1 }, { b: undefined }] } }, 'where.or[1]: expected at least one'],
    [{ where: { not: {} } }, 'where.not: expected at least one condition'],
    [{ where: { 'a[gt]': 1 } }, 'where.a[gt]: expected a path without brackets'],
    [{ where: { ['__proto__']: 1 } }, 'where.__proto__: expected a path'],
    [{ where: null }, 'where: expected a plain object'],
    [{ page: 0 }, 'page: expected a whole number from 1'],
    [{ perPage: 1, per_page: 2 }, 'per_page: expected it or perPage'],
    [{ fields: ['a b'] }, 'fields: expected a name without commas or spaces'],
    [{ sort: 'a:desc' }, 'sort: expected a path'],
    [{ limit: 1 }, 'limit: expected one of where, sort'],
    [{ q: 'a' }, 'q: expected no value', { names: { q: false } }],
  ].map(([query, message, options]) => ({ query, message, options })),
)('$message', ({ query, message, options }) => {
  const error = thrownBy(() => toQueryString(query, options));
  expect(error).toBeInstanceOf(TypeError);
  expect(error.message).toContain(message);
});
