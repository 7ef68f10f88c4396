/** Turns Mongoose's ValidationError into a refusal that shows nothing hidden. */
import type { Document } from 'mongoose';
import { Issues } from '../../errors';
import { deepCopy } from '../../ir/precast-clause';
import { UNPROCESSABLE } from '../../plan/write/body';
import type { Policy } from '../../policy/policy';
import type { WriteRules } from '../../policy/write-rules';
import { UNFIT } from '../../plan/write/leaves';
import { callMethod, schemaOfDocument } from '../../util/members';
import { type AnyModel, joinPath, overlap, type PlainObject } from '../../util/objects';

interface PathError {
  name: string;
  kind?: string;
  message: string;
  errors?: Record<string, PathError>;
  properties?: Record<string, unknown>;
}

export const isValidationError = (error: unknown) =>
  (error as Partial<PathError> | null)?.name === 'ValidationError';

export const validate = (document: Document) => callMethod(document, 'validate') as Promise<void>;

const faultsOf = (error: unknown) => (error as PathError | null | undefined)?.errors ?? {};

/** The paths that were invalid before the write: in the stored row, or else in an empty record. */
async function invalidBefore(document: Document, row: PlainObject | undefined): Promise<string[]> {
  const model = document.constructor as AnyModel;
  const before = (row ? model.hydrate(deepCopy(row)) : new model()) as Document;
  return validate(before).then(
    () => [],
    (error: unknown) => Object.keys(faultsOf(error)),
  );
}

/** Whether a message stands in the schema as it is, and so quotes no value. */
function isFixedText(document: Document, path: string, { message }: PathError): boolean {
  const type = schemaOfDocument(document).path(path) as
    { validators?: { message?: unknown }[] } | undefined;
  return type?.validators?.some((validator) => validator.message === message) === true;
}

const BOUNDS = new Map([
  ['min', 'at least #'],
  ['max', 'at most #'],
  ['minlength', 'at least # characters'],
  ['maxlength', 'at most # characters'],
]);

/** What a validator expected, without the value that it got. */
function expectationOf({ kind = '', properties }: PathError): string {
  const [words, bound] = [BOUNDS.get(kind), properties?.[kind]];
  return words && typeof bound === 'number'
    ? `expected ${words.replace('#', String(bound))}`
    : UNFIT;
}

/**
 * Throws the refusal for a ValidationError. It returns if every fault is an old one that the client
 * cannot see: in a hidden value, or in one that is stored as another type.
 */
export async function refuseInvalid(
  error: unknown,
  { document, row, prefix }: { document: Document; row: PlainObject | undefined; prefix: string },
  rules: WriteRules | undefined,
  { view }: Policy,
  /** Paths whose values have been refused already, and so are missing from the document. */
  refused: readonly string[] = [],
): Promise<void> {
  const { hidden } = view.rules;
  const issues = new Issues();
  const { $isNew: isNew } = document as unknown as { $isNew: boolean };
  let oldFaults: string[] | undefined;
  for (const [path, fault] of Object.entries(faultsOf(error))) {
    // A subdocument repeats the faults of its paths.
    if (fault.errors || refused.some((other) => overlap(other, path))) continue;
    const keys = view.schemaInfo.locate(path)?.keys ?? path.split('.');
    const isWritable = rules?.isWritable(keys) === true;
    const isGiven = isWritable && (isNew || callMethod(document, 'isModified', path) === true);
    if (!isGiven && fault.kind === 'cast' && !isNew) continue;
    if (!isGiven && hidden.covers(keys)) {
      oldFaults ??= await invalidBefore(document, row);
      // An element may have moved, so positions do not count.
      const isSamePath = (old: string) => view.schemaInfo.locate(old)?.keys.join() === keys.join();
      if (oldFaults.some(isSamePath)) continue;
      const param = isWritable ? joinPath(prefix, path) : prefix || 'body';
      issues.add('invalid_value', param, 'expected values that leave the record valid');
      continue;
    }
    const holdsHidden = !hidden.below(keys).isEmpty;
    const isUnfit =
      fault.name === 'CastError' ||
      fault.message.startsWith('Cast to ') ||
      (holdsHidden && fault.kind !== 'required' && !isFixedText(document, path, fault));
    const message = isUnfit ? expectationOf(fault) : fault.message.replace(/\.$/, '');
    issues.add('invalid_value', joinPath(prefix, path), message);
  }
  issues.throwIfAny(UNPROCESSABLE);
}
