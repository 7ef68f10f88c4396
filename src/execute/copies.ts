/** The size of an answer in which a partner counts each time it appears. No copy is made for that. */
import type { ByteMeter } from '../ir/byte-meter';
import { forEachIdAt, idKeyOfRow, type Row } from '../ir/row';
import { sizeOfList, sizeOfMember, sizeOfRow, sizeOfScalar } from '../ir/row-size';
import { isDocument, storesOf, untracked } from '../mongoose/internals';
import { isArray, isPlainObject } from '../util/objects';
import type { RowSet } from './row-set';

/** The fewest bytes in which a row can hold an ObjectId. */
const REFERENCE_BYTES = 15;

const sum = (sizes: number[]) => sizes.reduce((total, size) => total + size, 0);

/** Bounds for rows that hold nothing but references to their largest partner. */
function upperBounds({ rows, partners }: RowSet): number[] {
  let largest = 0;
  for (const set of partners.values())
    for (const size of upperBounds(set)) largest = Math.max(largest, size);
  return rows.map((row) => sizeOfRow(row) * (1 + largest / REFERENCE_BYTES));
}

function sizesWithCopies({ rows, partners, rules }: RowSet): number[] {
  const { base } = rules.selection.view.model;
  const paths = [...partners].map(([path, set]) => ({
    keys: path.split('.').map((key) => Buffer.from(key)),
    sizes: new Map(sizesWithCopies(set).map((size, at) => [idKeyOfRow(set.rows[at] as Row), size])),
  }));
  return rows.map((row) => {
    let size = sizeOfRow(row, rules.unshown);
    for (const { keys, sizes } of paths)
      forEachIdAt(row, keys, base, (id) => (size += sizes.get(id) ?? 0));
    return size;
  });
}

/** Checks rows and their partners, before they are joined. */
export function checkRowSet(set: RowSet, meter: ByteMeter): void {
  if (set.partners.size > 0) meter.check(sum(upperBounds(set)), () => sum(sizesWithCopies(set)));
}

function membersOf(value: object): [unknown, unknown][] | undefined {
  if (value instanceof Map) return [...(value as Map<unknown, unknown>)];
  if (!isPlainObject(value) && !isDocument(value)) return undefined;
  return storesOf(value).flatMap((store) => Object.entries(store));
}

/** The size of documents, lean or not, that are rid of what is not to be shown. */
export function sizeOfDocuments(documents: unknown[]): number {
  // Mongoose gives the same object to all that refer to a partner.
  const known = new Map<object, number>();
  function sizeOf(value: unknown): number {
    if (typeof value !== 'object' || value === null) return sizeOfScalar(value);
    let size = known.get(value);
    if (size !== undefined) return size;
    // A hook may have made a cycle.
    known.set(value, 0);
    if (isArray(value)) size = sizeOfList(untracked(value), sizeOf);
    else {
      const members = membersOf(value);
      size = members
        ? sum(members.map(([key, child]) => sizeOfMember(String(key), sizeOf(child))))
        : sizeOfScalar(value);
    }
    known.set(value, size);
    return size;
  }
  return sum(documents.map(sizeOf));
}
