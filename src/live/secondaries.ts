import type { AnyModel } from '../util/objects';

/**
 * A secondary may not have a write yet when the stream tells of it, so a later poll must find it.
 * `preference` is a command's own, from the option `readPreference` or from a hook.
 */
export function readsSecondaries(model: AnyModel, preference?: unknown): boolean {
  const given = (preference ?? model.schema.get('read') ?? model.db.db?.readPreference) as
    string | { mode?: string } | undefined;
  // Mongoose has short names too: "s", "sp" and "n".
  return /^[sn]/.test((typeof given === 'string' ? given : given?.mode) ?? 'primary');
}
