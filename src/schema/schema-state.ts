/** Lists of values that differ once a schema has changed in a way that matters. */

import type { Schema } from 'mongoose';
import type { PlainObject } from '../util/objects';
import { innerTypeOf, type SchemaTypeLike } from './schema-type';
import { watch } from './watch';

interface SchemaLike {
  paths: Record<string, SchemaTypeLike>;
  virtuals: Record<string, { getters: unknown[]; setters: unknown[] }>;
  aliases: PlainObject;
  methods: PlainObject;
  options: PlainObject & { toJSON?: PlainObject };
  discriminators?: PlainObject;
  plugins: unknown[];
  callQueue?: unknown[];
  _indexes?: unknown[];
  s?: { hooks?: Partial<Record<'_pres' | '_posts', Map<string, unknown[]>>> };
}

const inspect = (schema: Schema) => schema as unknown as SchemaLike;

function addType(state: unknown[], type: SchemaTypeLike | undefined): void {
  if (!type) return;
  watch(type, 'type');
  const { options = {}, getters, setters, enumValues } = type;
  state.push(type, type.selected, type.isRequired, type.defaultValue, type._castFunction);
  state.push(getters?.length, setters?.length, enumValues?.length);
  state.push(options.ref, options.transform, options.immutable);
  // `unique()` and its like change an index's options in place.
  state.push(type._index, ...Object.values<unknown>(type._index ?? {}));
  addType(state, innerTypeOf(type));
  for (const member of type.schemaTypes ?? []) addType(state, member);
}

/** All that a schema's methods can change. Each part that is read here is watched from then on. */
export function watchedStateOf(schemas: readonly Schema[]): unknown[] {
  const state: unknown[] = [];
  for (const schema of schemas) {
    watch(schema, 'schema');
    const { paths, virtuals, aliases, methods, options, plugins, callQueue, _indexes, s } =
      inspect(schema);
    for (const type of Object.values(paths)) addType(state, type);
    for (const virtual of Object.values(virtuals)) {
      watch(virtual, 'virtual');
      state.push(virtual, virtual.getters.length, virtual.setters.length);
    }
    for (const part of [aliases, methods, options])
      for (const [name, value] of Object.entries(part)) state.push(name, value);
    for (const hooks of [s?.hooks?._pres, s?.hooks?._posts])
      for (const [name, list] of hooks ?? []) state.push(name, list.length);
    state.push(plugins.length, callQueue?.length, ...(_indexes ?? []));
  }
  return state;
}

/** What is changed by assignment, which no wrapper sees. It is a few values for each schema. */
export function assignedStateOf(schemas: readonly Schema[]): unknown[] {
  const state: unknown[] = [];
  for (const schema of schemas) {
    const { options, methods, discriminators } = inspect(schema);
    const { toJSON } = options;
    state.push(methods.toJSON, methods.toObject, toJSON);
    if (toJSON) state.push(toJSON.transform, toJSON.virtuals, toJSON.getters);
    if (discriminators) state.push(...Object.values(discriminators));
  }
  return state;
}
