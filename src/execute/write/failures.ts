/** Turns what Mongoose and the server say of a write into refusals that show nothing hidden. */
import type { Document } from 'mongoose';
import { ApiQueryError, failure, Issues } from '../../errors';
import { UNPROCESSABLE } from '../../plan/write/body';
import type { Policy } from '../../policy/policy';
import type { WriteRules } from '../../policy/write-rules';
import { joinPath } from '../../util/objects';

interface PathError {
  name: string;
  kind?: string;
  message: string;
  errors?: Record<string, PathError>;
}

/**
 * The refusal for a ValidationError. A value that the write did not touch is no fault if it is hidden,
 * or stored as another type: the client cannot see either. Undefined if that leaves none.
 */
export function invalidPaths(
  error: unknown,
  document: Document,
  { view }: Policy,
  isWritable: (keys: string[]) => boolean,
  prefix: string,
): ApiQueryError | undefined {
  const issues = new Issues();
  const faults = Object.entries((error as PathError).errors ?? {});
  for (const [path, fault] of faults) {
    const keys = view.schemaInfo.locate(path)?.keys ?? path.split('.');
    const isGiven = isWritable(keys) && (document.isNew || document.isModified(path));
    const isUnseen = view.rules.hidden.covers(keys) || (fault.kind === 'cast' && !document.isNew);
    // A subdocument repeats the faults of its paths.
    if (fault.errors ?? (isUnseen && !isGiven)) continue;
    const mayQuoteHidden =
      !view.rules.hidden.below(keys).isEmpty &&
      !view.rules.hidden.covers(keys) &&
      /\bwith value\b/.test(fault.message);
    const message =
      fault.name === 'CastError' || mayQuoteHidden || fault.message.startsWith('Cast to ')
        ? 'expected a value that this path can hold'
        : fault.message.replace(/\.$/, '');
    issues.add('invalid_value', joinPath(prefix, path), message);
  }
  try {
    issues.throwIfAny(UNPROCESSABLE);
    return undefined;
  } catch (refusal) {
    return refusal as ApiQueryError;
  }
}

export const isValidationError = (error: unknown) =>
  (error as Partial<PathError> | null)?.name === 'ValidationError';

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
  const { name, message, code, keyPattern } = (error ?? {}) as {
    name?: string;
    message?: string;
    code?: number;
    keyPattern?: object;
  };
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
