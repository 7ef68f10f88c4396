import type { mongo } from 'mongoose';
import { isArray, type PlainObject } from '../util/objects';
import type { ReadWatch } from './byte-meter';

/** A condition through a reference that matched too many documents to list them at once. */
export interface Join {
  /** They test it for each document, with a `$lookup`. */
  stages: PlainObject[];
  /** Tries again with a far higher bound, and gives the condition as lists of ids. It runs only once. */
  list(): Promise<PlainObject | undefined>;
}

/** The ways in which a page can be read. `docs/guides/indexes.md` describes each. */
export type PlanName =
  'find' | 'ids' | 'check-in-order' | 'partner-order' | 'lookup' | 'union' | 'pipeline';

type Cursor = mongo.FindCursor | mongo.AggregationCursor;

export interface TracedCommand {
  /** As the server got it. */
  command: PlainObject;
  /** What it was made from. */
  find: FindCommand;
  /** Makes a cursor for it again, with some options changed. */
  open: (changes: PlainObject) => Cursor | Promise<Cursor>;
}

/** What was sent on a find's behalf, and the plan that gave its rows. */
export interface Trace {
  commands: TracedCommand[];
  plan?: PlanName;
}

/** What a query would send to the server, after its hooks and casting. */
export interface FindCommand {
  filter: PlainObject;
  options: PlainObject;
  /** Conditions that must hold besides the filter. `execute/commands.ts` adds them to every command. */
  joins?: readonly Join[];
  /** What comes between the filter and the sort. With these, the find is sent as a pipeline. */
  stages?: readonly PlainObject[];
  /** Where to put each document's distance from the point of a `near`. */
  distanceField?: string | undefined;
  /** Bounds the bytes that are read for an answer. */
  watch?: ReadWatch | undefined;
  /** Where `apiExplain` has the commands noted that read the rows. */
  trace?: Trace | undefined;
  /** The log of its budget, once that has left the options. */
  log?: PlainObject[] | undefined;
}

/** The same find, with one more condition on stored paths. */
export const narrowFilter = (find: FindCommand, clause: PlainObject): FindCommand => ({
  ...find,
  filter: Object.keys(find.filter).length > 0 ? { $and: [find.filter, clause] } : clause,
});

/** The same find, with one more condition, which may name what its stages compute. */
export const narrowFind = (find: FindCommand, clause: PlainObject): FindCommand =>
  find.stages?.length
    ? { ...find, stages: [...find.stages, { $match: clause }] }
    : narrowFilter(find, clause);

/** The same find, with some options changed. */
export const withOptions = (find: FindCommand, changes: PlainObject): FindCommand => ({
  ...find,
  options: { ...find.options, ...changes },
});

/** A filter of the app's and some clauses of ours, which must all hold. */
export function withClauses(filter: PlainObject, clauses: readonly PlainObject[]): PlainObject {
  if (clauses.length === 0) return filter;
  return { ...filter, $and: isArray(filter.$and) ? [...clauses, ...filter.$and] : clauses };
}
