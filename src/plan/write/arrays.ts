import type { Schema } from 'mongoose';
import { refuse } from '../../errors';
import { type Change, objectFrom } from '../../ir/change';
import { isLeaf, type ObjectType } from '../../schema/field';
import { toJson } from '../../util/json';
import { isArray, isPlainObject, type PlainObject } from '../../util/objects';
import { childOf, isSameJson } from './body';
import { isAbsent, type Place, type PlannerSettings, refuseUnwritable, schemaOf } from './place';

/** What an array needs of the planner for its elements. */
export interface ElementPlanner {
  readonly settings: PlannerSettings;
  planDocument(body: PlainObject, schema: Schema, place: Place): Change[];
  /** The value to store for an element that is new. */
  planElement(value: unknown, place: Place): unknown;
}

export function planArray(
  given: unknown,
  place: Place,
  path: string,
  planner: ElementPlanner,
): Change[] {
  const { rules, isForm, context } = planner.settings;
  const items = isForm && !isArray(given) ? [given] : given;
  if (!isArray(items)) refuse('invalid_value', 'expected an array');
  const { field, keys } = place;
  const element = (at: number): Place => ({
    ...place,
    param: `${place.param}.${at}`,
    field: { ...field, depth: field.depth - 1 },
    stored: undefined,
    shown: undefined,
    isNew: true,
    replaces: true,
  });
  if (field.depth === 1 && field.shape?.schemas.length)
    return planElements(items, place, path, element, planner);

  // These elements have no identity, so nothing inside one can be kept.
  const holdsMore = !isLeaf(field) || (field.kind === 'mixed' && !field.reference);
  if (holdsMore && !rules.isFree(keys)) refuseUnwritable();
  const value = items.map((item, at) => {
    const plan = () => (isAbsent(item) ? null : planner.planElement(item, element(at)));
    return context.issues.count > context.policy.limits.parameters
      ? null
      : context.issues.attempt(element(at).param, plan);
  });
  return [{ type: 'set', path, value }];
}

/** An array of subdocuments is replaced whole, but an element that stays keeps what the body cannot set. */
function planElements(
  items: unknown[],
  place: Place,
  path: string,
  element: (at: number) => Place,
  planner: ElementPlanner,
): Change[] {
  const { rules, context, origins } = planner.settings;
  const [stored = [], shown = []] = [place.stored, place.shown].map((list) =>
    isArray(list) ? list : [],
  );
  const idOf = (item: unknown) => toJson(childOf(item, '_id') ?? childOf(item, 'id'));
  const hasIds =
    place.field.shape?.fields.has('_id') === true && shown.some((item) => idOf(item) !== 'null');
  const positions = new Map(stored.map((item, at) => [idOf(item), at]));
  const shownById = new Map(shown.map((item) => [idOf(item), item]));
  const free = new Set(stored.keys());

  function positionOf(item: PlainObject): number | undefined {
    if (hasIds) return idOf(item) === 'null' ? undefined : positions.get(idOf(item));
    const origin = origins?.get(item);
    return [...free].find((at) => (origin ? shown[at] === origin : isSameJson(shown[at], item)));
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
          : {
              stored: stored[from],
              shown: hasIds ? shownById.get(idOf(item)) : shown[from],
              isNew: false,
            };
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
