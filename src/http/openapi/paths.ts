import { Issues } from '../../errors';
import { checkOneLength } from '../../plan/filter/length';
import { routeToLength } from '../../plan/paths';
import type { Policy } from '../../policy/policy';
import { follow, mayFollow } from '../../policy/references';
import type { VisibleSchema } from '../../policy/visible-schema';
import type { ObjectType } from '../../schema/field';
import type { ResolvedPath } from '../../schema/schema-info';
import { type AnyModel, joinPath } from '../../util/objects';

/** A visible path that a schema names. */
export interface VisiblePath {
  name: string;
  /** From the listed document, through any references. */
  path: string;
  view: VisibleSchema;
  at: ResolvedPath;
  /** How many references lead to it. */
  hops: number;
  children: VisiblePath[];
  /** The children of each value of a Map. Their paths hold a stand-in for the key. */
  values: VisiblePath | undefined;
  /** The paths of the referenced document, where a client may follow this reference. */
  referenced: VisiblePath[] | undefined;
}

const ANY_KEY = '<key>';

/** The tree of paths that a client sees. A recursive schema ends where it repeats. */
export function visiblePaths(
  { view: root, limits }: Policy,
  reaches: (model: AnyModel) => boolean = () => true,
): VisiblePath[] {
  function nodeOf(
    view: VisibleSchema,
    parent: string,
    name: string,
    way: WalkState,
  ): VisiblePath[] {
    const at = view.locate(joinPath(parent, name));
    if (!at) return [];
    const { shape, value } = at.field;
    const { prefix, hops } = way;
    const path = joinPath(prefix, at.path);
    const isFollowed = hops < limits.populateDepth && mayFollow(view, at);
    const partner = isFollowed ? follow(view, at).to : undefined;
    const target =
      partner && (at.field.reference?.isVariable || reaches(partner.model)) ? partner : undefined;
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
        // The documents behind a `refPath` have no one shape.
        referenced:
          target && at.field.reference?.isVariable
            ? []
            : target && childrenOf(target, '', target.schemaInfo.root.shape, onward),
      },
    ];
  }
  function childrenOf(
    view: VisibleSchema,
    path: string,
    shape: ObjectType | undefined,
    way: WalkState,
  ): VisiblePath[] {
    if (!shape || way.above.includes(shape)) return [];
    const inside = { ...way, above: [...way.above, shape] };
    return [...shape.fields.keys()].flatMap((name) => nodeOf(view, path, name, inside));
  }
  return childrenOf(root, '', root.schemaInfo.root.shape, { prefix: '', hops: 0, above: [] });
}

interface WalkState {
  prefix: string;
  hops: number;
  above: ObjectType[];
}

/** Every node with a fixed name, parents first. */
export const flattened = (nodes: VisiblePath[]): VisiblePath[] =>
  nodes.flatMap((node) => [node, ...flattened(node.children), ...flattened(node.referenced ?? [])]);

/** Whether `path.length` means one number for each document. */
export function hasOneLength(view: VisibleSchema, path: string): boolean {
  const route = routeToLength(view, `${path}.length`);
  const issues = new Issues();
  if (route)
    issues.attempt(path, () => {
      checkOneLength(route);
    });
  return route !== undefined && issues.count === 0;
}
