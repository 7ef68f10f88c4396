import { isUnder, joinPath, overlap, type PlainObject } from '../objects';
import { PathSet } from '../policy/path-set';
import type { View } from '../policy/view';
import type { Field } from '../schema/field';

/** What a client may and wants to see of a document. */
export interface Wanted {
  view: View;
  /** Everything visible, if left out. `_id` comes along unless it is excluded. */
  include?: readonly string[];
  exclude?: readonly string[];
  /** Paths to fetch even if they are not to be shown. */
  needed?: readonly string[];
}

export interface Projection {
  projection: PlainObject | undefined;
  /** What is fetched only because it is needed. */
  borrowed: string[];
}

const keysOf = (path: string) => path.split('.');
export const pathSetOf = (paths: readonly string[]) => PathSet.of(paths.map(keysOf));
/** The server refuses a projection that names both a parent and its child. */
const topmost = (paths: readonly string[]) => pathSetOf(paths).list().paths;

/** What Mongoose made of the app's `.select()` and of the schema. */
function readProjection(projection: PlainObject) {
  const entries = Object.entries(projection);
  const isFlag = (value: unknown) => typeof value === 'number' || typeof value === 'boolean';
  const special = entries.filter(([path, value]) => !isFlag(value) || path.endsWith('.$'));
  const flags = entries.filter((entry) => !special.includes(entry));
  const include = flags.filter(([, value]) => value).map(([path]) => path);
  const exclude = flags.filter(([, value]) => !value).map(([path]) => path);
  const isNeutral = (value: unknown) =>
    typeof value === 'object' && value && ('$slice' in value || '$meta' in value);
  const isInclusive =
    special.some(([, value]) => !isNeutral(value)) ||
    include.some((path) => path !== '_id' || entries.length === 1);
  return { include: isInclusive ? include : undefined, exclude, special };
}

function intersect(a: readonly string[] | undefined, b: readonly string[] | undefined) {
  if (!a || !b) return a ?? b;
  const [inA, inB] = [pathSetOf(a), pathSetOf(b)];
  return [
    ...a.filter((path) => inB.covers(keysOf(path))),
    ...b.filter((path) => inA.covers(keysOf(path))),
  ];
}

/** Names a parent's other children in its place, as far as the schema lists them. */
function withoutBarred(path: string, field: Field | undefined, barred: PathSet): string[] {
  if (barred.isWhole || field?.kind === 'virtual') return [];
  if (barred.isEmpty) return [path];
  const { paths, complete } = barred.list();
  if (field?.kind !== 'object' || !field.shape || !complete || paths.length === 0) {
    return [path];
  }
  return [...field.shape.fields].flatMap(([name, child]) =>
    withoutBarred(joinPath(path, name), child, barred.child(name)),
  );
}

/** The outermost parent of `path` that has nothing else to show. */
function outermostUnshown(path: string, shown: readonly string[]): string {
  const keys = keysOf(path);
  const parents = keys.map((_, at) => keys.slice(0, at + 1).join('.'));
  return parents.find((parent) => !shown.some((other) => overlap(other, parent))) ?? path;
}

/** The one projection that honours the app's selection, the client's, and the hidden paths. */
export function projectionFor(wanted: Wanted, appProjection: PlainObject = {}): Projection {
  return usualProjection(wanted, appProjection) ?? joinedProjection(wanted, appProjection);
}

/** A short cut for most requests: nobody selects, and Mongoose has at most left out hidden paths. */
function usualProjection(
  { view, include, exclude, needed = [] }: Wanted,
  appProjection: PlainObject,
): Projection | undefined {
  const { paths, complete } = view.rules.hidden.list();
  if (include || exclude?.length || !complete) return undefined;
  const isHiddenOnly = Object.keys(appProjection).every(
    (path) => appProjection[path] === 0 && paths.includes(path),
  );
  if (!isHiddenOnly || needed.some((path) => paths.some((other) => overlap(path, other))))
    return undefined;
  let projection: PlainObject | undefined;
  for (const path of paths) (projection ??= {})[path] = 0;
  return { projection, borrowed: [] };
}

function joinedProjection(wanted: Wanted, appProjection: PlainObject): Projection {
  const { view, needed = [] } = wanted;
  const { hidden } = view.rules;
  const app = readProjection(appProjection);
  const excluded = [...app.exclude, ...(wanted.exclude ?? [])];
  const barred = excluded.length > 0 ? hidden.with(pathSetOf(excluded)) : hidden;
  const include = intersect(app.include, wanted.include);
  const special = app.special.filter(([path]) => {
    const isAsked = wanted.include?.some((other) => isUnder(path, other)) ?? true;
    return isAsked && !barred.covers(keysOf(path));
  });
  const isFree = (path: string) =>
    !special.some(([other]) => overlap(path, other.replace(/\.\$$/, '')));

  let flags: [string, number][];
  let borrowed: string[];
  if (include) {
    const shown = topmost([...include, '_id']).flatMap((path) =>
      withoutBarred(path, view.catalog.locate(path)?.field, barred.below(keysOf(path))),
    );
    // A projection that includes nothing would return everything.
    const fetched = topmost([...shown, ...needed, ...(shown.length > 0 ? [] : ['_id'])]);
    const unshown = (path: string) =>
      barred.covers(keysOf(path)) || !shown.some((other) => isUnder(path, other));
    borrowed = [...needed, ...(shown.length > 0 ? [] : ['_id'])]
      .filter(unshown)
      .map((path) => outermostUnshown(path, shown));
    flags = fetched.map((path) => [path, 1]);
    if (!fetched.some((path) => isUnder(path, '_id'))) flags.push(['_id', 0]);
  } else {
    const { paths } = barred.list();
    borrowed = paths.filter((path) => needed.some((other) => overlap(path, other)));
    flags = paths.filter((path) => !borrowed.includes(path)).map((path) => [path, 0]);
  }

  const entries = [...flags.filter(([path]) => isFree(path)), ...special];
  return {
    projection: entries.length > 0 ? Object.fromEntries(entries) : undefined,
    borrowed,
  };
}
