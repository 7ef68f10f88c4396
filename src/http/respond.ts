import { AsyncResource } from 'node:async_hooks';
import type { OutgoingHttpHeaders } from 'node:http';
import { failure } from '../errors';
import { fetchAggregate } from '../execute/aggregate';
import { Export } from '../execute/export';
import { fetchPage } from '../execute/page';
import { withRefusals } from '../execute/server-errors';
import { spellingOf } from '../plan/reader-context';
import { createLineWriter } from '../serialize/lines';
import type { Endpoint } from './endpoint';
import { etagOf, unlessUnchanged } from './etag';
import { jsonBody, encoderFactoryOf } from './json-body';
import { type ListCall, planListCall } from './list-call';
import { MEDIA_TYPES } from './negotiate';
import { pagingHeaders, sizeOf } from './paging-headers';
import { withProblems, wrongMethod } from './problems';
import { headersFor, ignoredHeader, type Incoming, queryOf, type Reply } from './reply';

function headersOf({ format, plan }: ListCall): Record<string, string> {
  const headers = { ...headersFor(MEDIA_TYPES[format][0]), ...ignoredHeader(plan.ignored) };
  if (format !== 'csv') return headers;
  const name = plan.policy.view.model.collection.collectionName.replace(/[^\w.-]/g, '_');
  return { ...headers, 'Content-Disposition': `attachment; filename="${name}.csv"` };
}

async function pageReply(
  call: ListCall,
  params: URLSearchParams,
  preset: OutgoingHttpHeaders,
): Promise<Reply> {
  const { plan, source, extent, format, parsed } = call;
  const { page, offset } =
    source === 'documents'
      ? await fetchPage(
          call.serializer.readPlan,
          encoderFactoryOf(call.serializer, call.format, call.dialect),
        )
      : { page: await fetchAggregate(plan), offset: plan.paging.skip };
  if (extent === 'whole' && page.hasMore) {
    const message = `expected at most ${page.perPage} results for a request with no paging`;
    const param = spellingOf('per_page', plan.policy) ?? 'limit';
    throw failure(400, 'limit_exceeded', param, message, 'Narrow the filter, or ask for a page.');
  }
  const body =
    format === 'json'
      ? jsonBody(page, call)
      : createLineWriter(call.serializer, format, call.csv)(page.data);
  const headers = headersOf(call);
  if (format === 'json')
    headers.ETag = etagOf(body, `${offset} ${String(page.total)} ${String(page.hasMore)}`);
  const taken = sizeOf(preset) + sizeOf(headers);
  return {
    status: 200,
    headers: { ...headers, ...pagingHeaders(page, offset, params, parsed, taken) },
    body,
  };
}

/** The first batch is read here, while a failure can still be answered with a status. */
async function exportReply(call: ListCall, { maxExport = 0, onError }: Endpoint): Promise<Reply> {
  const results = new Export(
    call.serializer.readPlan,
    call.source,
    {
      max: maxExport,
      param: 'format',
    },
    encoderFactoryOf(call.serializer, call.format, call.dialect),
  );
  const write = createLineWriter(
    call.serializer,
    call.format === 'csv' ? 'csv' : 'ndjson',
    call.csv,
  );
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
  const headers = { ...headersOf(call), 'X-Total-Count': String(results.total) };
  return { status: 200, headers, body: { next, close } };
}

/**
 * The core of both handlers. It throws what is neither a refusal nor an outage. The `preset`
 * headers are those that the app will send with the reply.
 */
export async function respond(
  endpoint: Endpoint,
  incoming: Incoming,
  preset: OutgoingHttpHeaders = {},
): Promise<Reply> {
  if (incoming.method !== 'GET' && incoming.method !== 'HEAD') return wrongMethod(['GET', 'HEAD']);
  const query = queryOf(incoming);
  return withProblems(endpoint, async () => {
    const call = planListCall(endpoint, query, incoming.header('accept') ?? '');
    const reply = await withRefusals(call.plan, () =>
      call.extent === 'export'
        ? exportReply(call, endpoint)
        : pageReply(call, new URLSearchParams(query), preset),
    );
    return unlessUnchanged(reply, incoming.header('if-none-match'));
  });
}
