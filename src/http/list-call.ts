import { type CsvLayout, planCsv } from '../plan/csv';
import { pageSizes } from '../plan/paging';
import { asksForGroups, type ParsedRequest, parseRequest, withParams } from '../plan/parse';
import { type Plan, planParsed } from '../plan/plan';
import { createSerializer, type Serializer } from '../serialize/serializer';
import type { Param } from '../syntax/ast';
import type { Dialect } from '../syntax/dialect';
import type { Endpoint } from './endpoint';
import { chooseFormat, type Format } from './negotiate';

/** What one request asks of an endpoint, checked. */
export interface ListCall {
  format: Format;
  parsed: ParsedRequest;
  plan: Plan;
  source: 'documents' | 'rows';
  /** A page; every match as a stream; or, where the dialect says so, every match in one page. */
  extent: 'page' | 'export' | 'whole';
  serializer: Serializer;
  envelope: boolean;
  dialect: Dialect;
  csv: CsvLayout;
}

export const planListCall = (endpoint: Endpoint, query: string, accept: string): ListCall =>
  withParams(query, endpoint.policy, (params) => planCall(endpoint, params, query, accept));

function planCall(endpoint: Endpoint, params: Param[], query: string, accept: string): ListCall {
  const { format, rest } = chooseFormat(params, accept, endpoint.policy);
  let parsed = parseRequest(rest, endpoint.policy, query);
  const isGrouped = asksForGroups(parsed.request);
  if (isGrouped && endpoint.groups && !endpoint.listsRows) {
    parsed = parseRequest(rest, endpoint.policyOfGroups(), query);
  }
  const { request, context } = parsed;
  const { options } = context.policy;
  const source = endpoint.listsRows || (isGrouped && endpoint.groups) ? 'rows' : 'documents';

  const { dialect } = parsed.syntax;
  const hasPosition = Boolean(request.page ?? request.skip ?? request.cursor);
  const envelope =
    format === 'json' &&
    (endpoint.envelope ??
      (dialect.envelope === 'always' || (dialect.envelope === 'when positioned' && hasPosition)));
  let extent: ListCall['extent'] = 'page';
  if (!hasPosition && !request.perPage) {
    // Functions with no keys give a single row, which needs no stream.
    const isOneRow = source === 'rows' && isGrouped && !request.groupBy?.length;
    if (format !== 'json' && endpoint.maxExport && !isOneRow) extent = 'export';
    else if (format === 'json' && dialect.listsAllUnpaged && !envelope) extent = 'whole';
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

  const csv = planCsv(request, format === 'csv', context);
  const ofDocuments = extent === 'export' ? 'export' : 'apiPage';
  const plan = planParsed(parsed, source === 'rows' ? 'apiAggregate' : ofDocuments);
  if (extent === 'whole') plan.paging.perPage = pageSizes(options).max;
  return {
    format,
    parsed,
    plan,
    source,
    extent,
    serializer: createSerializer(plan, source),
    envelope,
    dialect,
    csv,
  };
}
