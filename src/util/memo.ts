/** Enough for the roles and routes of one model. */
const KEYS_PER_OWNER = 64;

/** Remembers, for each owner, what was made for the keys that were used most lately. */
export class Memo<Owner extends object, Value> {
  private readonly byOwner = new WeakMap<Owner, Map<string, { value: Value; usedAt: number }>>();
  private clock = 0;

  get(owner: Owner, key: string, make: () => Value): Value {
    let entries = this.byOwner.get(owner);
    if (!entries) this.byOwner.set(owner, (entries = new Map<string, never>()));
    let entry = entries.get(key);
    if (!entry) {
      entry = { value: make(), usedAt: 0 };
      if (entries.size >= KEYS_PER_OWNER) {
        const [stalest] = [...entries].reduce((a, b) => (a[1].usedAt < b[1].usedAt ? a : b));
        entries.delete(stalest);
      }
      entries.set(key, entry);
    }
    entry.usedAt = ++this.clock;
    return entry.value;
  }
}
