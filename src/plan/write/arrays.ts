import type { Schema } from 'mongoose';
import { refuse } from '../../errors';
import { type Change, objectFrom } from '../../ir/change';
import { isLeaf, type ObjectType } from '../../schema/field';
import { heldAt } from '../../util/members';
import { isArray, isPlainObject, type PlainObject } from '../../util/objects';
import { fingerprint, isContainer, isSameJson } from './body';
import { arrange, type Entry } from './elements';
import { idKeyOf, withoutPopulated } from './identity';
import { Increment } from './numbers';
import {
  type BodyNode,
  type Holder,
  isAbsent,
  isUnchanged,
  type PlannerSettings,
  refuseUnwritable,
  schemaOf,
} from './body-node';

/** What an array needs of the planner for its elements. */
export interface ElementPlanner {
  readonly settings: PlannerSettings;
  planDocument(body: PlainObject, schema: Schema, node: BodyNode): Change[];
  /** The value to store for an element that is new or changed. */
  planElement(value: unknown, node: BodyNode): unknown;
}

function elementNode(array: BodyNode, { at, from, element }: Entry, holder?: Holder): BodyNode {
  const { field, stored } = array;
  return {
    param: `${array.param}.${String(at)}`,
    keys: array.keys,
    field: field.depth > 0 ? { ...field, depth: field.depth - 1 } : field,
    stored: from === undefined ? undefined : (stored as unknown[])[from],
    shown: element?.shown,
    selected: element?.selected ?? element?.shown,
    holder,
    isNew: from === undefined,
    replaces: true,
  };
}

/** Plans one element, unless the body has too many faults already. */
function attempt<T>({ param }: BodyNode, { context }: PlannerSettings, plan: () => T) {
  return context.issues.count > context.policy.limits.parameters
    ? undefined
    : context.issues.attempt(param, plan);
}

/** The new values of an array, and the positions of those that need no setter. Undefined if it is unchanged. */
export function planValues(
  items: unknown[],
  array: BodyNode,
  settings: PlannerSettings,
  planElement: (item: unknown, node: BodyNode, position: number) => unknown,
): { value: unknown[]; kept: number[] } | undefined {
  const stored = isArray(array.stored) ? array.stored : [];
  const entries = arrange(items, array, settings);
  const kept: number[] = [];
  let shownAt: Map<string, number | undefined> | undefined;
  const value = entries.map((entry, position) => {
    const node = elementNode(array, entry);
    const item = entry.at === undefined ? undefined : (items[entry.at] ?? null);
    const isSameReference = () =>
      entry.element !== undefined &&
      isSameJson(withoutPopulated(item, array.field), withoutPopulated(node.shown, array.field));
    if (
      item === undefined ||
      isUnchanged(item, node) ||
      (array.field.reference && isSameReference())
    ) {
      kept.push(position);
      return node.stored;
    }
    if (item instanceof Increment) kept.push(position);
    else if (entry.from === undefined && stored.length > 0) {
      // A copy of an element is stored as its original is.
      shownAt ??= new Map(
        entries.flatMap(({ element, from }) =>
          element ? [[fingerprint(element.shown), from]] : [],
        ),
      );
      const from =
        isContainer(item) && settings.copiedFrom ? undefined : shownAt.get(fingerprint(item));
      if (from !== undefined) {
        kept.push(position);
        return stored[from];
      }
    }
    return item === null
      ? null
      : (attempt(node, settings, () => planElement(item, node, position)) ?? null);
  });
  const isSame = value.length === stored.length && value.every((one, at) => one === stored[at]);
  return isSame && kept.length === value.length && isArray(array.stored)
    ? undefined
    : { value, kept };
}

export function planArray(
  given: unknown,
  node: BodyNode,
  path: string,
  planner: ElementPlanner,
): Change[] {
  const { rules, isForm, context } = planner.settings;
  const items = isForm && !isArray(given) ? [given] : given;
  if (!isArray(items)) refuse('invalid_value', 'expected an array');
  const { field, keys } = node;
  if (field.depth === 1 && field.kind === 'object' && field.shape?.schemas.length)
    return planSubdocuments(items, node, path, planner);

  // These elements are stored whole, so nothing hidden inside one can be kept.
  const holdsMore = !isLeaf(field) || (field.kind === 'mixed' && !field.reference);
  if (holdsMore && !rules.isReplaceable(keys)) refuseUnwritable();
  const isHidden = context.policy.view.rules.hidden.covers(keys);
  const planned = planNested(items, isHidden ? { ...node, stored: undefined } : node, planner);
  if (!planned) return [];
  return [{ type: 'set', path, value: planned.value, kept: field.convert ? planned.kept : [] }];
}

/** Like `planValues`, with the positions that need no setter at every depth of an array of arrays. */
function planNested(
  items: unknown[],
  array: BodyNode,
  planner: ElementPlanner,
): { value: unknown[]; kept: number[][] } | undefined {
  const inner: number[][] = [];
  const planned = planValues(items, array, planner.settings, (item, element, position) => {
    if (element.field.depth === 0 || !isLeaf(element.field) || !isArray(item))
      return planner.planElement(item, element);
    const { value = element.stored, kept = [[]] } = planNested(item, element, planner) ?? {};
    for (const positions of kept) inner.push([position, ...positions]);
    return value;
  });
  return planned && { value: planned.value, kept: [...planned.kept.map((at) => [at]), ...inner] };
}

/** An array of subdocuments is replaced whole, but an element that stays keeps what the body cannot set. */
function planSubdocuments(
  items: unknown[],
  array: BodyNode,
  path: string,
  planner: ElementPlanner,
): Change[] {
  const { settings } = planner;
  const { stored, field } = array;
  const holders = ((array.holder && heldAt(array.holder, path)) ?? []) as (Holder | undefined)[];
  const entries = arrange(items, array, settings, holders);
  const declaresId = field.shape?.fields.has('_id') === true;
  const ids = new Set(
    entries.flatMap(({ from }) => (from === undefined ? [] : idKeyOf((stored as unknown[])[from]))),
  );
  const faults = settings.context.issues.count;
  const elements = entries.map((entry) => {
    const { at, from } = entry;
    const node = elementNode(array, entry, holders[from ?? -1]);
    const item = items[at ?? -1];
    if (at === undefined || (from !== undefined && isUnchanged(item, node)))
      return { from, changes: [] };
    const plan = () => {
      if (!isPlainObject(item)) refuse('invalid_value', 'expected an object');
      const id = declaresId && from === undefined ? idKeyOf(item) : undefined;
      if (id !== undefined && ids.has(id)) refuse('invalid_value', 'expected each _id once');
      ids.add(id);
      const schema = schemaOf(field.shape as ObjectType, node.stored, item) as Schema;
      return planner.planDocument(item, schema, node);
    };
    return { from, changes: attempt(node, settings, plan) ?? [] };
  });

  const keepsOrder =
    elements.length === (isArray(stored) ? stored.length : 0) &&
    elements.every(({ from }, at) => from === at);
  if (keepsOrder && !isAbsent(stored) && elements.every(({ changes }) => changes.length === 0))
    return [];
  if (!keepsOrder && !settings.rules.isWritable(array.keys)) {
    if (settings.context.issues.count === faults) refuseUnwritable();
    return [];
  }
  return isArray(stored)
    ? [{ type: 'elements', path, elements }]
    : [{ type: 'set', path, value: elements.map(({ changes }) => objectFrom(changes)) }];
}
