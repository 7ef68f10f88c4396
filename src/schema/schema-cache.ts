import type { Schema } from 'mongoose';
import { SchemaInfo } from './schema-info';
import type { SchemaTypeLike } from './schema-type';

interface SchemaLike {
  paths: Record<string, SchemaTypeLike>;
  virtuals: object;
  discriminators?: object;
  plugins: unknown[];
  _indexes?: unknown[];
}

/** Values that differ once a schema has been changed. Mongoose has no event for that. */
function stateOf(schemas: Schema[]): unknown[] {
  const state: unknown[] = [];
  for (const schema of schemas) {
    const { paths, virtuals, discriminators, plugins, _indexes } = schema as unknown as SchemaLike;
    // On a wide schema, this takes a third of the time of `Object.values`.
    for (const path of Object.keys(paths)) state.push(paths[path], paths[path]?.selected);
    if (discriminators) state.push(...(Object.values(discriminators) as unknown[]));
    state.push(Object.keys(virtuals).length, plugins.length, _indexes?.length);
  }
  return state;
}

interface Built {
  schemaInfo: SchemaInfo;
  state: unknown[];
  checkedIn: number;
}

function isCurrent({ schemaInfo, state }: Built): boolean {
  const now = stateOf(schemaInfo.schemas);
  return now.length === state.length && now.every((value, at) => value === state[at]);
}

const built = new WeakMap<Schema, Built>();
let round = 0;

/** Starts a request: each schema that it uses is checked for changes once, however often it is used. */
export function recheckSchemas(): void {
  round++;
}

/** The SchemaInfo of a schema. It is built again if the schema, or one inside it, has changed. */
export function schemaInfoOf(schema: Schema): SchemaInfo {
  const known = built.get(schema);
  if (known && (known.checkedIn === round || isCurrent(known))) {
    known.checkedIn = round;
    return known.schemaInfo;
  }
  const schemaInfo = new SchemaInfo(schema);

  built.set(schema, { schemaInfo, state: stateOf(schemaInfo.schemas), checkedIn: round });
  return schemaInfo;
}
