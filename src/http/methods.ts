/** Which method a request stands for. An override can only ever make a read of a POST. */

import { failure, quote } from '../errors';
import type { Incoming } from './incoming';

export const isRead = (method: string) =>
  method === 'GET' || method === 'HEAD' || method === 'QUERY';

const overrideIn = (header: Incoming['header']) =>
  header('x-http-method-override')?.trim().toUpperCase();

export const methodOf = (sent: string, header: Incoming['header']) =>
  sent === 'POST' && overrideIn(header) === 'QUERY' ? 'QUERY' : sent;

/** Refuses a write whose sender meant another method. Middleware that obeys the header has made the two agree. */
export function refuseOverride(incoming: Incoming): void {
  const { method } = incoming;
  if (isRead(method)) return;
  const meant = overrideIn((name) => incoming.header(name));
  if (!meant || meant === method) return;
  const message = `expected QUERY on a POST, or no override, got ${quote(meant)} on a ${method}`;
  throw failure(400, 'invalid_value', 'X-HTTP-Method-Override', message);
}
