import { partsFor, READS, to } from '../api-twins/requests';

const WAYS = {
  list: READS.list,
  facets: READS.facets,
  summary: READS.summary,
  groups: READS.groups,
  children: READS.children,
  populated: ({ all, few, pick }) =>
    to('GET', all, { populate: few(() => pick(['one', 'many', 'any', 'parts.by', 'one.many'])) }),
  // Another collection decides which records these hold, though none of it is shown.
  filtered: ({ all, pick }) => {
    const path = `${pick(['one', 'many', 'parts.by', 'one.one'])}.age`;
    return to('GET', all, { where: [{ path, operator: 'gte', values: [2] }], fields: ['name'] });
  },
  sorted: ({ all, pick }) => to('GET', all, { sort: [pick(['one.name', '-one.age'])], perPage: 4 }),
  paged: ({ all, list }) => to('GET', all, { ...list(), where: [], perPage: 3, page: 2 }),
  // Such records are often equal to each other.
  withoutIds: ({ all, list, pick }) =>
    to('GET', all, { ...list(), populate: undefined, fields: ['-_id', pick(['name', 'age'])] }),
  cursor: ({ all, shown, pick }) =>
    to('GET', all, { ...shown(), sort: [pick(['name', '-age'])], perPage: 3 }),
};

export const KINDS = Object.keys(WAYS);

/** One `{ kind, url }` of each kind. `list(url)` answers as the subject. */
export async function drawQueries(pick, design, list) {
  const open = design.resources.filter(({ rights }) => rights.sees !== 'nothing');
  const queries = [];
  for (const kind of KINDS) {
    const { url } = WAYS[kind](partsFor(pick, design, pick(open)));
    const next = kind === 'cursor' && (await list(url)).page?.next;
    queries.push({ kind, url: next ? `${url}&cursor=${next}` : url });
  }
  return queries;
}
