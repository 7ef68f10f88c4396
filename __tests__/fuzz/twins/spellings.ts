// Each syntax gives `[key, value]` pairs. One with no groups sends a group's conditions alone.

const isList = (operator) => operator === 'in' || operator === 'nin';
const textOf = ({ operator, values }) => (isList(operator) ? values.join(',') : `${values[0]}`);
const flattened = ({ some, of, ...condition }) =>
  of
    ? of.flatMap(flattened).map((one) => (some ? { ...one, path: `${some}.${one.path}` } : one))
    : [condition];
const PRESENCE = { exists: true, missing: false };

function nativePairs(clause, keys = []) {
  const { some, group, of, path, operator } = clause;
  if (some) return of.flatMap((one) => nativePairs(one, [...keys, some, 'some']));
  if (group === 'not') return of.flatMap((one) => nativePairs(one, [...keys, 'not']));
  if (group) return of.flatMap((one, n) => nativePairs(one, [...keys, 'or', n]));
  const key = [...keys, path].reduce((head, next) => `${head}[${next}]`);
  if (operator in PRESENCE) return [[key, `{exists}${PRESENCE[operator]}`]];
  return [[key, operator === 'in' ? textOf(clause) : `{${operator}}${textOf(clause)}`]];
}

function mongoJson({ some, group, of, path, operator, values }) {
  if (some) return { [some]: { $elemMatch: Object.assign({}, ...of.map(mongoJson)) } };
  if (group) return { [group === 'or' ? '$or' : '$nor']: of.map(mongoJson) };
  if (operator in PRESENCE) return { [path]: { $exists: PRESENCE[operator] } };
  if (operator === 'contains') return { [path]: { $regex: values[0] } };
  return { [path]: { [`$${operator}`]: isList(operator) ? values : values[0] } };
}

function comparisonPair(clause) {
  const { path, operator } = clause;
  if (clause.of) return ['filter', JSON.stringify(mongoJson(clause))];
  const text = textOf(clause);
  return {
    eq: [path, text],
    in: [path, text],
    ne: [`${path}!`, text],
    nin: [`${path}!`, text],
    gte: [`${path}>`, text],
    lt: [path, `<${text}`],
    exists: [path, ''],
    missing: [`!${path}`, ''],
    contains: [path, `/${text}/i`],
  }[operator];
}

function suffixPair(condition) {
  const { path, operator } = condition;
  if (operator in PRESENCE) return [`${path}__exists`, `${PRESENCE[operator]}`];
  return [`${path}__${operator === 'contains' ? 'ico' : operator}`, textOf(condition)];
}

function rqlCall(clause) {
  const { some, group, of, path, operator } = clause;
  if (some) return `and(${flattened(clause).map(rqlCall)})`;
  if (group) return group === 'or' ? `or(${of.map(rqlCall)})` : `not(and(${of.map(rqlCall)}))`;
  if (operator in PRESENCE) return `${PRESENCE[operator] ? 'ne' : 'eq'}(${path},null)`;
  const name = { gte: 'ge', nin: 'out', contains: 'matches' }[operator] ?? operator;
  return `${name}(${path},${textOf(clause).replaceAll(' ', '%20')})`;
}

const CRUD = { nin: '$notin', contains: '$contL', exists: '$notnull', missing: '$isnull' };

function crudJson(clause) {
  const { some, group, of, path, operator, values } = clause;
  if (some) return { $and: flattened(clause).map(crudJson) };
  if (group) return { [`$${group}`]: of.map(crudJson) };
  const value = operator in PRESENCE || (isList(operator) ? values : values[0]);
  return { [path]: { [CRUD[operator] ?? `$${operator}`]: value } };
}

const crudSort = (key) => (key.startsWith('-') ? `${key.slice(1)},DESC` : `${key},ASC`);

/** Stands for a name with no `=`, which URLSearchParams cannot write. */
const NO_VALUE = 'NO_VALUE';

/** The name and values of a condition for react-admin's two syntaxes. */
function adminEntry({ path, operator, values }) {
  if (operator in PRESENCE) return [PRESENCE[operator] ? `${path}_ne` : path, [null]];
  const suffix =
    { gte: '_gte', lt: '_lt', ne: '_ne', nin: '_ne', contains: '_like' }[operator] ?? '';
  return [path + suffix, isList(operator) ? values : values.slice(0, 1)];
}

export const SYNTAXES = {
  native: ({ where, sort, fields, populate, q, perPage }) => [
    ...where.flatMap((clause) => nativePairs(clause)),
    ...Object.entries({ sort_by: sort, fields, populate, q, per_page: perPage }),
  ],
  comparison: ({ where, sort, fields, populate, q, perPage }) => [
    ...where.map(comparisonPair),
    ...Object.entries({ sort, fields, populate, $text: q, limit: perPage }),
  ],
  suffix: ({ where, sort, fields, populate, q, perPage }) => [
    ...where.flatMap(flattened).map(suffixPair),
    ...Object.entries({ __sort: sort, fields, populate, q, __limit: perPage }),
  ],
  rql: ({ where, sort, fields, populate, q, perPage }) => {
    const calls = [
      ...where.map(rqlCall),
      ...(sort ? [`sort(${sort})`] : []),
      ...(fields ? [`select(${fields})`] : []),
      ...(q ? [`text(${encodeURIComponent(q)})`] : []),
    ];
    return Object.entries({ q: calls.join('&') || undefined, populate, limit: perPage });
  },
  'json-server': ({ where, sort, fields, populate, q, perPage }) => [
    ...where
      .flatMap(flattened)
      .map(adminEntry)
      .flatMap(([key, values]) => values.map((value) => [key, value ?? NO_VALUE])),
    ...Object.entries({ _sort: sort, fields, _embed: populate, q, _limit: perPage }),
  ],
  'simple-rest': ({ where, sort, fields, populate, q, perPage }) => [
    [
      'filter',
      JSON.stringify({ ...Object.fromEntries(where.flatMap(flattened).map(adminEntry)), q }),
    ],
    ...Object.entries({
      sort,
      fields,
      embed: populate && JSON.stringify(populate),
      limit: perPage,
    }),
  ],
  crud: ({ where, sort = [], fields, populate = [], q, perPage }) => [
    ...(where.length > 0 ? [['s', JSON.stringify({ $and: where.map(crudJson) })]] : []),
    ...sort.map((key) => ['sort', crudSort(key)]),
    ...populate.map((path) => ['join', path]),
    ...Object.entries({ fields, q, limit: perPage }),
  ],
};

/** The query string of a generated request, in its syntax. */
export function spell(request) {
  const { syntax, page, cursor, facets, groupBy, aggregate, format } = request;
  const controls = {
    [syntax === 'json-server' ? '_page' : 'page']: page,
    cursor,
    facets,
    group_by: groupBy,
    aggregate,
    ...(request.having && { [`having[${request.having.name}]`]: request.having.value }),
    summary: request.summary,
    format,
  };
  const pairs = [...SYNTAXES[syntax](request), ...Object.entries(controls)];
  return new URLSearchParams(pairs.filter(([, value]) => value !== undefined))
    .toString()
    .replaceAll(`=${NO_VALUE}`, '');
}
