import { cached } from '../util/objects';
import type { Field, ObjectType } from '../schema/field';
import { SchemaInfo } from '../schema/schema-info';
import { layersOfSchema } from './layers';
import { ANY_KEY, pathNode, PathSet, type PathNode } from '../ir/path-set';

/** What an option lists on the schemas that start at a shape. Each is checked by its own model. */
function optionNodes(option: 'hidden' | 'exposed', { schemas }: ObjectType): readonly PathNode[] {
  const paths = schemas.flatMap((schema) => {
    const listed = layersOfSchema(schema).flatMap((options) => options[option] ?? []);
    if (listed.length === 0) return [];
    const schemaInfo = new SchemaInfo(schema);
    return listed
      .map((path) => schemaInfo.locate(path, true))
      .filter((found) => found !== undefined);
  });
  return PathSet.of(paths.filter(({ remainder }) => !remainder).map(({ keys }) => keys)).nodes;
}

/** Drops the branches that lead to no member. Cycles call for a fixed point. */
function prune(nodes: PathNode[]): (node: PathNode) => boolean {
  const dead = new Set(nodes);
  const isLive = (node: PathNode) => !dead.has(node);
  for (let before = Infinity; dead.size < before;) {
    before = dead.size;
    for (const node of dead) if ([...node.edges.values()].flat().some(isLive)) dead.delete(node);
  }
  for (const { edges } of nodes) {
    for (const [key, targets] of edges) {
      if (targets.some(isLive)) edges.set(key, targets.filter(isLive));
      else edges.delete(key);
    }
  }
  return isLive;
}

/** The paths whose field passes `test`, and those that `more` adds where a shape starts. */
export function pathsWhere(
  root: Field,
  test: (field: Field, name: string) => boolean,
  more: (shape: ObjectType) => readonly PathNode[] = () => [],
): PathSet {
  const byShape = new Map<ObjectType, PathNode[]>();
  const branches: PathNode[] = [];
  const pending: [PathNode, Iterable<[string, Field]>][] = [];

  function branch(children: Iterable<[string, Field]>): PathNode {
    const node = pathNode();
    branches.push(node);
    pending.push([node, children]);
    return node;
  }
  function nodesOf(field: Field, name: string): PathNode[] {
    const { shape, value } = field;
    if (test(field, name)) return [pathNode(true)];
    return [
      ...(shape ? cached(byShape, shape, () => [branch(shape.fields), ...more(shape)]) : []),
      ...(value ? [branch([[ANY_KEY, value]])] : []),
    ];
  }

  const roots = nodesOf(root, '');
  for (const [node, children] of pending) {
    for (const [key, field] of children) node.edges.set(key, nodesOf(field, key));
  }
  return new PathSet(roots.filter(prune(branches)));
}

const hidesItself = ({ selected, isPrivate }: Field) => selected === false || isPrivate === true;

/** What a schema hides by itself: by a path's own options, or the plugin's `hidden` on any part of it. */
export const hiddenBySchema = ({ root }: SchemaInfo) =>
  pathsWhere(
    root,
    (field) => hidesItself(field) || (field.value !== undefined && hidesItself(field.value)),
    (shape) => optionNodes('hidden', shape),
  );

/** What the plugin's `exposed` names on any part of a schema. */
export const exposedBySchema = ({ root }: SchemaInfo) =>
  pathsWhere(
    root,
    () => false,
    (shape) => optionNodes('exposed', shape),
  );

const references = new WeakMap<SchemaInfo, PathSet>();

/** The paths that can be populated. */
export const referencePaths = (schemaInfo: SchemaInfo) =>
  cached(references, schemaInfo, () =>
    pathsWhere(schemaInfo.root, (field) => Boolean(field.reference)),
  );
