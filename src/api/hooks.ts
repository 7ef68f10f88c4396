import { WRITE_HOOKS, type WriteHooks } from '../ir/write-hooks';
import type { Layer } from '../policy/policy';
import type { Operation } from '../resource/operation';
import type { Declared } from './declaration';

/** A resource's write hooks, bound to one caller and operation. Undefined where none would run. */
export function writeHooksOf(
  { settings }: Declared,
  { name: operation, writes }: Operation,
  context: unknown,
): Layer | undefined {
  if (!writes) return undefined;
  let writeHooks: WriteHooks | undefined;
  for (const name of WRITE_HOOKS) {
    const hook = settings[name];
    if (hook) (writeHooks ??= {})[name] = (event) => hook({ context, operation, ...event });
  }
  return writeHooks && { writeHooks };
}
