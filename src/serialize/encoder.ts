import type { RowSet, RowSetEncoder } from '../execute/row-set';
import { serializerOf } from '../mongoose/app-code';
import { hasComputed } from '../plan/selection';
import { copiesId } from '../policy/id-path';
import type { VisibleSchema } from '../policy/visible-schema';
import { toJson } from '../util/json';
import { isPlainObject } from '../util/objects';
import { PlainDocument } from './plain/document';
import { writeRows } from './raw/page';
import type { RawSettings } from './raw/writer';
import type { Serializer } from './serializer';
import { Source } from './source';

function isRaw({ rules, partners }: RowSet): boolean {
  if (serializerOf(rules.selection.view).name !== 'raw') return false;
  for (const set of partners.values()) if (!isRaw(set)) return false;
  return true;
}

function whyHydrate(view: VisibleSchema): string | undefined {
  const { name, reason } = serializerOf(view);
  return name === 'hydrated' ? reason : undefined;
}

/** Gives each row to the cheapest serializer that is sure of it: `raw`, then `plain`. */
export function encoderFor(
  { plan, readPlan, serialize }: Serializer,
  settings: RawSettings,
  isList: boolean,
): RowSetEncoder | undefined {
  // Bytes cannot be pruned to `fields`, given an `id` from another path, or added to inside a partner.
  const needsObjects =
    readPlan !== plan ||
    (settings.addsId && copiesId(plan.policy)) ||
    (plan.policy.options.computed !== undefined &&
      [...(plan.selection?.populate.values() ?? [])].some((one) => hasComputed(one.selection)));
  function write(document: object) {
    const json = serialize(document);
    return isPlainObject(json) && !('toJSON' in json) ? Buffer.from(toJson(json)) : undefined;
  }
  return {
    whyHydrate,
    storedOf: (result) => (result instanceof PlainDocument ? result.toObject() : result),
    // A record's tag, CSV columns and a dialect's `id` are all worked out from objects.
    write: isList && !settings.forCsv && !settings.addsId ? write : undefined,
    encode(set) {
      if (set.rows.length === 0) return [];
      const source = new Source(set);
      const results: unknown[] = !needsObjects && isRaw(set) ? writeRows(source, settings) : [];
      for (let at = 0; at < set.rows.length; at++) results[at] ??= PlainDocument.of(source, at);
      return results;
    },
  };
}
