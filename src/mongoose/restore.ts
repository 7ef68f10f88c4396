/**
 * Hydration casts values and adds defaults, and `init` hooks change more. Mongoose would save all of
 * that wherever it rewrites an array or an object. Here, what is as it was loaded is put back as it is stored.
 */

import type { StoredValue } from '../ir/stored-value';
import { align } from '../util/align';
import { cached, isArray } from '../util/objects';
import { byId, byValue, entriesOf, Snapshot, storedPositions } from './snapshot';

/** One place in a record before a write. Either side may lack a value there. */
export interface Origin {
  loaded: Snapshot | undefined;
  stored: StoredValue | undefined;
}

const NOWHERE: Origin = { loaded: undefined, stored: undefined };

/** Whether the value under a key of a document or an object was taken out before the `save` hooks. */
export type IsWithheld = (parent: unknown, key: string) => boolean;

/** An element was changed or removed, and there is no telling which stored one it stands for. */
export class UntracedElement extends Error {}

export class Restorer {
  private readonly positions = new Map<Snapshot, (number | undefined)[]>();
  private readonly movable = new Map<Snapshot, Map<string, StoredValue>>();

  constructor(private readonly isWithheld: IsWithheld) {}

  /** The origin of a child. In an array, `key` is its position as loaded. */
  childOf({ loaded, stored }: Origin, key: string): Origin {
    const name = loaded?.elements ? this.storedPositions(loaded, stored)[Number(key)] : key;
    return { loaded: loaded?.child(key), stored: stored?.children.get(String(name)) };
  }

  /** Whether a position in a loaded array names the same element on the server. */
  keepsPositions({ loaded, stored }: Origin): boolean {
    return (
      !loaded?.elements || this.storedPositions(loaded, stored).every((from, at) => from === at)
    );
  }

  /**
   * What to store for `now`, of which Mongoose would store `given`. It is undefined for a value that
   * only hydration has put there. `root` is where a moved value may have come from.
   */
  restore(given: unknown, now: Snapshot, origin: Origin, root = origin): unknown {
    const { loaded, stored } = origin;
    if (loaded?.fingerprint === now.fingerprint) return stored?.exact;
    const moved = root.loaded && this.movableIn(root.loaded, root).get(now.fingerprint);
    if (moved) return moved.exact;
    if (now.elements && isArray(given))
      return this.restoreElements(given, now.elements, stored?.isArray ? origin : NOWHERE, root);
    if (now.members && entriesOf(given ?? {}))
      return this.restoreMembers(given, now, stored?.isObject ? origin : NOWHERE, root);
    return given;
  }

  private restoreMembers(given: unknown, now: Snapshot, origin: Origin, root: Origin): unknown {
    if (given === undefined && !origin.stored) return undefined;
    const values = new Map(entriesOf(given));
    const restored = new Map<string, unknown>();
    for (const key of new Set([...(origin.stored?.children.keys() ?? []), ...values.keys()])) {
      const from = this.childOf(origin, key);
      const child = now.child(key);
      const wasNeverThere = !from.loaded || this.isWithheld(now.live, key);
      const value = child
        ? this.restore(values.get(key), child, from, root)
        : wasNeverThere
          ? from.stored?.exact
          : undefined;
      if (value !== undefined) restored.set(key, value);
    }
    return restored;
  }

  private restoreElements(given: unknown[], now: Snapshot[], origin: Origin, root: Origin) {
    const before = origin.loaded?.elements ?? [];
    const instances = new Map(before.map(({ live }, at) => [live, String(at)]));
    const byInstance = (one: Snapshot) => (one.isSubdocument ? instances.get(one.live) : undefined);
    // Of equal values, each stands for the one in its own position.
    const unmoved = new Map<Snapshot, string>();
    for (const [at, old] of before.entries()) {
      const one = now.length === before.length ? now[at] : undefined;
      if (one?.fingerprint === old.fingerprint) unmoved.set(one, String(at)).set(old, String(at));
    }
    // A new subdocument must not inherit the secrets of one that it replaces.
    const sources = now.some((one) => one.isSubdocument)
      ? align(now, before, [byInstance, byId], false)
      : align(now, before, [(one) => unmoved.get(one), byValue, byId]);
    const values = now.map((element, at) => {
      const source = sources[at];
      const from = source === undefined ? NOWHERE : this.childOf(origin, String(source));
      return this.restore(given[at], element, from, root) ?? given[at] ?? null;
    });
    if (!origin.loaded || !origin.stored) return values;

    const positions = this.storedPositions(origin.loaded, origin.stored);
    const shown = new Map(positions.map((position, at) => [position, at]));
    const all = [...origin.stored.children.values()];
    const isMade = (at: number) => {
      const source = sources[at];
      return source !== undefined && positions[source] === undefined;
    };
    const isUnchanged = (at: number) =>
      now[at]?.fingerprint === before[sources[at] ?? -1]?.fingerprint;
    const kept = new Set(sources.filter((_, at) => isUnchanged(at)));
    const hasUnloaded = all.some((_, at) => !shown.has(at));
    const keepsMade = before.every((_, at) => positions[at] !== undefined || kept.has(at));
    if (hasUnloaded && !keepsMade) throw new UntracedElement();
    const isInPlace = now.length === before.length && sources.every((from, at) => from === at);
    if (isInPlace && !shown.has(undefined))
      return all.map((one, at) => (shown.has(at) ? values[shown.get(at) ?? 0] : one.exact));
    // The elements that were never loaded stay where they are.
    let next = 0;
    // What an `init` hook has added is not stored, unless it has been changed since.
    const own = values.filter((_, at) => !(isMade(at) && isUnchanged(at)));
    const merged = all.flatMap((one, at) =>
      shown.has(at) ? own.slice(next, ++next) : [one.exact],
    );
    return [...merged, ...own.slice(next)];
  }

  private storedPositions(loaded: Snapshot, stored: StoredValue | undefined) {
    const { elements = [] } = loaded;
    return cached(this.positions, loaded, () =>
      stored?.isArray ? storedPositions(loaded, stored) : elements.map(() => undefined),
    );
  }

  /** The numbers, arrays and plain objects inside a value, whose stored types go with them as they move. */
  private movableIn(key: Snapshot, root: Origin): Map<string, StoredValue> {
    return cached(this.movable, key, () => {
      const found = new Map<string, StoredValue>();
      const visit = (origin: Origin): boolean => {
        const { loaded, stored } = origin;
        if (!loaded || !stored) return false;
        const keys = [...(loaded.members ?? loaded.elements ?? []).keys()];
        const arePlain = keys.map((name) => visit(this.childOf(origin, String(name))));
        // A copy must not bring along what was never loaded.
        const isPlain =
          !loaded.isSubdocument &&
          !arePlain.includes(false) &&
          keys.length === stored.children.size;
        const mayLoseType =
          typeof loaded.live === 'number' ? stored.usual === loaded.live : keys.length > 0;
        if (isPlain && mayLoseType && !found.has(loaded.fingerprint))
          found.set(loaded.fingerprint, stored);
        return isPlain;
      };
      visit(root);
      return found;
    });
  }
}
