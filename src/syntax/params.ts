import { isUtf8 } from 'node:buffer';
import { Issues, refuse } from '../errors';
import { checkLimit, type Limits } from '../limits';
import { bsonTypeOf, isArray, isDate, isPlainObject, type PlainObject } from '../util/objects';
import type { Param } from './ast';

/** `req.query` of any framework, `URLSearchParams`, a query string, or a hand-built object. */
export type ApiQueryInput = string | object | null | undefined;

export const LIST_INDEX = /\[\d*\]$/;
const PRINTABLE_BSON = new Set(['ObjectId', 'Decimal128', 'Long', 'Int32', 'Double']);

export function textOfValue(value: unknown): string {
  if (typeof value === 'number' || typeof value === 'boolean' || typeof value === 'bigint') {
    return String(value);
  }
  if (isDate(value) && !Number.isNaN(value.getTime())) return value.toISOString();
  const bson = value as { toString(): string; toHexString?: () => string };
  if (PRINTABLE_BSON.has(bsonTypeOf(value) ?? '')) return bson.toString();
  if (typeof bson.toHexString === 'function') return bson.toHexString();
  return refuse('invalid_value', 'expected text, a number, a boolean, a date or an id');
}

/** Brings every shape of input to the flat pairs of a query string, within the limits. */
class Flattener {
  readonly params: Param[] = [];
  /** The name being read, for an error. */
  current = '';
  private count = 0;
  private bytes = 0;

  constructor(
    private readonly limits: Limits,
    private readonly ignore: readonly string[] | undefined,
  ) {}

  addAll(object: PlainObject): void {
    for (const key of Object.keys(object)) this.add(key, object[key], 0);
  }

  add(key: string, value: unknown, depth: number): void {
    this.current = key;
    if (typeof value === 'string') this.push(key, value);
    else if (value === undefined) return;
    else if (value === null) this.push(key, 'null', 'null');
    else if (this.isIgnored(key)) this.push(key, '');
    else if (isArray(value) || isPlainObject(value)) this.addChildren(key, value, depth + 1);
    else this.push(key, textOfValue(value));
  }

  private addChildren(key: string, parent: unknown[] | PlainObject, depth: number): void {
    // Ends a cyclic object. The readers hold groups and paths to their exact limits.
    checkLimit(this.limits, 'groupDepth', (depth - this.limits.pathSegments) / 3);
    if (isArray(parent)) {
      if (parent.length === 0) this.push(key, '', 'empty list');
      parent.forEach((item, index) => {
        this.add(isPlainObject(item) ? `${key}[${String(index)}]` : key, item, depth);
      });
      return;
    }
    for (const name of Object.keys(parent)) {
      const child = parent[name];
      // Older versions of qs store `a[lt]=5&a={gt}1` as { lt: '5', '{gt}1': true }.
      if (child === true && /^[{<]/.test(name)) this.push(key, name);
      // Past its depth, qs leaves the remaining brackets in the name.
      else this.add(name.startsWith('[') ? key + name : `${key}[${name}]`, child, depth);
    }
  }

  private isIgnored(key: string): boolean {
    return this.ignore?.some((name) => key === name || key.startsWith(`${name}[`)) ?? false;
  }

  private push(rawKey: string, value: string, held?: Param['held']): void {
    const { limits } = this;
    // Ignored ones count too: they use up the parameters that the framework reads.
    checkLimit(limits, 'parameters', ++this.count);
    let key = rawKey.trim();
    if (this.isIgnored(key)) return;
    this.bytes += this.sizeOf(key) + this.sizeOf(value);
    checkLimit(limits, 'totalBytes', this.bytes);
    if (key.endsWith(']')) key = key.replace(LIST_INDEX, '');
    this.params.push({ key, value, held });
  }

  private sizeOf(text: string): number {
    const bytes = text.length > this.limits.valueBytes ? text.length : Buffer.byteLength(text);
    checkLimit(this.limits, 'valueBytes', bytes);
    return bytes;
  }
}

/** The query of an input that is still text. A whole URL, such as `req.url`, would otherwise filter nothing. */
export function queryTextOf(input: ApiQueryInput): string | undefined {
  if (input instanceof URL) return input.search;
  return typeof input === 'string'
    ? input.trimStart().replace(/^(?:https?:\/)?\/[^?=&]*(?=\?|$)/i, '')
    : undefined;
}

/** The names of the parameters with percent-escapes that are not UTF-8. A parser would replace those. */
export function namesWithBadEscapes(query: string): string[] {
  const isBad = (run: string) => !isUtf8(Buffer.from(run.replaceAll('%', ''), 'hex'));
  return query
    .split('&')
    .filter((pair) => pair.match(/(?:%[89a-f][\da-f])+/gi)?.some(isBad))
    .flatMap((pair) =>
      [...new URLSearchParams(pair).keys()].map((key) => key.trim().replace(LIST_INDEX, '')),
    );
}

export function parseParams(input: ApiQueryInput, limits: Limits, ignore?: readonly string[]) {
  const flattener = new Flattener(limits, ignore);
  const text = queryTextOf(input);
  const source = text === undefined ? (input ?? {}) : new URLSearchParams(text);
  if (typeof source !== 'object' || isArray(source) || source instanceof Promise) {
    throw new TypeError('apiQuery: params must be a query object, URLSearchParams or a string.');
  }
  try {
    if ((source as Partial<Iterable<unknown>>)[Symbol.iterator]) {
      for (const [key, value] of source as URLSearchParams) flattener.add(key, value, 0);
    } else {
      flattener.addAll(source as PlainObject);
    }
  } catch (error) {
    const issues = new Issues();
    issues.record(flattener.current, error);
    issues.throwIfAny();
  }
  return flattener.params;
}
