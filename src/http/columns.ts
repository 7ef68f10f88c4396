import { isArray, isPlainObject, joinPath } from '../objects';
import type { Plan } from '../plan/plan';
import type { Selection } from '../plan/selection';
import { traverse } from '../policy/references';
import type { Location } from '../schema/catalog';
import type { Shape } from '../schema/field';
import type { FieldRequest } from '../syntax/request';
import { storedOf } from './json';

const isUnder = (path: string, parent: string) => `${path}.`.startsWith(`${parent}.`);

/** The value for a column. Through an array, that is the list of each element's. */
export function valueAt(value: unknown, keys: readonly string[], from = 0): unknown {
  const key = keys[from];
  if (key === undefined) return value;
  if (isArray(value)) return value.map((element) => valueAt(element, keys, from));
  if (value instanceof Map) return valueAt(value.get(key), keys, from + 1);
  return isPlainObject(value) && Object.hasOwn(value, key)
    ? valueAt(value[key], keys, from + 1)
    : undefined;
}

function holdsOne({ arrays, field }: Location): boolean {
  const virtual = field.reference?.virtual;
  return arrays.length === 0 && (!virtual || (virtual.justOne && !virtual.count));
}

/** The selected paths that hold values. An array, a Map or a Mixed value is one column. */
function declaredColumns({ view, include, exclude, populate }: Selection): string[] {
  const expand = (path: string, above: Shape[]): string[] => {
    const at = view.locate(path);
    if (!at || exclude.some((other) => isUnder(path, other))) return [];
    const partner = populate.get(path)?.selection;
    if (partner && holdsOne(at)) return declaredColumns(partner).map((one) => joinPath(path, one));
    const { kind, shape } = at.field;
    if (kind === 'virtual' && !partner) return [];
    if (kind !== 'object' || !shape || !holdsOne(at) || above.includes(shape)) return [path];
    return [...shape.fields.keys()].flatMap((name) =>
      expand(joinPath(path, name), [...above, shape]),
    );
  };
  const top = include ?? view.catalog.root.shape?.fields.keys() ?? [];
  return [...new Set([...top, '_id'].flatMap((path) => expand(path, [])))];
}

/** Adds the paths of a row that no column covers, such as those that `toJSON` adds. */
function addColumns(columns: Set<string>, value: unknown, path: string): void {
  if (columns.has(path) || value === undefined) return;
  if (isPlainObject(value)) {
    for (const key of Object.keys(value)) addColumns(columns, value[key], joinPath(path, key));
  } else if (
    (value !== null && !isArray(value)) ||
    ![...columns].some((one) => isUnder(one, path))
  ) {
    columns.add(path);
  }
}

function inOrderOf(fields: readonly FieldRequest[], columns: string[], { policy }: Plan): string[] {
  const spellings = fields
    .filter(({ exclude }) => !exclude)
    .map(({ path }) => {
      const { hops, at } = traverse(policy.view, path);
      return [path, [...hops.map((hop) => hop.at.path), at?.path].join('.')];
    });
  const asked = spellings.flatMap((paths) =>
    columns.filter((column) =>
      paths.some((path) => isUnder(column, path) || isUnder(path, column)),
    ),
  );
  return [...new Set([...asked, ...columns])];
}

/**
 * The header must be written first, so the schema gives the columns, and the first results show
 * which ones `toJSON` takes away and which it adds.
 */
export function columnsFor(
  plan: Plan,
  fields: readonly FieldRequest[],
  sample: { results: unknown[]; rows: unknown[]; isDeclared: boolean },
): string[] {
  const { grouping, selection, policy } = plan;
  if (grouping) return [...grouping.keys, ...grouping.measures].map(({ name }) => name);
  const whole = { view: policy.view, include: undefined, exclude: [], populate: new Map() };
  const stored = sample.results.map(storedOf);
  const isIn = (values: unknown[], column: string) =>
    values.some((value) => valueAt(value, column.split('.')) !== undefined);
  const columns = new Set(
    (sample.isDeclared ? declaredColumns(selection ?? whole) : []).filter(
      (column) => isIn(sample.rows, column) || !isIn(stored, column),
    ),
  );
  for (const row of sample.rows) addColumns(columns, row, '');
  return inOrderOf(fields, [...columns], plan);
}
