/** Decides in which form a handler's list is wanted, and plans it for that. */

import { type CsvLayout, planCsv } from '../plan/csv';
import { pageSizes } from '../plan/paging';
import { asksForGroups, type ParsedRequest, parseRequest, withParams } from '../plan/parse';
import { type Plan, planParsed, type PlanRules } from '../plan/plan';
import type { Param } from '../syntax/ast';
import { queryTextOf } from '../syntax/params';
import type { Call } from './call';
import { chooseFormat, type Format } from './formats';

export interface ListForm {
  format: Format;
  parsed: ParsedRequest;
  source: 'documents' | 'rows';
  /** A page; every match as a stream; or, where the dialect says so, every match in one page. */
  extent: 'page' | 'export' | 'whole';
  envelope: boolean;
  csv: CsvLayout;
}

export type ListPlan = Plan & { listing: ListForm };

type RulesByForm = Record<'documents' | 'rows' | 'export', PlanRules>;

const BESIDE_RESULTS = ['facets', 'summary'] as const;

function formOf({ resource, params: input, accept = '' }: Call, params: Param[]): ListForm {
  const { policy, listsRows } = resource;
  const { groups, maxExport } = policy.options;
  const query = queryTextOf(input);
  const { format, rest } = chooseFormat(params, accept, policy);
  let parsed = parseRequest(rest, policy, query);
  const isGrouped = asksForGroups(parsed.request);
  if (isGrouped && groups && !listsRows) parsed = parseRequest(rest, resource.policyOfRows, query);
  const { request, context, syntax } = parsed;
  const source = listsRows || (isGrouped && groups) ? 'rows' : 'documents';

  const { dialect } = syntax;
  const hasPosition = Boolean(request.page ?? request.skip ?? request.cursor);
  const envelope =
    format === 'json' &&
    (policy.options.envelope ??
      (dialect.envelope === 'always' || (dialect.envelope === 'when positioned' && hasPosition)));
  let extent: ListForm['extent'] = 'page';
  if (!hasPosition && !request.perPage) {
    // Functions with no keys give a single row, which needs no stream.
    const isOneRow = source === 'rows' && isGrouped && !request.groupBy?.length;
    if (format !== 'json' && maxExport && !isOneRow) extent = 'export';
    else if (format === 'json' && dialect.listsAllUnpaged && !envelope) extent = 'whole';
  }

  for (const part of envelope ? [] : BESIDE_RESULTS) {
    const param = request[part]?.[0]?.param;
    if (param === undefined) continue;
    const message = `expected a paged JSON answer, since no other has room for ${part}`;
    context.issues.add('not_allowed', param, message);
  }
  const group = listsRows && !groups ? (request.groupBy?.[0] ?? request.aggregate?.[0]) : undefined;
  if (group)
    context.issues.add('not_allowed', group.param, 'this endpoint does not take this parameter');
  const planned = planCsv(parsed, format === 'csv');
  return { format, parsed: planned.parsed, source, extent, envelope, csv: planned.csv };
}

export const planListing = (call: Call, rules: RulesByForm): ListPlan =>
  withParams(call.params, call.resource.policy, (params) => {
    const listing = formOf(call, params);
    const { parsed, source, extent } = listing;
    const plan = planParsed(
      parsed,
      rules[source === 'documents' && extent === 'export' ? extent : source],
    );
    if (extent === 'whole') plan.paging.perPage = pageSizes(plan.policy.options).max;
    return Object.assign(plan, { listing });
  });
