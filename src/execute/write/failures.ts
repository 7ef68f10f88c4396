/** Turns the failure of a save into a refusal that shows nothing hidden. */
import { ApiQueryError, failure } from '../../errors';
import { UNPROCESSABLE } from '../../plan/write/body';
import type { Policy } from '../../policy/policy';
import type { WriteRules } from '../../policy/write-rules';
import { joinPath } from '../../util/objects';
import { hasLabel } from './transaction';

interface Failure {
  name?: string;
  message?: string;
  code?: number;
  keyPattern?: object;
  cause?: Failure | null;
  result?: { getWriteConcernError?(): unknown };
}

const DUPLICATE_KEY = 11000;
const TIMED_OUT = 50;

/** What the server refuses for the sake of the values in a record, by its code. */
const REFUSED: Record<number, string | undefined> = {
  15: 'expected less nesting',
  28: 'expected a path that does not lie inside a value of another type',
  121: "expected a record that passes the collection's own validator",
  171: 'expected an array in only one of the paths that are indexed together',
  10334: 'expected a smaller record',
  13027: 'expected coordinates within range',
  16755: 'expected valid coordinates',
  16804: 'expected valid coordinates',
  17262: 'expected a language that the text index knows',
  17419: 'expected a smaller record',
};

/** Mongoose wraps a duplicate key whose index has a message of its own, and error middleware may wrap any error. */
function serverErrorIn(error: unknown, depth = 0): Failure | undefined {
  const failed = error as Failure | null | undefined;
  if (!failed || depth > 4 || error instanceof ApiQueryError) return undefined;
  return failed.name === 'MongoServerError' ? failed : serverErrorIn(failed.cause, depth + 1);
}

/** The refusal for a failed save that a body caused. Any other error, unchanged. */
export function asWriteRefusal(
  error: unknown,
  policy: Policy,
  rules: WriteRules | undefined,
  prefix: string,
): unknown {
  const { name, message, code, keyPattern } = serverErrorIn(error) ?? (Object(error) as Failure);
  // Only the save can tell, since a hook may give the record its id.
  if (message?.startsWith('document must have an _id') && rules?.isWritable(['_id']))
    return failure(UNPROCESSABLE, 'invalid_value', joinPath(prefix, '_id'), 'expected an id');
  if (name !== 'MongoServerError') return error;
  if (code !== DUPLICATE_KEY) {
    const expected = REFUSED[code ?? 0];
    return expected ? failure(UNPROCESSABLE, 'invalid_value', prefix || 'body', expected) : error;
  }
  const paths = Object.keys(keyPattern ?? {});
  const written = paths.filter(
    (path) => rules?.isWritable(path.split('.')) && !rules.stamped.covers(path.split('.')),
  );
  const named = written.length > 0 ? written : paths.filter((path) => policy.view.locate(path));
  const issuesFor = (param: string) =>
    failure(409, 'conflict', param, 'expected a value that no other record has').issues;
  return new ApiQueryError(
    (named.length > 0 ? named.map((path) => joinPath(prefix, path)) : [prefix || 'body']).flatMap(
      issuesFor,
    ),
    409,
  );
}

const withCause = (error: ApiQueryError, cause: unknown) =>
  Object.defineProperty(error, 'cause', { value: cause, configurable: true });

/** The error for a bulk write that stopped half-way and cannot be undone. */
export function partialWrite(cause: unknown, count: number): ApiQueryError {
  const refusal = cause instanceof ApiQueryError ? cause : undefined;
  const message = `the write failed after ${count} record(s) had been changed`;
  const { issues } = failure(500, 'partial_write', 'filter', message);
  const error = new ApiQueryError([...(refusal?.issues ?? []), ...issues], refusal?.status ?? 500);
  return withCause(Object.assign(error, { count }), refusal?.cause ?? cause);
}

/** The server's codes for a write concern that was not met, and for an interruption that may have come after the write. */
const UNCERTAIN_CODES = new Set([64, 79, 89, 91, 100, 189, 9001, 11600, 11602]);

/** Whether a write that was sent, and then failed like this, may have been stored all the same. */
export function isUncertain(error: unknown, mayOutliveTimeOut: boolean): boolean {
  const { name = '', code = 0, result } = (error ?? {}) as Failure;
  if (hasLabel(error, 'NoWritesPerformed')) return false;
  return (
    // The call's own time-out has the same code, but comes before anything is sent.
    (mayOutliveTimeOut && code === TIMED_OUT && name !== 'MongoTimeoutError') ||
    /^Mongo(?:Network|WriteConcern|OperationTimeout)/.test(name) ||
    UNCERTAIN_CODES.has(code) ||
    hasLabel(error, 'UnknownTransactionCommitResult') ||
    Boolean(result?.getWriteConcernError?.())
  );
}

export function unknownOutcome(cause: unknown): ApiQueryError {
  const message = 'the database did not confirm the write; read the record before you try again';
  return withCause(failure(503, 'unknown_outcome', '', message), cause);
}
