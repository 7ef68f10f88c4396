import { cached } from '../util/objects';

/** A node of a tree of paths. Those made from recursive schemas have cycles. */
export interface PathNode {
  /** Whether the path that leads here is a member. */
  member: boolean;
  edges: Map<string, PathNode[]>;
  /** The set of this node alone, once it has been asked for. */
  set?: PathSet;
}

export const ANY_KEY = '$*';

export const pathNode = (member = false): PathNode => ({ member, edges: new Map() });

/** An immutable set of paths, each given by its keys. `$*` stands for any key. */
export class PathSet {
  static readonly EMPTY = new PathSet([]);
  private children: Map<string, PathSet> | undefined;
  private unions: WeakMap<PathSet, PathSet> | undefined;
  private listing: { paths: string[]; complete: boolean } | undefined;

  constructor(readonly nodes: readonly PathNode[]) {}

  static of(paths: readonly (readonly string[])[]): PathSet {
    if (paths.length === 0) return PathSet.EMPTY;
    const root = pathNode();
    for (const keys of paths) {
      let node = root;
      for (const key of keys) node = cached(node.edges, key, () => [pathNode()])[0] ?? node;
      node.member = true;
    }
    return new PathSet([root]);
  }

  get isEmpty(): boolean {
    return this.nodes.length === 0;
  }

  /** Whether the set holds the empty path, and so covers every other. */
  get isWhole(): boolean {
    return this.nodes.some((node) => node.member);
  }

  /** The union. The same two sets always give the same set. */
  with(other: PathSet): PathSet {
    if (other.isEmpty || other === this) return this;
    if (this.isEmpty) return other;
    return cached(
      (this.unions ??= new WeakMap()),
      other,
      () => new PathSet([...this.nodes, ...other.nodes]),
    );
  }

  /** The members that start with `key`, without it. */
  child(key: string): PathSet {
    if (this.isEmpty) return this;
    const known = this.children?.get(key);
    if (known) return known;
    // Clients choose the keys of a Map, so all that the set does not name share one entry.
    const named = this.nodes.some(({ edges }) => edges.has(key)) ? key : ANY_KEY;
    return cached((this.children ??= new Map<string, PathSet>()), named, () => {
      // The same nodes give the same set, so a walk round a cycle keeps nothing new.
      let child = PathSet.EMPTY;
      for (const { edges } of this.nodes) {
        for (const node of [...(edges.get(named) ?? []), ...(edges.get(ANY_KEY) ?? [])])
          if (!child.nodes.includes(node)) child = child.with((node.set ??= new PathSet([node])));
      }
      return child;
    });
  }

  /** The members at or under a path, relative to it. A parent that is a member makes it whole. */
  below(keys: readonly string[]): PathSet {
    return keys.reduce<PathSet>((set, key) => (set.isWhole ? set : set.child(key)), this);
  }

  /** Like `below`, where a number may be a name or a position in an array. */
  belowAnyPosition(keys: readonly string[]): PathSet {
    return this.below(keys).with(this.below(keys.filter((key) => !/^\d+$/.test(key))));
  }

  /** Whether the path or a parent of it is a member. */
  covers(keys: readonly string[]): boolean {
    return !this.isEmpty && this.below(keys).isWhole;
  }

  /** Like `below`, but a parent does not cover its children. */
  at(keys: readonly string[]): PathSet {
    return keys.reduce<PathSet>((set, key) => set.child(key), this);
  }

  has(keys: readonly string[]): boolean {
    return this.at(keys).isWhole;
  }

  /** The same members, each under the given path. */
  under(keys: readonly string[]): PathSet {
    if (this.isEmpty) return this;
    const nest = (nodes: readonly PathNode[], key: string) => [
      { member: false, edges: new Map([[key, [...nodes]]]) },
    ];
    return new PathSet(keys.reduceRight(nest, this.nodes));
  }

  /** The same set without the members that lie under a path. The path itself stays as it is. */
  withNothingUnder([first, ...rest]: readonly string[]): PathSet {
    if (this.isEmpty || this.isWhole) return this;
    if (first === undefined) return PathSet.EMPTY;
    const childAt = (key: string) =>
      key === first ? this.child(key).withNothingUnder(rest) : this.child(key);
    const edges = new Map([...this.keys()].map((key) => [key, [...childAt(key).nodes]]));
    return new PathSet([{ member: false, edges }]);
  }

  /** The set as JSON, wildcards included. Where a cycle closes, it gives the number of the node. */
  describe(): unknown {
    const numbers = new Map<PathNode, number>();
    const visit = (node: PathNode): unknown => {
      if (node.member || numbers.has(node)) return node.member || numbers.get(node);
      numbers.set(node, numbers.size);
      return Object.fromEntries([...node.edges].map(([key, nodes]) => [key, nodes.map(visit)]));
    };
    return this.nodes.map(visit);
  }

  keys(): Set<string> {
    const keys = new Set<string>();
    for (const { edges } of this.nodes) for (const key of edges.keys()) keys.add(key);
    return keys;
  }

  /** The keys of the topmost members, wildcards included; not `complete` if a cycle holds more. */
  members(): { members: string[][]; complete: boolean } {
    const found = { members: [] as string[][], complete: true };
    const visit = (set: PathSet, parent: string[], above: readonly PathNode[]) => {
      for (const key of set.keys()) {
        const child = set.child(key);
        if (child.isWhole) found.members.push([...parent, key]);
        else if (child.nodes.every((node) => above.includes(node))) found.complete = false;
        else visit(child, [...parent, key], [...above, ...child.nodes]);
      }
    };
    visit(this, [], this.nodes);
    return found;
  }

  /** The topmost members as dotted paths; not `complete` if a wildcard or cycle holds more. */
  list(): { paths: string[]; complete: boolean } {
    if (this.listing) return this.listing;
    const { members, complete } = this.members();
    const paths = members.filter((keys) => !keys.includes(ANY_KEY)).map((keys) => keys.join('.'));
    return (this.listing = { paths, complete: complete && paths.length === members.length });
  }
}
