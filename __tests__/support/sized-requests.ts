export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

export const nested = (depth, open, core, close = '') =>
  open.repeat(depth) + core + close.repeat(depth);

const list = (count, make = String) => times(count, make).join();
const pairs = (count, make) => times(count, make).join('&');
const keys = (count) => list(count, (index) => `counts.k${index}`);
const path = (segments) => `data${'.a'.repeat(segments - 1)}`;
const bosses = (count, separator = '.') => times(count, () => 'boss').join(separator);

/** Shares a total among as few parameters as can hold `most` each. */
const spread = (total, most, make) =>
  pairs(Math.ceil(total / most), (index) => make(Math.min(most, total - index * most), index));

/**
 * For each limit, the ways to write a request of a given size. A spelling's first word is its
 * syntax. Syntaxes that share a reader for something are listed once.
 */
export const SPELLINGS = {
  parameters: {
    native: (n) => pairs(n, (index) => `counts.k${index}=1`),
    'native repeated key': (n) => pairs(n, (index) => `age=${index}`),
    'native unknown names': (n) => pairs(n, (index) => `other${index}=1`),
    'native chain': (n) => `age=${'{ne}1'.repeat(n)}`,
    'native search': (n) => `q=${times(n, String).join(' ')}`,
    comparison: (n) => pairs(n, (index) => `age!=${index}`),
    'comparison JSON': (n) => `filter={"$or":[${list(n, () => '{"age":1}')}]}`,
    suffix: (n) => pairs(n, (index) => `age__ne=${index}`),
    rql: (n) => `q=or(${list(n, () => 'eq(age,1)')})`,
    crud: (n) => pairs(n, (index) => `or=age||$eq||${index}`),
    'crud JSON': (n) => `s={"$or":[${list(n, () => '{"age":1}')}]}`,
    // Outside the native syntax, each item of `all` is a condition of its own.
    'comparison all': (n) => `age:all=${list(n)}`,
    'comparison JSON all': (n) => `filter={"age":{"$all":[${list(n)}]}}`,
    'suffix all': (n) => `age__all=${list(n)}`,
  },
  listItems: {
    native: (n) => `age=${list(n)}`,
    'native all': (n) => `age={all}${list(n)}`,
    'native repeated key': (n) => spread(n, 100, (size) => `age=${list(size)}`),
    'native fields': (n) => `fields=${keys(n)}`,
    'native populate': (n) => `populate=${list(n, () => 'boss')}`,
    comparison: (n) => `age=${list(n)}`,
    'comparison JSON': (n) => `filter={"age":{"$in":[${list(n)}]}}`,
    suffix: (n) => `age__in=${list(n)}`,
    rql: (n) => `q=in(age,(${list(n)}))`,
    crud: (n) => `filter=age||$in||${list(n)}`,
    'crud JSON': (n) => `s={"age":{"$in":[${list(n)}]}}`,
  },
  totalItems: {
    native: (n) => spread(n, 1000, (size) => `age={nin}${list(size)}`),
    comparison: (n) => spread(n, 1000, (size) => `age!=${list(size)}`),
    suffix: (n) => spread(n, 1000, (size, index) => `counts.k${index}__nin=${list(size)}`),
    rql: (n) => spread(n, 1000, (size) => `q=out(age,${list(size)})`),
    crud: (n) => spread(n, 1000, (size) => `filter=age||$notin||${list(size)}`),
  },
  valueBytes: {
    native: (n) => `name=${'x'.repeat(n)}`,
    'native name': (n) => `${'x'.repeat(n)}=1`,
    'native two-byte letters': (n) => `name=${'é'.repeat(n >> 1)}${'x'.repeat(n % 2)}`,
    'native punctuation': (n) => `name=${'.'.repeat(n)}`,
    'comparison JSON': (n) => `filter={"name":"${'x'.repeat(n - '{"name":""}'.length)}"}`,
  },
  totalBytes: {
    native: (n) => spread(n, 16_000, (size) => `name=${'x'.repeat(size - 'name'.length)}`),
  },
  groupDepth: {
    'native not': (n) => `not${'[not]'.repeat(n - 1)}[age]=1`,
    'native or': (n) => `or[0]${'[or][0]'.repeat(n - 1)}[age]=1`,
    'native some': (n) => `data${'[some][a]'.repeat(n)}=1`,
    'comparison $or': (n) => `filter=${nested(n, '{"$or":[', '{"age":{"$in":[1]}}', ']}')}`,
    'comparison $nor': (n) => `filter=${nested(n, '{"$nor":[', '{"age":1}', ']}')}`,
    'comparison $not': (n) => `filter={"age":${nested(n, '{"$not":', '{"$gt":1}', '}')}}`,
    'comparison $elemMatch': (n) => `filter={"data":${nested(n, '{"$elemMatch":{"a":', 1, '}}')}}`,
    'rql calls': (n) => `q=${nested(n, 'not(', 'in(age,(1,2))', ')')}`,
    'rql parentheses': (n) => `q=${nested(n, '(age=1|', 'age=2', ')')}`,
    'rql contains': (n) => `q=contains(data,${nested(n - 1, 'contains(a,', 'eq(a,1)', ')')})`,
    'crud $and': (n) => `s=${nested(n, '{"$and":[', '{"age":{"$in":[1]}}', ']}')}`,
    'crud $or on a path': (n) => `s={"age":${nested(n, '{"$or":', '{"$eq":1}', '}')}}`,
  },
  pathSegments: {
    native: (n) => `${path(n)}=1`,
    'native brackets': (n) => `data${'[a]'.repeat(n - 1)}=1`,
    'native sort': (n) => `sort_by=${path(n)}`,
    'native fields': (n) => `fields=${path(n)}`,
    'native group': (n) => `group_by=${path(n)}`,
    comparison: (n) => `${path(n)}>1`,
    'comparison JSON': (n) => `filter={"${path(n)}":1}`,
    suffix: (n) => `${path(n)}__gt=1`,
    rql: (n) => `q=eq(data${'/a'.repeat(n - 1)},1)`,
    crud: (n) => `filter=${path(n)}||$eq||1`,
  },
  sortKeys: {
    native: (n) => `sort_by=${keys(n)}`,
    'native groups': (n) => `group_by=age&sort_by=${list(n, () => 'age')}`,
    suffix: (n) => `__sort=${keys(n)}`,
    rql: (n) => `q=sort(${keys(n)})`,
    crud: (n) => pairs(n, (index) => `sort=counts.k${index},DESC`),
  },
  groupKeys: {
    native: (n) => `group_by=${keys(n)}`,
    suffix: (n) => `__group_by=${keys(n)}`,
  },
  functions: {
    native: (n) => `aggregate=${list(n, (index) => `sum(counts.k${index})`)}`,
    suffix: (n) => `__aggregate=${list(n, (index) => `sum(counts.k${index})`)}`,
  },
  facets: {
    native: (n) => `facets=${keys(n)}`,
    suffix: (n) => `__facets=${keys(n)}`,
  },
  populateDepth: {
    native: (n) => `populate=${bosses(n)}`,
    'native filter': (n) => `${bosses(n)}.age=1`,
    comparison: (n) => `populate=${bosses(n, ':')}`,
    rql: (n) => `q=eq(${bosses(n, '/')}/age,1)`,
    crud: (n) => `join=${bosses(n)}||name`,
  },
  lookups: {
    native: (n) => pairs(n, (index) => `or[${index}][boss.age]=${index}`),
    'native all': (n) => `pals.age={all}${list(n)}`,
    comparison: (n) => pairs(n, (index) => `pals.age!=${index}`),
    suffix: (n) => `pals.age__all=${list(n)}`,
    rql: (n) => `q=or(${list(n, (index) => `eq(boss.age,${index})`)})`,
    crud: (n) => pairs(n, (index) => `or=boss.age||$eq||${index}`),
  },
  maxPerPage: {
    native: (n) => `per_page=${n}`,
    'native groups': (n) => `group_by=age&per_page=${n}`,
    comparison: (n) => `limit=${n}`,
    suffix: (n) => `__limit=${n}`,
    rql: (n) => `q=limit(0,${n})`,
    crud: (n) => `limit=${n}`,
  },
};
