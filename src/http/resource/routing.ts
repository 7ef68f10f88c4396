/** Which operation a request asks for. */

import { ApiQueryError } from '../../errors';
import type { ResourceOperation } from '../../policy/options';
import type { Endpoint } from '../endpoint';
import type { Incoming } from '../reply';

/** What an `options` function of a resource handler gets after the request. */
export interface ResourceCall {
  operation: ResourceOperation;
  /** As in the URL, decoded. Undefined on the collection. */
  id: string | undefined;
}

type Methods = Record<string, ResourceOperation | undefined>;

const ON_COLLECTION: Methods = {
  GET: 'list',
  HEAD: 'list',
  POST: 'create',
  PATCH: 'updateMany',
  DELETE: 'deleteMany',
};
const ON_RECORD: Methods = {
  GET: 'get',
  HEAD: 'get',
  PUT: 'update',
  PATCH: 'update',
  DELETE: 'delete',
};

export const pathOfUrl = (url: string) =>
  url.replace(/^[a-z]+:\/\/[^/?#]*/i, '').replace(/[?#].*/s, '');

const segmentsOf = (path: string) => path.split('/').filter(Boolean);

function decode(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    // No record has this id, since none holds a NUL.
    return '\0';
  }
}

export const operationsOf = ({ policy }: Endpoint) => policy.options.operations ?? ['list', 'get'];

/** The methods that an endpoint offers on a record, or else on its collection. */
export function allowedMethods(endpoint: Endpoint, isRecord: boolean): string[] {
  const offered: ResourceOperation[] = operationsOf(endpoint).flatMap((one) =>
    one === 'createMany' ? 'create' : one,
  );
  return [
    ...Object.entries(isRecord ? ON_RECORD : ON_COLLECTION).flatMap(([method, operation]) =>
      operation && offered.includes(operation) ? method : [],
    ),
    'OPTIONS',
  ];
}

export interface ResourceRoute extends ResourceCall {
  /** False where the method means nothing on this URL. The operation is then that of a GET. */
  isKnown: boolean;
}

function routeOf(method: string, id: string | undefined): ResourceRoute {
  const methods = id === undefined ? ON_COLLECTION : ON_RECORD;
  // Only a dialect's bulk URL takes a POST after the collection's path.
  const operation = Object.hasOwn(methods, method)
    ? methods[method]
    : method === 'POST'
      ? 'createMany'
      : undefined;
  return {
    id,
    operation: operation ?? (id === undefined ? 'list' : 'get'),
    isKnown: operation !== undefined,
  };
}

/**
 * Finds the route and its options. Those may come from a function that is told the route, and yet they
 * hold the `path` that settles it. So the path of the last request is tried first.
 */
export function createRouter() {
  let depth: number | undefined;
  return async (
    { method, url }: Incoming,
    endpointFor: (call: ResourceCall) => Endpoint | Promise<Endpoint>,
  ) => {
    const segments = segmentsOf(pathOfUrl(url)).map(decode);
    const readings = [
      routeOf(method, undefined),
      ...(segments.length > 0 ? [routeOf(method, segments.at(-1))] : []),
    ];
    if (segments.length > (depth ?? 0)) readings.reverse();
    const failures: unknown[] = [];
    for (const route of readings) {
      let endpoint: Endpoint;
      try {
        endpoint = await endpointFor({ operation: route.operation, id: route.id });
      } catch (error) {
        // A deeper URL is not this resource's to refuse.
        if (error instanceof ApiQueryError && segments.length > (depth ?? Infinity) + 1)
          return undefined;
        if (depth !== undefined) throw error;
        failures.push(error);
        continue;
      }
      const prefix = segmentsOf(endpoint.policy.options.path ?? '').map(decode);
      depth = prefix.length;
      const fits = prefix.every((part, at) => /^[:{]/.test(part) || part === segments[at]);
      if (!fits || segments.length < depth || segments.length > depth + 1) return undefined;
      if (segments.length === depth + Number(route.id !== undefined)) return { route, endpoint };
    }
    if (failures.length > 0) throw failures[0];
    return undefined;
  };
}
