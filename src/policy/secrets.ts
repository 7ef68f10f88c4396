import { cached } from '../util/objects';
import type { SchemaInfo } from '../schema/schema-info';
import { exposedBySchema, pathsWhere } from './hidden';
import { looksSecret } from './secret-names';
import type { VisibleSchema } from './visible-schema';

/** Kept on the model, so that two copies of this package warn once between them. */
const WARNED = Symbol.for('mongoose-api-query.warned');

const suspects = new WeakMap<SchemaInfo, string[][]>();

function suspectsIn(schemaInfo: SchemaInfo): string[][] {
  const exposed = exposedBySchema(schemaInfo);
  const { members } = pathsWhere(schemaInfo.root, looksSecret).members();
  return members.filter((keys) => !exposed.covers(keys));
}

const examined = new WeakSet<VisibleSchema>();

/** Warns, once for a model, of the paths that a client can read and that are named like credentials. */
export function warnOfSecrets({ model, schemaInfo, rules, origin }: VisibleSchema): void {
  if (examined.has(origin) || Object.hasOwn(model, WARNED)) return;
  examined.add(origin);
  const visible = cached(suspects, schemaInfo, () => suspectsIn(schemaInfo)).filter(
    (keys) => !rules.hidden.covers(keys) && !rules.exposed.covers(keys),
  );
  if (visible.length === 0) return;
  Object.defineProperty(model, WARNED, { value: true });
  const paths = visible.map((keys) => `"${keys.join('.')}"`).join(', ');
  process.emitWarning(
    `apiQuery: clients can read, filter and sort by ${paths} of the model ${model.modelName}. ` +
      'Hide a secret with "select: false" or the option "hidden". ' +
      'If a path is meant to be public, name it in the option "exposed".',
    { code: 'API_QUERY_SECRET' },
  );
}
