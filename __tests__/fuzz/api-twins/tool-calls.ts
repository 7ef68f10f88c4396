import { NUMBERS, WORDS } from '../twins/documents';
import { someId } from './twin';

// One hidden path is enough for a refusal, so most paths are those that no one hides.
const OWN = 'name name name age age age box.city org memo rank box.code parts.note'.split(' ');

/** The parts of inputs to the tools of one resource. */
function partsFor(pick, design, resource) {
  const maybe = (n, make) => (pick([...Array(n).keys()]) === 0 ? make() : undefined);
  const few = (make) => [...new Set(Array.from({ length: pick([1, 1, 2]) }, make))];
  const idIn = (name) => String(someId(pick, design.named(name)));
  const references = design.populateOf(resource.name);
  const single = () => pick([pick(OWN), pick(OWN), `${pick(['one', 'auto'])}.${pick(OWN)}`]);
  function condition() {
    const path = pick([pick(OWN), `${pick(references)}.${pick(OWN)}`]);
    const operator = pick(['eq', 'ne', 'ne', 'in', 'nin', 'gte', 'exists']);
    const value = () => pick(/(age|rank)$/.test(path) ? NUMBERS : WORDS);
    if (operator === 'exists') return { path, operator, value: pick(['true', 'false']) };
    return { path, operator, value: String(operator.endsWith('in') ? few(value) : value()) };
  }
  const VALUES = {
    name: () => pick(WORDS),
    age: () => pick(NUMBERS),
    memo: () => pick(WORDS),
    box: () => ({ city: pick(WORDS) }),
    one: () => idIn(resource.targets.one),
    many: () => few(() => idIn(resource.targets.many)),
  };
  const keys = () => few(() => pick(Object.keys(VALUES))) as string[];
  return {
    pick,
    maybe,
    single,
    id: idIn(resource.name),
    where: maybe(2, () => [condition()]),
    data: Object.fromEntries(keys().map((key) => [key, VALUES[key]()])),
    shown: {
      populate: maybe(2, () => few(() => pick(references))),
      fields: maybe(5, () => few(() => pick([...OWN, 'box', 'one']))),
    },
  };
}

const INPUTS = {
  list: ({ where, shown, maybe, pick, single }) => ({
    where,
    ...shown,
    sort: maybe(2, () => [pick(['', '-']) + single()]),
    q: maybe(10, () => pick(WORDS)),
    limit: maybe(2, () => 3),
  }),
  get: ({ id, shown }) => ({ id, ...shown }),
  aggregate: ({ where, single, pick }) => ({
    where,
    groupBy: [{ path: single() }],
    aggregate: [{ function: pick(['sum', 'max']), path: pick(['age', 'age', 'rank']) }],
  }),
  create: ({ data }) => ({ data }),
  update: ({ id, data, maybe }) => ({ id, data, unset: maybe(4, () => ['rank']) }),
  delete: ({ id }) => ({ id }),
};

export const VERBS = Object.keys(INPUTS);

const METHODS = { create: 'POST', update: 'PATCH', delete: 'DELETE' };

/** The request over HTTP that means the same as an input. */
function requestOf(verb, name, input) {
  const { id, where = [], sort, fields, populate, q, limit, groupBy, aggregate, data } = input;
  const controls = {
    sort_by: sort,
    fields,
    populate,
    q,
    per_page: limit,
    group_by: groupBy?.map(({ path }) => path),
    aggregate: aggregate?.map((one) => `${one.function}(${one.path})`),
  };
  // In a URL, `in` and `ne` match text loosely, so they are spelt as exact equalities.
  const conditions = where.flatMap(({ path, operator, value }) => {
    const items = value.split(',');
    if (operator === 'in') return items.map((item, n) => [`or[${n}][${path}]`, `{eq}${item}`]);
    if (operator === 'ne' || operator === 'nin')
      return items.map((item, n) => [`not[or][${n}][${path}]`, `{eq}${item}`]);
    return [[path, `{${operator}}${value}`]];
  });
  const pairs = [...conditions, ...Object.entries(controls).filter(([, value]) => value)];
  return {
    method: METHODS[verb] ?? 'GET',
    url: `/${name}${id ? `/${id}` : ''}?${new URLSearchParams(pairs)}`,
    body: data && { ...data, ...(input.unset && { rank: null }) },
  };
}

export function drawCall(pick, design) {
  const resource = pick(design.resources);
  const verb = pick([...VERBS, 'list', 'list', 'get', 'aggregate']);
  const input = JSON.parse(JSON.stringify(INPUTS[verb](partsFor(pick, design, resource))));
  const request = requestOf(verb, resource.name, input);
  return { verb, tool: `${verb}_${resource.name}`, input, request };
}
