import type { PlainObject } from '../util/objects';
import type { ApiQueryOptions } from '../policy/options';

/** The options that go with every command of a call, written into `command`. */
export function commandOptions(options: ApiQueryOptions, command: PlainObject = {}): PlainObject {
  const { maxTimeMS = 10_000, collation, session, readPreference } = options;
  command.maxTimeMS = maxTimeMS;
  if (collation) command.collation = collation;
  if (session !== undefined) command.session = session;
  if (readPreference) command.readPreference = readPreference;
  return command;
}
