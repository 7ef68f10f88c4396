/** Reads the input of a tool as a request. The planner checks it like that of any syntax. */

import { checkLimit } from '../../limits';
import type { GroupRequest, Reader, ReaderContext } from '../../syntax/ast';
import { clauseOf, type ToolCondition } from './conditions';

export interface ToolQuery {
  where?: ToolCondition[];
  q?: string;
  params?: Record<string, string>;
  sort?: string[];
  fields?: string[];
  populate?: string[];
  groupBy?: { path: string; bucket?: string }[];
  aggregate?: { function: string; path?: string; as?: string }[];
  having?: ToolCondition[];
  limit?: number;
  cursor?: string;
  /** Not an input: where a cursor leads in an order that has none of its own. */
  skip?: number;
}

function groupOf({ path, bucket }: { path: string; bucket?: string }, param: string): GroupRequest {
  if (!bucket) return { param, path };
  return { param, path, bucket: bucket.replace(/:fill$/, ''), fill: bucket.endsWith(':fill') };
}

/** The limits that a URL meets as it is split. */
function checkSize(query: ToolQuery, context: ReaderContext): void {
  const { limits } = context;
  let [count, bytes] = [0, 0];
  const measure = (_: string, value: unknown) => {
    if (typeof value !== 'string') return value;
    const size = Buffer.byteLength(value);
    checkLimit(limits, 'valueBytes', size);
    checkLimit(limits, 'totalBytes', (bytes += size));
    return value;
  };
  for (const value of Object.values(query)) {
    checkLimit(limits, 'parameters', (count += Array.isArray(value) ? value.length : 0));
    JSON.stringify(value, measure);
  }
}

export const readerOf =
  (query: ToolQuery): Reader =>
  (_, context) => {
    let fits = false as boolean;
    context.attempt('input', () => {
      checkSize(query, context);
      fits = true;
    });
    if (!fits) return { where: [] };

    function each<Item, Read>(
      name: string,
      items: Item[] | undefined,
      read: (item: Item, param: string) => Read,
    ): Read[] | undefined {
      const all: Read[] = [];
      items?.forEach((item, at) => {
        context.attempt(`${name}[${at}]`, () => all.push(read(item, `${name}[${at}]`)));
      });
      return all.length > 0 ? all : undefined;
    }
    const single = (param: 'limit' | 'skip' | 'cursor') =>
      query[param] === undefined ? undefined : { param, text: String(query[param]) };
    const words = query.q?.trim();
    return {
      where: [
        ...(each('where', query.where, clauseOf) ?? []),
        ...(words ? [{ type: 'search', param: 'q', text: words } as const] : []),
      ],
      sort: each('sort', query.sort, (key, param) => ({
        param,
        path: key.replace(/^-/, ''),
        descending: key.startsWith('-'),
      })),
      fields: each('fields', query.fields, (path, param) => ({ param, path, exclude: false })),
      populate: each('populate', query.populate, (text, param) => ({ param, text })),
      groupBy: each('groupBy', query.groupBy, groupOf),
      aggregate: each('aggregate', query.aggregate, ({ function: name, path, as }, param) => ({
        param,
        name,
        path,
        as,
      })),
      having: each('having', query.having, (one, param) => ({
        param,
        text: one.value,
        clause: clauseOf(one, param),
      })),
      perPage: single('limit'),
      skip: single('skip'),
      cursor: single('cursor'),
    };
  };
