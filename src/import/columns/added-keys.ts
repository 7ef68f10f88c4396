import type { VisibleSchema } from '../../policy/visible-schema';
import type { Field, Kind } from '../../schema/field';
import { customisesJson } from '../../schema/to-json';
import { isPlainObject, joinPath, type PlainObject } from '../../util/objects';

const SAMPLES: Partial<Record<Kind, unknown>> = {
  string: 'a',
  number: 1,
  int32: 1,
  bigint: 1,
  decimal: '1',
  boolean: true,
  date: new Date(0),
  objectId: '0'.repeat(24),
};

/** A schema may be recursive. */
const DEEPEST = 3;

function sampleOf({ kind, depth, shape }: Field, level = 0): unknown {
  if (depth > 0) return [];
  if (!shape || level > DEEPEST) return SAMPLES[kind];
  return Object.fromEntries(
    [...shape.fields]
      .map(([name, field]) => [name, sampleOf(field, level + 1)] as const)
      .filter(([, value]) => value !== undefined),
  );
}

/** The paths that the app's `toJSON` adds, as far as a made-up record shows them. */
export function addedKeys({ model, schemaInfo }: VisibleSchema): string[] {
  if (!customisesJson(model, schemaInfo)) return [];
  const added = (value: unknown, parent: string): string[] =>
    Object.entries(isPlainObject(value) ? value : {}).flatMap(([key, child]) => {
      const path = joinPath(parent, key);
      return schemaInfo.locate(path) ? added(child, path) : [path];
    });
  try {
    return added(model.hydrate(sampleOf(schemaInfo.root) as PlainObject).toJSON(), '');
  } catch {
    // The app's code needs a real record. A header that it adds is then refused as unknown.
    return [];
  }
}
