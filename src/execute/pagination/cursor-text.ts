import { comparableTypeOf, isComparable } from '../../util/bson-order';
import {
  isDate,
  isPlainObject,
  uuidText,
  type AnyModel,
  type PlainObject,
} from '../../util/objects';
import { customisesJson } from '../../schema/to-json';
import { encodeCursor, type Cursor } from '../../ir/cursor';
import type { SortKey } from '../../ir/filter';
import { deepCopy } from '../../ir/precast-clause';
import type { Plan } from '../../plan/plan';
import { valueAt } from '../../util/paths';

/** What the app's `toJSON` makes of a result, lean or not. Nothing, if it fails. */
function jsonOf(result: unknown, model: AnyModel): PlainObject {
  if (Buffer.isBuffer(result)) return JSON.parse(result.toString()) as PlainObject;
  try {
    // An `init` hook may change the object that it is given.
    const document = isPlainObject(result) ? model.hydrate(deepCopy(result)) : result;
    return { ...(document as { toJSON(): PlainObject }).toJSON() };
  } catch {
    return {};
  }
}

/** A value as text, so that its stored form can be compared with its JSON form. */
function textOf(value: unknown): string | undefined {
  if (!isComparable(value)) return undefined;
  if (isDate(value)) return value.toISOString();
  if (comparableTypeOf(value) !== 'binData') return String(value);
  return uuidText(Buffer.from((value as { buffer: Uint8Array }).buffer).toString('hex'));
}

/** Whether the JSON has a key's stored value: at its path, or for `_id` under any name. */
function shows(json: PlainObject, { at }: SortKey, value: unknown): boolean {
  const shown = at.path === '_id' ? Object.values(json) : [valueAt(json, at.keys)];
  return shown.some((one) => textOf(one) === textOf(value));
}

/** For each of a cursor's values: whether it tells no more than `result` does. */
function mayHold(values: unknown[], result: unknown, keys: SortKey[], { policy }: Plan): boolean[] {
  const { model, schemaInfo } = policy.view;
  const json = customisesJson(model, schemaInfo) ? jsonOf(result, model) : undefined;
  return keys.map(
    (key, at) =>
      isComparable(values[at]) &&
      key.computed?.of.isShown !== false &&
      (!json || shows(json, key, values[at])),
  );
}

/** A cursor for the client, in the most exact form that it may have. `result` is the one at that edge of the page. */
export function cursorText(cursor: Cursor | undefined, result: unknown, plan: Plan): string | null {
  const { cursorKeys, policy } = plan;
  if (!cursor || !cursorKeys) return null;
  const encoded = (form: Cursor) => {
    const text = encodeCursor(form, cursorKeys, policy.view.model.base);
    return text.length <= policy.limits.valueBytes ? text : null;
  };
  const { values } = cursor;
  // An inclusive cursor leads back from an empty page. It holds only what the client sent.
  if (cursor.inclusive || !values) return encoded(cursor);
  const isShown = mayHold(values, result, cursorKeys, plan);
  return (
    (isShown.includes(false) ? null : encoded(cursor)) ??
    (isShown.at(-1) ? encoded({ ...cursor, values: undefined, id: values.at(-1) }) : null) ??
    encoded({ ...cursor, values: undefined })
  );
}
