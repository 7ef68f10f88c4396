import { planReading, type Plan } from '../plan/plan';
import { pageSizes } from '../plan/paging';
import { asksForGroups, readRequest, type Reading } from '../plan/reading';
import type { Endpoint } from './endpoint';
import { readFormat, type Format } from './format';
import { showingOf, type Showing } from './showing';

/** What one request asks of an endpoint, checked. */
export interface Order {
  format: Format;
  reading: Reading;
  plan: Plan;
  source: 'documents' | 'rows';
  /** A page; every match as a stream; or, for a `crud` client that does not page, all in one page. */
  extent: 'page' | 'export' | 'whole';
  showing: Showing;
  envelope: boolean;
  isCrud: boolean;
}

export function readOrder(endpoint: Endpoint, params: URLSearchParams, accept: string): Order {
  const { format, rest } = readFormat(params, accept, endpoint.policy);
  let reading = readRequest(rest, endpoint.policy);
  const isGrouped = asksForGroups(reading.request);
  if (isGrouped && endpoint.groups && !endpoint.listsRows) {
    reading = readRequest(rest, endpoint.policyOfGroups());
  }
  const { request, context } = reading;
  const { options } = context.policy;
  const source = endpoint.listsRows || (isGrouped && endpoint.groups) ? 'rows' : 'documents';

  const isCrud = options.syntax === 'crud';
  const hasPosition = Boolean(request.page ?? request.skip ?? request.cursor);
  const envelope = format === 'json' && (endpoint.envelope ?? (!isCrud || hasPosition));
  let extent: Order['extent'] = 'page';
  if (!hasPosition && !request.perPage) {
    // Functions with no keys give a single row, which needs no stream.
    const isOneRow = source === 'rows' && isGrouped && !request.groupBy?.length;
    if (format !== 'json' && endpoint.maxExport && !isOneRow) extent = 'export';
    else if (format === 'json' && isCrud && !envelope) extent = 'whole';
  }

  const [facet] = envelope ? [] : (request.facets ?? []);
  if (facet)
    context.issues.add(
      'not_allowed',
      facet.param,
      'expected a paged JSON answer, since no other has room for facets',
    );
  const [group] =
    source === 'rows' && !endpoint.groups
      ? [...(request.groupBy ?? []), ...(request.aggregate ?? [])]
      : [];
  if (group)
    context.issues.add('not_allowed', group.param, 'this endpoint does not take this parameter');

  const ofDocuments = extent === 'export' ? 'apiQuery' : 'apiPage';
  const plan = planReading(reading, source === 'rows' ? 'apiAggregate' : ofDocuments);
  if (extent === 'whole') plan.paging.perPage = pageSizes(options).most;
  return {
    format,
    reading,
    plan,
    source,
    extent,
    showing: showingOf(plan, source),
    envelope,
    isCrud,
  };
}
