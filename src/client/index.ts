// All the run-time code is in this file, so that a browser can load it alone.
import type { ControlName, Query, QueryStringOptions } from './query';

export type { Near, Viewport } from './conditions';
export type { Path } from './paths';
export type { Query, QueryStringOptions } from './query';
export type { Condition, Where } from './where';

type Fields = Record<string, unknown>;
type Parameter = [name: string, value: string];
/** Checks a value and gives its text in the URL. `at` names the value's place, for an error. */
type Writer = (value: unknown, at: string) => string;

function fail(at: string, expected: string): never {
  throw new TypeError(`toQueryString: ${at}: expected ${expected}.`);
}

// Values

/** Unlike `instanceof`, this holds for a value from another frame. */
const isBuiltIn = (value: unknown, name: string) =>
  Object.prototype.toString.call(value) === `[object ${name}]`;

function isPlainObject(value: unknown): value is Fields {
  if (typeof value !== 'object' || value === null || bsonText(value) !== undefined) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

function entriesOf(value: unknown, at: string): [string, unknown][] {
  if (!isPlainObject(value)) fail(at, 'a plain object');
  return Object.entries(value).filter(([, child]) => child !== undefined);
}

/** Holes become `undefined`, which `map` and `forEach` would pass over. */
const itemsOf = (value: unknown, at: string): unknown[] =>
  Array.isArray(value) ? Array.from(value as unknown[]) : fail(at, 'an array');

function bsonText(value: unknown): string | undefined {
  const bson = Object(value) as { _bsontype?: string; toHexString?(): string; toString(): string };
  if (typeof bson.toHexString === 'function') return bson.toHexString();
  const isNumber = ['Decimal128', 'Long', 'Int32', 'Double'].includes(bson._bsontype ?? '');
  return isNumber ? bson.toString() : undefined;
}

const writeRawText: Writer = (value, at) => {
  if (typeof value !== 'string') fail(at, 'a string');
  if (value.includes('\0')) fail(at, 'text without a NUL character');
  if (/\p{Surrogate}/u.test(value)) fail(at, 'text without a lone surrogate');
  return value;
};

const writeText: Writer = (value, at) => {
  const text = writeRawText(value, at);
  return /^[\w.:@-]+$/.test(text) ? text : `"${text.replace(/["\\]/g, '\\$&')}"`;
};

const writeNumber: Writer = (value, at) =>
  typeof value === 'bigint' || Number.isFinite(value) ? String(value) : fail(at, 'a finite number');

const writeWhole =
  (least: number): Writer =>
  (value, at) =>
    Number.isSafeInteger(value) && (value as number) >= least
      ? String(value)
      : fail(at, `a whole number from ${least}`);

const writeBoolean: Writer = (value, at) =>
  typeof value === 'boolean' ? String(value) : fail(at, 'true or false');

const writeBound: Writer = (value, at) => {
  if (typeof value === 'number' || typeof value === 'bigint') return writeNumber(value, at);
  if (isBuiltIn(value, 'Date')) {
    const date = value as Date;
    return Number.isNaN(date.getTime()) ? fail(at, 'a valid Date') : date.toISOString();
  }
  const text = typeof value === 'string' ? value : bsonText(value);
  return writeText(text ?? fail(at, 'a string, a number, a Date or an id'), at);
};

const writeValue: Writer = (value, at) => {
  if (Array.isArray(value)) fail(at, 'one value; an array goes under in, nin or all');
  return value === null || typeof value === 'boolean' ? String(value) : writeBound(value, at);
};

const writePair =
  (write: Writer): Writer =>
  (value, at) => {
    const items = itemsOf(value, at);
    if (items.length !== 2) fail(at, 'an array of two values');
    return items.map((item) => write(item, at)).join(',');
  };

const writeTexts: Writer = (value, at) => {
  const items = Array.isArray(value) ? itemsOf(value, at) : [value];
  return items.length > 0
    ? items.map((item) => writeText(item, at)).join(',')
    : fail(at, 'at least one text');
};

const writePattern: Writer = (value, at) => {
  const { source, flags } = isBuiltIn(value, 'RegExp')
    ? (value as RegExp)
    : { source: writeRawText(value, at), flags: '' };
  if (/[^dgims]/.test(flags)) fail(at, 'no flags but i, m and s');
  return writeText(`/${source}/${flags.replace(/[dg]/g, '')}`, at);
};

function writeCoordinates(value: unknown, at: string, names: string[], optional?: string): string {
  const given = new Map(entriesOf(value, at));
  for (const key of given.keys()) {
    if (!names.includes(key) && key !== optional) fail(`${at}.${key}`, names.join(', '));
  }
  return names.map((name) => writeNumber(given.get(name), `${at}.${name}`)).join(',');
}

const writeNear: Writer = (value, at) => {
  const point = writeCoordinates(value, at, ['lat', 'lon'], 'radius');
  const { radius } = value as Fields;
  if (radius === undefined) return point;
  const write = typeof radius === 'string' ? writeText : writeNumber;
  if (radius === '') fail(`${at}.radius`, 'miles, or a distance such as "5km"');
  return `${point},${write(radius, `${at}.radius`)}`;
};

const writeWithin: Writer = (value, at) => {
  if (!Array.isArray(value)) return writeCoordinates(value, at, ['south', 'west', 'north', 'east']);
  if (value.length < 3) fail(at, 'a viewport, or three or more corners');
  return itemsOf(value, at)
    .map((corner) => writeCoordinates(corner, at, ['lat', 'lon']))
    .join(',');
};

// Conditions

/** The operators that the URL has under the same name and with the same meaning. */
const OPERANDS = new Map<string, Writer>([
  ['contains', writeText],
  ['starts', writeText],
  ['ends', writeText],
  ['regex', writePattern],
  ['gt', writeBound],
  ['gte', writeBound],
  ['lt', writeBound],
  ['lte', writeBound],
  ['between', writePair(writeBound)],
  ['mod', writePair(writeNumber)],
  ['iexact', writeTexts],
  ['exists', writeBoolean],
  ['isnull', writeBoolean],
  ['isempty', writeBoolean],
  ['size', writeWhole(0)],
  ['near', writeNear],
  ['within', writeWithin],
]);

const OPERATORS = ['eq', 'exact', 'ne', 'not', 'in', 'nin', 'all', 'some', ...OPERANDS.keys()];

/** In place of a path under `some`: the array's element itself. */
const ELEMENT = '';

/** Parameters whose names share a prefix, and whose conditions must all hold. */
class Group {
  private readonly taken = new Set<string>();
  private branches = 0;

  constructor(
    readonly parameters: Parameter[],
    private readonly prefix = '',
    readonly isUnderSome = false,
  ) {}

  get isTop(): boolean {
    return this.prefix === '';
  }

  /** A new group inside this one that changes no meaning. */
  branch(): Group {
    return this.enter('and').enter(String(this.branches++));
  }

  /** This group, or a branch if `slot` is taken: the server would merge the two uses. */
  claim(slot: string): Group {
    const group = this.taken.has(slot) ? this.branch() : this;
    group.taken.add(slot);
    return group;
  }

  enter(segment: string, isUnderSome = this.isUnderSome): Group {
    return new Group(this.parameters, this.nameOf(segment), isUnderSome);
  }

  negated(): Group {
    return this.claim('not').enter('not');
  }

  /** The operator goes in the value, where no child path called `size` can be taken for it. */
  add(path: string, operator: string, operands: string[]): void {
    if (path === ELEMENT) {
      for (const operand of operands) this.parameters.push([this.nameOf(operator), operand]);
    } else {
      const chain = operands.map((operand) => `{${operator}}${operand}`);
      this.parameters.push([this.nameOf(path), chain.join('')]);
    }
  }

  private nameOf(segment: string): string {
    return this.isTop ? segment : `${this.prefix}[${segment}]`;
  }
}

/** Written as repeated `eq`, since the URL's own `in` matches text partially by default. */
function addOneOf(group: Group, path: string, values: unknown[], at: string): void {
  if (values.length > 0) {
    const operands = values.map((value) => writeValue(value, at));
    group.claim(`eq ${path}`).add(path, 'eq', operands);
  } else {
    // The server ignores a blank list, so this asks for a contradiction.
    group.add(path, 'exists', ['true']);
    group.negated().add(path, 'exists', ['true']);
  }
}

function addNoneOf(group: Group, path: string, values: unknown[], at: string): void {
  // Excluding nothing always holds. It is still spelt out in a group, which may not be left empty.
  if (values.length === 0 && path === ELEMENT) group.add(path, 'exists', ['true']);
  else if (values.length > 0 || !group.isTop) addOneOf(group.negated(), path, values, at);
}

function addOperator(group: Group, path: string, name: string, value: unknown, at: string): void {
  const write = OPERANDS.get(name);
  if (write) {
    // The server takes repeated lists of one path for alternatives.
    (name === 'iexact' ? group.claim(`eq ${path}`) : group).add(path, name, [write(value, at)]);
  } else if (name === 'eq' || name === 'exact') {
    addOneOf(group, path, [value], at);
  } else if (name === 'ne' || name === 'not') {
    addNoneOf(group, path, [value], at);
  } else if (name === 'in') {
    addOneOf(group, path, itemsOf(value, at), at);
  } else if (name === 'nin') {
    addNoneOf(group, path, itemsOf(value, at), at);
  } else if (name === 'all') {
    const values = itemsOf(value, at);
    if (values.length === 0) fail(at, 'at least one value');
    for (const item of values) addOneOf(group, path, [item], at);
  } else if (name === 'some') {
    addFilledGroup(group.enter(path).enter('some', true), value, at);
  } else {
    fail(at, `one of ${OPERATORS.join(', ')}; write a nested path with dots, as in "lair.city"`);
  }
}

function addCondition(group: Group, path: string, condition: unknown, at: string): void {
  // Parsers read brackets and numbers as structure and drop `__proto__`; the server trims names.
  if (/^\d*$|^\s|\s$|[[\]]|^__proto__$/.test(writeRawText(path, at))) {
    fail(at, 'a path without brackets or outer spaces, and other than a number or __proto__');
  }
  if (!isPlainObject(condition)) {
    addOneOf(group, path, [condition], at);
    return;
  }
  const operators = entriesOf(condition, at);
  for (const [name, value] of operators) {
    // qs cannot keep both a value and children under one name.
    const target = name === 'some' && operators.length > 1 ? group.branch() : group;
    addOperator(target, path, name, value, `${at}.${name}`);
  }
}

/** Under `some`, tells `{ gt: 1 }` from a condition on a child with an operator's name. */
function isElementOperator(name: string, value: unknown): boolean {
  if (isPlainObject(value) || name === 'size' || name === 'some') return false;
  if (['contains', 'starts', 'ends'].includes(name)) return typeof value === 'string';
  return OPERATORS.includes(name);
}

/** For `or`, `not` and `some`, where leaving out an empty group would change the meaning. */
function addFilledGroup(group: Group, where: unknown, at: string): void {
  const before = group.parameters.length;
  addGroup(group, where, at);
  if (group.parameters.length === before) fail(at, 'at least one condition that is not undefined');
}

function addGroup(group: Group, where: unknown, at: string, controls: string[] = []): void {
  for (const [key, value] of entriesOf(where, at)) {
    const here = `${at}.${key}`;
    if (key === 'and' && Array.isArray(value)) {
      itemsOf(value, here).forEach((branch, index) => {
        addGroup(group.branch(), branch, `${here}[${index}]`);
      });
    } else if (key === 'or' && Array.isArray(value)) {
      if (value.length === 0) fail(here, 'at least one branch');
      itemsOf(value, here).forEach((branch, index) => {
        addFilledGroup(group.enter('or').enter(String(index)), branch, `${here}[${index}]`);
      });
    } else if (key === 'not' && isPlainObject(value)) {
      addFilledGroup(group.negated(), value, here);
    } else if (group.isUnderSome && isElementOperator(key, value)) {
      addOperator(group, ELEMENT, key, value, here);
    } else {
      // Inside a group, `page` or `q` can only be a path.
      addCondition(controls.includes(key.toLowerCase()) ? group.branch() : group, key, value, here);
    }
  }
}

// Controls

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
]);

type Names = NonNullable<QueryStringOptions['names']>;

/** Every name that the server may read as a control, its aliases included. */
const controlSpellings = (names: Names) =>
  [...CONTROLS.values()]
    .flatMap(([control]) => [control, (names[control] || control).toLowerCase()])
    .concat('limit', 'offset', 'select', 'sort');

function writeControl(key: string, value: unknown, names: Names): Parameter[] {
  const [control, write] =
    CONTROLS.get(key) ?? fail(key, `one of where, ${[...CONTROLS.keys()].join(', ')}`);
  const text = write(value, key);
  if (text === '') return [];
  const name = names[control] ?? control;
  return name === false ? fail(key, 'no value, since names switches it off') : [[name, text]];
}

/** Commas and colons are legal in a query, and easier to read as they are. */
const encode = (text: string) => encodeURIComponent(text).replace(/%2C/g, ',').replace(/%3A/g, ':');

/**
 * Writes a request as a query string in the native syntax, quoted and percent-encoded, with no
 * leading `?`. A bare value in `where` means equality. Keys that are `undefined` are skipped.
 *
 * @typeParam T - The document type, against which paths, operators and values are checked.
 * @throws TypeError for what a URL cannot express, naming the place and what was expected.
 * @example
 * const query = toQueryString<Monster>({ where: { age: { gte: 30 } }, sort: ['-age'], page: 2 });
 * await fetch(`/monsters?${query}`); // age=%7Bgte%7D30&sort_by=-age&page=2
 */
export function toQueryString<T = unknown>(
  // The index keeps TypeScript from guessing `T` from the argument.
  query: Query<[T][T extends unknown ? 0 : never]>,
  options?: QueryStringOptions,
): string;
export function toQueryString(query: unknown, { names = {} }: QueryStringOptions = {}): string {
  const given = new Map(entriesOf(query, 'query'));
  if (given.has('perPage') && given.has('per_page')) fail('per_page', 'it or perPage, not both');
  const parameters: Parameter[] = [];
  for (const [key, value] of given) {
    if (key === 'where') addGroup(new Group(parameters), value, key, controlSpellings(names));
    else parameters.push(...writeControl(key, value, names));
  }
  return parameters.map(([name, value]) => `${encode(name)}=${encode(value)}`).join('&');
}
