/** Turns the failure of a save into a refusal that shows nothing hidden. */
import { ApiQueryError, failure } from '../../errors';
import { UNPROCESSABLE } from '../../plan/write/body';
import type { Policy } from '../../policy/policy';
import type { WriteRules } from '../../policy/write-rules';
import { joinPath } from '../../util/objects';

interface Failure {
  name?: string;
  message?: string;
  code?: number;
  keyPattern?: object;
  cause?: Failure | null;
}

const DUPLICATE_KEY = 11000;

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

/** The refusal for a failed save that a body caused. Any other error, unchanged. */
export function asWriteRefusal(
  error: unknown,
  policy: Policy,
  rules: WriteRules,
  prefix: string,
): unknown {
  const { cause } = (error ?? {}) as Failure;
  // Mongoose wraps a duplicate key whose index has a message of its own.
  const { name, message, code, keyPattern } =
    cause?.code === DUPLICATE_KEY ? cause : ((error ?? {}) as Failure);
  // Only the save can tell, since a hook may give the record its id.
  if (message?.startsWith('document must have an _id') && rules.isWritable(['_id']))
    return failure(UNPROCESSABLE, 'invalid_value', joinPath(prefix, '_id'), 'expected an id');
  if (name !== 'MongoServerError') return error;
  if (code !== DUPLICATE_KEY) {
    const expected = REFUSED[code ?? 0];
    return expected ? failure(UNPROCESSABLE, 'invalid_value', prefix || 'body', expected) : error;
  }
  const paths = Object.keys(keyPattern ?? {});
  const written = paths.filter(
    (path) => rules.isWritable(path.split('.')) && !rules.stamped.covers(path.split('.')),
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
