/** Which operations a URL can be for. */

import type { Policy } from '../policy/policy';
import { wantsEvents } from '../resource/formats';
import type { Operation, Route } from '../resource/operation';
import { type Incoming, segmentsOf } from './incoming';

/** A route that fits a URL. */
export interface Match {
  operation: Operation;
  route: Route;
  /** The segment that stands for `:id`, decoded. */
  id: string | undefined;
}

interface Pattern extends Omit<Match, 'id'> {
  /** Undefined for a parameter. */
  segments: (string | undefined)[];
  idAt: number;
}

function patternOf(operation: Operation, route: Route): Pattern {
  const written = segmentsOf(route.path);
  const segments = written.map((segment) => (segment.startsWith(':') ? undefined : segment));
  return { operation, route, segments, idAt: written.indexOf(':id') };
}

/** The routes of some operations, compiled once. */
export class Router {
  /** The most segments that a route has. */
  readonly depth: number;
  private readonly patterns: Pattern[];

  constructor(operations: readonly Operation[]) {
    const parametersIn = ({ segments }: Pattern) => segments.filter((one) => !one).length;
    // A segment that a route spells out wins over an id.
    this.patterns = operations
      .flatMap((operation) => operation.routes.map((route) => patternOf(operation, route)))
      .sort((a, b) => parametersIn(a) - parametersIn(b));
    this.depth = Math.max(0, ...this.patterns.map(({ segments }) => segments.length));
  }

  /** The routes that fit a path, under any method. */
  match(given: readonly string[]): Match[] {
    const matches: Match[] = [];
    for (const { operation, route, segments, idAt } of this.patterns) {
      let fits = segments.length === given.length;
      for (let at = 0; fits && at < segments.length; at++)
        fits = (segments[at] ?? given[at]) === given[at];
      if (fits) matches.push({ operation, route, id: idAt < 0 ? undefined : given[idAt] });
    }
    return matches;
  }
}

/** Only a list takes QUERY, so no other operation can be reached by an override. */
export const hasMethod = ({ operation, route }: Match, method: string) =>
  method === 'QUERY'
    ? operation.answer === 'list'
    : route.method === (method === 'HEAD' ? 'GET' : method);

/** Whether the method alone leads to a route. */
export const takesMethod = (match: Match, method: string) =>
  !match.route.accept && hasMethod(match, method);

/** The route of `watch`, for a request that asks for events. */
export const watchAmong = (matches: readonly Match[], incoming: Incoming) =>
  wantsEvents(incoming.header('accept'))
    ? matches.find((match) => match.route.accept && hasMethod(match, incoming.method))
    : undefined;

export const isRouted = ({ route, id }: Match, policy: Policy) =>
  route.isOffered?.(policy, id) ?? true;

/** The value of an `Allow` header. QUERY is announced by `Accept-Query`. */
export function allowedMethods(matches: readonly Match[]): string[] {
  const methods = matches.flatMap(({ route: { method } }) =>
    method === 'GET' ? [method, 'HEAD'] : method,
  );
  return [...new Set(methods), 'OPTIONS'];
}
