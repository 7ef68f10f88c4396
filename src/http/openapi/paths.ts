import { joinPath } from '../../objects';
import type { Policy } from '../../policy/policy';
import { follow, mayFollow } from '../../policy/references';
import type { View } from '../../policy/view';
import type { Location } from '../../schema/catalog';
import type { Shape } from '../../schema/field';

/** A visible path that a schema names. */
export interface VisiblePath {
  name: string;
  /** From the listed document, through any references. */
  path: string;
  view: View;
  at: Location;
  /** How many references lead to it. */
  hops: number;
  children: VisiblePath[];
  /** The children of each value of a Map. Their paths hold a stand-in for the key. */
  values: VisiblePath | undefined;
  /** The paths of the referenced document, where a client may follow this reference. */
  partner: VisiblePath[] | undefined;
}

const ANY_KEY = '<key>';

/** The tree of paths that a client sees. A recursive schema ends where it repeats. */
export function visiblePaths({ view: root, limits }: Policy): VisiblePath[] {
  function nodeOf(view: View, parent: string, name: string, way: Way): VisiblePath[] {
    const at = view.locate(joinPath(parent, name));
    if (!at) return [];
    const { shape, value } = at.field;
    const { prefix, hops } = way;
    const path = joinPath(prefix, at.path);
    const isFollowed = hops < limits.populateDepth && mayFollow(view, at);
    const target = isFollowed ? follow(view, at).to : undefined;
    const onward = { prefix: path, hops: hops + 1, above: [] };
    return [
      {
        name,
        path,
        view,
        at,
        hops,
        children: childrenOf(view, at.path, shape, way),
        values: value && nodeOf(view, at.path, ANY_KEY, way)[0],
        partner: target && childrenOf(target, '', target.catalog.root.shape, onward),
      },
    ];
  }
  function childrenOf(view: View, path: string, shape: Shape | undefined, way: Way): VisiblePath[] {
    if (!shape || way.above.includes(shape)) return [];
    const inside = { ...way, above: [...way.above, shape] };
    return [...shape.fields.keys()].flatMap((name) => nodeOf(view, path, name, inside));
  }
  return childrenOf(root, '', root.catalog.root.shape, { prefix: '', hops: 0, above: [] });
}

interface Way {
  prefix: string;
  hops: number;
  above: Shape[];
}

/** Every node with a fixed name, parents first. */
export const flattened = (nodes: VisiblePath[]): VisiblePath[] =>
  nodes.flatMap((node) => [node, ...flattened(node.children), ...flattened(node.partner ?? [])]);
