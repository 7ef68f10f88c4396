/**
 * A list's answer at one moment, and the event that leads to it from an earlier one.
 *
 * A `change` is `{ ids, records, ...the page's other keys }`, with `records` in the page's order.
 * - Where there are as many `records` as `ids`, they are the page.
 * - Otherwise each record, old or new, has a `_id` (or else an `id`) of its own, which `ids` names.
 *
 * Where some record shows neither, or two show the same, all are sent and each of `ids` is null. An
 * answer that is neither an array nor an object with the array `data` is sent whole, as a `page`.
 */
import { cached } from '../util/objects';
import { isMember, partsOf, valueIn } from './json-parts';

export interface PageEvent {
  name: 'page' | 'change';
  /** JSON on one line. Other listeners may hold the same bytes. */
  data: Buffer;
}

interface Contents {
  records: string[];
  /** The page's other members. Undefined for a bare array. */
  others: string[] | undefined;
  /** The JSON of each record's id, in order, with the record. Undefined unless each has its own. */
  byId: Map<string, string> | undefined;
}

/** As a client's parser leaves it, since two long numbers may become one there. */
function idOf(record: string): string | undefined {
  const members = record.startsWith('{') ? partsOf(record) : [];
  const id = [valueIn(members, '_id'), valueIn(members, 'id')].find((one) => one && one !== 'null');
  return id && JSON.stringify(JSON.parse(id));
}

function indexById(records: string[]): Contents['byId'] {
  const byId = new Map<string, string>();
  for (const record of records) {
    const id = idOf(record);
    if (id === undefined || byId.has(id)) return undefined;
    byId.set(id, record);
  }
  return byId;
}

function contentsOf(json: string): Contents | null {
  const members = json.startsWith('{') ? partsOf(json) : undefined;
  const data = members ? valueIn(members, 'data') : json;
  if (!data?.startsWith('[')) return null;
  if (members?.some((one) => isMember(one, 'ids') || isMember(one, 'records'))) return null;
  const records = partsOf(data);
  const others = members?.filter((one) => !isMember(one, 'data'));
  return { records, others, byId: indexById(records) };
}

export class Snapshot {
  private parsed: Contents | null | undefined;
  private changes: WeakMap<Snapshot, PageEvent> | undefined;

  constructor(readonly body: Buffer) {}

  equals(other: Snapshot | undefined): boolean {
    return other === this || (other?.body.equals(this.body) ?? false);
  }

  /** The event for a client that has `earlier`. It is worked out once for all such clients. */
  eventAfter(earlier: Snapshot | undefined): PageEvent {
    if (!earlier) return { name: 'page', data: this.body };
    this.changes ??= new WeakMap();
    return cached(this.changes, earlier, () => this.changeFrom(earlier));
  }

  private get contents(): Contents | null {
    if (this.parsed === undefined) this.parsed = contentsOf(this.body.toString());
    return this.parsed;
  }

  private changeFrom({ contents: old }: Snapshot): PageEvent {
    const now = this.contents;
    if (!old || !now || !old.others !== !now.others) return this.eventAfter(undefined);
    const { byId, others = [] } = now;
    const ids = byId ? [...byId.keys()] : now.records.map(() => 'null');
    const records = now.records.filter((record, at) => old.byId?.get(ids[at] ?? '') !== record);
    const members = [`"ids":[${ids.join()}]`, `"records":[${records.join()}]`, ...others];
    return { name: 'change', data: Buffer.from(`{${members.join()}}`) };
  }
}
