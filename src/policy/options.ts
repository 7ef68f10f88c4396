import type { ClientSession, mongo, Schema } from 'mongoose';
import type { Limits } from '../limits';
import type { OperatorSpelling } from '../operators/table';
import type { GeoIndexType } from '../schema/declared-indexes';
import type { SyntaxName } from '../syntax';
import type { Reader } from '../syntax/ast';
import type { ControlName } from '../syntax/control-table';

/* eslint-disable @typescript-eslint/no-explicit-any -- A plain `Schema` rejects those with custom models. */
export type AnySchema = Schema<any, any, any, any, any, any, any>;
/* eslint-enable @typescript-eslint/no-explicit-any */

/** How a plain value matches a string. All but `exact` ignore letter case. */
export type MatchMode = 'contains' | 'starts' | 'iexact' | 'exact';

/** A parameter of the app's own that stands for one condition. */
export interface MappedParam {
  path: string;
  /** Any of a comma list, if left out. */
  operator?: Exclude<OperatorSpelling, 'some'>;
  /** Refuse a request without it. */
  required?: boolean;
  /** The value for a request without it. */
  default?: string | number | boolean | Date;
}

/** The names in the table of operations. */
export type ResourceOperation =
  | 'list'
  | 'get'
  | 'create'
  | 'update'
  | 'delete'
  | 'createMany'
  | 'updateMany'
  | 'deleteMany'
  | 'import'
  | 'watch';

/**
 * The timing of live lists, in milliseconds.
 *
 * @example
 * resourceHandler(Monster, { operations: ['list', 'watch'], live: { throttleMs: 500 } });
 */
export interface LiveOptions {
  /** The least time between two runs of one list. Default: 100. */
  throttleMs?: number;
  /** The time between runs where the server has no change streams. Default: 2000. */
  pollMs?: number;
  /** How often the caller's rules are asked for again. Default, and at most: 60000. */
  recheckMs?: number;
}

export interface CsvOptions {
  /** One character. Default: a comma. */
  delimiter?: string;
  /** `false` leaves out the first line. */
  header?: boolean;
  /** The heading for each column, by its path. */
  names?: Readonly<Record<string, string>>;
}

/**
 * What a call adds to the rules of a model that it reaches through a reference.
 *
 * @example
 * Task.apiPage(req.query, { references: { Project: { scope: { org }, hidden: ['budget'] } } });
 */
export interface ReferenceOptions {
  /** A Mongo filter that a referenced document must meet. */
  scope?: object;
  /** More paths to hide in a referenced document. */
  hidden?: readonly string[];
}

type MadeFilter = object | null | undefined;

/**
 * A parameter of the app's own that turns its text into a Mongo filter, or into nothing. It may be
 * async, except under `apiQueryParams`.
 */
export type FilterParam = (value: string) => MadeFilter | PromiseLike<MadeFilter>;

/**
 * Options for `plugin()` and for each call. A call's value replaces the plugin's, except that
 * `scope`, `check`, `hidden`, `exposed` and `references` add up, and `set`, `columns`, `limits` and
 * `live` are merged key by key.
 *
 * @example
 * schema.plugin(apiQuery, { hidden: ['email'], sort: '-born', maxPerPage: 100 });
 * Monster.apiQuery(req.query, { scope: { realm: req.user.realm } });
 */
export interface ApiQueryOptions {
  /** A Mongo filter that always holds. */
  scope?: object;
  /** What a created or changed record must meet, in place of the `scope` beside it. */
  check?: object;
  /** Paths hidden in addition to those with `select: false` or `private: true`. */
  hidden?: readonly string[];
  /** Paths that are meant to be public, though named like secrets. It stops the warning, and unhides nothing. */
  exposed?: readonly string[];
  /** The paths a client may filter by; a parent covers its children. Default: all visible. */
  filterable?: readonly string[];
  /** The paths a client may sort by; a parent covers its children. Default: all visible. */
  sortable?: readonly string[];
  /** The references a client may populate and filter through, such as `'keeper.guild'`. */
  populate?: readonly string[];
  /** More rules for the models that references lead to, by model name. */
  references?: Readonly<Record<string, ReferenceOptions>>;
  /** The `fields` of a request that gives none, such as `['name', 'keeper.name']` or `['-bio']`. */
  defaultFields?: readonly string[];
  /** The `populate` of a request that gives none. */
  defaultPopulate?: readonly string[];
  /** The key under which each result of a `near` gets its distance in metres. */
  distanceField?: string;
  /** The paths that `q` searches, or `'text'` for the text index. */
  search?: readonly string[] | 'text';
  /** The paths whose values a client may have counted; a parent covers its children. */
  facets?: readonly string[];
  /** Facets that are counted without the client's conditions on their own path, as checkboxes need. */
  disjunctiveFacets?: readonly string[];
  /** The most values that one facet returns. Default: 100. */
  maxFacetValues?: number;
  /** Lets a client ask a page for functions of every match, as in `summary=sum(price),avg(age)`. */
  summary?: boolean;
  /** For `apiAggregate`: the app's own stages, run between the client's filter and the paging. */
  pipeline?: readonly object[];
  /** The schema of what `pipeline` gives. The client's filter and sort then come after the stages. */
  output?: AnySchema;
  /**
   * How `apiPage` finds its total. `true`, the default, reads the collection's own figure when
   * nothing filters it; `'exact'` always counts; `false` never does; a number stops counting there.
   */
  count?: boolean | 'exact' | number;
  /** How a plain value matches a string, for all paths or path by path. Default: `'contains'`. */
  match?: MatchMode | Readonly<Record<string, MatchMode>>;
  /** Wherever case is ignored, ignore accents too: `jose` finds `José`. */
  ignoreAccents?: boolean;
  /** Read a missing path as its constant default: `role=user` also finds documents older than `role`. */
  matchDefaults?: boolean;
  /** Accept patterns from clients. */
  regex?: boolean;
  /** Refuse unknown parameters, unknown boolean words and values outside an enum. */
  strict?: boolean;
  /** Parameters that belong to the app: never read, never refused. */
  ignore?: readonly string[];
  /** The page size when the client gives none. Default: 10. */
  perPage?: number;
  /** The largest page a client may ask for. Default: 1000. */
  maxPerPage?: number;
  /** The sort when the client gives none, such as `'-born,name'`. */
  sort?: string;
  /** The IANA zone of dates that carry no offset. Default: `'UTC'`. */
  timeZone?: string;
  /** How to read a date such as `01/03/2020`, which is refused otherwise. */
  dateOrder?: 'dmy' | 'mdy';
  /** How the handlers write CSV. */
  csv?: CsvOptions;
  /** For an import: the path that a header stands for, such as `{ 'E-mail address': 'email' }`. */
  columns?: Readonly<Record<string, string>>;
  /** Geo indexes that were made outside the schema. */
  geo?: Readonly<Record<string, GeoIndexType>>;
  /** How URLs are spelled: a built-in syntax, or a reader of your own. Default: `'native'`. */
  syntax?: SyntaxName | Reader;
  /** Renames control parameters, or switches them off with `false`. */
  names?: Readonly<Partial<Record<ControlName, string | false>>>;
  /** The app's own parameters. */
  params?: Readonly<Record<string, MappedParam | FilterParam>>;
  /** The time limit for all commands of a call together; 0 for none. Default: 10000. */
  maxTimeMS?: number;
  /** Cancels a read, on the server too. A write that has been sent goes on. */
  signal?: AbortSignal;
  /** Sent with each command. It also governs `exact` and `scope`. */
  collation?: mongo.CollationOptions;
  /** Sent with each command. */
  session?: ClientSession | null;
  /** Sent with each command. */
  readPreference?: mongo.ReadPreferenceLike;
  /** Return plain objects, as `Query.lean()` does. */
  lean?: boolean | Readonly<Record<string, unknown>>;
  /** The paths that a body may set; a parent covers its visible children. A hidden one named here is write-only. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- It must fit every model's records.
  writable?: readonly string[] | ((record: any) => readonly string[]);
  /** Values that every create and update gets, whatever the body says. The plugin's and the call's add up. */
  set?: Readonly<Record<string, unknown>>;
  /** The `select: false` paths that `save` hooks see. Default: all but those named like secrets. */
  loadHidden?: readonly string[];
  /** The unique path that names a record. Default: `'_id'`. */
  idPath?: string;
  /** Let a PUT to an unknown id create the record. */
  upsert?: boolean;
  /** Your own removal of a document, such as a soft delete. Default: `document.deleteOne()`. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- It must fit every model's documents.
  remove?: (document: any) => unknown;
  /** What a resource handler offers. Default: `['list', 'get']`. */
  operations?: readonly ResourceOperation[];
  /** For a resource handler: the part of the URL before `/:id`, where the framework does not strip it. */
  path?: string;
  /** Let a resource handler take form-encoded bodies. Any site can make a browser post one. */
  forms?: boolean;
  /** How often the operation `watch` looks again. */
  live?: LiveOptions;
  /** Bounds on the size of a request. */
  limits?: Readonly<Partial<Limits>>;
}

/**
 * The options of a handler: those of `apiPage`, and these.
 *
 * @example
 * listHandler(Monster, { groups: true, maxExport: 100_000, hidden: ['bounty'] });
 */
export interface HandlerOptions extends ApiQueryOptions {
  /** `false` answers with the bare array; the figures are still in the headers. */
  envelope?: boolean;
  /** Answer `group_by` and `aggregate` as `apiAggregate` does. */
  groups?: boolean;
  /** CSV and NDJSON with no paging parameter then hold every match, or past this many, are refused. */
  maxExport?: number;
  /** Told of each failure that the handler deals with itself, such as the cause of a 503. */
  onError?: (error: unknown) => void;
}
