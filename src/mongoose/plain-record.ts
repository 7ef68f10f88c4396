/** Builds and checks a record's values by a blueprint, with no document. In doubt, it gives up. */

import { isArray, isPlainObject, type PlainObject } from '../util/objects';
import { afterSetters, isValid, type Slot, type Slots } from './blueprint';

/** Stands for a value that only a document can make. */
const DOUBT = Symbol('doubt');

function newValue(slot: Slot, given: unknown): unknown {
  const { type, slots, element, holds } = slot;
  const value = type && afterSetters(type, given, true);
  if (element) {
    if (!isArray(value)) return DOUBT;
    const list = value.map((one) => newValue(element, one));
    return list.includes(DOUBT) ? DOUBT : list;
  }
  if (!slots) return value === null || holds?.(value) ? value : DOUBT;
  const object = isPlainObject(value) ? newValues(slots, value) : undefined;
  // The versions of Mongoose minimize an empty subdocument in different ways.
  return object && Object.keys(object).length > 0 ? object : DOUBT;
}

/** Adds the early or the late defaults, under nested paths too. False in doubt. */
function addDefaults(slots: Slots, object: PlainObject, isDue: (slot: Slot) => boolean): boolean {
  for (const [key, slot] of slots) {
    if (!slot.type && slot.slots) {
      if (!addDefaults(slot.slots, (object[key] ??= {}) as PlainObject, isDue)) return false;
    } else if (slot.makeDefault && object[key] === undefined && isDue(slot)) {
      if ((object[key] = newValue(slot, slot.makeDefault())) === DOUBT) return false;
    }
  }
  return true;
}

const isEarly = (slot: Slot) => !slot.isLate;
const always = () => true;

const hasDefaults = (slots: Slots): boolean =>
  [...slots.values()].some((slot) =>
    slot.type ? slot.makeDefault : slot.slots && hasDefaults(slot.slots),
  );

/** The given values in the schema's order. At the top of a document, early defaults stand among them. */
function arranged(slots: Slots, given: PlainObject, depth: number): PlainObject | undefined {
  const object: PlainObject = {};
  for (const key in given) if (!slots.has(key)) return undefined;
  for (const [key, slot] of slots) {
    let value = given[key];
    if (slot.type || !slot.slots) {
      if (value !== undefined) value = newValue(slot, value);
      else if (depth === 0 && slot.makeDefault && isEarly(slot))
        value = newValue(slot, slot.makeDefault());
      else continue;
      if (value === DOUBT) return undefined;
    } else if (depth > 0 && hasDefaults(slot.slots)) {
      // The order of these defaults depends on the version of Mongoose.
      return undefined;
    } else if (value === undefined) {
      if (depth > 0) continue;
      if (!addDefaults(slot.slots, (value = {}), isEarly)) return undefined;
    } else {
      const inner = isPlainObject(value) ? arranged(slot.slots, value, depth + 1) : undefined;
      if (!inner || !addDefaults(slot.slots, inner, always)) return undefined;
      value = inner;
    }
    object[key] = value;
  }
  return object;
}

/** An object without its empty nested paths. */
function minimized(slots: Slots, object: PlainObject): PlainObject {
  const kept: PlainObject = {};
  for (const key in object) {
    const slot = slots.get(key);
    const nested = slot?.type ? undefined : slot?.slots;
    const value = nested ? minimized(nested, object[key] as PlainObject) : object[key];
    if (!nested || Object.keys(value as object).length > 0) kept[key] = value;
  }
  return kept;
}

/** What a new document or subdocument would store, in the same order. It is yet to be validated. */
export function newValues(slots: Slots, given: PlainObject): PlainObject | undefined {
  // Mongoose does not put the keys in order when it is given none.
  const object = Object.keys(given).length > 0 ? arranged(slots, given, 0) : undefined;
  return object && addDefaults(slots, object, always) ? minimized(slots, object) : undefined;
}

function isSoundValue({ type, slots, element, holds, makeDefault }: Slot, value: unknown): boolean {
  if (!type) return slots !== undefined && isSound(slots, value === undefined ? {} : value);
  if (!isValid(type, value)) return false;
  if (value === undefined) return !makeDefault;
  if (element) return isArray(value) && value.every((one) => isSoundValue(element, one));
  if (slots) return isSound(slots, value);
  return type.instance === 'Mixed' || (holds !== undefined && (value === null || holds(value)));
}

/** Whether hydration would leave some values as they are, and validation would pass them. */
export function isSound(slots: Slots, values: unknown): boolean {
  if (!isPlainObject(values)) return false;
  for (const [key, slot] of slots) if (!isSoundValue(slot, values[key])) return false;
  return true;
}
