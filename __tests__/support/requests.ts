import querystring from 'node:querystring';
import { ApiQueryError } from 'mongoose-api-query';
import qs from 'qs';

/** A query string as each kind of server hands it over. */
export const shapesOf = (url) => ({
  string: url,
  URLSearchParams: new URLSearchParams(url),
  querystring: querystring.parse(url), // Express 5, Fastify, Koa
  qs: qs.parse(url, { allowPrototypes: true }), // Express 4
});

/** The labels of a query's documents, in the order returned, as `'a b c'`. */
export const labelsInOrder = async (query) => (await query).map(({ label }) => label).join(' ');

/** The labels of a query's documents, in alphabetical order, as `'a b c'`. */
export const labels = async (query) => alphabetical(await labelsInOrder(query));

const alphabetical = (words) => words.split(' ').sort().join(' ');

/** The error that `action` throws at once. */
export function thrownBy(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
  throw new Error('Expected an error, but none was thrown.');
}

/** The ApiQueryError with which `params` is refused. */
export function refusal(Model, params, options?) {
  const error = thrownBy(() => Model.apiQuery(params, options));
  if (!(error instanceof ApiQueryError)) throw error;
  return error;
}

/** Expects `read` to give `expected` for every shape of `url`; a failure names the shapes. */
export async function expectInEveryShape(url, read, expected) {
  const actual = {};
  const wanted = {};
  for (const [shape, params] of Object.entries(shapesOf(url))) {
    actual[shape] = await read(params);
    wanted[shape] = expected;
  }
  expect(actual).toEqual(wanted);
}

const title = (url, options) => `?${url}${options ? ` with ${JSON.stringify(options)}` : ''}`;

/** One test for each `[url, 'labels in any order', options?]`. */
export function finds(Model, rows) {
  for (const [url, expected, options] of rows) {
    test(`${title(url, options)} finds ${expected || 'nothing'}`, () =>
      expectInEveryShape(
        url,
        (params) => labels(Model.apiQuery(params, options)),
        alphabetical(expected),
      ));
  }
}

/** One test for each `[url, 'labels in this order', options?]`. */
export function lists(Model, rows) {
  for (const [url, expected, options] of rows) {
    test(`${title(url, options)} lists ${expected || 'nothing'}`, () =>
      expectInEveryShape(
        url,
        (params) => labelsInOrder(Model.apiQuery(params, options)),
        expected,
      ));
  }
}

/** One test for each `[url, code, options?]`. The error must name a parameter of the URL. */
export function refuses(Model, rows) {
  const stem = (key) => key.split('[')[0].trim();
  for (const [url, code, options] of rows) {
    const stems = [...new URLSearchParams(url).keys()].map(stem);
    const read = (params) => {
      const error = refusal(Model, params, options);
      return { code: error.code, namesParameter: stems.includes(stem(error.issues[0].param)) };
    };
    test(`${title(url, options)} is ${code}`, () =>
      expectInEveryShape(url, read, { code, namesParameter: true }));
  }
}
