import { DISPLAYS } from './models';
import { NEW_PARTNER, SCALARS } from './values';

export const isObject = (value) =>
  typeof value === 'object' && value !== null && value.constructor?.name === 'Object';

const TEXT = { sent: 'edited', saved: 'edited' };
const REFERENCE = { sent: String(NEW_PARTNER), saved: NEW_PARTNER };

/** The field of an element, or of a Map's value. */
const innerOf = (field) =>
  ({
    list: { ...field, kind: 'scalar' },
    map: { ...field, kind: 'scalar' },
    refs: { kind: 'ref' },
    subdocuments: { ...field, kind: 'subdocument' },
    subdocumentMap: { ...field, kind: 'subdocument' },
  })[field.kind] ?? { kind: 'mixed' };

/** The stored positions of an array's elements, in the order shown. */
function positionsOf({ habit }, stored, shown) {
  const all = stored.map((_, at) => at);
  if (habit?.does !== 'populate') return DISPLAYS[habit?.does]?.(all) ?? all;
  return all.filter((at) => shown.some((partner) => partner?._id === String(stored[at])));
}

/** An old 0 or "no" is loaded as false, and an Int32 as the equal Long. */
function asCast(item) {
  const text = String(typeof item === 'boolean' ? Number(item) : item === 'no' ? 0 : item);
  return Number.isNaN(Number(text)) ? text : Number(text);
}

/** Every edit of one value: its path as shown and as stored, and the new value as sent and as saved. */
export function editsOf(field, stored, shown, shownAt = [], storedAt = []) {
  const edit = ({ sent, saved }) => [{ shownAt, storedAt, sent, saved }];
  const inside = (inner, key, storedKey = key) =>
    editsOf(inner, stored[storedKey], shown[key], [...shownAt, key], [...storedAt, storedKey]);
  if (field.isHidden || field.habit?.does === 'omit') return [];
  if (field.kind === 'scalar') return edit(SCALARS[field.type]);
  if (field.kind === 'ref') return edit(REFERENCE);
  if (Array.isArray(stored) && Array.isArray(shown)) {
    // Once a hook has moved or dropped elements, nothing can tell equal ones apart.
    const hasTwins = (list) => new Set(list.map((item) => JSON.stringify(item))).size < list.length;
    // With no id an element is known by its content, which a default or a cast may have changed.
    const isUntraceable = field.kind === 'subdocuments' && stored.some((item) => !item?._id);
    const looksAlike =
      hasTwins(stored) ||
      (field.kind === 'list' && (hasTwins(shown) || hasTwins(stored.map(asCast))));
    if (field.habit && (looksAlike || isUntraceable)) return [];
    const positions = positionsOf(field, stored, shown);
    if (positions.length !== shown.length) return [];
    return positions.flatMap((position, at) => inside(innerOf(field), at, position));
  }
  if (isObject(stored) && isObject(shown)) {
    return field.fields && field.kind !== 'subdocumentMap'
      ? Object.entries(field.fields).flatMap(([key, inner]) => inside(inner, key))
      : Object.keys(stored).flatMap((key) => inside(innerOf(field), key));
  }
  const isLeaf = shown !== undefined && !isObject(stored) && !Array.isArray(stored);
  return field.kind === 'mixed' && isLeaf ? edit(TEXT) : [];
}

/** A copy of `whole` with `value` at a path. */
export function withValue(whole, [key, ...rest], value) {
  if (key === undefined) return value;
  const inner = withValue(whole[key], rest, value);
  return Array.isArray(whole) ? whole.with(key, inner) : { ...whole, [key]: inner };
}

/** A merge patch names the way to a value, but must repeat all of an array on that way. */
const mergePatch = (shown, path, value) =>
  path.length === 0 || Array.isArray(shown)
    ? withValue(shown, path, value)
    : { [path[0]]: mergePatch(shown[path[0]], path.slice(1), value) };

/** `[method, body]` for each way to send a record back. */
export const ECHOES = {
  'PUT of the GET': (shown) => ['PUT', shown],
  'PATCH of the GET': (shown) => ['PATCH', shown],
};

/** `[method, body]` for each way to send an edit. */
export const EDITS = {
  PUT: (shown, { shownAt, sent }) => ['PUT', withValue(shown, shownAt, sent)],
  'merge patch': (shown, { shownAt, sent }) => ['PATCH', mergePatch(shown, shownAt, sent)],
  'JSON Patch': (shown, { shownAt, sent }) => {
    const isShown = shownAt.reduce((value, key) => value[key], shown) !== undefined;
    const op = isShown ? 'replace' : 'add';
    return ['PATCH', [{ op, path: `/${shownAt.join('/')}`, value: sent }]];
  },
};
