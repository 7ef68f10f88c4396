import { cached } from './objects';

/** Gives the key that an item shares with its original, or nothing if it has none. */
export type KeyOf<Item> = (item: Item) => string | undefined;

/**
 * For each item, the position of the original that it stands for, in linear time. Each key is tried
 * in turn on what is still unmatched. If as many items as originals are left, they pair up in order.
 */
export function align<Item>(
  items: readonly Item[],
  originals: readonly Item[],
  keys: readonly KeyOf<Item>[],
  pairsTheRest = true,
): (number | undefined)[] {
  const positions: (number | undefined)[] = items.map(() => undefined);
  const free = new Set(originals.keys());
  let unmatched = [...items.keys()];
  for (const keyOf of keys) {
    if (unmatched.length === 0 || free.size === 0) break;
    const byKey = new Map<string | undefined, number[]>();
    for (const at of [...free].reverse())
      cached(byKey, keyOf(originals[at] as Item), () => []).push(at);
    byKey.delete(undefined);
    unmatched = unmatched.filter((at) => {
      const from = (positions[at] = byKey.get(keyOf(items[at] as Item))?.pop());
      return from === undefined || !free.delete(from);
    });
  }
  if (pairsTheRest && unmatched.length === free.size)
    for (const [n, from] of [...free].entries()) positions[unmatched[n] as number] = from;
  return positions;
}

/** A single value inside an item: where it stands, and its text. */
export type Leaf = readonly [path: string, value: string];

/**
 * Keys for `align` that pass over what only one side has, such as a default, a generated id or an
 * undeclared key: first by the paths that both sides have, then by the values that both have.
 */
export function bySharedLeaves<Item>(
  items: readonly Item[],
  originals: readonly Item[],
  leavesOf: (item: Item) => Leaf[] | undefined,
): [byPaths: KeyOf<Item>, byValues: KeyOf<Item>] {
  const known = new Map<Item, Leaf[] | undefined>();
  const leavesIn = (item: Item) => cached(known, item, () => leavesOf(item));
  const sharing = (partOf: (leaf: Leaf) => string): KeyOf<Item> => {
    let sides: Set<string>[] | undefined;
    return (item) => {
      sides ??= [items, originals].map(
        (side) => new Set(side.flatMap((one) => leavesIn(one)?.map(partOf) ?? [])),
      );
      return leavesIn(item)
        ?.filter((leaf) => sides?.every((side) => side.has(partOf(leaf))))
        .map((leaf) => leaf.join('='))
        .sort()
        .join();
    };
  };
  return [sharing(([path]) => path), sharing((leaf) => leaf.join('='))];
}

const isId = ([path]: Leaf) => path.endsWith('._id');

/** A key for `align` of the ids inside an item. One that was generated for one side alone is passed over. */
export function byInnerIds<Item>(
  items: readonly Item[],
  originals: readonly Item[],
  leavesOf: (item: Item) => Leaf[] | undefined,
): KeyOf<Item> {
  const [, byIds] = bySharedLeaves(items, originals, (item) => leavesOf(item)?.filter(isId));
  return (item) => {
    const ids = byIds(item);
    return ids === '' ? undefined : ids;
  };
}

/** For a list that may have been reordered: the positions by inner ids and by content, if those place every item. */
export function alignByInnerIds<Item>(
  items: readonly Item[],
  originals: readonly Item[],
  leavesOf: (item: Item) => Leaf[] | undefined,
  [byId, byContent]: readonly [KeyOf<Item>, KeyOf<Item>],
): (number | undefined)[] | undefined {
  // An inner document that is stored with no id gets another on each read.
  const [byAllButIds] = bySharedLeaves(items, originals, (item) =>
    leavesOf(item)?.filter((leaf) => !isId(leaf)),
  );
  const keys = [byId, byInnerIds(items, originals, leavesOf), byContent, byAllButIds];
  const positions = align(items, originals, keys, false);
  return positions.includes(undefined) ? undefined : positions;
}
