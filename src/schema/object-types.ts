import type { Schema } from 'mongoose';
import { cached, type PlainObject } from '../util/objects';
import type { Field, ObjectType } from './field';
import { virtualField } from './reference';
import { declarationOf, type Declaration, type SchemaTypeLike } from './schema-type';

/** One level of one schema: Mongoose's dotted paths, folded back into a tree. */
interface PathTree {
  id: number;
  entries: Map<string, Declaration | PathTree>;
  schema?: Schema;
}

interface SchemaLike {
  paths: Record<string, SchemaTypeLike>;
  virtuals: Record<string, { options?: PlainObject }>;
  aliases: Record<string, string>;
  discriminators?: Record<string, Schema>;
  discriminatorMapping?: { key: string; value: unknown };
}

const inspect = (schema: Schema) => schema as unknown as SchemaLike;
const isPathTree = (entry: Declaration | PathTree): entry is PathTree => 'entries' in entry;
const familyOf = (schema: Schema) => [
  schema,
  ...Object.values(inspect(schema).discriminators ?? {}),
];

/** Joins the fields that several discriminators declare under one name. */
function mergeFields(first: Field, all: Field[]): Field {
  const types = new Map<string, Field>();
  for (const field of all) {
    const twin = types.get(field.kind);
    const members = twin?.enum && field.enum && [...new Set([...twin.enum, ...field.enum])];
    types.set(field.kind, twin ? { ...twin, enum: members } : field);
  }
  const reference = all.find((field) => field.reference)?.reference;
  const agree = all.every(
    (field) => !field.reference || field.reference.target === reference?.target,
  );
  const members = [...types.values()];
  return {
    ...(members.length > 1 ? { kind: 'union', members } : (members[0] ?? first)),
    depth: Math.max(...all.map((field) => field.depth)),
    maybeArray: all.some((field) => field.maybeArray === true || field.depth !== first.depth),
    selected: all.some((field) => field.selected === false) ? false : first.selected,
    reference: agree ? reference : { target: undefined, isVariable: true, foreignField: '_id' },
    castsAsIs: members.length === 1 && all.every((field) => field.castsAsIs),
  };
}

class ObjectTypeBuilder {
  private readonly trees = new Map<Schema, PathTree>();
  private readonly shapes = new Map<string, ObjectType>();
  private nextId = 0;

  shapeOfSchema(schema: Schema): ObjectType {
    return this.shapeOf(this.treesOf(schema));
  }

  private treesOf(schema: Schema): PathTree[] {
    return familyOf(schema).map((one) => cached(this.trees, one, () => this.tree(one)));
  }

  private tree(schema: Schema): PathTree {
    const root: PathTree = { id: this.nextId++, entries: new Map(), schema };
    const { paths, virtuals } = inspect(schema);
    for (const [path, type] of Object.entries(paths)) this.insert(root, path, declarationOf(type));
    for (const [path, { options = {} }] of Object.entries(virtuals)) {
      const field = virtualField(path, options);
      if (field) this.insert(root, path, { field });
    }
    return root;
  }

  private insert(root: PathTree, path: string, declaration: Declaration): void {
    const segments = path.split('.');
    const name = segments.pop() ?? path;
    let tree = root;
    for (const segment of segments) {
      const next = cached(tree.entries, segment, () => ({
        id: this.nextId++,
        entries: new Map(),
      }));
      // Mongoose lists a Map's values as `map.$*`; the Map's own declaration has them.
      if (!isPathTree(next)) return;
      tree = next;
    }
    tree.entries.set(name, declaration);
  }

  private shapeOf(sources: PathTree[]): ObjectType {
    const trees = [...new Set(sources)];
    const key = trees.map(({ id }) => id).join();
    const known = this.shapes.get(key);
    if (known) return known;

    const schemas = trees.flatMap(({ schema }) => schema ?? []);
    const aliases = new Map(schemas.flatMap((schema) => Object.entries(inspect(schema).aliases)));
    const shape: ObjectType = { fields: new Map(), aliases, schemas };
    // Registered before it is filled, so that a recursive schema finds it.
    this.shapes.set(key, shape);
    for (const name of new Set(trees.flatMap(({ entries }) => [...entries.keys()]))) {
      const field = this.fieldOf(trees.flatMap(({ entries }) => entries.get(name) ?? []));
      // Mongoose casts a discriminator's own paths only beside the discriminator key.
      if (!trees[0]?.entries.has(name)) field.castsAsIs = false;
      shape.fields.set(name, field);
    }
    if (schemas.length > 0 && shape.fields.has('_id') && !shape.fields.has('id')) {
      if (!aliases.has('id')) aliases.set('id', '_id');
    }
    listDiscriminatorValues(shape);
    return shape;
  }

  private fieldOf(entries: (Declaration | PathTree)[]): Field {
    const declarations = entries.flatMap((entry): Declaration[] => {
      if (isPathTree(entry)) return [{ field: { kind: 'object', depth: 0, castsAsIs: true } }];
      const { selected, depth } = entry.field;
      const members = entry.members?.map(declarationOf).map((member) => ({
        ...member,
        field: { ...member.field, selected, depth: depth + member.field.depth, castsAsIs: false },
      }));
      return members ?? [entry];
    });
    const [first = { kind: 'mixed', depth: 0 }, ...others] = declarations.map(({ field }) => field);
    const field = others.length > 0 ? mergeFields(first, [first, ...others]) : { ...first };
    field.isPrivate = [...entries, ...declarations].some(
      (entry) => !isPathTree(entry) && entry.field.isPrivate,
    );

    const children = [
      ...entries.filter(isPathTree),
      ...declarations.flatMap(({ schema }) => (schema ? this.treesOf(schema) : [])),
    ];
    if (children.length > 0) field.shape = this.shapeOf(children);
    const values = declarations.flatMap(({ mapValue }) =>
      mapValue ? declarationOf(mapValue) : [],
    );
    if (values.length > 0) field.value = this.fieldOf(values);
    return field;
  }
}

/** A discriminator key matches like an enum, so that `Dog` does not find `Hotdog`. */
function listDiscriminatorValues({ fields, schemas }: ObjectType): void {
  const mappings = schemas.flatMap((schema) => inspect(schema).discriminatorMapping ?? []);
  const values = mappings.map(({ value }) => value).filter((value) => typeof value === 'string');
  const field = mappings[0] && fields.get(mappings[0].key);
  if (field?.kind === 'string' && values.length > 0) field.enum ??= values;
}

/** The field for a whole document of this schema. */
export function rootField(schema: Schema): Field {
  return { kind: 'object', depth: 0, shape: new ObjectTypeBuilder().shapeOfSchema(schema) };
}
