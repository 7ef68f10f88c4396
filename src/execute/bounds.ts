/** Where one plan gives way to the next. They change what a page costs, and never its rows. */
export const BOUNDS = {
  /** The partners that are listed at once. With more, a page first tries to check rows in order. */
  probedIds: 1000,
  /** The partners that are listed at all. With more, each document is joined by a `$lookup`. */
  listedIds: 200_000,
  /** The rows that are checked in order, past those that the page needs. */
  checkedRows: 500,
  /** The partners that are read in their own order for a sort. */
  orderedPartners: 4000,
  /** The partners that a grouping can read for the cost of one look-up. */
  partnersPerLookup: 10,
  /** The look-ups that cost a grouping too little to weigh against reading the partners. */
  cheapLookups: 100,
};
