import { columnsOf } from '../compile/aggregation/grouping';
import { storedOf } from '../mongoose/internals';
import { selectAll, type Selection } from '../plan/selection';
import { traverse } from '../policy/references';
import type { ObjectType } from '../schema/field';
import type { ResolvedPath } from '../schema/schema-info';
import { isArray, isPlainObject, isUnder, joinPath, overlap } from '../util/objects';
import { valuesUnder } from '../util/paths';
import type { Serializer } from './serializer';

function holdsOne({ arrays, field }: ResolvedPath): boolean {
  const virtual = field.reference?.virtual;
  return arrays.length === 0 && (!virtual || (virtual.justOne && !virtual.count));
}

/** The selected paths that hold values. An array, a Map or a Mixed value is one column. */
function declaredColumns({ view, include, exclude, populate, computed = [] }: Selection): string[] {
  const expand = (path: string, above: ObjectType[]): string[] => {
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
  const top = include ?? view.schemaInfo.root.shape?.fields.keys() ?? [];
  const stored = new Set([...top, '_id'].flatMap((path) => expand(path, [])));
  return [...stored, ...computed.map(({ name }) => name)];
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

const askedFor = ({ plan }: Serializer) => plan.selection?.asked ?? [];

const meets = (paths: string[], column: string) => paths.some((path) => overlap(column, path));

const isDeclared = ({ source, plan }: Serializer) =>
  source === 'documents' || plan.policy.source !== undefined;

/** The paths of the rows that no column covers. With `fields`, only those that it asks for. */
function furtherColumns(
  serializer: Serializer,
  columns: readonly string[],
  rows: unknown[],
): string[] {
  const all = new Set(columns);
  for (const row of rows) addColumns(all, row, '');
  const further = [...all].slice(columns.length);
  if (!serializer.plan.selection?.include) return further;
  const asked = askedFor(serializer).flat();
  const populated = [...serializer.plan.selection.populate.keys()];
  const standsForId = (column: string) => column === 'id' && !all.has('_id');
  const { distanceField } = serializer.plan.policy.options;
  return further.filter(
    (column) =>
      meets([...asked, ...populated], column) || standsForId(column) || column === distanceField,
  );
}

/**
 * The header must be written first, so the schema gives the columns, and the first results show
 * which ones `toJSON` takes away and which it adds.
 */
export function columnsFor(serializer: Serializer, results: unknown[], rows: unknown[]): string[] {
  const { grouping, selection, policy } = serializer.plan;
  if (grouping) return columnsOf(grouping).map(({ name }) => name);
  const stored = results.map(storedOf);
  const asked = askedFor(serializer);
  const isIn = (values: unknown[], column: string) =>
    values.some((value) => valuesUnder(value, column.split('.')) !== undefined);
  const kept = (
    isDeclared(serializer) ? declaredColumns(selection ?? selectAll(policy.view)) : []
  ).filter(
    (column) =>
      isIn(rows, column) || !isIn(stored, column) || asked.some(([path]) => path === column),
  );
  const columns = [...kept, ...furtherColumns(serializer, kept, rows)];
  const inOrder = asked.flatMap((paths) => columns.filter((column) => meets(paths, column)));
  return [...new Set([...inOrder, ...columns])];
}

/** The lists that a slice or an element match cuts, also in the partners that have columns. */
const cutLists = ({ parts, populate }: Selection): string[] => [
  ...parts.keys(),
  ...[...populate].flatMap(([path, { at, selection }]) =>
    holdsOne(at) ? cutLists(selection).map((one) => joinPath(path, one)) : [],
  ),
];

/** The positions of the columns that may hold only a part of a list, where the file can be imported again. */
export function partialColumns({ plan }: Serializer, columns: readonly string[]): number[] {
  const { selection, policy } = plan;
  const cut = selection && policy.options.operations?.includes('import') ? cutLists(selection) : [];
  if (cut.length === 0) return [];
  // A column may be named by an alias.
  return columns.flatMap((column, at) =>
    meets(cut, policy.view.locate(column)?.path ?? column) ? at : [],
  );
}

/** Fails where a later batch shows a path that the header has no column for, but should. */
export function checkCovered(
  serializer: Serializer,
  columns: readonly string[],
  rows: unknown[],
): void {
  const { view } = serializer.plan.policy;
  const isMissed = (path: string) =>
    !isDeclared(serializer) || traverse(view, path).at !== undefined;
  const missed = furtherColumns(serializer, columns, rows).find(isMissed);
  if (missed === undefined) return;
  throw new Error(
    `apiQuery: the CSV header has no column "${missed}". Name it in fields, or in an output schema.`,
  );
}
