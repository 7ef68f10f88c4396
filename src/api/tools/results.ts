/** Results that stay within `maxBytes`. */

import { createHash } from 'node:crypto';
import { failure } from '../../errors';
import { isPlainObject, type PlainObject } from '../../util/objects';
import type { ToolResult } from '../types/tools';
import type { ToolQuery } from './query';
import type { Send } from './request';
import { shortened } from './schema';

interface Page {
  data: unknown[];
  perPage: number;
  hasMore: boolean;
  next?: string | null;
  total?: number;
  totalCapped?: boolean;
}

const sizeOf = (result: ToolResult) => Buffer.byteLength(JSON.stringify(result));

const resultOf = (structuredContent: PlainObject): ToolResult => ({
  content: [{ type: 'text', text: JSON.stringify(structuredContent) }],
  structuredContent,
});

export function errorResult(text: string, maxBytes: number): ToolResult {
  const result: ToolResult = { content: [{ type: 'text', text }], isError: true };
  if (sizeOf(result) <= maxBytes) return result;
  return errorResult(shortened(text, Math.min(maxBytes, Math.floor(text.length * 0.8))), maxBytes);
}

const tooLarge = (maxBytes: number, what: string, hint: string) =>
  failure(
    400,
    'limit_exceeded',
    '',
    `One ${what} alone is over the ${maxBytes} bytes of a result`,
    hint,
  );

const USE_FIELDS = 'Use fields to ask for fewer paths, or populate less.';

export function recordResult(record: unknown, maxBytes: number): ToolResult {
  const result = resultOf(isPlainObject(record) ? record : { result: record });
  if (sizeOf(result) > maxBytes) throw tooLarge(maxBytes, 'record', USE_FIELDS);
  return result;
}

/** The work is done, so an answer that does not fit is no error: a model would do it again. */
export function writeResult(answer: unknown, idPath: string, maxBytes: number): ToolResult {
  if (answer === undefined) return resultOf({ done: true });
  const whole = resultOf(isPlainObject(answer) ? answer : { result: answer });
  if (sizeOf(whole) <= maxBytes) return whole;
  const done = { done: true, note: 'It succeeded, but its answer is too large to show.' };
  const id = idPath
    .split('.')
    .reduce<unknown>((at, key) => (Object(at) as PlainObject)[key], answer);
  const named = resultOf({ ...done, id });
  return id !== undefined && sizeOf(named) <= maxBytes ? named : resultOf(done);
}

export const digestOf = (value: unknown) =>
  createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 8);

/** A digest of what decides the rows and their order. The order of an input's keys has no part in it. */
function fingerprintOf({ where, q, params, sort, groupBy, aggregate, having }: ToolQuery): string {
  const inOrder = (item: string | object) =>
    typeof item === 'string' ? item : Object.entries(item).sort();
  const lists = [where, sort, groupBy, aggregate, having, [q ?? '', params ?? {}]];
  return digestOf(lists.map((list = []) => list.map(inOrder)));
}

/** A cursor holds its query's fingerprint, how many rows came before, and the list's own cursor if the order has one. */
function readCursor(cursor: string | undefined, fingerprint: string) {
  if (!cursor) return { offset: 0, own: undefined };
  const [, given, offset, own] = /^(\w+)\.(\d{1,15})(?:\.([\w-]+))?$/.exec(cursor) ?? [];
  if (given === fingerprint) return { offset: Number(offset), own };
  const message = 'expected the "next" of an earlier result, unchanged';
  const hint = 'Repeat the rest of that input with it; only limit, fields and populate may differ.';
  throw failure(400, 'invalid_cursor', 'cursor', message, hint);
}

/** The most rows, short of all, with which `fits` holds. One if it never does. */
function mostThatFit(count: number, fits: (count: number) => boolean): number {
  let [low, high] = [1, count - 1];
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if (fits(middle)) low = middle;
    else high = middle - 1;
  }
  return low;
}

/** A page that is too large is asked for again with fewer rows, since only the list can make its cursor. */
export async function pageResult(query: ToolQuery, send: Send, maxBytes: number) {
  const fingerprint = fingerprintOf(query);
  const { offset, own } = readCursor(query.cursor, fingerprint);
  const start = { ...query, cursor: own, skip: own || offset === 0 ? undefined : offset };
  for (let { limit } = query; ;) {
    const page = (await send({ query: { ...start, limit } })) as Page;
    const { data, total, totalCapped, hasMore, perPage } = page;
    const shown = (rows: unknown[], next: string | null) =>
      resultOf({
        data: rows,
        ...(total !== undefined && { total }),
        ...(totalCapped && { totalCapped }),
        next,
      });
    const byPosition = `${fingerprint}.${offset + perPage}`;
    const next = page.next ? `${byPosition}.${page.next}` : byPosition;
    const result = shown(data, hasMore ? next : null);
    if (sizeOf(result) <= maxBytes) return result;
    if (data.length > 1) {
      const fits = (count: number) => sizeOf(shown(data.slice(0, count), next)) <= maxBytes;
      limit = mostThatFit(Math.min(data.length, perPage), fits);
      if (limit < perPage) continue;
    }
    // A cursor holds the values of the sort, which may be long.
    const plain = shown(data, hasMore ? byPosition : null);
    if (sizeOf(plain) <= maxBytes) return plain;
    throw query.aggregate
      ? tooLarge(maxBytes, 'group', 'Ask for fewer functions, or group by other paths.')
      : tooLarge(maxBytes, 'record', USE_FIELDS);
  }
}
