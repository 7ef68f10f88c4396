import fc from 'fast-check';
import { DAYS, NUMBERS, SOME_IDS, WORDS } from './documents';
import { ENDPOINTS, PIPELINES } from './endpoints';
import { SYNTAXES } from './spellings';

const oneOf = (values) => fc.constantFrom(...values);
const weighted = (...pairs) =>
  fc.oneof(...pairs.map(([weight, arbitrary]) => ({ weight, arbitrary })));
const oneIn = (n, arbitrary) => weighted([n - 1, fc.constant(undefined)], [1, arbitrary]);
const few = (item, maxLength = 2) => fc.uniqueArray(item, { minLength: 1, maxLength });

function valuesFor(path) {
  if (/(age|wings|size|\bn|bounty|rating|hoard|depth|price|salary)$/.test(path)) return NUMBERS;
  if (/(_id|keeper|sitters|rival|informant|guild|mentor)$/.test(path)) return SOME_IDS;
  if (/(deleted|draft|banded|banned)$/.test(path)) return [true, false];
  if (path.endsWith('tenant')) return ['ours', 'theirs'];
  return { born: DAYS, kind: ['Dragon'] }[path] ?? WORDS;
}

const OPERATORS = ['eq', 'eq', 'ne', 'ne', 'in', 'nin', 'gte', 'lt', 'exists', 'missing'];

const conditionOn = (paths) =>
  paths.chain((path) =>
    fc.record({
      path: fc.constant(path),
      operator: oneOf(valuesFor(path) === WORDS ? [...OPERATORS, 'contains'] : OPERATORS),
      values: few(oneOf(valuesFor(path))),
    }),
  );

function clauseFor(endpoint, path) {
  const condition = conditionOn(path);
  const everyPath = [...endpoint.own, ...endpoint.referenced, ...endpoint.hidden];
  const some = oneOf(endpoint.arrays).chain((array) => {
    const inside = everyPath.filter((one) => one.startsWith(`${array}.`));
    const child = oneOf(inside.map((one) => one.slice(array.length + 1)));
    return fc.record({ some: fc.constant(array), of: few(conditionOn(child)) });
  });
  const leaf = weighted([8, condition], [1, some]);
  return weighted([4, leaf], [1, fc.record({ group: oneOf(['or', 'not']), of: few(leaf) })]);
}

const FORMATS = ['json', 'csv', 'ndjson'];

function requestFor(name) {
  const endpoint = ENDPOINTS[name];
  const { own, referenced, parents, hidden, scoping, options, searches } = endpoint;
  // One hidden path is enough for a refusal, so most paths are visible.
  const doubtful = oneOf([...parents, ...parents, ...hidden]);
  const ownPath = weighted([6, oneOf(own)], [1, doubtful]);
  const anyPath = weighted([5, ownPath], [3, oneOf([...referenced, ...scoping])], [1, doubtful]);
  const shownPath = weighted([3, ownPath], [2, oneOf(parents)], [1, oneOf(referenced)]);
  const signed = (path) => fc.tuple(oneOf(['', '-']), path).map((pair) => pair.join(''));

  const common = {
    endpoint: fc.constant(name),
    syntax: oneOf(Object.keys(SYNTAXES)),
    where: fc.array(clauseFor(endpoint, anyPath), { maxLength: 2 }),
    q: oneIn(6, oneOf(WORDS)),
    perPage: oneIn(2, oneOf([2, 3, 50])),
    page: oneIn(12, fc.constant(2)),
    settings: fc.record({
      matchDefaults: oneIn(3, fc.constant(true)),
      search: oneOf(searches),
      strict: oneIn(5, fc.constant(true)),
      lean: fc.boolean(),
      summary: fc.constant(true),
      count: oneOf([true, true, 'exact', false, 12]),
    }),
  };
  const list = {
    ...common,
    sort: oneIn(2, few(signed(ownPath))),
    fields: oneIn(
      3,
      fc.tuple(oneOf(['', '-']), few(shownPath)).map(([sign, all]) => all.map((one) => sign + one)),
    ),
    populate: oneIn(2, few(oneOf(options.populate), 3)),
  };
  const measure = fc
    .tuple(oneOf(['count', 'distinct', 'distinct', 'min', 'max', 'sum']), ownPath)
    .map(([call, path]) => `${call}(${path})`);
  const page = {
    ...list,
    facets: oneIn(3, few(weighted([3, oneOf(options.facets)], [1, ownPath]))),
    summary: oneIn(6, few(measure, 1)),
    // Whether to send a cursor that a caller with more rights was given.
    borrowsCursor: oneIn(6, fc.constant(true)),
  };
  const groups = {
    ...common,
    groupBy: few(weighted([2, ownPath], [1, anyPath])),
    aggregate: oneIn(2, few(measure, 1)),
    having: oneIn(
      4,
      fc.record({
        name: weighted([4, fc.constant('count')], [1, ownPath]),
        value: oneOf(['1', '{gte}2', '{lt}3', '{exists}true']),
      }),
    ),
    pipeline: oneIn(5, oneOf(Object.keys(PIPELINES))),
  };
  const rows = { ...common, sort: list.sort, pipeline: oneOf(Object.keys(PIPELINES)) };

  const through = (ways, parts) => fc.record({ ...parts, way: oneOf(ways), isLong: fc.boolean() });
  return weighted(
    [3, through(['apiQuery', 'apiQuery', 'apiExplain'], list)],
    [1, through(['apiQueryParams'], { ...common, sort: list.sort })],
    [6, through(['apiPage', 'apiPage', ...FORMATS], page)],
    [2, through(['apiAggregate', 'apiAggregate', ...FORMATS], groups)],
    [1, through(['apiAggregate', 'apiAggregate', ...FORMATS], rows)],
  );
}

export const WAYS_TO_ROWS = ['apiQuery', 'apiQueryParams', 'apiPage', 'apiAggregate', ...FORMATS];

/** A request in no syntax yet, with the endpoint, the options and the way to ask. */
export const request = fc.noBias(
  weighted([4, requestFor('monsters')], [1, requestFor('dragons')], [2, requestFor('keepers')]),
);
