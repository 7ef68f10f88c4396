import { objectId } from '../../support/database';
import { FAMILIES, NUMBERS, PATHS, PUNCTUATION, SEGMENTS, VALUES } from './oddities';
import { KEEPER, UUID } from './zoo';

const id = String(objectId(100));
const is = (path, operator, value) => ({ path, operator, value });

/** Valid inputs, by tool. */
export const INPUTS: [string, object][] = [
  ...[
    { where: [is('name', 'contains', 'o'), is('age', 'between', '1,40')], sort: ['-born'] },
    { where: [is('tags', 'all', 'shy,winged'), is('born', 'gte', '2020-01')], limit: 2 },
    { where: [is('status', 'in', 'active,escaped')], fields: ['name', 'lair.city'], q: 'gloop' },
    { where: [is('keeper.name', 'eq', 'Ann')], populate: ['keeper.mentor', 'friends'] },
    { where: [{ ...is('counts', 'gt', '0'), key: 'a' }, is('chip', 'eq', UUID)] },
    { where: [{ ...is('data', 'ne', 'x'), key: 'b.c' }, is('name', 'regex', '^G')] },
    { where: [is('latlon', 'near', '59,10,500'), is('foods.calories', 'nin', '1,2')] },
    { where: [is('bounty', 'lt', '2.5'), is('tame', 'exists', 'true')], sort: ['keeper.age'] },
    { params: { since: '2020-02-01' }, sort: ['age', 'name'], limit: 1 },
  ].map((input): [string, object] => ['list_beasts', input]),
  ['get_beasts', { id, fields: ['name', 'keeper'], populate: ['keeper'] }],
  [
    'aggregate_beasts',
    {
      where: [is('age', 'gte', '30')],
      groupBy: [{ path: 'status' }, { path: 'born', bucket: 'month' }],
      aggregate: [{ function: 'count' }, { function: 'sum', path: 'age', as: 'years' }],
      having: [is('count', 'gte', '1')],
      sort: ['-years'],
    },
  ],
  ['aggregate_beasts', { groupBy: [{ path: 'age', bucket: '10:fill' }], limit: 2 }],
  ['create_beasts', { data: { name: 'New', age: 3, tags: ['shy'], data: '{"a":1}' } }],
  ['create_beasts', { data: { keeper: String(KEEPER), foods: [{ name: 'kale', calories: 1 }] } }],
  ['update_beasts', { id, data: { lair: { city: 'Rome' }, counts: { b: 2 } }, unset: ['age'] }],
  ['feed_beasts', { id, input: { food: 'kale', grams: 5 } }],
  ['census_beasts', { input: { food: 'kale', grams: 5 } }],
  ['delete_beasts', { id }],
];

function decoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

const nested = (depth, wrap) => Array.from({ length: depth }).reduce(wrap, 'x');

/** JSON of the wrong type or size. */
const ODD_JSON = [
  ...[null, true, false, 0, -1, 1.5, 1e21, 2 ** 53, '', [], {}, [[]], [null], [{}], ['a', 1]],
  ...[{ $ne: null }, { $gt: '' }, { length: 1e9 }, { toString: 1 }, { toJSON: 'x' }],
  { _bsontype: 'ObjectId' },
  JSON.parse('{"__proto__":{"polluted":1}}'),
  nested(200, (inner) => [inner]),
  nested(200, (inner) => ({ a: inner })),
  '['.repeat(20_000) + ']'.repeat(20_000),
];

const OPERATORS = [...FAMILIES[0], 'isnull', 'iexact'];

/** Text that suits its key, so that the input often gets as far as the server. */
function textFor(key, old, { pick, oneIn }) {
  if (key === 'operator') return pick(OPERATORS);
  if (key === 'function' || key === 'bucket')
    return pick([...FAMILIES[7], ...FAMILIES[8], pick(NUMBERS)]);
  if (key === 'key' || key === 'as') return decoded(pick(SEGMENTS));
  if (PATHS.includes(old.replace(/^-/, '')))
    return oneIn(4) ? `${pick(PATHS)}.${decoded(pick(SEGMENTS))}` : pick(PATHS);
  return pick(['', '', old, old + pick(PUNCTUATION)]) + decoded(pick(VALUES));
}

/** Every `[parent, key]` in an input, down to the depth of a valid one. */
const placesIn = (parent, depth = 0) =>
  Object(parent) === parent && depth < 5
    ? Object.keys(parent).flatMap((key) => [[parent, key], ...placesIn(parent[key], depth + 1)])
    : [];

/** As JSON.parse does, this makes `__proto__` a key like any other. */
const put = (parent, key, value) =>
  Object.defineProperty(parent, key, {
    value,
    enumerable: true,
    writable: true,
    configurable: true,
  });

const copyOf = (value) => JSON.parse(JSON.stringify(value));

const ROUGH = [
  (parent, key, { pick }) => put(parent, key, copyOf(pick(ODD_JSON))),
  (parent, key, { pick }) => put(parent, key, copyOf(pick(ODD_JSON))),
  (parent, key) => delete parent[key],
  (parent, key) => put(parent, key, [parent[key]]),
  (parent, key) => put(parent, key, JSON.stringify(parent[key])),
  (parent, key, { pick }) => {
    if (Array.isArray(parent)) parent.push(...Array(pick([1, 30, 1100])).fill(parent[key]));
    else put(parent, pick([...SEGMENTS, ...PATHS, 'cursor', 'skip']), copyOf(parent[key]));
  },
];

/** A valid input after one to three mutations, as JSON can carry it. */
export function mangledInput(dice) {
  const [tool, valid] = dice.pick(INPUTS);
  const root = { input: copyOf(valid) };
  for (let left = dice.pick([1, 1, 1, 2, 3]); left > 0; left--) {
    const places = placesIn(root);
    const texts = places.filter(([parent, key]) => typeof parent[key] === 'string');
    if (texts.length > 0 && !dice.oneIn(3)) {
      const [parent, key] = dice.pick(texts);
      put(parent, key, textFor(key, parent[key], dice));
    } else if (places.length > 0) dice.pick(ROUGH)(...dice.pick(places), dice);
  }
  return { tool, input: copyOf(root).input };
}
