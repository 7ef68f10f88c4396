import { MIXED } from '../../schema/field';
import { isArray, isPlainObject } from '../../util/objects';
import { childOf, isSameJson } from './body';
import {
  enter,
  isAbsent,
  type BodyNode,
  type PlannerSettings,
  refuseUnwritable,
  unchangedPositions,
} from './place';

/** The whole new value of a Mixed path. Its hidden and unwritable keys stay. */
export function mixedValue(value: unknown, place: BodyNode, settings: PlannerSettings): unknown {
  const { rules, context } = settings;
  const { keys, stored, shown, replaces } = place;
  if (isSameJson(value, shown)) return stored;
  if (!isPlainObject(value)) {
    if (!rules.isReplaceable(keys)) refuseUnwritable();
    if (!isArray(value) || !isArray(stored)) return value;
    // JSON would turn the dates and ids of the other elements into text.
    const positions = unchangedPositions(value, place);
    return value.map((item, at) => (positions[at] === undefined ? item : stored[positions[at]]));
  }
  const next = new Map(isPlainObject(stored) ? Object.entries(stored) : []);
  const leftOut =
    replaces && isPlainObject(shown)
      ? Object.keys(shown).filter((key) => childOf(value, key) === undefined)
      : [];
  for (const key of [...Object.keys(value), ...leftOut]) {
    const child = { ...enter(place, key), field: MIXED };
    const given = childOf(value, key);
    const isRemoved = given === undefined || (given === null && !replaces && child.shown !== null);
    context.issues.attempt(child.param, () => {
      if (
        !rules.isKnown(child.keys) ||
        (given === null && !isAbsent(child.shown) && !rules.leadsToWritable(child.keys))
      )
        refuseUnwritable();
      if (rules.stamped.covers(child.keys)) return;
      if (!isRemoved) next.set(key, mixedValue(given, child, settings));
      else if (rules.isReplaceable(child.keys)) next.delete(key);
      else if (isPlainObject(child.stored))
        next.set(key, mixedValue({}, { ...child, replaces: true }, settings));
    });
  }
  if (!isPlainObject(stored) && stored !== undefined && !rules.isWritable(keys)) refuseUnwritable();
  return Object.fromEntries(next);
}
