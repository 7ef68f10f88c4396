import { generateOperand, generatePattern, NULL, ZONE_MINUTES } from './operands';
import { generateKeys, hasPosition, isLeaf, nameOf, pathsOf } from './schemas';
import { isNumeric, isText } from './types';
import { compare } from './values';

const MODES = ['contains', 'starts', 'iexact', 'exact'];
const RANGES = ['gt', 'gte', 'lt', 'lte', 'between'];
const LISTS = ['plain', 'plain', 'in', 'nin', 'ne', 'not', 'all'];

function operatorsFor(path) {
  const { type } = path.field;
  return [
    ...(path.steps.length ? ['exists'] : []),
    ...(path.steps.length === 1 ? ['isnull', 'isempty'] : []),
    ...(path.isArray ? ['size'] : []),
    ...(type ? [...LISTS, 'exact', 'eq'] : []),
    ...(type && !['boolean', 'uuid'].includes(type) ? RANGES : []),
    ...(isText(type) ? ['contains', 'starts', 'starts', 'ends', 'regex'] : []),
    ...(isNumeric(type) ? ['mod', 'mod'] : []),
  ];
}

function generateOperands(random, { field }, operator, options) {
  const literal = (value) => ({ text: String(value), value });
  const one = () => generateOperand(random, field, options);
  const list = () =>
    random.several(1, random.pick([1, 3]), () =>
      !isText(field.type) && random.chance(0.12) ? NULL : one(),
    );
  switch (operator) {
    case 'exists':
    case 'isnull':
    case 'isempty':
      return [literal(random.chance(0.5))];
    case 'size':
      return [literal(random.integer(0, 3))];
    case 'mod':
      return [literal(random.pick([2, 3, 5])), literal(random.integer(-1, 1))];
    case 'regex':
      return [generatePattern(random)];
    case 'between':
      return [one(), one()].sort((a, b) => compare(a.value ?? a.text, b.value ?? b.text));
    case 'exact':
    case 'eq':
      return isText(field.type) ? [one()] : list();
    default:
      return LISTS.includes(operator) ? list() : [one()];
  }
}

/** One or more conditions on one path: the stuff of chains and repeated keys. */
function generateConditions(random, path, options) {
  const allowed = operatorsFor(path);
  const ranges = allowed.filter((operator) => RANGES.includes(operator));
  const operators = ranges.length && random.chance(0.15) ? ranges : allowed;
  return random.several(operators === ranges ? 2 : 1, random.pick([1, 2, 3]), () => {
    const operator = random.pick(operators);
    return { operator, operands: generateOperands(random, path, operator, options) };
  });
}

/** One condition with no list, since the plugin refuses much else on an element that is a value. */
function generateElementClause(random, { field }, options) {
  const path = { field, steps: [], aliased: [] };
  const [{ operator, operands }] = generateConditions(random, path, options);
  const kept = operator === 'between' || operator === 'mod' ? operands : operands.slice(0, 1);
  return { path, conditions: [{ operator, operands: kept }] };
}

/**
 * Clauses that must all hold: `{ path, conditions }`, `{ path, some }`, `{ or }`, `{ and }` and
 * `{ not }`. A URL has room for only one of each kind, or of each path, in a group.
 */
function generateGroup(random, paths, options, depth) {
  const inner = (within = paths) => generateGroup(random, within, options, depth + 1);
  const clauses = new Map();
  random.several(1, random.pick([1, 1, 2, 3]), () => {
    const path = random.pick(paths);
    const arrays = paths.filter((one) => one.isArray);
    if (depth < 3 && random.chance(0.3 / (depth + 1))) {
      const kind = random.pick(['or', 'or', 'and', 'not', 'not']);
      clauses.set(kind, { [kind]: kind === 'not' ? inner() : random.several(1, 3, () => inner()) });
    } else if (arrays.length && random.chance(0.15)) {
      const array = random.pick(arrays);
      const some = isLeaf(array)
        ? [generateElementClause(random, array, options)]
        : inner(pathsOf(array.field.fields));
      clauses.set(`some ${nameOf(array)}`, { path: array, some });
    } else {
      clauses.set(nameOf(path), { path, conditions: generateConditions(random, path, options) });
    }
  });
  return [...clauses.values()];
}

function generateOptions(random, paths) {
  const texts = paths.filter((path) => isText(path.field.type) && !hasPosition(path));
  const byPath = texts
    .filter((path) => path.field.type !== 'mixed' && path.field.shape !== 'map')
    .filter(() => random.chance(0.5))
    .map((path) => [nameOf(path), random.pick(MODES)]);
  return {
    regex: true,
    ...(random.chance(0.4) && { matchDefaults: true }),
    ...(random.chance(0.5) && { match: random.pick([...MODES, Object.fromEntries(byPath)]) }),
    ...(random.chance(0.5) && { timeZone: random.pick(Object.keys(ZONE_MINUTES)) }),
  };
}

export function generateRequest(random, paths, indexes) {
  const options = generateOptions(random, paths);
  // Left to chance, a request would seldom be one that an index serves.
  const index = indexes.length && random.chance(0.3) ? random.pick(indexes) : undefined;
  // Nor would its groups often name the same path.
  const unindexed = random.chance(0.2) ? [random.pick(paths)] : paths;
  const filterable = index ? index.keys.map(({ path }) => path) : unindexed;
  const sort = index && random.chance(0.6) ? index.keys : generateKeys(random, paths, 3);
  const perPage = random.integer(1, 12);
  return {
    options,
    where: generateGroup(random, filterable, options, 0),
    sort: random.chance(0.7) ? sort : [],
    perPage,
    skip: random.pick([0, 0, perPage, 2 * perPage, random.integer(1, 9)]),
  };
}
