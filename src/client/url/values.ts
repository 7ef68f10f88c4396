/** Checks values and writes them as the URL spells them. */

export type Fields = Record<string, unknown>;
export type Parameter = [name: string, value: string];
/** Checks a value and gives its text in the URL. `at` names the value's place, for an error. */
export type Writer = (value: unknown, at: string) => string;

export function fail(at: string, expected: string): never {
  throw new TypeError(`toQueryString: ${at}: expected ${expected}.`);
}

/** Unlike `instanceof`, this holds for a value from another frame. */
export const isBuiltIn = (value: unknown, name: string) =>
  Object.prototype.toString.call(value) === `[object ${name}]`;

export function isPlainObject(value: unknown): value is Fields {
  if (typeof value !== 'object' || value === null || bsonText(value) !== undefined) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

export function entriesOf(value: unknown, at: string): [string, unknown][] {
  if (!isPlainObject(value)) fail(at, 'a plain object');
  return Object.entries(value).filter(([, child]) => child !== undefined);
}

/** Holes become `undefined`, which `map` and `forEach` would pass over. */
export const itemsOf = (value: unknown, at: string): unknown[] =>
  Array.isArray(value) ? Array.from(value as unknown[]) : fail(at, 'an array');

export function bsonText(value: unknown): string | undefined {
  const bson = Object(value) as { _bsontype?: string; toHexString?(): string; toString(): string };
  if (typeof bson.toHexString === 'function') return bson.toHexString();
  const isNumber = ['Decimal128', 'Long', 'Int32', 'Double'].includes(bson._bsontype ?? '');
  return isNumber ? bson.toString() : undefined;
}

export const writeRawText: Writer = (value, at) => {
  if (typeof value !== 'string') fail(at, 'a string');
  if (value.includes('\0')) fail(at, 'text without a NUL character');
  if (/\p{Surrogate}/u.test(value)) fail(at, 'text without a lone surrogate');
  return value;
};

export const writeText: Writer = (value, at) => {
  const text = writeRawText(value, at);
  return /^[\w.:@-]+$/.test(text) ? text : `"${text.replace(/["\\]/g, '\\$&')}"`;
};

export const writeNumber: Writer = (value, at) =>
  typeof value === 'bigint' || Number.isFinite(value) ? String(value) : fail(at, 'a finite number');

export const writeWhole =
  (least: number): Writer =>
  (value, at) =>
    Number.isSafeInteger(value) && (value as number) >= least
      ? String(value)
      : fail(at, `a whole number from ${least}`);

export const writeBoolean: Writer = (value, at) =>
  typeof value === 'boolean' ? String(value) : fail(at, 'true or false');

export const writeBound: Writer = (value, at) => {
  if (typeof value === 'number' || typeof value === 'bigint') return writeNumber(value, at);
  if (isBuiltIn(value, 'Date')) {
    const date = value as Date;
    return Number.isNaN(date.getTime()) ? fail(at, 'a valid Date') : date.toISOString();
  }
  const text = typeof value === 'string' ? value : bsonText(value);
  return writeText(text ?? fail(at, 'a string, a number, a Date or an id'), at);
};

export const writeValue: Writer = (value, at) => {
  if (Array.isArray(value)) fail(at, 'one value; an array goes under in, nin or all');
  return value === null || typeof value === 'boolean' ? String(value) : writeBound(value, at);
};

export const writePair =
  (write: Writer): Writer =>
  (value, at) => {
    const items = itemsOf(value, at);
    if (items.length !== 2) fail(at, 'an array of two values');
    return items.map((item) => write(item, at)).join(',');
  };

export const writeTexts: Writer = (value, at) => {
  const items = Array.isArray(value) ? itemsOf(value, at) : [value];
  return items.length > 0
    ? items.map((item) => writeText(item, at)).join(',')
    : fail(at, 'at least one text');
};

export const writePattern: Writer = (value, at) => {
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

export const writeNear: Writer = (value, at) => {
  const point = writeCoordinates(value, at, ['lat', 'lon'], 'radius');
  const { radius } = value as Fields;
  if (radius === undefined) return point;
  const write = typeof radius === 'string' ? writeText : writeNumber;
  if (radius === '') fail(`${at}.radius`, 'miles, or a distance such as "5km"');
  return `${point},${write(radius, `${at}.radius`)}`;
};

export const writeWithin: Writer = (value, at) => {
  if (!Array.isArray(value)) return writeCoordinates(value, at, ['south', 'west', 'north', 'east']);
  if (value.length < 3) fail(at, 'a viewport, or three or more corners');
  return itemsOf(value, at)
    .map((corner) => writeCoordinates(corner, at, ['lat', 'lon']))
    .join(',');
};
