import type { Schema } from 'mongoose';
import { refuse } from '../../errors';
import { type Change, objectFrom } from '../../ir/change';
import { type Field, isLeaf, type ObjectType } from '../../schema/field';
import { toJson } from '../../util/json';
import { isArray, isPlainObject, type PlainObject } from '../../util/objects';
import { childOf, isSameJson } from './body';
import {
  type Holder,
  isAbsent,
  type BodyNode,
  type PlannerSettings,
  refuseUnwritable,
  schemaOf,
  unchangedPositions,
} from './place';

/** What an array needs of the planner for its elements. */
export interface ElementPlanner {
  readonly settings: PlannerSettings;
  planDocument(body: PlainObject, schema: Schema, place: BodyNode): Change[];
  /** The value to store for an element that is new. */
  planElement(value: unknown, place: BodyNode): unknown;
}

export function planArray(
  given: unknown,
  place: BodyNode,
  path: string,
  planner: ElementPlanner,
): Change[] {
  const { rules, isForm, context } = planner.settings;
  const items = isForm && !isArray(given) ? [given] : given;
  if (!isArray(items)) refuse('invalid_value', 'expected an array');
  const { field, keys } = place;
  const element = (at: number): BodyNode => ({
    ...place,
    param: `${place.param}.${at}`,
    field: { ...field, depth: field.depth - 1 },
    stored: undefined,
    shown: undefined,
    holder: undefined,
    isNew: true,
    replaces: true,
  });
  if (field.depth === 1 && field.shape?.schemas.length)
    return planElements(items, place, path, element, planner);

  // These elements have no identity, so nothing inside one can be kept.
  const holdsMore = !isLeaf(field) || (field.kind === 'mixed' && !field.reference);
  if (holdsMore && !rules.isReplaceable(keys)) refuseUnwritable();
  const positions = unchangedPositions(items, place);
  const value = items.map((item, at) => {
    const from = positions[at];
    if (from !== undefined) return (place.stored as unknown[])[from];
    const plan = () => (isAbsent(item) ? null : planner.planElement(item, element(at)));
    return context.issues.count > context.policy.limits.parameters
      ? null
      : context.issues.attempt(element(at).param, plan);
  });
  const hasSetter = field.convert !== undefined && field.depth === 1;
  const kept = hasSetter ? positions.flatMap((from, at) => (from === undefined ? [] : at)) : [];
  return [{ type: 'set', path, value, kept }];
}

/** A value with each populated record in it as its id. */
function withoutPopulated(value: unknown, field: Field | undefined): unknown {
  if (isArray(value)) return value.map((item) => withoutPopulated(item, field));
  if (!field || !isPlainObject(value)) return value;
  if (field.reference) return value._id ?? value.id ?? value;
  return Object.fromEntries(
    Object.entries(value).map(([key, child]) => [
      key,
      withoutPopulated(child, field.shape?.fields.get(key) ?? field.value),
    ]),
  );
}

/** An array of subdocuments is replaced whole, but an element that stays keeps what the body cannot set. */
function planElements(
  items: unknown[],
  place: BodyNode,
  path: string,
  element: (at: number) => BodyNode,
  planner: ElementPlanner,
): Change[] {
  const { rules, context, copiedFrom } = planner.settings;
  const [stored = [], shown = []] = [place.stored, place.shown].map((list) =>
    isArray(list) ? list : [],
  );
  const holders = (place.holder?.get(path) ?? []) as (Holder | undefined)[];
  const idOf = (item: unknown) => toJson(childOf(item, '_id') ?? childOf(item, 'id'));
  const declaresId = place.field.shape?.fields.has('_id') === true;
  const hasIds = declaresId && shown.some((item) => idOf(item) !== 'null');
  const positions = new Map(stored.map((item, at) => [idOf(item), at]));
  const shownById = new Map(shown.map((item) => [idOf(item), item]));
  const shownAt = (at: number) => (hasIds ? shownById.get(idOf(stored[at])) : shown[at]);
  const free = new Set(stored.keys());
  const contentOf = (item: unknown) => {
    const content = withoutPopulated(item, place.field);
    return hasIds ? { ...(content as object), _id: null, id: null } : content;
  };
  // An old element that is stored with no `_id` gets another on each read, so its content must serve.
  const unnamed = new Map(
    [...free]
      .filter((at) => !hasIds || holders[at]?.$isDefault?.('_id'))
      .map((at) => [at, contentOf(shownAt(at))]),
  );
  const givenIds = new Set<string>();

  function positionOf(item: PlainObject): number | undefined {
    if (declaresId) {
      const id = idOf(item);
      if (id !== 'null' && givenIds.has(id)) refuse('invalid_value', 'expected each _id once');
      givenIds.add(id);
      if (hasIds && id === 'null') return undefined;
      if (hasIds && positions.has(id)) return positions.get(id);
    }
    const origin = copiedFrom?.get(item);
    const content = contentOf(item);
    const isSame = (at: number) =>
      origin ? shownAt(at) === origin : isSameJson(unnamed.get(at), content);
    return [...unnamed.keys()].find((at) => free.has(at) && isSame(at));
  }
  const elements = items.flatMap((item, at) => {
    const plan = () => {
      if (!isPlainObject(item)) refuse('invalid_value', 'expected an object');
      const from = positionOf(item);
      if (from !== undefined && !free.delete(from))
        refuse('invalid_value', 'expected each _id once');
      const old =
        from === undefined
          ? {}
          : { stored: stored[from], shown: shownAt(from), holder: holders[from], isNew: false };
      const schema = schemaOf(place.field.shape as ObjectType, old.stored, item) as Schema;
      return { from, changes: planner.planDocument(item, schema, { ...element(at), ...old }) };
    };
    return context.issues.count > context.policy.limits.parameters
      ? []
      : (context.issues.attempt(element(at).param, plan) ?? []);
  });

  const keepsOrder =
    elements.length === stored.length && elements.every(({ from }, at) => from === at);
  if (keepsOrder && isArray(place.stored) && elements.every(({ changes }) => changes.length === 0))
    return [];
  if (!keepsOrder && !rules.isWritable(place.keys) && elements.length === items.length)
    refuseUnwritable();
  return isArray(place.stored)
    ? [{ type: 'elements', path, elements }]
    : [{ type: 'set', path, value: elements.map(({ changes }) => objectFrom(changes)) }];
}
