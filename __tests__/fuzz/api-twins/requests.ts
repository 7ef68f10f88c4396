import { NUMBERS, WORDS } from '../twins/documents';
import { spell } from '../twins/spellings';
import { someId } from './twin';

// One hidden path is enough for a refusal, so most paths are those that no one hides.
const OWN = 'name name age age box.city org memo rank box.code parts.note'.split(' ');
const OPERATORS = ['eq', 'ne', 'ne', 'nin', 'in', 'gte', 'exists', 'missing'];

/** The parts of requests to one resource. */
export function partsFor(pick, design, resource) {
  const maybe = (n, make) => (pick([...Array(n).keys()]) === 0 ? make() : undefined);
  const few = (make) => [...new Set(Array.from({ length: pick([1, 1, 2]) }, make))];
  const idIn = (name) => String(someId(pick, design.named(name)));
  const references = design.populateOf(resource.name);
  const through = (paths) => `${pick(paths)}.${pick(OWN)}`;
  const single = () => pick([pick(OWN), through(['one', 'auto'])]);

  function condition() {
    const path = pick([pick(OWN), through(references), through(references), 'one']);
    const value = () => {
      if (path === 'one') return idIn(resource.targets.one);
      if (path.endsWith('org')) return pick(['ours', 'theirs']);
      return pick(/(age|rank)$/.test(path) ? NUMBERS : WORDS);
    };
    return { path, operator: pick(OPERATORS), values: few(value) };
  }
  const clause = () =>
    maybe(4, () => ({ group: pick(['or', 'not']), of: few(condition) })) ?? condition();
  const shown = () => ({
    populate: pick([undefined, few(() => pick(references)), few(() => pick(references))]),
    fields: maybe(5, () => few(() => pick([...OWN, 'box', 'parts', 'one', 'auto']))),
  });
  const list = () => ({
    ...shown(),
    where: maybe(2, () => [clause()]) ?? [],
    sort: maybe(2, () => [pick(['', '-']) + single()]),
    q: maybe(10, () => pick(WORDS)),
    perPage: maybe(2, () => 3),
  });
  const VALUES = {
    name: () => pick(WORDS),
    age: () => pick(NUMBERS),
    memo: () => pick(WORDS),
    box: () => ({ city: pick(WORDS) }),
    one: () => idIn(resource.targets.one),
    many: () => few(() => idIn(resource.targets.many)),
    parts: () => [{ by: idIn(resource.targets['parts.by']) }],
  };
  const body = () =>
    Object.fromEntries(
      few(() => pick(Object.keys(VALUES))).map((key: string) => [key, VALUES[key]()]),
    );
  const CELLS = {
    name: VALUES.name,
    age: VALUES.age,
    memo: VALUES.memo,
    rank: VALUES.age,
    'box.code': VALUES.name,
    // No one may write it, so only a cell that equals the stored value passes.
    org: () => pick(['ours', 'theirs']),
    many: () => `"[""${idIn(resource.targets.many)}""]"`,
    one: VALUES.one,
    'one.name': VALUES.name,
    'one.memo': VALUES.name,
    'one.rank': VALUES.age,
    'auto.name': VALUES.name,
  };
  /** A CSV file whose rows are matched by `key`, if there is one. */
  function file(key) {
    const headers = [...new Set([key ?? 'name', ...few(() => pick(Object.keys(CELLS)))])];
    const cell = (header) => (header === '_id' ? idIn(resource.name) : CELLS[header]());
    return [headers.join(), ...few(() => headers.map(cell).join())].join('\n');
  }
  const all = `/${resource.name}`;
  const below = () => `/${resource.targets.one}/${idIn(resource.targets.one)}${all}`;
  const one = (base = all) => `${base}/${idIn(resource.name)}`;
  return { pick, maybe, few, single, clause, shown, list, body, file, all, below, one };
}

export const to = (method, path, query = {}, body?) => ({
  method,
  url: `${path}?${spell({ syntax: 'native', where: [], ...query })}`,
  body,
});

export const READS = {
  list: ({ all, list }) => to('GET', all, list()),
  facets: ({ all, list, few, pick }) =>
    to('GET', all, {
      ...list(),
      facets: few(() => pick('name age rank one many one.name one.rank'.split(' '))),
    }),
  summary: ({ all, list, pick }) =>
    to('GET', all, { ...list(), summary: pick(['count,sum(age)', 'max(rank)', 'values(memo)']) }),
  groups: ({ all, clause, single, few, maybe, pick }) =>
    to('GET', all, {
      where: maybe(2, () => [clause()]) ?? [],
      groupBy: few(single),
      aggregate: maybe(2, () => pick(['sum(age)', 'max(rank)', 'distinct(name)'])),
      having: maybe(3, () => ({
        name: pick(['count', 'count', 'sum_age', 'memo']),
        value: pick(['{gte}2', '{lt}3']),
      })),
    }),
  export: ({ all, list, pick }) =>
    to('GET', all, { ...list(), perPage: undefined, format: pick(['csv', 'ndjson']) }),
  record: ({ one, shown }) => to('GET', one(), shown()),
  children: ({ below, shown }) => to('GET', below(), shown()),
};

const WRITES = {
  create: ({ all, below, body, pick }) => to('POST', pick([all, all, below()]), {}, body()),
  createMany: ({ all, body }) => to('POST', all, {}, [body(), body()]),
  update: ({ one, body, shown, maybe }) => to('PATCH', one(), maybe(2, shown), body()),
  replace: ({ one, body }) => to('PUT', one(), {}, body()),
  updateMany: ({ all, clause, body }) => to('PATCH', all, { where: [clause()] }, body()),
  import: ({ all, file, pick }) => {
    const key = pick([undefined, '_id', '_id', 'name', 'memo', 'rank']);
    const params = [
      ...(key && key !== '_id' ? [`match=${key}`] : []),
      `on_error=${pick(['stop', 'skip'])}`,
      `dry_run=${pick([false, false, true])}`,
    ];
    return { method: 'POST', url: `${all}/import?${params.join('&')}`, body: file(key) };
  },
  delete: ({ one }) => to('DELETE', one()),
  deleteMany: ({ all, clause, pick }) => {
    const narrow = { path: 'age', operator: 'eq', values: [pick(NUMBERS)] };
    return to('DELETE', all, { where: [narrow, clause()] });
  },
};

const WAYS = { ...READS, ...WRITES };

export const KINDS = Object.keys(WAYS);

const repeated = (kinds, times) => Array(times).fill(kinds).flat();
const WEIGHTED = [
  ...KINDS,
  ...repeated(Object.keys(READS), 2),
  ...repeated(['list', 'update', 'import'], 2),
];

export function drawRequest(pick, design, step) {
  const open = design.resources.filter(({ rights }) => rights.sees !== 'nothing');
  const resource = pick([...design.resources, ...open, ...open]);
  const kind = pick(WEIGHTED);
  const request = WAYS[kind](partsFor(pick, design, resource));
  const isList = kind in READS && kind !== 'record';
  const longBy = isList ? [undefined, 'QUERY', undefined, 'POST'][step % 4] : undefined;
  return { ...request, kind, longBy, firstId: 0x10000 + step * 0x100 };
}

/** Whether an answer shows or counts any record. */
export function hasRows({ status, text }) {
  if (status >= 300 || text === '') return false;
  if (!/^[[{]/.test(text)) return text.trim().includes('\n');
  const body = JSON.parse(text.split('\n')[0]);
  if ('unchanged' in body) return body.created + body.updated + body.unchanged > 0;
  return (body.data?.length ?? body.count ?? 1) > 0;
}
