/** Makes of Mongoose's update one that stores only what was changed, and works out the row that it leaves. */

import { failure } from '../../errors';
import { documentOf, type StoredValue } from '../../ir/stored-value';
import type { HeldWrite, Update } from '../../mongoose/guarded-write';
import { type IsWithheld, type Origin, Restorer, UntracedElement } from '../../mongoose/restore';
import { Snapshot } from '../../mongoose/snapshot';
import { UNPROCESSABLE } from '../../plan/write/body';
import { type AnyModel, cached, isArray, type PlainObject } from '../../util/objects';
import { valueAt } from '../../util/paths';
import { type Loaded, valuesOf } from './load';

/** The update without defaults and without what `init` hooks did. */
export function withOnlyChanges(
  given: Update,
  { changed }: HeldWrite,
  { document, snapshot, stored }: Loaded,
  isWithheld: IsWithheld,
): Update {
  const restorer = new Restorer(isWithheld);
  const now = new Snapshot(document);
  const explicit = new Set(changed);
  const update: Update = {};
  let values: PlainObject | undefined;
  const rewritten = new Set<string>();

  function add(operator: string, path: string, value: unknown): void {
    (update[operator] ??= {})[path] = value;
  }

  function restore(operator: string, path: string, value: unknown): void {
    const keys = path.split('.');
    let origin: Origin = { loaded: snapshot, stored };
    let current: Snapshot | undefined = now;
    for (const [depth, key] of keys.entries()) {
      if (!restorer.keepsPositions(origin)) {
        // The position would name another element on the server, so the whole array is written.
        const array = keys.slice(0, depth);
        if (rewritten.has(array.join('.'))) return;
        rewritten.add(array.join('.'));
        restore('$set', array.join('.'), valueAt((values ??= valuesOf(document)), array));
        return;
      }
      origin = restorer.childOf(origin, key);
      current = current?.child(key);
    }
    if (operator !== '$set' || !current) add(operator, path, value);
    else if (current.fingerprint !== origin.loaded?.fingerprint)
      add(operator, path, restorer.restore(value, current, origin) ?? value);
    else if (explicit.has(path) && !origin.stored) add(operator, path, value);
  }

  for (const [operator, paths = {}] of Object.entries(given))
    for (const [path, value] of Object.entries(paths)) {
      try {
        restore(operator, path, value);
      } catch (error) {
        if (!(error instanceof UntracedElement)) throw error;
        const message =
          'this array is not shown as it is stored; expected its elements unchanged, with any new ones';
        throw failure(UNPROCESSABLE, 'not_allowed', path.split('.', 1).join(), message);
      }
    }
  return update;
}

/** The top-level names that an update writes under. */
export const writtenNames = (update: Update) =>
  new Set(
    Object.values(update).flatMap((paths) =>
      Object.keys(paths ?? {}).map((path) => path.split('.', 1).join()),
    ),
  );

function setIn(parent: unknown, [key = '', ...rest]: string[], value: unknown): void {
  if (isArray(parent)) {
    if (rest.length > 0) setIn(parent[Number(key)], rest, value);
    else parent[Number(key)] = value ?? null;
  } else if (parent instanceof Map) {
    if (rest.length === 0 && value === undefined) parent.delete(key);
    else if (rest.length === 0) parent.set(key, value);
    else if (value !== undefined || parent.has(key))
      setIn(
        cached<string, unknown>(parent, key, () => new Map()),
        rest,
        value,
      );
  }
}

/**
 * The bytes of a record after an update. They are not certain where the server does the sum, as for
 * a hook's `$push`: there the document's own value stands in.
 */
export function rowAfter(update: Update, { stored, document }: Loaded) {
  const { base } = document.constructor as AnyModel;
  const entries = Object.entries(update).flatMap(([operator, paths = {}]) =>
    Object.entries(paths).map(([path, value]) => ({ operator, keys: path.split('.'), value })),
  );
  const isCertain = entries.every(({ operator }) => operator === '$set' || operator === '$unset');
  const values = isCertain ? undefined : valuesOf(document);
  const names = writtenNames(update);
  const written = new Map<string, unknown>();
  for (const name of names) written.set(name, stored.children.get(name)?.exact);
  for (const [name, value] of written) if (value === undefined) written.delete(name);
  // The server adds new keys in the order of their names.
  const nameOf = ({ keys }: { keys: string[] }) => keys.join('\0');
  for (const { operator, keys, value } of entries.sort((a, b) =>
    nameOf(a) < nameOf(b) ? -1 : 1,
  )) {
    const next =
      operator === '$set' ? value : operator === '$unset' ? undefined : valueAt(values, keys);
    setIn(written, keys, next);
  }
  const elementOf = (name: string, old: StoredValue | undefined) => {
    if (!names.has(name)) return old?.element ?? [];
    if (!written.has(name)) return [];
    const alone = new Map([[name, written.get(name)]]);
    return base.mongo.BSON.serialize(alone, { ignoreUndefined: true }).subarray(4, -1);
  };
  const order = [...new Set([...stored.children.keys(), ...written.keys()])];
  const elements = order.map((name) => elementOf(name, stored.children.get(name)));
  return {
    bytes: documentOf(elements.filter((one): one is Uint8Array => !isArray(one))),
    isCertain,
  };
}
