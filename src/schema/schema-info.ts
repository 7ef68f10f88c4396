import type { Schema } from 'mongoose';
import { indexesOf, type Indexes } from './declared-indexes';
import { MIXED, type Field, type ObjectType } from './field';
import { rootField } from './object-types';

/** Where a path leads. */
export interface ResolvedPath {
  /** The path as it is stored: aliases replaced, positions kept. */
  path: string;
  /** Its segments without positions, as access rules name them. */
  keys: string[];
  field: Field;
  /** How many arrays still wrap the value here. */
  depth: number;
  /** The arrays that the path passes through or ends at, outermost first. */
  arrays: { path: string; depth: number }[];
  /** Whether a segment is an array position. */
  positional: boolean;
  /** Whether Mongoose would cast a condition here to itself. */
  castsAsIs: boolean;
  /** Whether the schema names every segment, so that there are only so many such paths. */
  declared: boolean;
  /** Whether it is a key of some declared index. */
  indexed: boolean;
  /** What is left of a path that goes on through a reference. */
  remainder?: string;
}

const POSITION = /^(?:0|[1-9]\d{0,8})$/;

/** Keys that the server, the BSON writer or JavaScript would take for something else. */
const isFreeKey = (key: string) =>
  key !== '' && key[0] !== '$' && key !== '__proto__' && key !== '_bsontype' && !key.includes('\0');

/** In segments. Trying every length would take quadratic time on a client's path. */
const LONGEST_ALIAS = 32;

/** Replaces the longest alias that starts at `segments[at]` with the stored path. */
function replaceAlias({ aliases }: ObjectType, segments: string[], at: number): void {
  let name = '';
  let longest: [stored: string, length: number] | undefined;
  for (let length = 1; length <= Math.min(segments.length - at, LONGEST_ALIAS); length++) {
    name += (length > 1 ? '.' : '') + (segments[at + length - 1] ?? '');
    const stored = aliases.get(name);
    if (stored !== undefined) longest = [stored, length];
  }
  if (longest) segments.splice(at, longest[1], ...longest[0].split('.'));
}

function schemasIn(root: Field): Schema[] {
  const shapes = new Set<ObjectType>();
  const visit = ({ shape, value }: Field) => {
    if (shape) shapes.add(shape);
    if (value) visit(value);
  };
  visit(root);
  for (const { fields } of shapes) fields.forEach(visit);
  return [...new Set([...shapes].flatMap(({ schemas }) => schemas))];
}

/** A recursive schema declares endless paths. */
const MAX_KEPT_PATHS = 5000;

/** Whether a cache of paths may take one more. Only the schema's own are kept, not a client's. */
export const isWorthKeeping = (found: ResolvedPath, kept: ReadonlyMap<string, unknown>) =>
  found.declared && found.remainder === undefined && kept.size < MAX_KEPT_PATHS;

/** All that is known of a schema, worked out once. */
export class SchemaInfo {
  readonly indexes: Indexes;
  /** The schema, its subschemas and its discriminators. */
  readonly schemas: Schema[];

  private readonly indexedPaths: Set<string>;
  private readonly declaredPaths = new Map<string, ResolvedPath>();

  /** With a `root`, it describes rows that are made from the schema's documents. */
  constructor(
    readonly schema: Schema,
    readonly root: Field = rootField(schema),
  ) {
    this.indexes = indexesOf(schema);
    this.indexedPaths = new Set(this.indexes.keyLists.flat());
    this.schemas = schemasIn(this.root);
  }

  /** Where a path leads. With `wildcards`, `$*` stands for any key of a Map. Callers share the result. */
  locate(path: string, wildcards = false): ResolvedPath | undefined {
    const known = this.declaredPaths.get(path);
    if (known) return known;
    const found = this.walk(path, wildcards);
    if (found && isWorthKeeping(found, this.declaredPaths)) this.declaredPaths.set(path, found);
    return found;
  }

  /** Walks the segments itself, since `schema.path()` caches every junk path that it is asked for. */
  private walk(path: string, wildcards: boolean): ResolvedPath | undefined {
    const segments = path.includes('.') ? path.split('.') : [path];
    const found: ResolvedPath = {
      path: '',
      keys: [],
      field: this.root,
      depth: 0,
      arrays: [],
      positional: false,
      castsAsIs: true,
      declared: true,
      indexed: false,
      remainder: undefined,
    };
    for (let at = 0; at < segments.length; at++) {
      const { field, depth } = found;
      if (depth > 0 && POSITION.test(segments[at] ?? '')) {
        found.depth--;
        found.positional = true;
        found.declared = false;
      } else if (field.reference) {
        found.remainder = segments.slice(at).join('.');
        break;
      } else {
        if (field.shape?.aliases.size) replaceAlias(field.shape, segments, at);
        const key = segments[at] ?? '';
        const named = field.shape?.fields.get(key);
        const isOpen = isFreeKey(key) || (wildcards && key === '$*');
        const child =
          named ?? (isOpen ? (field.kind === 'mixed' ? MIXED : field.value) : undefined);
        if (!child) return undefined;
        if (depth > 0) found.arrays.push({ path: found.path, depth });
        found.keys.push(key);
        found.field = child;
        found.depth = child.depth;
        found.declared &&= named !== undefined;
        found.castsAsIs &&= named?.castsAsIs === true;
      }
      found.path += (at > 0 ? '.' : '') + (segments[at] ?? '');
    }
    if (found.depth > 0) found.arrays.push({ path: found.path, depth: found.depth });
    found.indexed = this.indexedPaths.has(found.path);
    return found;
  }
}

/** Whether one document can hold several values here. */
export const isMultiValued = ({ arrays, field }: ResolvedPath) =>
  arrays.length > 0 || field.maybeArray === true;
