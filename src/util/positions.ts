const MOST_SCANNED = 8;

/** A Map from text to numbers. Most requests fill it with a few entries, which a scan finds sooner. */
export class Positions {
  private readonly first: { key: string; position: number }[] = [];
  private rest: Map<string, number> | undefined;

  get(key: string): number | undefined {
    for (const entry of this.first) if (entry.key === key) return entry.position;
    return this.rest?.get(key);
  }

  set(key: string, position: number): void {
    const known = this.first.find((entry) => entry.key === key);
    if (known) known.position = position;
    else if (this.first.length < MOST_SCANNED) this.first.push({ key, position });
    else (this.rest ??= new Map()).set(key, position);
  }
}
