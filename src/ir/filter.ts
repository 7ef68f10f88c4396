import type { AnyModel, PlainObject } from '../util/objects';
import type { GeoIndex } from '../schema/declared-indexes';
import type { ResolvedPath } from '../schema/schema-info';

/** Literal text to find in a string. */
export interface TextPattern {
  text: string;
  atStart: boolean;
  atEnd: boolean;
  /** Also takes the other spellings of the same text, such as a decomposed accent. */
  ignoreCase: boolean;
  ignoreAccents?: boolean;
}

/** A client's pattern that has passed the checks. */
export interface RegexPattern {
  source: string;
  flags: string;
  /** To name if it proves too slow. */
  param?: string;
}

export type Pattern = TextPattern | RegexPattern;

export type Comparison = 'gt' | 'gte' | 'lt' | 'lte';

export interface Bound {
  comparison: Comparison;
  value: unknown;
}

export interface Viewport {
  south: number;
  west: number;
  north: number;
  east: number;
}

/** The value at the path is the `foreignField` of some document of `model` that passes `of`. */
export interface Subquery {
  type: 'subquery';
  param: string;
  /** The reference as the client named it; for a virtual, that is not where the value is. */
  name: string;
  model: AnyModel;
  foreignField: string;
  scope: readonly Filter[];
  /** How many such documents there must be, if more than one. */
  minCount?: number;
  /** Under `refPath`: the condition that the document points to this model. */
  when?: Filter | undefined;
  /** Whether a document has at most one such partner. */
  isSingle: boolean;
  /** Whether other conditions through the same reference may join it. False under `some`. */
  mergeable: boolean;
  of: Filter;
}

/** A test of the value at one path. */
export type Predicate = { at: ResolvedPath } & (
  | { type: 'oneOf'; values: unknown[]; patterns: Pattern[] }
  /** On an array, one element must meet all the bounds. `mergeable` ranges share that element. */
  | { type: 'range'; bounds: Bound[]; mergeable: boolean }
  | { type: 'mod'; divisor: number | bigint; remainder: number | bigint }
  | { type: 'exists' }
  | { type: 'storedAs'; bsonTypes: string[] }
  | { type: 'sequence'; values: unknown[] }
  | Subquery
  | { type: 'size'; size: number }
  /** One element passes `of`, whose paths are still those from the top of the document. */
  | { type: 'some'; of: Filter }
  | { type: 'near'; index: GeoIndex; lat: number; lon: number; metres: number | undefined }
  /** `nesting` counts the arrays around each position of a line or polygon. */
  | { type: 'within'; index: GeoIndex; viewport: Viewport; nesting: number }
  /** The corners are lat,lon pairs. */
  | { type: 'inPolygon'; index: GeoIndex; corners: [number, number][] }
);

export type OneOf = Predicate & { type: 'oneOf' };

/** What operators translate to: conditions that are checked and cast, but not yet MongoDB's. */
export type Filter =
  | Predicate
  | { type: 'and' | 'or'; of: Filter[] }
  | { type: 'not'; of: Filter }
  /** Words for the text index. */
  | { type: 'text'; search: string; language?: string | undefined }
  /** The app's own filter, already cast. */
  | { type: 'app'; filter: PlainObject }
  /** What an async function of the `params` option will give. */
  | { type: 'promised'; param: string; filters: Promise<Filter[]> };

/** The way from a document to its partners. */
export type PartnerLink = Pick<Subquery, 'model' | 'foreignField' | 'scope'> & {
  at: ResolvedPath;
  /** Which comes first, where a document may have several. */
  order?: Record<string, 1 | -1> | undefined;
};

/** The field under which a pipeline keeps what it works out for a row. It never reaches a client. */
export const COMPUTED = '_apiQuery';

/** A sort value that is not stored in the document. */
export interface ComputedValue {
  /** As the client wrote it, but with stored paths. A cursor is valid only for the same text. */
  name: string;
  param: string;
  /** The references to pass through. */
  links: PartnerLink[];
  /** The path in the last document. */
  at: ResolvedPath;
  /** Its value, its length as an array, its position in its enum, or the number of the last link's partners. */
  as: 'value' | 'length' | 'position' | 'count';
  /** Whether a null ranks with the documents that have no value at all. */
  ranksNull: boolean;
  /** Whether a client may see all that the value comes from, and whether `toJSON` surely shows it. */
  isVisible: boolean;
  isShown: boolean;
}

export interface SortKey {
  /** For a computed key, a path under `COMPUTED`. */
  at: ResolvedPath;
  direction: 1 | -1;
  /** A computed sort has a `rank` key, which is 1 where there is no value, and then its `value` key. */
  computed?: { part: 'rank' | 'value'; of: ComputedValue };
}

function combine(type: 'and' | 'or', filters: Filter[]): Filter {
  if (filters.length === 1 && filters[0]) return filters[0];
  return { type, of: filters.flatMap((filter) => (filter.type === type ? filter.of : [filter])) };
}

/** With no filters, it matches everything. */
export const allOf = (filters: Filter[]) => combine('and', filters);

/** With no filters, it matches nothing. */
export const anyOf = (filters: Filter[]) => combine('or', filters);

export const not = (filter: Filter): Filter =>
  filter.type === 'not' ? filter.of : { type: 'not', of: filter };

/** Each lower bound with each upper one: the tightest pair implies the rest. */
export function boundPairs(bounds: Bound[]): Bound[][] {
  const lower = bounds.filter(({ comparison }) => comparison.startsWith('g'));
  const upper = bounds.filter(({ comparison }) => comparison.startsWith('l'));
  if (lower.length === 0 || upper.length === 0) return bounds.map((bound) => [bound]);
  return lower.flatMap((low) => upper.map((high) => [low, high]));
}

/** Visits a filter and every filter inside it, parents first. */
export function forEachFilter(filter: Filter, visit: (part: Filter) => void): void {
  visit(filter);
  if (!('of' in filter)) return;
  if (Array.isArray(filter.of)) for (const part of filter.of) forEachFilter(part, visit);
  else forEachFilter(filter.of, visit);
}
