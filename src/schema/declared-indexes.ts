import type { Schema } from 'mongoose';

export type GeoIndexType = '2d' | '2dsphere';

export interface GeoIndex {
  type: GeoIndexType;
  /** The range of a `2d` index's coordinates. */
  min: number;
  max: number;
}

/** An index that holds every document, in the order of its keys. */
export type OrderedIndex = { path: string; direction: 1 | -1 }[];

/** The indexes that a schema declares. */
export interface Indexes {
  ordered: OrderedIndex[];
  /** The ascending and descending keys of each index, whether or not it holds every document. */
  keyLists: string[][];
  geo: Map<string, GeoIndex>;
  /** The keys of the text index. */
  textPaths: string[];
  /** The keys that come before those in it. A search needs an equality on each. */
  textPrefix: string[];
}

export const geoIndex = (type: GeoIndexType, min = -180, max = 180): GeoIndex => ({
  type,
  min,
  max,
});

function directionOf(key: unknown): 1 | -1 | undefined {
  if (typeof key === 'number') return key < 0 ? -1 : 1;
  if (typeof key !== 'string') return undefined;
  return key.startsWith('asc') ? 1 : key.startsWith('desc') ? -1 : undefined;
}

export function indexesOf(schema: Schema): Indexes {
  const indexes: Indexes = {
    ordered: [[{ path: '_id', direction: 1 }]],
    keyLists: [['_id']],
    geo: new Map(),
    textPaths: [],
    textPrefix: [],
  };
  for (const [keys, options] of schema.indexes()) {
    const entries = Object.entries<unknown>(keys);
    const ordered: OrderedIndex = [];
    for (const [path, key] of entries) {
      const direction = directionOf(key);
      if (direction) {
        ordered.push({ path, direction });
      } else if (key === 'text') {
        if (indexes.textPaths.length === 0) indexes.textPrefix = ordered.map((one) => one.path);
        indexes.textPaths.push(path, ...Object.keys(options.weights ?? {}));
      } else if (key === '2dsphere' || (key === '2d' && !indexes.geo.has(path))) {
        indexes.geo.set(path, geoIndex(key, options.min, options.max));
      }
    }
    indexes.keyLists.push(ordered.map(({ path }) => path));
    const { sparse, partialFilterExpression, hidden, collation } = options;
    const holdsAll = !sparse && !partialFilterExpression && !hidden && !collation;
    if (holdsAll && ordered.length === entries.length) indexes.ordered.push(ordered);
  }
  return indexes;
}
