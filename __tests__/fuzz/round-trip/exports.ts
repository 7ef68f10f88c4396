import { parse } from 'csv-parse/sync';
import { withValue } from './edits';

/** Text that an export quotes or defuses, or that an import might take for something else. */
const AWKWARD = [
  '=1+1',
  "'=a",
  '-x',
  'a;=b,+c',
  'say "hi"',
  'two\r\nlines',
  '\ttab',
  ' ',
  'null',
  'é',
];

/** The same record, with some of its text made awkward. */
export const withAwkwardText = (app, record, random) =>
  Object.fromEntries(
    Object.entries(record).map(([key, value]) => {
      const isText = app.fields[key] && typeof value === 'string';
      return [key, isText && random.chance(0.5) ? random.pick(AWKWARD) : value];
    }),
  );

/** The options and the query string of one of an app's exports. */
export function exportOf(app, { delimiter, renames, picks, populates }) {
  const visible = Object.keys(app.fields).filter((path) => !app.fields[path].isHidden);
  const references = visible.filter((path) => /^refs?$/.test(app.fields[path].kind));
  const fields = visible.filter((path) => picks?.includes(path)).reverse();
  const populate = references.filter((path) => populates && (!picks || fields.includes(path)));
  const names = renames ? { a: 'First column' } : {};
  const query = [
    ...(fields.length > 0 ? [`fields=${fields}`] : []),
    ...(populate.length > 0 ? [`populate=${populate}`] : []),
  ].join('&');
  const options = {
    operations: ['list', 'get', 'create', 'update', 'import'],
    maxExport: 100,
    sort: '_id',
    populate: references,
    csv: { delimiter, names },
  };
  return { query, options };
}

export const drawExport = (random) => ({
  delimiter: random.pick([',', ';', '\t']),
  renames: random.chance(0.2),
  picks: random.chance(0.3) ? [...'abcdef'].filter(() => random.chance(0.6)) : undefined,
  populates: random.chance(0.5),
});

/** The file with one value of its first record edited. Undefined if no cell holds that value. */
export function withEdit(file, { delimiter, names }, { shownAt, sent }) {
  const rows: string[][] = parse(file, { delimiter, bom: true });
  const path = shownAt.join('.');
  const paths = rows[0].map((header) => (header === names.a ? 'a' : header));
  // A populated reference is changed through its id.
  const at = paths.findIndex((one) => `${path}._id.`.startsWith(`${one}.`));
  if (at < 0) return undefined;
  const inside = shownAt.slice(paths[at].split('.').length);
  rows[1][at] =
    inside.length === 0
      ? String(sent)
      : JSON.stringify(withValue(JSON.parse(rows[1][at]), inside, sent));
  const quoted = (cell) => `"${cell.replaceAll('"', '""')}"`;
  return rows.map((cells) => `${cells.map(quoted).join(delimiter)}\r\n`).join('');
}
