import type { Schema } from 'mongoose';
import type { SchemaInfo } from '../schema/schema-info';
import { type AnyModel, cached, isArray, isPlainObject } from '../util/objects';
import { optionError } from './check-options';
import { locateOwn } from './option-paths';
import type { ApiQueryOptions } from './options';
import { PathSet } from '../ir/path-set';
import type { VisibleSchema } from './visible-schema';

export const noWritableError = () =>
  optionError('to create or update, the option "writable" must list the paths that a body may set');

/** Whether a path is a virtual with a setter of the app's: an alias and a populate have Mongoose's. */
export function isSettableVirtual(schema: Schema, path: string): boolean {
  const { virtuals, aliases } = schema as unknown as {
    virtuals: Record<string, { setters: unknown[]; options?: { foreignField?: unknown } }>;
    aliases: Record<string, string>;
  };
  const virtual = Object.hasOwn(virtuals, path) ? virtuals[path] : undefined;
  if (!virtual || path === 'id' || Object.hasOwn(aliases, path)) return false;
  return virtual.setters.length > 0 && !virtual.options?.foreignField;
}

/** The keys of a path in `writable`: a stored path, or a virtual with a setter. Throws for any other. */
export function checkWritablePath(
  path: string,
  view: { model: AnyModel; schemaInfo: SchemaInfo },
): string[] {
  const { schemaInfo } = view;
  const segments = path.split('.');
  for (const at of segments.keys()) {
    const owner =
      at === 0
        ? { field: schemaInfo.root, keys: [], positional: false }
        : schemaInfo.locate(segments.slice(0, at).join('.'), true);
    const rest = segments.slice(at);
    const schemas = owner?.field.shape?.schemas ?? [];
    if (
      owner?.positional === false &&
      schemas.some((one) => isSettableVirtual(one, rest.join('.')))
    )
      return [...owner.keys, ...rest];
  }
  return locateOwn('writable', path, view).keys;
}

/** Lists from a function may differ for each record, so only so many are kept. */
const MAX_KEPT_LISTS = 256;

const compiledLists = new WeakMap<SchemaInfo, Map<string, PathSet>>();

function compileWritable(paths: readonly string[], view: VisibleSchema): PathSet {
  const lists = cached(compiledLists, view.schemaInfo, () => new Map<string, PathSet>());
  return cached(lists, JSON.stringify(paths), () => {
    if (lists.size >= MAX_KEPT_LISTS) lists.clear();
    return PathSet.of(paths.map((path) => checkWritablePath(path, view)));
  });
}

/** Which paths a body may set. Each is given by its keys, without array positions. */
export class WriteRules {
  private readonly writable: PathSet;
  /** The paths of the `set` option. */
  readonly stamped: PathSet;
  /** The `set` option by stored path, with nested objects taken apart so that their siblings stay. */
  readonly forcedValues: [string, unknown][];

  constructor(
    private readonly view: VisibleSchema,
    options: ApiQueryOptions,
    record?: object,
  ) {
    const { set = {} } = options;
    const writable =
      typeof options.writable === 'function' ? options.writable(record) : options.writable;
    if (!options.writable) throw noWritableError();
    if (!isArray(writable) || !writable.every((path) => typeof path === 'string'))
      throw optionError('the function of the option "writable" must return an array of paths');
    const flatten = (path: string, value: unknown): [string, unknown][] => {
      const at = locateOwn('set', path, view);
      if (at.arrays.some((array) => array.path !== at.path))
        throw optionError(`the option "set" takes no path inside an array, as "${path}" is`);
      const isNested = isPlainObject(value) && at.field.shape && at.depth === 0;
      return isNested
        ? Object.entries(value).flatMap(([key, child]) => flatten(`${path}.${key}`, child))
        : [[at.path, value]];
    };
    this.forcedValues = Object.entries(set).flatMap(([path, value]) => flatten(path, value));
    this.stamped = PathSet.of(this.forcedValues.map(([path]) => path.split('.')));
    this.writable = compileWritable(writable, view);
  }

  /** A parent covers its children, but a hidden child only if the parent is hidden too. */
  isWritable(keys: readonly string[]): boolean {
    let { hidden } = this.view.rules;
    let { writable } = this;
    const isHidden = hidden.covers(keys);
    for (const key of keys) {
      writable = writable.child(key);
      if (!hidden.isWhole) hidden = hidden.child(key);
      if (writable.isWhole && (!isHidden || hidden.isWhole)) return true;
    }
    return false;
  }

  /** Whether the path, or something under it, can be written. */
  leadsToWritable(keys: readonly string[]): boolean {
    return this.isWritable(keys) || this.writable.at(keys).keys().size > 0;
  }

  /** Whether `writable` names a path that is not stored. */
  namesVirtual(keys: readonly string[]): boolean {
    return this.writable.has(keys) && !this.view.schemaInfo.locate(keys.join('.'));
  }

  /** Whether a client may know of the path at all. */
  isKnown(keys: readonly string[]): boolean {
    return !this.view.rules.hidden.covers(keys) || this.leadsToWritable(keys);
  }

  /** Whether the path can be replaced whole, with nothing under it that must stay. */
  isReplaceable(keys: readonly string[]): boolean {
    const hidden = this.view.rules.hidden.below(keys);
    return (
      this.isWritable(keys) &&
      (hidden.isEmpty || hidden.isWhole) &&
      this.stamped.below(keys).isEmpty
    );
  }
}

/** The paths that Mongoose keeps by itself: the timestamps and the version. */
export function managedPaths(schema: Schema): string[] {
  const { $timestamps } = schema as { $timestamps?: Record<string, unknown> };
  return [...Object.values($timestamps ?? {}), schema.get('versionKey')].filter(
    (name) => typeof name === 'string',
  );
}
