import { isPlainObject } from '../util/objects';
import type { Policy } from './policy';
import { isCastError } from './scope';
import type { VisibleSchema } from './visible-schema';

interface Castable {
  cast(value: unknown): unknown;
  applySetters(value: unknown): unknown;
}

function cast(path: string, value: unknown, view: VisibleSchema): void {
  const at = view.schemaInfo.locate(path);
  if (!at) return;
  if (isPlainObject(value) && at.field.shape && at.depth === 0) {
    for (const [key, child] of Object.entries(value)) cast(`${path}.${key}`, child, view);
    return;
  }
  const type = view.schemaInfo.schema.path(at.path) as unknown as Castable | undefined;
  try {
    type?.cast(value);
  } catch {
    try {
      // A setter may make the value fit. One that needs its document is left to the write.
      type?.applySetters(value);
    } catch (error) {
      if (isCastError(error)) throw error;
    }
  }
}

/** Throws Mongoose's CastError for a value of the option `set` that its path cannot hold. */
export function checkForcedValues({ options, view }: Policy): void {
  for (const [path, value] of Object.entries(options.set ?? {})) cast(path, value, view);
}
