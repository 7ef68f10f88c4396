import { isText } from './types';

const NEVER_SPLIT = ['exact', 'eq', 'contains', 'starts', 'ends'];

function writeOperands(random, path, { operator, operands }) {
  if (operator === 'regex') return operands[0].text;
  if (!isText(path.field.type) || ['exists', 'size'].includes(operator)) {
    return operands.map(({ text }) => text).join(random.pick([',', ',', ', ']));
  }
  const needsQuotes = (text) =>
    /^$|^["\s]|\s$|[{}]|<lt>/i.test(text) ||
    (text.includes(',') && !NEVER_SPLIT.includes(operator));
  const quoted = (text) => `"${text.replace(/["\\]/g, '\\$&')}"`;
  return operands
    .map(({ text }) => (needsQuotes(text) || random.chance(0.1) ? quoted(text) : text))
    .join(random.pick([',', ',', ', ']));
}

/** Each condition in one of the three spellings, chained to the one before or under its own key. */
function writeConditions(random, key, { path, conditions }) {
  const pairs = [];
  let chain;
  for (const condition of conditions) {
    const value = writeOperands(random, path, condition);
    const name = random.chance(0.1) ? condition.operator.toUpperCase() : condition.operator;
    if (condition.operator === 'plain') {
      pairs.push([key, value]);
    } else if (random.chance(0.33)) {
      pairs.push([[...key, name], value]);
    } else {
      if (!chain || random.chance(0.4)) pairs.push((chain = [key, '']));
      chain[1] += random.pick([`{${name}}`, `<${name}>`]) + value;
      // A pattern takes the rest of the value, since braces mean something in it.
      if (condition.operator === 'regex') chain = undefined;
    }
  }
  return pairs;
}

const stepsOf = (random, path) => random.pick([path.steps, path.aliased]);

function writeGroup(random, clauses, prefix) {
  return clauses.flatMap((clause) => {
    if (clause.not) return writeGroup(random, clause.not, [...prefix, 'not']);
    if (!clause.path) {
      const kind = clause.or ? 'or' : 'and';
      return clause[kind].flatMap((group, at) => writeGroup(random, group, [...prefix, kind, at]));
    }
    const steps = stepsOf(random, clause.path);
    const inBrackets = !steps.length || (!steps.some(Number.isInteger) && random.chance(0.25));
    const key = [...prefix, ...(inBrackets ? steps : [steps.join('.')])];
    if (clause.some) return writeGroup(random, clause.some, [...key, 'some']);
    return writeConditions(random, key, clause).map((pair) => [...pair, key]);
  });
}

function writeSort(random, sort) {
  const [ascending, descending] = random.pick([
    ['@', '-@'],
    ['@,asc', '@,desc'],
    ['@,1', '@,-1'],
    ['@:asc', '@:desc'],
  ]);
  const keys = sort.map(({ path, direction }) =>
    (direction > 0 ? ascending : descending).replace('@', stepsOf(random, path).join('.')),
  );
  return keys.length ? [[random.pick(['sort_by', 'sort']), keys.join(',')]] : [];
}

function writePaging(random, { perPage, skip }) {
  const start =
    skip % perPage ? [random.pick(['skip', 'offset']), skip] : ['page', skip / perPage + 1];
  return [[random.pick(['per_page', 'limit']), perPage], start];
}

// Only what would change the meaning is escaped, so that a failure can be read.
const toQueryString = (pairs) =>
  pairs
    .map(([key, value]) => `${key}=${String(value).replace(/[%&+#\n]/g, encodeURIComponent)}`)
    .join('&');

const withBrackets = ([head, ...rest]) => head + rest.map((step) => `[${step}]`).join('');

/** qs turns `a=1&a[b]=2` into what `a[0]=1&a[1][b]=2` gives, and that the plugin refuses. */
const survivesQs = (written) =>
  !written.some(([key]) =>
    written.some(([, , path]) => withBrackets(path).startsWith(`${withBrackets(key)}[`)),
  );

/**
 * A request in the native syntax: its filter and sort as `selection`, its `paging`, and the `shape`
 * in which a server hands it over.
 */
export function writeUrl(random, request) {
  const written = writeGroup(random, request.where, []);
  const filter = written.map(([key, value]) => [withBrackets(key), value]);
  const shapes = ['string', 'URLSearchParams', 'querystring'];
  return {
    shape: random.pick(survivesQs(written) ? [...shapes, 'qs'] : shapes),
    selection: toQueryString(random.shuffled([...filter, ...writeSort(random, request.sort)])),
    paging: toQueryString(writePaging(random, request)),
  };
}
