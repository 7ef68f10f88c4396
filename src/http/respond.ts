import { AsyncResource } from 'node:async_hooks';
import type { OutgoingHttpHeaders } from 'node:http';
import { withRefusals } from '../compile/server-errors';
import { ApiQueryError, errorFor } from '../errors';
import { isPlainObject } from '../objects';
import { spellingOf } from '../plan/reader-context';
import { readAggregate } from '../results/aggregate';
import { Export } from '../results/export';
import { readPage } from '../results/page';
import type { Endpoint } from './endpoint';
import { MEDIA_TYPES } from './format';
import { toJson } from './json';
import { lineWriterOf } from './lines';
import { readOrder, type Order } from './order';
import { pagingHeaders, sizeOf, type Listing } from './paging-headers';
import { isOutage, refusal, unavailable, wrongMethod } from './problems';
import { headersFor, type Reply } from './reply';

function headersOf({ format, plan }: Order): Record<string, string> {
  const headers = headersFor(MEDIA_TYPES[format][0]);
  if (format !== 'csv') return headers;
  const name = plan.policy.view.model.collection.collectionName.replace(/[^\w.-]/g, '_');
  return { ...headers, 'Content-Disposition': `attachment; filename="${name}.csv"` };
}

/** The clients of `crud` know a record by its `id`. */
const withId = (row: unknown) =>
  isPlainObject(row) && row.id === undefined ? { ...row, id: row._id } : row;

function jsonBody(page: Listing, { isCrud, envelope, showing }: Order): unknown {
  const rows = page.data.map(showing.show);
  const data = isCrud ? rows.map(withId) : rows;
  if (!envelope) return data;
  if (!isCrud) return { ...page, data };
  const { total, totalCapped, pages: pageCount, facets, facetsCapped } = page;
  const figures = { count: data.length, total, totalCapped, page: page.page, pageCount };
  return { data, ...figures, facets, facetsCapped };
}

async function pageReply(
  order: Order,
  params: URLSearchParams,
  preset: OutgoingHttpHeaders,
): Promise<Reply> {
  const { plan, source, extent, format, reading } = order;
  const { page, offset } =
    source === 'documents'
      ? await readPage(order.showing.plan)
      : { page: await readAggregate(plan), offset: plan.paging.skip };
  if (extent === 'whole' && page.hasMore) {
    const message = `expected at most ${page.perPage} results for a request with no paging`;
    const param = spellingOf('per_page', plan.policy) ?? 'limit';
    throw errorFor('limit_exceeded', param, message, 'Narrow the filter, or ask for a page.');
  }
  const headers = headersOf(order);
  const taken = sizeOf(preset) + sizeOf(headers);
  return {
    status: 200,
    headers: { ...headers, ...pagingHeaders(page, offset, params, reading, taken) },
    body: format === 'json' ? toJson(jsonBody(page, order)) : lineWriterOf(order)(page.data),
  };
}

/** The first batch is read here, while a failure can still be answered with a status. */
async function exportReply(order: Order, { maxExport = 0, onError }: Endpoint): Promise<Reply> {
  const results = new Export(order.showing.plan, order.source, {
    most: maxExport,
    param: 'format',
  });
  const write = lineWriterOf(order);
  const close = () => results.close();
  // Hooks that read the request's AsyncLocalStorage must find it for every batch, whoever pulls.
  const read = AsyncResource.bind(async () => {
    const batch = await results.next();
    return batch && write(batch);
  });
  const waiting = [
    await read().catch(async (error: unknown) => {
      await close();
      throw error;
    }),
  ];
  const next = async () =>
    waiting.pop() ??
    read().catch((error: unknown) => {
      onError?.(error);
      throw error;
    });
  const headers = { ...headersOf(order), 'X-Total-Count': String(results.total) };
  return { status: 200, headers, body: { next, close } };
}

export interface Incoming {
  method: string;
  url: string;
  accept: string;
}

/**
 * The core of both handlers. It throws what is neither a refusal nor an outage. The `preset`
 * headers are those that the app will send with the reply.
 */
export async function respond(
  endpoint: Endpoint,
  { method, url, accept }: Incoming,
  preset: OutgoingHttpHeaders = {},
): Promise<Reply> {
  if (method !== 'GET' && method !== 'HEAD') return wrongMethod();
  const params = new URLSearchParams(/\?[^#]*/.exec(url)?.[0]);
  try {
    const order = readOrder(endpoint, params, accept);
    return await withRefusals(order.plan, () =>
      order.extent === 'export' ? exportReply(order, endpoint) : pageReply(order, params, preset),
    );
  } catch (error) {
    if (error instanceof ApiQueryError) return refusal(error);
    if (!isOutage(error, endpoint.policy.view.model)) throw error;
    endpoint.onError?.(error);
    return unavailable();
  }
}
