/** The methods of a resource, for `createClient` and for `api.as`. */

import type { CallOptions } from '../types/calls';
import type { ImportFile } from '../types/imports';
import { formPairs, scalarText } from '../url/params';
import { joinParameters, writeQuery } from '../url/query-string';
import type { Fields } from '../url/values';
import { resultOf } from './answers';
import { everyRecord, pageReader } from './pages';
import { type ActionRoute, fault, type Outgoing, type Transport } from './transport';
import { watchPages } from './watch';

const segmentsOf = (path: string) => path.split('/').filter(Boolean);

const isOnRecord = ({ on, path = '' }: ActionRoute) =>
  on === 'record' || segmentsOf(path).includes(':id');

/** Puts the id in the pattern, unless the URL would then lead somewhere else. */
function routeToRecord(transport: Transport, method: string, pattern: string[], given: unknown) {
  const id = scalarText(given);
  if (id === undefined)
    throw fault(transport, 400, 'invalid_value', 'id', 'expected text, a number, a date or an id');
  // Its URL would be the collection's.
  if (id === '') throw fault(transport, 404, 'not_found', 'id', 'no record has an empty id');
  const segments = pattern.map((segment) => (segment === ':id' ? id : segment));
  // On the server, a segment that a route spells out wins over an id.
  for (const [name, route = {}] of Object.entries(transport.actions)) {
    if (isOnRecord(route) || (route.method ?? 'POST') !== method) continue;
    if (JSON.stringify(segmentsOf(route.path ?? name)) === JSON.stringify(segments))
      throw fault(transport, 400, 'invalid_value', 'id', `it would lead to the action "${name}"`);
  }
  return { method, segments };
}

const call = (transport: Transport, request: Outgoing, { signal, ifMatch }: CallOptions = {}) =>
  resultOf(transport, { ...request, signal, ifMatch });

export function actionOf(transport: Transport, name: string) {
  const route = transport.actions[name] ?? {};
  const { on, method = 'POST', path = name } = route;
  const below = segmentsOf(path);
  const pattern = below.includes(':id') ? below : [':id', ...below];
  return async (...given: unknown[]) => {
    const takesId = isOnRecord(route) || (!on && scalarText(given[0]) !== undefined);
    const place = takesId
      ? routeToRecord(transport, method, pattern, given.shift())
      : { method, segments: below };
    const [input, options] = given as [unknown, CallOptions | undefined];
    const sent =
      method === 'GET' ? { search: joinParameters(formPairs('', input)) } : { body: input };
    return call(transport, { ...place, ...sent }, options);
  };
}

export const isFile = (value: unknown): value is ImportFile =>
  typeof value === 'string' ||
  ArrayBuffer.isView(value) ||
  /^\[object (?:Blob|File|ArrayBuffer)]$/.test(Object.prototype.toString.call(value));

/** The order of a query's keys makes no other cache entry. */
function sorted(search: string): string {
  const parameters = new URLSearchParams(search);
  parameters.sort();
  return parameters.toString();
}

/** With no key and no function the server would answer with records, so the matches are counted. */
const withDefaultCount = (query?: Fields) =>
  [query?.groupBy, query?.aggregate].flat().some(Boolean)
    ? query
    : { ...query, aggregate: 'count' };

/** The operations, and the actions that the transport knows. They are async, so bad arguments reject. */
export function methodsOf(transport: Transport): Fields {
  const searchOf = (query: unknown = {}) => writeQuery(query, transport.names()).search;
  const keyOf = (...parts: unknown[]) => [transport.name, ...parts, transport.baseUrl];

  const list = async (query?: unknown, options?: CallOptions) =>
    pageReader(transport, query).read(options);

  const atRecord = async (method: string, id: unknown, more: object, options?: CallOptions) =>
    call(transport, { ...routeToRecord(transport, method, [':id'], id), ...more }, options);

  const read = (id: unknown, search: string, options?: CallOptions) =>
    atRecord('GET', id, { search, isNative: search !== '' }, options);

  // Only its body tells the server which of the two is meant.
  const creating = (isMany: boolean) => async (body: unknown, options?: CallOptions) => {
    if (Array.isArray(body) !== isMany) {
      const expected = isMany ? 'an array of records' : 'one record, not an array';
      throw fault(transport, 422, 'invalid_value', 'body', `expected ${expected}`);
    }
    return call(transport, { method: 'POST', segments: [], body }, options);
  };

  return {
    // Before the actions, since one may have either name.
    watch: (query?: unknown, options?: CallOptions) => watchPages(transport, query, options),
    async import(file: unknown, params?: Fields, options?: CallOptions) {
      if (!isFile(file))
        throw fault(transport, 422, 'invalid_value', 'body', 'expected a Blob, bytes or text');
      const named = Object.entries(params ?? {}).flatMap(([name, value]) =>
        formPairs(name.replace(/[A-Z]/g, '_$&').toLowerCase(), value),
      );
      const search = joinParameters(named);
      return call(transport, { method: 'POST', segments: ['import'], search, file }, options);
    },
    ...Object.fromEntries(
      Object.keys(transport.actions).map((name) => [name, actionOf(transport, name)]),
    ),
    list,
    aggregate: (query?: Fields, options?: CallOptions) => list(withDefaultCount(query), options),
    all: (query?: Fields, options?: CallOptions) => everyRecord(transport, query, options),
    get: async (id: unknown, query?: unknown, options?: CallOptions) =>
      read(id, searchOf(query), options),
    create: creating(false),
    createMany: creating(true),
    update: (id: unknown, body: unknown, options?: CallOptions) =>
      atRecord('PATCH', id, { body }, options),
    delete: (id: unknown, options?: CallOptions) => atRecord('DELETE', id, {}, options),
    listOptions(query?: unknown) {
      const { search, read: queryFn } = pageReader(transport, query);
      return { queryKey: keyOf('list', sorted(search)), queryFn };
    },
    getOptions(id: unknown, query?: unknown) {
      const search = searchOf(query);
      return {
        // A query that is not yet enabled may have no id.
        queryKey: keyOf('get', scalarText(id) ?? null, sorted(search)),
        queryFn: ({ signal }: CallOptions = {}) => read(id, search, { signal }),
      };
    },
  };
}
