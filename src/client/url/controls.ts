/** Writes everything in a query but its conditions. */

import type { ControlName, QueryStringOptions } from '../query';
import { addGroup, ResultGroup } from './filter';
import { fail, itemsOf, type Parameter, type Writer, writeRawText, writeWhole } from './values';

/** These lists have no quoting, so an item cannot hold a separator. */
function namesOf(value: unknown, at: string): string[] {
  return (Array.isArray(value) ? itemsOf(value, at) : [value]).map((item) => {
    const name = writeRawText(item, at);
    if (/^-?$|[\s,]/.test(name)) fail(at, `a name without commas or spaces, got "${name}"`);
    return name;
  });
}

const writeNames: Writer = (value, at) => namesOf(value, at).join(',');

const writeSort: Writer = (value, at) =>
  namesOf(value, at)
    .map((name) => {
      if (/:(?!(?:nullsfirst|nullslast|declared)(?::|$))|^[+-]?1$/.test(name))
        fail(at, `a path, with - for descending, got "${name}"`);
      // Unsigned, a path called `desc` would be read as the direction of the key before it.
      return /^(?:asc|desc)(?:ending)?$/i.test(name) ? `+${name}` : name;
    })
    .join(',');

const CONTROLS = new Map<string, [ControlName, Writer]>([
  ['sort', ['sort_by', writeSort]],
  ['page', ['page', writeWhole(1)]],
  ['perPage', ['per_page', writeWhole(1)]],
  ['per_page', ['per_page', writeWhole(1)]],
  ['skip', ['skip', writeWhole(0)]],
  ['cursor', ['cursor', (value, at) => writeRawText(value ?? '', at)]],
  ['fields', ['fields', writeNames]],
  ['populate', ['populate', writeNames]],
  ['q', ['q', (value, at) => writeRawText(value, at).trim()]],
  ['facets', ['facets', writeNames]],
  ['groupBy', ['group_by', writeNames]],
  ['aggregate', ['aggregate', writeNames]],
  ['summary', ['summary', writeNames]],
]);

export type Names = NonNullable<QueryStringOptions['names']>;

/** Every name that the server may read as a control, its aliases included. */
export const controlSpellings = (names: Names) =>
  [...CONTROLS.values()]
    .flatMap(([control]) => [control, (names[control] || control).toLowerCase()])
    .concat('limit', 'offset', 'select', 'sort');

const nameOf = (control: ControlName, names: Names, key: string) =>
  (names[control] ?? control) || fail(key, 'no value, since names switches it off');

function writeHaving(value: unknown, names: Names): Parameter[] {
  const parameters: Parameter[] = [];
  addGroup(new ResultGroup(parameters, nameOf('having', names, 'having')), value, 'having');
  return parameters;
}

export function writeControl(key: string, value: unknown, names: Names): Parameter[] {
  if (key === 'having') return writeHaving(value, names);
  const [control, write] =
    CONTROLS.get(key) ??
    fail(key, `one of where, ${[...CONTROLS.keys()].join(', ')}, having, params`);
  const text = write(value, key);
  return text === '' ? [] : [[nameOf(control, names, key), text]];
}
