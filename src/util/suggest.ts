/** Whether at most `edits` lead from one name to the other, a swap of neighbours counting as one. */
function isWithin(edits: number, from: string, to: string, fromAt = 0, toAt = 0): boolean {
  let [i, j] = [fromAt, toAt];
  if (Math.abs(from.length - i - (to.length - j)) > edits) return false;
  while (i < from.length && from[i] === to[j]) [i, j] = [i + 1, j + 1];
  if (i >= from.length || j >= to.length) return true;
  if (edits === 0) return false;
  const isSwap = from[i] === to[j + 1] && from[i + 1] === to[j];
  return (
    isWithin(edits - 1, from, to, i + 1, j + 1) ||
    isWithin(edits - 1, from, to, i + 1, j) ||
    isWithin(edits - 1, from, to, i, j + 1) ||
    (isSwap && isWithin(edits - 1, from, to, i + 2, j + 2))
  );
}

/** These bound the cost of one hint, whatever the client types and however wide the schema is. */
const LONGEST = 64;
const MOST_COMPARED = 5000;

/** The candidate that `typed` most likely misspells, if any is close. */
export function nearest(typed: string, candidates: Iterable<string>): string | undefined {
  if (typed.length > LONGEST) return undefined;
  const lower = typed.toLowerCase();
  let best: string | undefined;
  let edits = typed.length > 4 ? 2 : 1;
  let compared = 0;
  for (const candidate of candidates) {
    if (Math.abs(candidate.length - typed.length) > edits) continue;
    if (++compared > MOST_COMPARED) break;
    const other = candidate.toLowerCase();
    while (isWithin(edits, lower, other)) [best, edits] = [candidate, edits - 1];
  }
  return best;
}

export function didYouMean(typed: string, candidates: Iterable<string>, prefix = '') {
  const name = nearest(typed, candidates);
  return name === undefined ? undefined : `Did you mean "${prefix}${name}"?`;
}

/** A hint that takes a search, and so is only made if it will be shown. */
export type LazyHint = () => string | undefined;

const MOST_HINTS = 10;

/** The hints of one request. Only its first ten unknown names get one. */
export class Hints {
  private readonly made = new Map<string, string | undefined>();

  for(name: string, make: LazyHint): string | undefined {
    if (!this.made.has(name) && this.made.size < MOST_HINTS) this.made.set(name, make());
    return this.made.get(name);
  }
}
