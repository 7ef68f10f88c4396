import type { RowSetEncoder } from '../execute/row-set';
import type { Display } from '../execute/write/load';
import { deepCopy } from '../ir/precast-clause';
import type { Plan } from '../plan/plan';
import { atSomeLevel, type Selection } from '../plan/selection';
import { toJson } from '../util/json';
import type { PlainObject } from '../util/objects';
import { createSerializer, prune, whole } from './serializer';

/** Whether a selection leaves out any visible value. */
export const narrows = (selection: Selection | undefined): selection is Selection =>
  selection !== undefined &&
  atSomeLevel(
    selection,
    ({ include, exclude, parts }) => include !== undefined || exclude.length + parts.size > 0,
  );

/** What a caller is shown of the records that a write is about, for its body to be compared with. */
export function displayOf(plan: Plan, encoder?: RowSetEncoder): Display {
  const { selection } = plan;
  const policy = { ...plan.policy, forbidsLean: true };
  const wide = selection && { ...whole(selection, false), parts: new Map() };
  const serializer = createSerializer({ ...plan, policy, selection: wide }, 'documents');
  return {
    whole: { plan: serializer.readPlan, encoder },
    jsonOf(result) {
      const json = serializer.serialize(result);
      const shown = JSON.parse(
        Buffer.isBuffer(json) ? json.toString() : toJson(json),
      ) as PlainObject;
      if (!narrows(selection)) return { shown };
      const selected = deepCopy(shown);
      prune(selected, shown, selection);
      return { shown, selected };
    },
  };
}
