import { STATUS_CODES } from 'node:http';
import { ApiQueryError } from '../errors';
import { isConnected } from '../mongoose/send-read';
import { currentPolicyOf, type Policy } from '../policy/policy';
import { syntaxOf } from '../syntax';
import type { AnyModel } from '../util/objects';
import type { Incoming } from './incoming';
import { headersFor, type Reply } from './reply';

export const PROBLEM_TYPE = 'application/problem+json';

/** RFC 9457. */
function problem(status: number, detail: string, more?: object): Reply {
  const body = Buffer.from(
    JSON.stringify({ type: 'about:blank', title: STATUS_CODES[status], status, detail, ...more }),
  );
  return { status, headers: headersFor(PROBLEM_TYPE), body };
}

function withRetryAfter(reply: Reply): Reply {
  if (reply.status === 503) reply.headers['Retry-After'] = '1';
  return reply;
}

/** What admin clients show on a form. One of them takes the first word of each message for its field. */
function formErrors(
  { issues, message, status }: ApiQueryError,
  { options, view }: Policy,
): object | undefined {
  const { problemMessage } = syntaxOf(options.syntax).dialect;
  if (!problemMessage) return undefined;
  const entries = issues.map(
    ({ param, message: text }) =>
      [param, text.startsWith(`${param}: `) ? text.slice(param.length + 2) : text] as const,
  );
  // react-admin shows no notification beside field errors, so a fault with no field must not be one.
  const isField = (param: string) =>
    (status === 422 || status === 409) &&
    param !== view.model.schema.get('versionKey') &&
    (!['body', 'id', 'filter'].includes(param) || view.schemaInfo.root.shape?.fields.has(param));
  const errors = entries.some(([param]) => isField(param))
    ? Object.fromEntries(entries.toReversed())
    : undefined;
  return problemMessage === 'text'
    ? { message, errors }
    : {
        statusCode: status,
        error: message,
        message: entries.map((entry) => entry.join(' ')),
        errors,
      };
}

/** The problem for an error. Where the fault is the server's, the app is told of its cause. */
function refusal(error: ApiQueryError, policy: Policy): Reply {
  const { onError = console.error } = policy.options;
  // Any client can reach a limit, as often as it likes.
  if (error.status >= 500 && error.code !== 'limit_exceeded') onError(error.cause ?? error);
  const { status, message, code, issues, count, moreIssues } = error;
  return withRetryAfter(
    problem(status, message, { code, issues, moreIssues, count, ...formErrors(error, policy) }),
  );
}

export function wrongMethod(allowed: string[], detail?: string): Reply {
  const reply = problem(
    405,
    detail ??
      (allowed.length > 0
        ? `Expected ${new Intl.ListFormat('en-GB', { type: 'disjunction' }).format(allowed)}.`
        : 'Nothing is offered here.'),
  );
  return { ...reply, headers: { ...reply.headers, Allow: allowed.join(', ') } };
}

export const notAcceptable = (type: string) => problem(406, `Expected "Accept: ${type}".`);

export const noRoute = () => problem(404, 'Expected the URL of a list or of a record.');

export const internalError = () => problem(500, 'The request could not be answered.');

const unavailable = () =>
  withRetryAfter(problem(503, 'The database did not answer in time. Try again later.'));

/** The server's codes for a time-out, a lock, an unreachable member, a shutdown, a change of primary and overload. */
const OUTAGE_CODES = new Set<unknown>([
  6, 7, 24, 50, 89, 91, 112, 133, 134, 189, 202, 262, 462, 9001, 10107, 11600, 11602, 13435, 13436,
]);

const PASSING_LABELS = /Transient|Retryable|Overload|UnknownTransactionCommitResult|ResetPool/;

const OUTAGE_NAMES = /Network|ServerSelection|Timeout|Pool|Closed|NotConnected/;

/** By name, since the classes belong to the app's copy of the driver. */
function isOutage(error: unknown, model: AnyModel): boolean {
  const { name, code, message, errorLabels } = (error ?? {}) as Record<string, unknown>;
  if (typeof name !== 'string' || !/^(?:Mongo|PoolCleared)/.test(name)) return false;
  return (
    OUTAGE_CODES.has(code) ||
    PASSING_LABELS.test(String(errorLabels)) ||
    OUTAGE_NAMES.test(name) ||
    (name === 'MongooseError' && String(message).includes('buffering timed out')) ||
    !isConnected(model)
  );
}

/** The problem for a refusal or an outage. Any other error is thrown. */
export function problemFor(
  error: unknown,
  model: AnyModel,
  { resource, signal }: Pick<Incoming, 'resource' | 'signal'>,
): Reply {
  if (error instanceof ApiQueryError)
    return refusal(error, resource?.policy ?? currentPolicyOf(model));
  // A cancelled read is no fault of the app's.
  const signals = [signal, resource?.policy.options.signal];
  if (signals.some((one) => one?.aborted && one.reason === error)) return unavailable();
  // There is no resource if its options failed.
  if (!resource || !isOutage(error, model)) throw error;
  resource.policy.options.onError?.(error);
  return unavailable();
}
