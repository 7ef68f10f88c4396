import { COMPUTED } from '../ir/filter';
import type { Selection } from '../plan/selection';
import { PathSet } from '../ir/path-set';
import type { VisibleSchema } from '../policy/visible-schema';
import type { Field } from '../schema/field';
import { Memo } from '../util/memo';
import { cached, isArray, isUnder, joinPath, overlap, type PlainObject } from '../util/objects';
import { compileOperators } from './filter/clauses';

/** What a client may and wants to see of a document. */
export interface ProjectionRequest {
  view: Pick<VisibleSchema, 'schemaInfo'> & { rules: { hidden: PathSet } };
  /** Everything visible, if left out. `_id` comes along unless it is excluded. */
  include?: readonly string[];
  exclude?: readonly string[];
  /** Paths to fetch even if they are not to be shown. */
  needed?: readonly string[];
  /** A `$slice` or `$elemMatch` for each array of which only a part is wanted. */
  parts?: readonly [string, unknown][];
}

export interface Projection {
  projection: PlainObject | undefined;
  /** What is fetched only because it is needed. */
  helperPaths: string[];
}

const keysOf = (path: string) => path.split('.');
export const toPathSet = (paths: readonly string[]) => PathSet.of(paths.map(keysOf));
/** The server refuses a projection that names both a parent and its child. */
const topmost = (paths: readonly string[]) => toPathSet(paths).list().paths;

/** What Mongoose made of the app's `.select()` and of the schema. */
export function parseFindProjection(projection: PlainObject) {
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
  const [inA, inB] = [toPathSet(a), toPathSet(b)];
  return [
    ...a.filter((path) => inB.covers(keysOf(path))),
    ...b.filter((path) => inA.covers(keysOf(path))),
  ];
}

/** Names a parent's other children in its place, as far as the schema lists them. */
function withoutExcluded(path: string, field: Field | undefined, omitted: PathSet): string[] {
  if (omitted.isWhole || field?.kind === 'virtual') return [];
  if (omitted.isEmpty) return [path];
  const { paths, complete } = omitted.list();
  if (field?.kind !== 'object' || !field.shape || !complete || paths.length === 0) {
    return [path];
  }
  return [...field.shape.fields].flatMap(([name, child]) =>
    withoutExcluded(joinPath(path, name), child, omitted.child(name)),
  );
}

/** The outermost parent of `path` that has nothing else to show. */
function outermostUnshown(path: string, shown: readonly string[]): string {
  const keys = keysOf(path);
  const parents = keys.map((_, at) => keys.slice(0, at + 1).join('.'));
  return parents.find((parent) => !shown.some((other) => overlap(other, parent))) ?? path;
}

/** The one projection that honours the app's selection, the client's, and the hidden paths. */
export function compileProjection(
  request: ProjectionRequest,
  appProjection: PlainObject = {},
): Projection {
  const { view, needed = [] } = request;
  const { hidden } = view.rules;
  const app = parseFindProjection(appProjection);
  const excluded = [...app.exclude, ...(request.exclude ?? [])];
  const omitted = excluded.length > 0 ? hidden.with(toPathSet(excluded)) : hidden;
  const include = intersect(app.include, request.include);
  const isOffered = (path: string) =>
    !app.special.some(([other]) => overlap(path, other)) &&
    (app.include?.some((other) => isUnder(path, other)) ?? true);
  const parts = (request.parts ?? []).filter(([path]) => isOffered(path));
  const special = [...app.special, ...parts].filter(([path]) => {
    const isAsked = request.include?.some((other) => isUnder(path, other)) ?? true;
    return isAsked && !omitted.covers(keysOf(path));
  });
  const isFree = (path: string) =>
    !special.some(([other]) => overlap(path, other.replace(/\.\$$/, '')));

  let flags: [string, number][];
  let helperPaths: string[];
  if (include) {
    // A parent gives way to its children, since one of them may be cut.
    const unflagged = omitted.with(toPathSet(parts.map(([path]) => path)));
    const shown = topmost([...include, '_id']).flatMap((path) =>
      withoutExcluded(path, view.schemaInfo.locate(path)?.field, unflagged.below(keysOf(path))),
    );
    // A projection that includes nothing would return everything.
    const fetched = topmost([...shown, ...needed, ...(shown.length > 0 ? [] : ['_id'])]);
    const unshown = (path: string) =>
      omitted.covers(keysOf(path)) || !shown.some((other) => isUnder(path, other));
    helperPaths = [...needed, ...(shown.length > 0 ? [] : ['_id'])]
      .filter(unshown)
      .map((path) => outermostUnshown(path, shown));
    flags = fetched.map((path) => [path, 1]);
    if (!fetched.some((path) => isUnder(path, '_id'))) flags.push(['_id', 0]);
  } else {
    const { paths } = omitted.list();
    helperPaths = paths.filter((path) => needed.some((other) => overlap(path, other)));
    flags = paths.filter((path) => !helperPaths.includes(path)).map((path) => [path, 0]);
  }

  // With no flag beside it, the server takes `$slice` for an exclusion and `$elemMatch` for an inclusion.
  if (parts.length > 0) flags.push([COMPUTED, include ? 1 : 0]);
  const entries = [...flags.filter(([path]) => isFree(path)), ...special];
  return {
    projection: entries.length > 0 ? Object.fromEntries(entries) : undefined,
    helperPaths,
  };
}

/** The paths inside a Map's values that an inclusion leaves out. */
function leftOutOfMaps(field: Field, path: string, read: PathSet, isInMap: boolean): string[] {
  if (read.isWhole || field.kind === 'virtual') return [];
  if (read.isEmpty) return isInMap ? [path] : [];
  const { shape, value } = field;
  const children = value ? [...read.keys()].map((key) => [key, value] as const) : shape?.fields;
  return [...(children ?? [])].flatMap(([key, child]) =>
    leftOutOfMaps(child, joinPath(path, key), read.child(key), isInMap || value !== undefined),
  );
}

/** Mongoose takes no projection into a Map, so it would show defaults and new ids for what was not read. */
function falseDefaults({ view }: ProjectionRequest, projection: PlainObject = {}): string[] {
  const { include, special } = parseFindProjection(projection);
  if (!include) return [];
  const read = toPathSet([...include, ...special.map(([path]) => path.replace(/\.\$$/, ''))]);
  return leftOutOfMaps(view.schemaInfo.root, '', read, false);
}

/** A projection, and the paths to remove from what it fetches. */
interface Compiled {
  projection: PlainObject | undefined;
  unshown: PathSet;
}

const compiled = new WeakMap<object, Memo<PathSet, Compiled>>();

export const hasOnlyFlags = (projection: PlainObject) =>
  Object.values(projection).every((flag) => typeof flag !== 'object');

/** The same objects for equal requests, so neither may be changed. */
export function projectionFor(request: ProjectionRequest, selected: PlainObject = {}): Compiled {
  const { view, include, exclude = [], needed, parts } = request;
  const { hidden } = view.rules;
  const make = () => {
    const { projection, helperPaths } = compileProjection(request, selected);
    const removed = [...helperPaths, ...exclude, ...falseDefaults(request, projection)];
    return { projection, unshown: hidden.with(toPathSet(removed)) };
  };
  if (parts?.length || !hasOnlyFlags(selected)) return make();
  const known = cached(compiled, view.schemaInfo, () => new Memo<PathSet, Compiled>());
  return known.get(hidden, JSON.stringify([include, exclude, needed, selected]), make);
}

/** A selection, and the paths without which it could not be populated. */
export function toProjectionRequest(
  { view, include, exclude, populate, parts }: Selection,
  needed: readonly string[],
): ProjectionRequest {
  const forPopulate = [...populate.values()].flatMap(
    ({ at, localPath, choice }) =>
      choice?.at.path ?? (at.field.kind === 'virtual' ? localPath : []),
  );
  return {
    view,
    include,
    exclude,
    needed: [...needed, ...forPopulate],
    parts: [...parts].map(([path, part]) => [
      path,
      typeof part === 'number' || isArray(part) ? { $slice: part } : compileOperators(part),
    ]),
  };
}
