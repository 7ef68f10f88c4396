import aqp from 'api-query-params';
import fc from 'fast-check';
import { MongooseQueryParser } from 'mongoose-query-parser';
import queryToMongo from 'query-to-mongo';
import { any, onDistinctPaths, ordered, text, usePeerWorld, view } from './world';

const { agrees } = usePeerWorld();
const spell = (values, ...forms) =>
  fc
    .tuple(values, fc.constantFrom(...forms))
    .map(([given, form]) => ({ path: given.path, text: form(given) }));

const shared = [
  spell(
    any,
    ({ path, one }) => `${path}=${one}`,
    ({ path, one }) => `${path}!=${one}`,
    ({ path, one, other }) => `${path}=${one},${other}`,
    ({ path, one, other }) => `${path}=${one}&${path}=${other}`,
    ({ path, one, other }) => `${path}!=${one},${other}`,
    ({ path }) => path,
    ({ path }) => `!${path}`,
  ),
  spell(
    ordered,
    ({ path, one }) => `${path}>${one}`,
    ({ path, one }) => `${path}<=${String(one).slice(0, 10)}`,
    ({ path, one, other }) => `${path}>=${one}&${path}<${other}`,
  ),
  spell(
    text,
    ({ path, one }) => `${path}=/^${one}/i`,
    ({ path, one }) => `${path}!=/${one[0]}.$/`,
  ),
];

const leaf = fc.oneof(
  any.map(({ path, one }) => ({ [path]: one })),
  any.map(({ path, one, other }) => ({ [path]: { $nin: [one, other] } })),
  any.map(({ path }) => ({ [path]: { $exists: false } })),
  ordered.map(({ path, one, other }) => ({ [path]: { $gte: one, $lte: other } })),
  ordered.map(({ path, one }) => ({ [path]: { $not: { $gt: one } } })),
  fc.constantFrom(
    { tags: { $all: ['red', 'green'] } },
    { tags: { $size: 1 } },
    { tags: ['red', 'green'] },
    { scores: { $elemMatch: { $gt: 1, $lt: 99 } } },
  ),
);
const logical = (of) =>
  fc
    .tuple(fc.constantFrom('$and', '$or', '$nor'), fc.array(of, { minLength: 1, maxLength: 3 }))
    .map(([key, list]) => ({ [key]: list }));
const withJson = (leaves) => [
  ...shared,
  logical(fc.oneof(leaves, logical(leaves))).map((filter) => ({
    path: 'filter',
    text: `filter=${JSON.stringify(filter)}`,
  })),
  spell(text, ({ path, one }) => `${path}=string(${one})`),
];

const urls = (conditions, skipKey, fieldsKey) =>
  fc
    .tuple(onDistinctPaths(fc.oneof(...conditions)), view)
    .map(([where, { sort, skip, limit, fields }]) =>
      [
        ...where.map((one) => one.text),
        `sort=${sort}`,
        `${skipKey}=${skip}`,
        `limit=${limit}`,
        `${fieldsKey}=${fields}`,
      ].join('&'),
    );

test('api-query-params', () =>
  agrees('comparison', urls(withJson(leaf), 'skip', 'fields'), (url) => aqp(url)));

test('mongoose-query-parser', () => {
  // Documented differences: it drops numbers and booleans from a JSON list, fails on `!=` with
  // one date, and reads a bare date in the process's zone.
  const textLists = leaf.filter((filter) =>
    Object.values(filter).every(({ $nin = [] }) => $nin.every((item) => typeof item === 'string')),
  );
  const zoned = urls(withJson(textLists), 'skip', 'select')
    .filter((url) => !/born!=[^,&]*&/.test(url))
    .map((url) => url.replace(/(<=\d{4}-\d\d-\d\d)&/g, '$1T00:00:00Z&'));
  return agrees('comparison', zoned, (url) => {
    const parsed = new MongooseQueryParser().parse(url);
    return { ...parsed, projection: parsed.select };
  });
});

test('query-to-mongo', () => {
  const own = [
    spell(ordered, ({ path, one }) => `${path}=>${one}`),
    spell(
      text,
      ({ path, one }) => `${path}=!${one}`,
      ({ path, one }) => `${path}="${one}"`,
      ({ path }) => `${path}:type=string`,
    ),
    fc
      .constantFrom('tags:size=2', 'tags:all=red,green')
      .map((spelled) => ({ path: 'tags', text: spelled })),
  ];
  return agrees('comparison', urls([...shared, ...own], 'offset', 'omit'), (url) => {
    const { criteria, options } = queryToMongo(url);
    return { ...options, filter: criteria, projection: options.fields };
  });
});
