/** JSON Patch's `addToSet` and `pull` on one array. */
import { Issues } from '../../errors';
import { type Field, isLeaf } from '../../schema/field';
import { cached, isPlainObject } from '../../util/objects';
import type { PlanContext } from '../context';
import { fingerprint } from './body';
import { contentOf, idKeyOf } from './identity';
import { castLeaf } from './values';
import type { WorkingCopy } from './working-copy';

/** An element, and the keys by which a value can name it. */
interface Member {
  item: unknown;
  names: string[];
  isPulled: boolean;
}

export class SetOperations {
  /** In the order of the list. */
  private readonly members: Member[] = [];
  private readonly byName = new Map<string, Set<Member>>();
  /** Those that are new or changed. They are named when next needed. */
  private readonly unnamed = new Set<Member>();
  /** The stored key for each shown one. */
  private readonly storedKeys: Map<string, string>;
  /** The keys of stored elements that a read does not give. */
  private readonly unseen: Set<string>;
  private readonly holdsValues: boolean;

  constructor(
    private readonly list: unknown[],
    private readonly field: Field,
    copy: WorkingCopy,
    private readonly context: PlanContext,
  ) {
    this.holdsValues =
      field.depth === 1 && isLeaf(field) && (field.kind !== 'mixed' || !!field.reference);
    const { all = [], byShown = [] } = (this.holdsValues && copy.storedLists.get(list)) || {};
    const shown = (copy.copiedFrom.get(list) ?? []) as unknown[];
    this.storedKeys = new Map(
      byShown.map((one, at) => [this.contentKey(shown[at]), fingerprint(one)]),
    );
    const seen = new Set(this.storedKeys.values());
    this.unseen = new Set(all.map(fingerprint).filter((key) => !seen.has(key)));
    for (const item of list) this.members.push(this.admit(item));
  }

  addToSet(value: unknown): void {
    const names = this.keysOf(value);
    if (names.some((name) => this.has(name))) return;
    const member = this.admit(value);
    this.list.push(value);
    this.members.push(member);
    this.name(member, names);
  }

  pull(value: unknown): void {
    const { list, members } = this;
    const pulled = this.keysOf(value).flatMap((name) => [...(this.named(name) ?? [])]);
    if (pulled.length === 0) return;
    for (const member of pulled) this.dismiss(member);
    let length = 0;
    for (const member of members) {
      if (member.isPulled) continue;
      list[length] = member.item;
      members[length++] = member;
    }
    list.length = members.length = length;
  }

  /** Follows a change that another operation makes to the list. */
  noteSplice(at: number, count: number, items: unknown[]): void {
    const added = items.map((item) => this.admit(item));
    for (const member of this.members.splice(at, count, ...added)) this.dismiss(member);
  }

  private admit(item: unknown): Member {
    const member = { item, names: [], isPulled: false };
    this.unnamed.add(member);
    return member;
  }

  private dismiss(member: Member): void {
    member.isPulled = true;
    this.unnamed.delete(member);
    for (const name of member.names) this.byName.get(name)?.delete(member);
  }

  private name(member: Member, names: string[]): void {
    member.names = names;
    this.unnamed.delete(member);
    for (const name of names) cached(this.byName, name, () => new Set<Member>()).add(member);
  }

  private named(name: string): Set<Member> | undefined {
    for (const member of this.unnamed) {
      const key = this.contentKey(member.item);
      this.name(member, [key, this.storedKeys.get(key) ?? this.idKey(member.item) ?? key]);
    }
    return this.byName.get(name);
  }

  private has(name: string): boolean {
    return Boolean(this.named(name)?.size) || this.unseen.has(name);
  }

  private contentKey(item: unknown): string {
    return fingerprint(contentOf(item, this.field));
  }

  private idKey(item: unknown): string | undefined {
    return this.field.shape?.fields.has('_id') ? idKeyOf(item) : undefined;
  }

  /** A value names an element as it is written, and as it would be stored. A subdocument's id names it. */
  private keysOf(value: unknown): string[] {
    const { field, context } = this;
    if (!this.holdsValues || value === null) return [this.idKey(value) ?? this.contentKey(value)];
    const written = this.contentKey(value);
    // What a getter shows need not be a value of the path's type.
    const read = () => castLeaf(field, value, context);
    const cast = this.has(written) ? new Issues().attempt('', read) : read();
    if (cast === undefined) return [written];
    try {
      const stored = isPlainObject(cast)
        ? cast
        : (field.convert?.(cast, context.setterScope) ?? cast);
      return [written, fingerprint(stored)];
    } catch {
      // The setter needs its document, which it gets when the value is stored.
      return [written, fingerprint(cast)];
    }
  }
}
