import { refuse } from './errors';

/** Bounds on the size of a request. Past one, the request is refused. */
export interface Limits {
  /** Parameters in a request, each value of a repeated key counted; likewise conditions. */
  parameters: number;
  /** Items in one list. */
  listItems: number;
  /** Items in all the lists of a request. */
  totalItems: number;
  /** Bytes in one name or value. */
  valueBytes: number;
  /** Bytes in all the names and values of a request. */
  totalBytes: number;
  /** Levels of nested groups. */
  groupDepth: number;
  /** Segments in a path. */
  pathSegments: number;
  /** Keys in a sort. */
  sortKeys: number;
  /** Paths in `group_by`. */
  groupKeys: number;
  /** Functions in `aggregate` or `summary`. */
  functions: number;
  /** Paths in `facets`. */
  facets: number;
  /** Buckets that `:fill` makes. */
  buckets: number;
  /** Different values that `values` lists for one group. */
  values: number;
  /** References that one path passes through, to populate or to filter. */
  populateDepth: number;
  /** Documents that one populated path brings in. */
  populated: number;
  /** Bytes in a page or a record, counted as BSON, with each populated copy. */
  responseBytes: number;
  /** Look-ups in other collections that one filter needs. */
  lookups: number;
  /** Ids that one look-up matches. With none set, only `apiQuery` has a bound: 200,000. */
  referenceIds: number;
  /** Bytes in a request's body. */
  bodyBytes: number;
  /** Levels of objects and arrays in a body. */
  bodyDepth: number;
  /** Subdocuments in a body. A bulk update's body counts once for each record. */
  subdocuments: number;
  /** Records in a bulk write; likewise operations in a JSON Patch. */
  bulk: number;
  /** Rows in an imported file, other than its header and blank ones. */
  importRows: number;
  /** Columns in an imported file, up to the last that has a header. */
  importColumns: number;
  /** Bytes in an imported file. */
  importBytes: number;
  /** Open streams of `watch` on one resource, in one process. */
  watchers: number;
}

export const DEFAULT_LIMITS: Readonly<Limits> = Object.freeze({
  // Below the 1,000 at which Express silently drops parameters.
  parameters: 900,
  listItems: 1000,
  // The totals keep a filter under the server's 16 MB.
  totalItems: 10_000,
  valueBytes: 16_384,
  totalBytes: 1_048_576,
  groupDepth: 8,
  pathSegments: 32,
  sortKeys: 8,
  groupKeys: 8,
  functions: 32,
  facets: 32,
  buckets: 10_000,
  values: 1000,
  populateDepth: 3,
  populated: 10_000,
  responseBytes: 67_108_864,
  lookups: 32,
  referenceIds: Infinity,
  bodyBytes: 1_048_576,
  bodyDepth: 32,
  subdocuments: 50_000,
  bulk: 1000,
  importRows: 100_000,
  importColumns: 1000,
  importBytes: 33_554_432,
  watchers: 1000,
});

const UNITS: Record<keyof Limits, string> = {
  parameters: 'parameters or conditions',
  listItems: 'items in a list',
  totalItems: 'list items in a request',
  valueBytes: 'bytes in a value',
  totalBytes: 'bytes in a request',
  groupDepth: 'levels of nested groups',
  pathSegments: 'segments in a path',
  sortKeys: 'sort keys',
  groupKeys: 'paths to group by',
  functions: 'functions',
  facets: 'facets',
  buckets: 'buckets to fill',
  values: 'different values in a group',
  populateDepth: 'levels of references',
  populated: 'populated documents for a path',
  responseBytes: 'bytes in a response',
  lookups: 'conditions through references',
  referenceIds: 'documents to match through a reference',
  bodyBytes: 'bytes in a body',
  bodyDepth: 'levels of nesting in a body',
  subdocuments: 'subdocuments in a body',
  bulk: 'records or operations in one write',
  importRows: 'rows in a file',
  importColumns: 'columns in a file',
  importBytes: 'bytes in a file',
  watchers: 'watchers of a resource',
};

export const limitMessage = (limits: Limits, name: keyof Limits) =>
  `expected at most ${limits[name]} ${UNITS[name]}`;

export function checkLimit(limits: Limits, name: keyof Limits, amount: number): void {
  if (amount > limits[name]) refuse('limit_exceeded', limitMessage(limits, name));
}

export function countSegments(path: string): number {
  let count = 1;
  for (let dot = path.indexOf('.'); dot >= 0; dot = path.indexOf('.', dot + 1)) count++;
  return count;
}

export function checkPathLength(limits: Limits, path: string): void {
  checkLimit(limits, 'pathSegments', countSegments(path));
}
