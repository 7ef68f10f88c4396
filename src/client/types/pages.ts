/** Pages as a caller gets them. The server's own types would bring Mongoose's along. */

interface Totals {
  /** How many results match, on all pages. */
  total: number;
  pages: number;
  /** Present when `count` is a number: whether counting stopped there. */
  totalCapped?: boolean;
}

/** `Count` is the resource's option `count`. */
export type Counted<Count> = false extends Count ? Partial<Totals> : Totals;

/** A page of groups. */
export interface Rows<Row> {
  data: Row[];
  /** From 1. */
  page: number;
  perPage: number;
  /** Whether a page follows this one. */
  hasMore: boolean;
  /** The parameters that had no effect; absent if there are none. */
  ignored?: { param: string; hint?: string }[];
}

/** A page of records. */
export interface Page<Row> extends Rows<Row> {
  /** The `cursor` for the following page; null at the end, and where the order has no cursors. */
  next: string | null;
  /** The `cursor` for the page before; null at the start, and where the order has no cursors. */
  previous: string | null;
}
