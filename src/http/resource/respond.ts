/** The core of both resource handlers. */
import type { OutgoingHttpHeaders } from 'node:http';
import type { Document } from 'mongoose';
import { failure } from '../../errors';
import { isOneOf } from '../../execute/record';
import { withRefusals } from '../../execute/server-errors';
import { createRecords, deleteRecords, updateRecords } from '../../execute/write/bulk';
import { onPrimary } from '../../execute/write/read-back';
import { createRecord, createWithId, deleteRecord, updateRecord } from '../../execute/write/single';
import { storedOf, storesOf } from '../../mongoose/internals';
import { idPathOf, notFound, planBulkFilter, planId, planRecord } from '../../plan/record';
import { childOf, UNPROCESSABLE } from '../../plan/write/body';
import { optionError } from '../../policy/check-options';
import type { Policy } from '../../policy/policy';
import { valueAt } from '../../serialize/csv-columns';
import { syntaxOf } from '../../syntax';
import { toJson } from '../../util/json';
import { isArray } from '../../util/objects';
import type { Endpoint } from '../endpoint';
import { unlessUnchanged } from '../etag';
import { withProblems, wrongMethod } from '../problems';
import { headersFor, type Incoming, queryOf, type Reply } from '../reply';
import { respond } from '../respond';
import { type RawBody, readBody, readUpdate } from './body';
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

const recordsFor = (incoming: Incoming, policy: Policy) =>
  new Records(planRecord(queryOf(incoming), policy));

const isSame = (document: Document) => isOneOf([storesOf(document)[0]?._id]);

function locationOf({ originalUrl }: ResourceIncoming, id?: string | number): string {
  // A second slash at the start would name another host.
  const path = `/${pathOfUrl(originalUrl).replace(/^[/\\]+/, '')}`.replace(/[^!-~]|\\/g, (one) =>
    encodeURIComponent(Buffer.from(one).toString()),
  );
  if (id === undefined) return path;
  return `${path.replace(/\/$/, '')}/${encodeURIComponent(id)}`;
}

async function written(
  records: Records,
  document: Document,
  status: number,
  headers?: Record<string, string>,
): Promise<Reply> {
  const body = await records.readBack([document]);
  return records.reply(status, body, {
    ...headers,
    ETag: await records.tagOf(body, isSame(document)),
  });
}

async function get(incoming: Incoming, policy: Policy, text: string): Promise<Reply> {
  const records = recordsFor(incoming, policy);
  const id = planId(text, policy);
  const body = await withRefusals(records.plan, () => records.read(id));
  return unlessUnchanged(
    records.reply(200, body, { ETag: await records.tagOf(body, id) }),
    incoming.header('if-none-match'),
  );
}

async function update(incoming: ResourceIncoming, policy: Policy, text: string): Promise<Reply> {
  const records = recordsFor(incoming, policy);
  const id = planId(text, policy);
  const body = await readUpdate(incoming, incoming.body, policy);
  const mayCreate = incoming.method === 'PUT' && policy.options.upsert === true;
  const check = records.preconditionFor(incoming, id);
  const precondition = async (exists: boolean) =>
    exists || mayCreate ? check?.(exists) : undefined;
  const change = () => updateRecord(records.plan, id, body, { precondition });

  let document = await change();
  if (!document && mayCreate) {
    const created = await createWithId(id, body, policy);
    if (created) return written(records, created, 201, { Location: locationOf(incoming) });
    // Another request has just created it, or it lies outside the scope.
    document = await change();
  }
  if (!document) throw notFound();
  return written(records, document, 200);
}

async function remove(incoming: Incoming, policy: Policy, text: string): Promise<Reply> {
  const records = recordsFor(incoming, policy);
  const id = planId(text, policy);
  return records.reply(
    200,
    await deleteRecord(
      records.plan,
      id,
      () => records.read(id),
      records.preconditionFor(incoming, id),
    ),
  );
}

async function changeMany(
  incoming: ResourceIncoming,
  policy: Policy,
  isUpdate: boolean,
): Promise<Reply> {
  const plan = await planBulkFilter(queryOf(incoming), policy);
  const body = isUpdate ? await readUpdate(incoming, incoming.body, policy) : undefined;
  const count = await withRefusals(plan, () =>
    body ? updateRecords(plan, body) : deleteRecords(plan),
  );
  return {
    status: 200,
    headers: headersFor('application/json'),
    body: Buffer.from(JSON.stringify({ count })),
  };
}

async function create(
  incoming: ResourceIncoming,
  first: Endpoint,
  bulkName: string | undefined,
  endpointFor: EndpointFor,
): Promise<Reply> {
  const { value: given, isForm } = await readBody(incoming, incoming.body, first.policy);
  const value = bulkName === undefined ? given : childOf(given, bulkName);
  if (bulkName !== undefined && !isArray(value))
    throw failure(UNPROCESSABLE, 'invalid_value', bulkName, 'expected an array of records');
  // Only the body tells the two operations apart, so the options are asked for again.
  const operation = isArray(value) ? 'createMany' : 'create';
  const endpoint =
    isArray(value) && bulkName === undefined
      ? await endpointFor({ operation, id: undefined })
      : first;
  if (!operationsOf(endpoint).includes(operation))
    return wrongMethod(allowedMethods(endpoint, false));

  const policy = onPrimary(endpoint.policy);
  const records = recordsFor(incoming, policy);
  if (isArray(value))
    return records.reply(201, await records.readBack(await createRecords(value, policy), true));
  const document = await createRecord({ value, isForm, mode: 'merge' }, policy);
  const at = idPathOf(policy);
  const stored = policy.view.locate(at.path) && valueAt(storedOf(document), at.keys);
  const id = JSON.parse(toJson(stored ?? null)) as unknown;
  // An id that is hidden, or an object, has no URL.
  const hasUrl = typeof id === 'string' || typeof id === 'number';
  return written(records, document, 201, hasUrl ? { Location: locationOf(incoming, id) } : {});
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

  const policy = onPrimary(endpoint.policy);
  switch (operation) {
    case 'list':
      return respond(endpoint, incoming, preset);
    case 'get':
      return get(incoming, endpoint.policy, id);
    case 'create':
    case 'createMany':
      return create(incoming, endpoint, route.id, endpointFor);
    case 'update':
      return update(incoming, policy, id);
    case 'delete':
      return remove(incoming, policy, id);
    case 'updateMany':
    case 'deleteMany':
      return changeMany(incoming, policy, operation === 'updateMany');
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
