import type { PlainObject } from '../util/objects';
import type { Policy } from '../policy/policy';

/** The options that go with every command of a call, written into `command`. */
export function commandOptions(options: Policy['options'], command: PlainObject = {}): PlainObject {
  const { maxTimeMS = 10_000, collation, session, readPreference, budget } = options;
  command.maxTimeMS = maxTimeMS;
  if (collation) command.collation = collation;
  if (session !== undefined) command.session = session;
  if (readPreference) command.readPreference = readPreference;
  if (budget) command.budget = budget;
  return command;
}
