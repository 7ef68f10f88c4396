/** What a syntax states beside its parser, so that `http/` never asks which syntax it has. */
import type { ControlName } from './control-table';

/** A figure of a page. `count` is the number of results on it. */
export type PageFigure =
  | 'count'
  | 'total'
  | 'pages'
  | 'totalCapped'
  | 'page'
  | 'perPage'
  | 'hasMore'
  | 'next'
  | 'previous';

/** The JSON that the clients of a syntax expect. */
export interface Dialect {
  /** When a list comes in an object with its figures, unless the `envelope` option says. */
  envelope: 'always' | 'when positioned' | 'never';
  /** The keys of that object after `data`, in order, and the figure that each holds. */
  figures: Readonly<Record<string, PageFigure>>;
  /** Whether a bare list with no paging holds every match, up to `maxPerPage`. */
  listsAllUnpaged: boolean;
  /** Whether each record needs an `id`. */
  addsId: boolean;
  /** Whether PUT merges like PATCH, for clients that put partial records. */
  putMerges: boolean;
  /** What a problem holds besides the standard: `errors` by field, and a `message` that is text or a list. */
  problemMessage?: 'text' | 'list';
  /** The last segment of the URL, and the key in its body, for creating many records. */
  bulkName?: string;
}

export const STANDARD_DIALECT: Dialect = {
  envelope: 'always',
  figures: {
    total: 'total',
    pages: 'pages',
    totalCapped: 'totalCapped',
    page: 'page',
    perPage: 'perPage',
    hasMore: 'hasMore',
    next: 'next',
    previous: 'previous',
  },
  listsAllUnpaged: false,
  addsId: false,
  putMerges: false,
};

/** How OpenAPI describes a syntax. */
export interface Wording {
  /** Said of the whole operation. */
  note?: string;
  /** Whether a plain value follows the `match` option. If not, it must be equal. */
  followsMatch?: boolean;
  /** The name of a parameter about a child of one array element, if the syntax has one. */
  elementKey?: (path: string, child: string) => string;
  /** Controls whose value has a grammar of its own, with an example that uses a given path. */
  controls?: Partial<
    Record<ControlName, { description: string; example: (path: string) => string }>
  >;
  /** Whether `populate` takes more than a comma list of references. */
  populateHasGrammar?: boolean;
}

/** For react-admin and Refine: a bare array, with the total in the headers. */
export const ADMIN_DIALECT: Dialect = {
  ...STANDARD_DIALECT,
  envelope: 'never',
  listsAllUnpaged: true,
  addsId: true,
  putMerges: true,
  problemMessage: 'text',
};
