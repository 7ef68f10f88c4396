/** A page or an export as a reply. */

import { AsyncResource } from 'node:async_hooks';
import type { Export } from '../execute/export';
import { asRefusal } from '../execute/server-errors';
import type { PageOutcome } from '../resource/call';
import { MEDIA_TYPES } from '../resource/formats';
import type { ListPlan } from '../resource/listing';
import { createLineWriter } from '../serialize/lines';
import { etagOf } from './etag';
import type { Incoming } from './incoming';
import { jsonBody } from './json-body';
import type { JsonPresenter } from './json-presenter';
import { addPagingHeaders } from './paging-headers';
import { headersFor, type Reply } from './reply';

function headersOf({ listing: { format }, ignored, policy }: ListPlan): Record<string, string> {
  const headers = headersFor(MEDIA_TYPES[format][0], ignored);
  if (format !== 'csv') return headers;
  const name = policy.view.model.collection.collectionName.replace(/[^\w.-]/g, '_');
  return { ...headers, 'Content-Disposition': `attachment; filename="${name}.csv"` };
}

export function pageReply(
  outcome: PageOutcome,
  plan: ListPlan,
  presenter: JsonPresenter,
  incoming: Incoming,
): Reply {
  const { page, offset } = outcome;
  const { format, csv, envelope, parsed } = plan.listing;
  const body =
    format === 'json'
      ? jsonBody(page, presenter, envelope)
      : createLineWriter(presenter.serializer, format, csv)(page.data);
  const headers = headersOf(plan);
  if (format === 'json')
    headers.ETag = etagOf(body, `${offset}_${page.total ?? ''}_${Number(page.hasMore)}`);
  addPagingHeaders(headers, outcome, parsed, incoming);
  return { status: 200, headers, body };
}

/** The first batch is read here, while a failure can still be answered with a status. */
export async function exportReply(
  results: Export,
  plan: ListPlan,
  { serializer }: JsonPresenter,
): Promise<Reply> {
  const { format, csv } = plan.listing;
  const write = createLineWriter(serializer, format === 'csv' ? 'csv' : 'ndjson', csv);
  const close = () => results.close();
  // Hooks that read the request's AsyncLocalStorage must find it for every batch, whoever pulls.
  const read = AsyncResource.bind(async () => {
    const batch = await results.next();
    return batch && write(batch);
  });
  const waiting = [
    await read().catch(async (error: unknown) => {
      await close();
      throw asRefusal(error, plan);
    }),
  ];
  const next = async () =>
    waiting.pop() ??
    read().catch((error: unknown) => {
      plan.policy.options.onError?.(error);
      throw error;
    });
  const headers = { ...headersOf(plan), 'X-Total-Count': String(results.total) };
  return { status: 200, headers, body: { next, close } };
}
