/** Carries out the operation that a request was routed to, and gives its reply. */

import { failure } from '../errors';
import type { Plan } from '../plan/plan';
import { type Body, UNPROCESSABLE } from '../plan/write/body';
import { optionError } from '../policy/check-options';
import type { Policy } from '../policy/policy';
import { underBoth } from '../policy/shared-rules';
import type { Call, Outcome, RowRules } from '../resource/call';
import { checkRowOperation } from '../resource/imports';
import type { ListPlan } from '../resource/listing';
import { type Operation, perform, type Steps } from '../resource/operation';
import { offers, OPERATIONS } from '../resource/operations';
import type { Resource } from '../resource/resource';
import { joinRows } from '../serialize/json';
import { toJson } from '../util/json';
import { isArray } from '../util/objects';
import { childOf } from '../util/paths';
import { readRecords, readUpdate } from './body';
import { unlessUnchanged } from './etag';
import { readFile } from './file-body';
import { type Incoming, queryOf } from './incoming';
import { readInput } from './input';
import { JsonPresenter } from './json-presenter';
import { exportReply, pageReply } from './list-reply';
import { readLongQuery } from './long-query';
import { refuseOverride } from './methods';
import { preconditionOf, refusePreconditions } from './preconditions';
import { notAcceptable, wrongMethod } from './problems';
import { addOwnTag, jsonReply, recordReply } from './record-reply';
import { ACCEPT_PATCH, ACCEPT_QUERY, type Reply } from './reply';
import { allowedMethods, hasMethod, isRouted, type Match, takesMethod } from './routing';

/** The caller's resource for another operation, on the same URL. */
export type ResourceFor = (
  operation: Operation,
  id: string | undefined,
) => Resource | Promise<Resource>;

export interface Performed {
  plan: Plan;
  presenter: JsonPresenter;
  outcome: Outcome;
}

/** `performAsJson`, or something that is built around it. */
type CarryOut = (operation: Operation, call: Call) => Promise<Performed>;

/** What a declared API does in place of a handler. */
export interface Overrides {
  carryOut: CarryOut;
  rowRules(): RowRules;
}

const presenterFor = (plan: Plan) => new JsonPresenter(plan);

export const performAsJson = <Planned extends Plan>(
  steps: Steps<Planned>,
  call: Call,
): Promise<Performed> => perform(steps, call, presenterFor);

const noContent = (headers = {}): Reply => ({ status: 204, headers, body: Buffer.alloc(0) });

export async function answerCall(
  operation: Operation,
  call: Call,
  incoming: Incoming,
  carryOut: CarryOut = performAsJson,
): Promise<Reply> {
  // A call may be tried again, and a body can be read only once.
  if (incoming.method === 'QUERY')
    call.params = incoming.longQuery ??= await readLongQuery(incoming, call.resource.policy);
  const { plan, presenter, outcome } = await carryOut(operation, call);
  let reply: Reply;
  switch (outcome.kind) {
    case 'export':
      return exportReply(outcome.results, plan as ListPlan, presenter);
    case 'nothing':
      return noContent();
    case 'value':
      return jsonReply(200, Buffer.from(toJson(outcome.value)), presenter);
    case 'count':
      return jsonReply(200, Buffer.from(JSON.stringify({ count: outcome.count })), presenter);
    case 'records': {
      const records = outcome.found.map(({ result }) => presenter.present(result));
      return jsonReply(201, joinRows(records, '[', ',', ']'), presenter);
    }
    case 'page':
      reply = pageReply(outcome, plan as ListPlan, presenter, incoming);
      break;
    case 'record':
      reply = recordReply(outcome, presenter, incoming, call.id !== undefined);
      if (outcome.state !== 'deleted' && !presenter.isOwnJson(outcome.found))
        await addOwnTag(reply, outcome, presenter);
  }
  if (incoming.shaper) reply = await incoming.shaper.reply(outcome.kind, reply);
  if (outcome.kind === 'record' && outcome.state !== 'read') return reply;
  return unlessUnchanged(reply, incoming.header('if-none-match'));
}

export const callOf = (resource: Resource, incoming: Incoming, id?: string): Call => ({
  resource,
  params: queryOf(incoming),
  id,
  accept: incoming.header('accept'),
  signal: incoming.signal,
});

/** Only its body tells a POST of one record from a POST of several, so the options are asked for again. */
async function answerCreate(
  matches: Match[],
  first: Match,
  given: Resource,
  incoming: Incoming,
  resourceFor: ResourceFor,
  carryOut: CarryOut | undefined,
): Promise<Reply> {
  const body = await readRecords(incoming, incoming.body(), given.policy);
  const { id: bulkName } = first;
  const value = bulkName === undefined ? body.value : childOf(body.value, bulkName);
  if (bulkName !== undefined && !isArray(value))
    throw failure(UNPROCESSABLE, 'invalid_value', bulkName, 'expected an array of records');

  const kind = isArray(value) ? 'records' : 'record';
  const { operation } = matches.find((one) => one.operation.body === kind) ?? first;
  const resource = operation === first.operation ? given : await resourceFor(operation, undefined);
  if (!offers(resource.policy, operation)) {
    const expected = isArray(value) ? 'one record, not an array' : 'an array of records';
    return wrongMethod(allowedMethods(offered(matches, resource)), `Expected ${expected}.`);
  }
  if (operation.single) refusePreconditions(incoming);
  const call = callOf(resource, incoming);
  call.body = (): Body => ({ ...body, value, mode: 'merge' });
  return answerCall(operation, call, incoming, carryOut);
}

const rowRulesOf = (policy: Policy, resourceFor: ResourceFor): RowRules => ({
  async policyFor(name) {
    const own = (await resourceFor(OPERATIONS[name], undefined)).policy;
    checkRowOperation(name, own.options.operations);
    return underBoth(own, policy);
  },
});

const isOfferedBy = (policy: Policy, match: Match) =>
  offers(policy, match.operation) && isRouted(match, policy);

export const offered = (matches: Match[], { policy }: Resource) =>
  matches.filter((match) => isOfferedBy(policy, match));

/** Answers OPTIONS, or a method that none of the offered routes takes. */
export function answerWithoutOperation(matches: Match[], method: string): Reply {
  const allowed = allowedMethods(matches);
  const type = matches.find((match) => hasMethod(match, method))?.route.accept;
  if (type) return notAcceptable(type);
  if (method !== 'OPTIONS') return wrongMethod(allowed);
  return noContent({
    Allow: allowed.join(', '),
    ...(allowed.includes('PATCH') && ACCEPT_PATCH),
    ...(matches.some((match) => hasMethod(match, 'QUERY')) && ACCEPT_QUERY),
  });
}

/** Answers a request to a URL that these routes fit. `resource` is the one for the operation of `match`. */
export function answer(
  matches: Match[],
  match: Match,
  resource: Resource,
  incoming: Incoming,
  resourceFor: ResourceFor,
  overrides?: Overrides,
): Reply | Promise<Reply> {
  const carryOut = overrides?.carryOut;
  const { method } = incoming;
  const { operation, id } = match;
  const { policy } = resource;
  const creates = operation.body === 'record' || operation.body === 'records';
  const isOffered = creates
    ? matches.some((one) => takesMethod(one, method) && isOfferedBy(policy, one))
    : isOfferedBy(policy, match);
  if (!isOffered || !takesMethod(match, method))
    return answerWithoutOperation(offered(matches, resource), method);
  if (operation.answer !== 'list' && resource.listsRows)
    throw optionError('a handler with a "pipeline" can only list');
  refuseOverride(incoming);
  if (creates) return answerCreate(matches, match, resource, incoming, resourceFor, carryOut);

  const call = callOf(resource, incoming, id);
  if (operation.action) call.body = () => readInput(incoming, policy);
  else if (operation.body === 'file') {
    const rules = overrides?.rowRules() ?? rowRulesOf(policy, resourceFor);
    call.importing = { ...rules, file: () => readFile(incoming, policy) };
  } else if (operation.body) call.body = () => readUpdate(incoming, incoming.body(), policy);
  call.upserts = method === 'PUT' && !operation.action && policy.options.upsert === true;
  if (operation.single ?? (operation.writes && id === undefined)) refusePreconditions(incoming);
  else if (match.route.method !== 'GET')
    call.precondition = preconditionOf(incoming, call, resourceFor);
  return answerCall(operation, call, incoming, carryOut);
}
