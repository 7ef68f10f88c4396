/** A body's JSON Schema in the few keywords of a tool, and the way back from an input to that body. */

import type { JsonSchema } from '../../http/openapi/values';
import { failure } from '../../errors';
import { parseJsonText } from '../../plan/write/json-text';
import { isArray, isPlainObject, joinPath, type PlainObject } from '../../util/objects';
import type { ToolSchema } from '../types/tools';
import { listed, shortened, unknownKey } from './schema';

/** A schema with no unions and no references. */
export interface Form {
  /** Undefined where values of several types fit. */
  type: ToolSchema['type'] | undefined;
  notes: string[];
  values?: unknown[] | undefined;
  items?: Form | undefined;
  properties?: Map<string, Form> | undefined;
  required?: string[];
  /** Whether an object takes keys that it does not name. */
  isOpen?: boolean;
}

const TYPES: unknown[] = ['object', 'array', 'string', 'number', 'integer', 'boolean'];
const VALID_NAME = /^[\w.-]{1,64}$/;
const MOST_FORMS = 20_000;
const MOST_LEVELS = 5;
const SCHEMA_LENGTH = 6000;

/** One form for several, of which `any` or `every` one holds. */
function joined(forms: Form[], holds: 'any' | 'every'): Form {
  const [first] = forms;
  if (first && forms.length === 1) return first;
  const types = new Set(forms.map(({ type }) => type));
  if (types.has('number')) types.delete('integer');
  if (types.size !== 1) return { type: undefined, notes: [] };
  const names = new Set(forms.flatMap(({ properties }) => [...(properties?.keys() ?? [])]));
  const ofName = (name: string) => forms.flatMap(({ properties }) => properties?.get(name) ?? []);
  const items = forms.flatMap((form) => form.items ?? []);
  return {
    type: [...types][0],
    notes: [...new Set(forms.flatMap(({ notes }) => notes))],
    values: forms.every(({ values }) => values) ? forms.flatMap(({ values }) => values) : undefined,
    items: items.length > 0 ? joined(items, holds) : undefined,
    properties: new Map([...names].map((name) => [name, joined(ofName(name), 'any')])),
    required: [...names].filter((name) =>
      forms[holds === 'any' ? 'every' : 'some'](({ required }) => required?.includes(name)),
    ),
    isOpen: forms.some(({ isOpen }) => isOpen),
  };
}

const isNull = (schema: unknown) => isPlainObject(schema) && schema.type === 'null';

/** `resolve` gives what a `$ref` points to. A schema that holds itself is left open where it repeats. */
export function formOf(root: JsonSchema, resolve?: (reference: string) => unknown): Form {
  let count = 0;
  function read(given: unknown, above: string[]): Form {
    if (!isPlainObject(given) || ++count > MOST_FORMS) return { type: undefined, notes: [] };
    const { $ref, description, format, properties, additionalProperties: others } = given;
    const notes = [description, format].filter((note) => typeof note === 'string');
    const noted = (form: Form) => ({ ...form, notes: [...notes, ...form.notes] });
    if (typeof $ref === 'string') {
      const target = resolve?.($ref);
      if (!above.includes($ref)) return noted(read(target, [...above, $ref]));
      return noted(read({ type: (target as JsonSchema | undefined)?.type }, above));
    }
    const members = given.oneOf ?? given.anyOf ?? given.allOf;
    if (isArray(members)) {
      const forms = members.filter((one) => !isNull(one)).map((one) => read(one, above));
      return noted(joined(forms, given.allOf ? 'every' : 'any'));
    }
    const listedValues = 'const' in given ? [given.const] : (given.enum as unknown[] | undefined);
    const values = listedValues?.filter((value) => value !== null);
    const stated = given.type ? [given.type].flat() : (values ?? []).map((value) => typeof value);
    const types = [...new Set(stated)].filter((type) => TYPES.includes(type));
    const type = types.length === 1 ? (types[0] as Form['type']) : undefined;
    if (type === 'array') return { type, notes, items: read(given.items, above) };
    if (type !== 'object') return { type, notes, values };
    const named = Object.entries(isPlainObject(properties) ? properties : {});
    const ofValues = isPlainObject(others) && read(others, above).type;
    return {
      type,
      notes: ofValues ? [...notes, `Any keys, each with a value of the type ${ofValues}`] : notes,
      properties: new Map(
        named.filter(([, one]) => !isNull(one)).map(([name, one]) => [name, read(one, above)]),
      ),
      required: isArray(given.required) ? (given.required as string[]) : [],
      isOpen: !properties || Boolean(others),
    };
  }
  const form = read(root, []);
  return form.type === 'object' ? form : { type: 'object', notes: form.notes, isOpen: true };
}

/** Past its room, an object only names its other keys. The required ones come first. */
export function schemaOf(form: Form, room = { left: SCHEMA_LENGTH }, level = 0): ToolSchema {
  const { type, values = [], items, required = [] } = form;
  const notes = form.notes.map((note) => shortened(note, 200));
  const schema: ToolSchema = { type: type ?? 'string' };
  const words = [...new Set(values.map(String))];
  // Gemini refuses an empty text in an enum.
  const suitsEnum = type === 'string' && !words.includes('') && words.join().length < 1000;
  const spelt = words.map((word) => word || '""');
  if (!type) notes.push('Any value, written as JSON text');
  else if (words.length > 0 && suitsEnum) schema.enum = words;
  else if (words.length > 0) notes.push(`One of ${listed(spelt, 300)}`);
  room.left -= JSON.stringify([schema, notes]).length;
  if (items) schema.items = schemaOf(items, room, level + 1);
  if (type === 'object') {
    const isRequired = ([name]: [string, Form]) => Number(required.includes(name));
    const shown: [string, ToolSchema][] = [];
    const others: string[] = [];
    for (const [name, child] of [...(form.properties ?? [])].sort(
      (a, b) => isRequired(b) - isRequired(a),
    )) {
      if (room.left > 0 && level < MOST_LEVELS && VALID_NAME.test(name)) {
        room.left -= name.length;
        shown.push([name, schemaOf(child, room, level + 1)]);
      } else others.push(child.type ? name : `${name} (as JSON text)`);
    }
    schema.properties = Object.fromEntries(shown);
    const needed = shown.map(([name]) => name).filter((name) => required.includes(name));
    if (needed.length > 0) schema.required = needed;
    if (others.length > 0) notes.push(`It also takes ${listed(others, 300)}`);
    room.left -= notes.join().length;
  }
  return notes.length > 0 ? { ...schema, description: notes.join('. ') } : schema;
}

function parsed(text: string, at: string): unknown {
  try {
    return parseJsonText(text);
  } catch {
    const hint = 'Put double quotes around a text.';
    throw failure(422, 'invalid_value', at, 'expected a value written as JSON text', hint);
  }
}

/**
 * The body that an input stands for. A null for an optional key is left out: a model in strict mode
 * sends one for each, and a patch would remove them all. `refusesKeys` is for a schema that would drop unknown ones.
 */
export function bodyOf(value: unknown, form: Form, at: string, refusesKeys: boolean): unknown {
  const { type, items, properties, required = [], isOpen } = form;
  if (!type) return typeof value === 'string' ? parsed(value, at) : value;
  if (items && isArray(value))
    return value.map((item, n) => bodyOf(item, items, `${at}[${n}]`, refusesKeys));
  if (!properties || !isPlainObject(value)) return value;
  const entries = Object.entries(value).flatMap(([key, child]): [string, unknown][] => {
    const inner = properties.get(key);
    if (!inner && refusesKeys && !isOpen) throw unknownKey(at, key, [...properties.keys()]);
    if (!inner) return child === null && !isOpen ? [] : [[key, child]];
    if (child === null && !required.includes(key)) return [];
    return [[key, bodyOf(child, inner, joinPath(at, key), refusesKeys)]];
  });
  // An object of nothing but such nulls is absent too.
  const isBlank = ([key, child]: [string, unknown]) =>
    !required.includes(key) && isEmpty(child) && !isEmpty(value[key]) && isPlainObject(value[key]);
  return Object.fromEntries(entries.filter((entry) => !isBlank(entry)));
}

const isEmpty = (value: unknown) => isPlainObject(value) && Object.keys(value).length === 0;

/** The paths that a patch can remove. */
export const removablePaths = ({ properties }: Form, parent = ''): string[] =>
  [...(properties ?? [])].flatMap(([name, child]) => [
    joinPath(parent, name),
    ...removablePaths(child, joinPath(parent, name)),
  ]);

/** A merge patch with null at a path. */
export function withRemoved(patch: PlainObject, [key = '', ...rest]: string[], at: string) {
  const held = Object.hasOwn(patch, key) ? patch[key] : undefined;
  if (held === null) return patch;
  if (held !== undefined && (rest.length === 0 || !isPlainObject(held)))
    throw failure(422, 'invalid_value', at, 'expected a path that "data" does not set');
  const value: unknown = rest.length > 0 ? withRemoved(held ?? {}, rest, at) : null;
  return { ...patch, [key]: value };
}
