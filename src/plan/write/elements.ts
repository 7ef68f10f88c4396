/** Matches the items of a body's array with the stored elements, through the form in which they were shown. */
import { refuse } from '../../errors';
import { isLeaf } from '../../schema/field';
import { align } from '../../util/align';
import { heldAt } from '../../util/members';
import { isArray, isPlainObject } from '../../util/objects';
import { fingerprint, isContainer } from './body';
import { alignEdited, alignView, contentOf, idKeyOf } from './identity';
import type { BodyNode, Holder, PlannerSettings } from './body-node';

/** An element as a read gives it. */
export interface ShownElement {
  /** Its position among the shown ones. */
  rank: number;
  /** Its stored position. Undefined for one that a hook made. */
  from: number | undefined;
  shown: unknown;
  /** Undefined for one that a slice left out. */
  selected: unknown;
}

/** An element of the new array. */
export interface Entry {
  /** Its position in the body. Undefined for one that stays because the client did not see it. */
  at: number | undefined;
  /** The stored element that it stands for. */
  from: number | undefined;
  element?: ShownElement;
}

function shownElements({ stored, shown, selected, field }: BodyNode): ShownElement[] {
  if (!isArray(stored)) return [];
  // Of an array that is not shown, only an id can name an element.
  if (!isArray(shown))
    return stored.map((_, from) => ({ rank: from, from, shown: undefined, selected: null }));
  const positions = alignView(shown, stored, field);
  const forms = isArray(selected) && selected !== shown ? selected : undefined;
  const narrowed =
    forms && new Map(alignView(forms, shown, field).map((rank, at) => [rank, forms[at]]));
  // If the selected elements cannot be told apart, they are taken for the first ones.
  const selectedAt = (rank: number) =>
    narrowed?.has(undefined) ? forms?.[rank] : narrowed?.get(rank);
  return shown.map((one, rank) => ({
    rank,
    from: positions[rank],
    shown: one,
    selected: narrowed ? selectedAt(rank) : one,
  }));
}

/** The element that each item stands for: by its origin, its id, its content, and last by likeness. */
function matchItems(
  items: unknown[],
  elements: ShownElement[],
  node: BodyNode,
  holders: (Holder | undefined)[],
  { copiedFrom }: PlannerSettings,
): (ShownElement | undefined)[] {
  const { field, stored } = node;
  const matches: (ShownElement | undefined)[] = items.map(() => undefined);
  const free = new Set(elements);
  function pair(
    takes: (item: unknown) => boolean,
    offers: (element: ShownElement) => boolean,
    match: (open: number[], offered: ShownElement[]) => (number | undefined)[],
  ): void {
    if (free.size === 0) return;
    const open = [...items.keys()].filter((at) => !matches[at] && takes(items[at]));
    const offered = open.length > 0 ? [...free].filter(offers) : [];
    if (offered.length === 0) return;
    for (const [n, found] of match(open, offered).entries()) {
      const element = found === undefined ? undefined : offered[found];
      if (element && free.delete(element)) matches[open[n] as number] = element;
    }
  }
  const by =
    (ofItem: (at: number) => string | undefined, of: (one: ShownElement) => string | undefined) =>
    (open: number[], offered: ShownElement[]) =>
      align(open.map(ofItem), offered.map(of), [(key) => key], false);
  const always = () => true;
  const rankOf = ({ rank }: ShownElement) => String(rank);
  const originOf = (item: unknown) => (isContainer(item) ? copiedFrom?.get(item) : undefined);

  if (copiedFrom) {
    const ranks = new Map(elements.map((one) => [one.shown, rankOf(one)]));
    pair(
      (item) => originOf(item) !== undefined,
      always,
      by((at) => ranks.get(originOf(items[at])), rankOf),
    );
  }
  const hasIds = field.depth === 1 && field.shape?.fields.has('_id') === true;
  if (hasIds) {
    const idOf = ({ shown, from }: ShownElement) =>
      idKeyOf(shown) ?? idKeyOf((stored as unknown[])[from ?? -1]);
    pair(
      always,
      always,
      by((at) => idKeyOf(items[at]), idOf),
    );
  }

  // An old element that is stored with no `_id` gets another on each read, so its content must serve.
  const hasFreshId = ({ from, shown }: ShownElement) =>
    from !== undefined &&
    (holders[from]?.$isDefault?.('_id') === true ||
      (idKeyOf(shown) !== undefined && idKeyOf(shown) !== idKeyOf((stored as unknown[])[from])));
  const showsNoId = ({ selected }: ShownElement) => idKeyOf(selected) === undefined;
  const groups: [(item: unknown) => boolean, (element: ShownElement) => boolean][] = hasIds
    ? [
        [(item) => idKeyOf(item) !== undefined, hasFreshId],
        [(item) => idKeyOf(item) === undefined, showsNoId],
      ]
    : [[always, always]];
  const keyOf = (item: unknown) => fingerprint(contentOf(item, field));
  const seen = elements.filter(({ selected }) => selected !== undefined);
  const rankAt = (at: number) => seen[at] && rankOf(seen[at]);
  for (const [takes, isUnnamed] of groups) {
    const offers = (one: ShownElement) => one.shown !== undefined && isUnnamed(one);
    const wasSeen = (one: ShownElement) => one.selected !== undefined && offers(one);
    const ofItem = (at: number) => keyOf(items[at]);
    // Of equal elements, an item stands for the one in its own position.
    if (seen.length === items.length)
      pair(
        takes,
        wasSeen,
        by((at) => (ofItem(at) === keyOf(seen[at]?.selected) ? rankAt(at) : undefined), rankOf),
      );
    pair(
      takes,
      wasSeen,
      by(ofItem, ({ selected }) => keyOf(selected)),
    );
    if (node.selected !== node.shown)
      pair(
        takes,
        offers,
        by(ofItem, ({ shown }) => keyOf(shown)),
      );
    // A JSON Patch says which elements are new, and a reference is never edited.
    if (copiedFrom?.has(items) || field.reference) continue;
    pair(
      (item) => isContainer(item) && takes(item),
      (one) => isContainer(one.shown) && wasSeen(one),
      (open, offered) =>
        alignEdited(
          open.map((at) => contentOf(items[at], field)),
          offered.map(({ selected }) => contentOf(selected, field)),
        ),
    );
  }
  // A single value that replaces another takes its stored position.
  const holdsValues = field.reference !== undefined || (isLeaf(field) && field.kind !== 'mixed');
  const isSingle = (value: unknown) => !isContainer(value) || (field.depth === 1 && holdsValues);
  if (seen.length === items.length)
    pair(isSingle, ({ shown }) => shown !== undefined && isSingle(shown), by(rankAt, rankOf));
  return matches;
}

/** Puts the unseen elements back. Unless the body reorders the others, they keep their stored order too. */
function inStoredOrder(entries: Entry[], unseen: Set<number>, length: number): Entry[] {
  const leading: Entry[] = [];
  const runs: Entry[][] = [];
  for (const entry of entries) {
    if (entry.from === undefined) (runs.at(-1) ?? leading).push(entry);
    else runs.push([entry]);
  }
  const trailing = runs.at(-1)?.splice(1) ?? leading.splice(0);
  const rankAt = (n: number) => runs[n]?.[0]?.element?.rank ?? -1;
  const isReordered = runs.some((_, n) => rankAt(n) < rankAt(n - 1));
  const byPosition = new Map(runs.map((run) => [run[0]?.from, run]));
  let next = 0;
  const middle = Array.from({ length }, (_, from): Entry[] => {
    if (unseen.has(from)) return [{ at: undefined, from }];
    const run = byPosition.get(from);
    return (run && isReordered ? runs[next++] : run) ?? [];
  });
  return [...leading, ...middle.flat(), ...trailing];
}

/** The elements of the new array, in order. `holders` are the stored subdocuments. */
export function arrange(
  items: unknown[],
  node: BodyNode,
  settings: PlannerSettings,
  holders: (Holder | undefined)[] = [],
): Entry[] {
  const { stored, field, holder } = node;
  if (!isArray(stored)) return items.map((_, at) => ({ at, from: undefined }));
  const elements = shownElements(node);
  const matches = matchItems(items, elements, node, holders, settings);
  const matched = new Set(matches);
  const unseen = new Set(stored.keys());
  for (const one of elements)
    if (one.from !== undefined && (one.selected !== undefined || matched.has(one)))
      unseen.delete(one.from);

  const isKept = (one: ShownElement, at: number) =>
    [one.shown, one.selected].some((form) => fingerprint(form) === fingerprint(items[at]));
  const keptMade = new Set(
    matches.filter((one, at) => one && one.from === undefined && isKept(one, at)),
  );
  const isUntraced = (one: ShownElement) =>
    one.from === undefined && one.selected !== undefined && !keptMade.has(one);
  if (unseen.size > 0 && elements.some(isUntraced))
    refuse(
      'not_allowed',
      'this array is not shown as it is stored; expected its elements unchanged, with any new ones',
    );

  const removed = elements.flatMap((one) =>
    one.from === undefined || matched.has(one) || isPlainObject(one.shown) ? [] : one.from,
  );
  // Records come from a read with a populate, which left out those that the caller cannot see.
  if (field.reference && removed.length > 0 && items.some(isPlainObject)) {
    const { target, refPath } = field.reference;
    const sibling = refPath?.split('.').at(-1);
    const model =
      target ??
      (holder && refPath && sibling && (heldAt(holder, refPath) ?? heldAt(holder, sibling)));
    for (const from of removed) if (settings.isUnseen(model, stored[from])) unseen.add(from);
  }
  const entries = matches.flatMap((element, at) =>
    keptMade.has(element) ? [] : { at, from: element?.from, element },
  );
  return inStoredOrder(entries, unseen, stored.length);
}

/** Whether an array holds elements that a read does not give. */
export function hasUnseen(node: BodyNode): boolean {
  const { stored, shown, selected } = node;
  return (
    isArray(stored) &&
    [shown, selected].some((form) => isArray(form) && form.length < stored.length)
  );
}
