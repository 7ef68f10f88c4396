/** The options, with their paths taken from the type of a record. */

import type { Id } from '../client/conditions';
import type { Leaf, Path } from '../client/paths';
import type { HandlerOptions, MappedParam, MatchMode, FilterParam } from './options';

/** Whether a type names no paths, as `any`, `{}` and `Record<string, unknown>` do not. */
export type IsLoose<T> = unknown extends T
  ? true
  : string extends keyof T
    ? true
    : [Exclude<keyof T, '_id' | 'id' | '__v'>] extends [never]
      ? true
      : false;

/** The dotted paths of the record itself. */
export type OwnPath<T> = IsLoose<T> extends true ? string : Path<T> | '__v';

/** A key's type does not say what it refers to, so any path may follow one. */
export type ReachablePath<T> =
  IsLoose<T> extends true
    ? string
    : | OwnPath<T>
      | `${Exclude<Path<T, Extract<Leaf, Id | string | number>>, '_id' | 'id'>}.${string}`;

export type ByPath<Key extends string, Value> = Readonly<Partial<Record<Key, Value>>>;

/** One key, or the first of several. */
type SortText<Key extends string> = `${'' | '-'}${Key}${'' | `${',' | ' ' | ':'}${string}`}`;

/** The options that name paths. `Shown` is what results hold besides, such as computed values. */
export interface PathOptions<Own extends string, Reachable extends string, Shown extends string> {
  /** Paths hidden in addition to those with `select: false` or `private: true`. */
  hidden?: readonly (Reachable | Shown)[];
  /** Paths that are meant to be public, though named like secrets. */
  exposed?: readonly Reachable[];
  /** The paths a client may filter by; a parent covers its children. Default: all visible. */
  filterable?: readonly Reachable[];
  /** The paths a client may sort by; a parent covers its children. Default: all visible. */
  sortable?: readonly Reachable[];
  /** The references a client may populate and filter through, such as `'keeper.guild'`. */
  populate?: readonly Reachable[];
  /** The `fields` of a request that gives none. */
  defaultFields?: readonly (`${'' | '-'}${Reachable | Shown}` | `${Own}:${number}`)[];
  /** The `populate` of a request that gives none. */
  defaultPopulate?: readonly Reachable[];
  /** The paths that `q` searches, or `'text'` for the text index. */
  search?: readonly Reachable[] | 'text';
  /** The paths whose values a client may have counted; a parent covers its children. */
  facets?: readonly Reachable[];
  /** Facets that are counted without the client's conditions on their own path. */
  disjunctiveFacets?: readonly Reachable[];
  /** How a plain value matches a string, for all paths or path by path. Default: `'contains'`. */
  match?: MatchMode | ByPath<Reachable, MatchMode>;
  /** The sort when the client gives none, such as `'-born,name'`. Only its first key is typed. */
  sort?: string extends Reachable ? string : SortText<Reachable>;
  /** The app's own parameters. */
  params?: Readonly<
    Record<string, (Omit<MappedParam, 'path'> & { path: Reachable }) | FilterParam>
  >;
  /** The paths that a body may set; a parent covers its visible children. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- As in `ApiQueryOptions`.
  writable?: readonly Own[] | ((record: any) => readonly Own[]);
  /** Values that every create and update gets, whatever the body says. */
  set?: ByPath<Own, unknown>;
  /** The `select: false` paths that `save` hooks see. */
  loadHidden?: readonly Own[];
  /** For an import: the path that a header stands for. */
  columns?: Readonly<Record<string, Reachable>>;
  /** The unique path that names a record. Default: `'_id'`. */
  idPath?: Own;
}

export type PathlessOptions = Omit<HandlerOptions, keyof PathOptions<never, never, never>>;

/**
 * Options whose paths are those of the record type `T`, so that a misspelt one does not compile.
 * What follows a reference is checked only at run time.
 *
 * @example
 * const options = { hidden: ['cost'], sortable: ['title'] } satisfies OptionsFor<Ticket>;
 * app.use('/tickets', resourceHandler(Ticket, options));
 */
export type OptionsFor<T> = PathlessOptions & PathOptions<OwnPath<T>, ReachablePath<T>, never>;
