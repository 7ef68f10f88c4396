import type { Schema } from 'mongoose';
import { areSame } from '../util/objects';
import { SchemaInfo } from './schema-info';
import { assignedStateOf, watchedStateOf } from './schema-state';
import { changeCount } from './watch';

interface Built {
  schemaInfo: SchemaInfo;
  assigned: unknown[];
  watched: unknown[];
  /** The `changeCount` at which `watched` last held. */
  changes: number;
  checkedIn: number;
}

/** The paths are compared only after a watched call, which may have been to another schema or idle. */
function isCurrent({ schemaInfo: { schemas }, assigned, watched, changes }: Built): boolean {
  if (!areSame(assignedStateOf(schemas), assigned)) return false;
  return changes === changeCount() || areSame(watchedStateOf(schemas), watched);
}

const built = new WeakMap<Schema, Built>();
let round = 0;

/** Starts a request: each schema that it uses is checked for changes once, however often it is used. */
export function recheckSchemas(): void {
  round++;
}

/** Stays the same until the next request starts, for other checks that need to be made only once. */
export const currentRound = () => round;

/** The SchemaInfo of a schema. It is built again if the schema, or one inside it, has changed. */
export function schemaInfoOf(schema: Schema): SchemaInfo {
  const known = built.get(schema);
  if (known?.checkedIn === round) return known.schemaInfo;
  if (known && isCurrent(known)) {
    known.checkedIn = round;
    known.changes = changeCount();
    return known.schemaInfo;
  }
  const schemaInfo = new SchemaInfo(schema);
  built.set(schema, {
    schemaInfo,
    assigned: assignedStateOf(schemaInfo.schemas),
    watched: watchedStateOf(schemaInfo.schemas),
    changes: changeCount(),
    checkedIn: round,
  });
  return schemaInfo;
}
