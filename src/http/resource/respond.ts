/** The core of both resource handlers. */
import type { OutgoingHttpHeaders } from 'node:http';
import { failure } from '../../errors';
import type { Pending } from '../../execute/write/pending';
import {
  createRecords,
  createWithId,
  deleteRecords,
  onPrimary,
  updateRecords,
} from '../../execute/write/run';
import { decodeRow, type RawRow } from '../../ir/row';
import { withRefusals } from '../../execute/server-errors';
import { idPathOf, notFound, planBulkFilter, planId, planRecord } from '../../plan/record';
import { UNPROCESSABLE } from '../../plan/write/body';
import { optionError } from '../../policy/check-options';
import type { Policy } from '../../policy/policy';
import { syntaxOf } from '../../syntax';
import { toJson } from '../../util/json';
import { isArray } from '../../util/objects';
import { childOf, valuesUnder } from '../../util/paths';
import type { Endpoint } from '../endpoint';
import { unlessUnchanged } from '../etag';
import { withProblems, wrongMethod } from '../problems';
import { type Incoming, queryOf, type Reply } from '../reply';
import { respond } from '../respond';
import { type RawBody, readBody, readUpdate } from './body';
import { preconditionOf, refusePreconditions, type TagSources } from './preconditions';
import { Records } from './records';
import {
  allowedMethods,
  createRouter,
  operationsOf,
  pathOfUrl,
  type ResourceCall,
  type ResourceRoute,
} from './routing';

export interface ResourceIncoming extends Incoming {
  /** The URL as the client sent it, before any framework stripped a prefix. */
  originalUrl: string;
  body: RawBody;
}

type EndpointFor = (call: ResourceCall) => Endpoint | Promise<Endpoint>;

/** One request to a route of a resource. */
interface RouteCall {
  incoming: ResourceIncoming;
  endpoint: Endpoint;
  endpointFor: EndpointFor;
  /** The last segment of the URL, on a record's route. */
  id: string | undefined;
}

const recordsFor = ({ incoming, endpoint }: RouteCall, policy = onPrimary(endpoint.policy)) =>
  new Records(planRecord(queryOf(incoming), policy), endpoint.onError);

function locationOf({ originalUrl }: ResourceIncoming, id?: string, replacesLast = false): string {
  // A second slash at the start would name another host.
  const path = `/${pathOfUrl(originalUrl).replace(/^[/\\]+/, '')}`.replace(/[^!-~]|\\/g, (one) =>
    encodeURIComponent(Buffer.from(one).toString()),
  );
  if (id === undefined) return path;
  const parent = path.replace(replacesLast ? /\/[^/]*\/?$/ : /\/$/, '');
  return `${parent}/${encodeURIComponent(id)}`;
}

/** A row's id as it stands in a URL. One that is hidden, or an object, has none. */
function urlIdOf(row: RawRow, policy: Policy): string | undefined {
  const at = idPathOf(policy);
  const stored = policy.view.locate(at.path) && valuesUnder(decodeRow(row), at.keys);
  const id = JSON.parse(toJson(stored ?? null)) as unknown;
  return typeof id === 'string' || typeof id === 'number' ? String(id) : undefined;
}

/** A client has its tag from a GET, or from the answer to an earlier write, and each has its own options. */
function tagSources({ endpoint, endpointFor, id }: RouteCall): TagSources {
  const of = (call: ResourceCall) => async () => {
    try {
      return onPrimary((await endpointFor(call)).policy);
    } catch {
      // The caller has no such route, and so no tag from it.
      return undefined;
    }
  };
  return [
    () => onPrimary(endpoint.policy),
    of({ operation: 'get', id }),
    of({ operation: 'update', id }),
    of({ operation: 'create', id: undefined }),
  ];
}

async function get(call: RouteCall): Promise<Reply> {
  const { policy } = call.endpoint;
  const records = recordsFor(call, policy);
  const id = planId(call.id, policy);
  const reply = await withRefusals(records.plan, () => records.get(id));
  return unlessUnchanged(reply, call.incoming.header('if-none-match'));
}

async function update(call: RouteCall): Promise<Reply> {
  const { incoming } = call;
  const records = recordsFor(call);
  const { policy } = records.plan;
  const id = planId(call.id, policy);
  const body = await readUpdate(incoming, incoming.body, policy);
  const mayCreate = incoming.method === 'PUT' && policy.options.upsert === true;
  const precondition = preconditionOf(incoming, tagSources(call), mayCreate);
  const change = () => updateRecords(records.writeCall, { id, precondition }, body);

  let [updated] = await change();
  if (!updated && mayCreate) {
    const [created] = await createWithId(records.writeCall, id, body);
    // A hook, such as an auto-increment plugin's, may have given it another id than the URL's.
    const locate = (row: RawRow) => {
      const own = urlIdOf(row, policy);
      return own === undefined ? locationOf(incoming) : locationOf(incoming, own, true);
    };
    if (created) return records.written(201, created, locate);
    // Another request has just created it, or it lies outside the scope.
    [updated] = await change();
  }
  if (!updated) throw notFound();
  return records.written(200, updated);
}

async function remove(call: RouteCall): Promise<Reply> {
  const records = recordsFor(call);
  const id = planId(call.id, records.plan.policy);
  const precondition = preconditionOf(call.incoming, tagSources(call));
  let body: Buffer | undefined;
  await deleteRecords(records.writeCall, { id, precondition }, async ([loaded]) => {
    body = loaded && (await records.show(loaded.found.row));
  });
  if (!body) throw notFound();
  return records.reply(200, body);
}

async function changeMany({ incoming, endpoint }: RouteCall, isUpdate: boolean): Promise<Reply> {
  const policy = onPrimary(endpoint.policy);
  const plan = await planBulkFilter(queryOf(incoming), policy);
  refusePreconditions(incoming);
  const body = isUpdate ? await readUpdate(incoming, incoming.body, policy) : undefined;
  const records = new Records(plan, endpoint.onError);
  const { length: count } = await withRefusals(plan, () =>
    body ? updateRecords(records.writeCall, {}, body) : deleteRecords(records.writeCall, {}),
  );
  return records.reply(200, Buffer.from(JSON.stringify({ count })));
}

async function create(call: RouteCall): Promise<Reply> {
  const { incoming, id: bulkName } = call;
  const body = await readBody(incoming, incoming.body, call.endpoint.policy);
  const value = bulkName === undefined ? body.value : childOf(body.value, bulkName);
  if (bulkName !== undefined && !isArray(value))
    throw failure(UNPROCESSABLE, 'invalid_value', bulkName, 'expected an array of records');

  // Only the body tells the two operations apart, so the options are asked for again.
  const operation = isArray(value) ? 'createMany' : 'create';
  const endpoint =
    isArray(value) && bulkName === undefined
      ? await call.endpointFor({ operation, id: undefined })
      : call.endpoint;
  if (!operationsOf(endpoint).includes(operation)) {
    const expected = isArray(value) ? 'one record, not an array' : 'an array of records';
    return wrongMethod(allowedMethods(endpoint, false), `Expected ${expected}.`);
  }

  const records = recordsFor({ ...call, endpoint });
  if (isArray(value)) {
    refusePreconditions(incoming);
    return records.created(await createRecords(records.writeCall, value));
  }
  const [created] = await createRecords(records.writeCall, { ...body, mode: 'merge' });
  return records.written(201, created as Pending, (row) => {
    const id = urlIdOf(row, endpoint.policy);
    return id && locationOf(incoming, id);
  });
}

function dispatch(
  incoming: ResourceIncoming,
  route: ResourceRoute,
  endpoint: Endpoint,
  endpointFor: EndpointFor,
  preset: OutgoingHttpHeaders,
): Promise<Reply> | Reply {
  const { operation, id = '' } = route;
  const allowed = allowedMethods(endpoint, route.id !== undefined);
  if (incoming.method === 'OPTIONS') {
    const acceptPatch = allowed.includes('PATCH') && {
      'Accept-Patch': 'application/merge-patch+json, application/json-patch+json',
    };
    return {
      status: 204,
      headers: { Allow: allowed.join(', '), ...acceptPatch },
      body: Buffer.alloc(0),
    };
  }
  const isBulkUrl =
    operation === 'createMany' && id === syntaxOf(endpoint.policy.options.syntax).dialect.bulkName;
  if (
    !route.isKnown ||
    !(isBulkUrl ? operationsOf(endpoint).includes(operation) : allowed.includes(incoming.method))
  )
    return wrongMethod(allowed);
  if (operation !== 'list' && endpoint.listsRows)
    throw optionError('a handler with a "pipeline" can only list');

  const call = { incoming, endpoint, endpointFor, id: route.id };
  switch (operation) {
    case 'list':
      return respond(endpoint, incoming, preset);
    case 'get':
      return get(call);
    case 'create':
    case 'createMany':
      return create(call);
    case 'update':
      return update(call);
    case 'delete':
      return remove(call);
    case 'updateMany':
    case 'deleteMany':
      return changeMany(call, operation === 'updateMany');
  }
}

/** Gives the function that answers each request to one resource. It gives nothing for a URL that is not the resource's. */
export function createResourceResponder() {
  const findRoute = createRouter();
  return async (
    incoming: ResourceIncoming,
    endpointFor: EndpointFor,
    preset: OutgoingHttpHeaders = {},
  ): Promise<Reply | undefined> => {
    const found = await findRoute(incoming, endpointFor);
    if (!found) return undefined;
    try {
      return await withProblems(found.endpoint, async () =>
        dispatch(incoming, found.route, found.endpoint, endpointFor, preset),
      );
    } finally {
      if ('discard' in incoming.body) incoming.body.discard();
    }
  };
}
