import type { ApiQueryError } from '../errors';
import type { AnyModel } from '../util/objects';
import { headersFor, type Reply } from './reply';

export const PROBLEM_TYPE = 'application/problem+json';

/** RFC 9457. */
function problem(status: number, title: string, detail: string, more?: object): Reply {
  const body = Buffer.from(JSON.stringify({ type: 'about:blank', title, status, detail, ...more }));
  return { status, headers: headersFor(PROBLEM_TYPE), body };
}

export const refusal = ({ message, code, issues }: ApiQueryError) =>
  problem(400, 'Bad Request', message, { code, issues });

export function wrongMethod(): Reply {
  const reply = problem(405, 'Method Not Allowed', 'Expected GET or HEAD.');
  return { ...reply, headers: { ...reply.headers, Allow: 'GET, HEAD' } };
}

export const internalError = () =>
  problem(500, 'Internal Server Error', 'The request could not be answered.');

export const unavailable = () =>
  problem(503, 'Service Unavailable', 'The database did not answer in time. Try again later.');

/** The server's codes for a time-out, an unreachable member, a shutdown and a change of primary. */
const OUTAGE_CODES = new Set<unknown>([
  6, 7, 50, 89, 91, 133, 189, 262, 9001, 10107, 11600, 11602, 13435, 13436,
]);

const OUTAGE_NAMES = /Network|ServerSelection|Timeout|Pool|Closed|NotConnected/;

/** By name, since the classes belong to the app's copy of the driver. */
export function isOutage(error: unknown, { db, base }: AnyModel): boolean {
  const { name, code, message } = (error ?? {}) as Record<string, unknown>;
  if (typeof name !== 'string' || !/^(?:Mongo|PoolCleared)/.test(name)) return false;
  return (
    OUTAGE_CODES.has(code) ||
    OUTAGE_NAMES.test(name) ||
    (name === 'MongooseError' && String(message).includes('buffering timed out')) ||
    db.readyState !== base.STATES.connected
  );
}
