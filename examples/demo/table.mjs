/** Turns documents into the columns and the text of a table. */

const isObject = (value) => typeof value === 'object' && value !== null;

const hasChildren = (value) => isObject(value) && !Array.isArray(value) && !value.$numberDecimal;

/** `{ lair: { city } }` gives the column `lair.city`. */
const flattened = (row, prefix = '') =>
  Object.entries(row)
    .filter(([key]) => key !== '__v')
    .flatMap(([key, value]) =>
      hasChildren(value) ? flattened(value, `${prefix}${key}.`) : [[prefix + key, value]],
    );

/** The objects of a list get a line each. */
function textOf(value) {
  if (Array.isArray(value)) return value.map(textOf).join(value.some(isObject) ? '\n' : ', ');
  if (!hasChildren(value)) return String(value?.$numberDecimal ?? value ?? '');
  return flattened(value)
    .map(([path, child]) => `${path}: ${textOf(child)}`)
    .join(', ');
}

/** The name comes first, then what the query filters or sorts by, and ids come last. */
function ranking(params) {
  const words = new Set([...params.keys(), ...params.getAll('sort_by')].join().split(/\W+/));
  return (column) => {
    const keys = column.split('.');
    if (column === 'name') return 0;
    if (keys.every((key) => words.has(key))) return 1;
    if (keys.at(-1) === '_id') return 4;
    return words.has(keys[0]) ? 2 : 3;
  };
}

export function tableOf(documents, params) {
  const rows = documents.map((one) => new Map(flattened(one)));
  const paths = [...new Set(rows.flatMap((row) => [...row.keys()]))];
  // A missing keeper needs no column beside those of the others' keepers.
  const isSpare = (path) =>
    paths.some((other) => other.startsWith(`${path}.`)) &&
    rows.every((row) => textOf(row.get(path)) === '');
  const columns = paths.filter((path) => !isSpare(path));
  const rank = ranking(params);
  if (!params.has('group_by')) columns.sort((a, b) => rank(a) - rank(b));
  return { columns, lines: rows.map((row) => columns.map((path) => textOf(row.get(path)))) };
}
