import { refuse } from '../../errors';
import { MIXED } from '../../schema/field';
import { isArray, isPlainObject } from '../../util/objects';
import { childOf } from '../../util/paths';
import { planValues } from './arrays';
import { forbiddenKeyMessage, isContainer, isForbiddenKey } from './body';
import { Increment } from './numbers';
import {
  type BodyNode,
  enter,
  isAbsent,
  isAllSelected,
  isUnchanged,
  type PlannerSettings,
  refuseUnwritable,
} from './body-node';
import { incremented, uncast } from './values';

/** The whole new value of a Mixed path. Its hidden and unwritable keys stay. */
export function mixedValue(value: unknown, given: BodyNode, settings: PlannerSettings): unknown {
  const { rules, context } = settings;
  if (isUnchanged(value, given)) return given.stored;
  // A getter may show a structure that is stored as text, and its setter then needs all of it.
  const isMadeUp = isContainer(given.shown) && !isContainer(given.stored);
  const node = isMadeUp ? { ...given, stored: given.shown } : given;
  const { keys, stored, selected, replaces } = node;
  if (!isPlainObject(value)) {
    if (!rules.isReplaceable(keys)) refuseUnwritable();
    if (value instanceof Increment) return incremented(value, node, context);
    if (!isArray(value)) return uncast(value);
    const plan = (item: unknown, element: BodyNode) => mixedValue(item, element, settings);
    return planValues(value, node, settings, plan)?.value ?? stored;
  }
  const next = new Map(isPlainObject(stored) ? Object.entries(stored) : []);
  const leftOut =
    replaces && isPlainObject(selected)
      ? Object.keys(selected).filter((key) => childOf(value, key) === undefined)
      : [];
  for (const key of [...Object.keys(value), ...leftOut]) {
    if (context.issues.count > context.policy.limits.parameters) break;
    const child = { ...enter(node, key), field: MIXED };
    const item = childOf(value, key);
    const isRemoved = item === undefined || (item === null && !replaces && !settings.keepsNulls);
    if (!isRemoved && isUnchanged(item, child)) continue;
    context.issues.attempt(child.param, () => {
      if (!isRemoved && isForbiddenKey(key)) refuse('not_allowed', forbiddenKeyMessage(key));
      if (
        !rules.isKnown(child.keys) ||
        (item === null && !isAbsent(child.shown) && !rules.leadsToWritable(child.keys))
      )
        refuseUnwritable();
      if (rules.stamped.covers(child.keys)) return;
      // A null removes all that a read could show, and leaving out only what this read showed.
      const emptied = { ...child, replaces: true, ...(item === null && { selected: child.shown }) };
      if (!isRemoved) next.set(key, mixedValue(item, child, settings));
      else if (rules.isReplaceable(child.keys) && isAllSelected(emptied)) next.delete(key);
      else if (isPlainObject(child.stored)) next.set(key, mixedValue({}, emptied, settings));
    });
  }
  if (!isPlainObject(stored) && stored !== undefined && !rules.isWritable(keys)) refuseUnwritable();
  return Object.fromEntries(next);
}
