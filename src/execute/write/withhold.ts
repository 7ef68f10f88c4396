/** Keeps from the `save` hooks the `select: false` paths that the option `loadHidden` leaves out. */

import type { Document, Schema } from 'mongoose';
import type { Change } from '../../ir/change';
import { isDocument, markDeselected, storesOf } from '../../mongoose/internals';
import { Snapshot } from '../../mongoose/snapshot';
import { deleteFrom, forEachAt, type Holder } from '../../mongoose/strip';
import { pathsWhere } from '../../policy/hidden';
import { locateOwn } from '../../policy/option-paths';
import { PathSet } from '../../ir/path-set';
import type { Policy } from '../../policy/policy';
import { looksSecret } from '../../policy/secret-names';
import type { Field } from '../../schema/field';
import type { SchemaInfo } from '../../schema/schema-info';
import { type AnyModel, cached } from '../../util/objects';
import type { Loaded } from './load';
import type { Prepared } from './prepare';

const isDeselected = (field: Field) => field.selected === false;

const pathsBySchema = new WeakMap<SchemaInfo, Record<'deselected' | 'secret', PathSet>>();

const pathsOf = (schemaInfo: SchemaInfo) =>
  cached(pathsBySchema, schemaInfo, () => ({
    deselected: pathsWhere(schemaInfo.root, isDeselected),
    secret: pathsWhere(schemaInfo.root, looksSecret),
  }));

/** Mongoose needs these to save, whatever is selected. */
const neededToSave = (schema: Schema) => [
  '_id',
  schema.get('versionKey'),
  schema.get('discriminatorKey'),
  ...Object.keys(schema.get('shardKey') ?? {}),
];

interface Candidate {
  holder: Holder;
  key: string;
  keys: string[];
  fingerprint: string;
  isAccepted?: boolean;
}

const fingerprintAt = (holder: Holder, key: string) =>
  new Snapshot(holder instanceof Map ? Map.prototype.get.call(holder, key) : holder[key])
    .fingerprint;

/** The paths that changes write, without the positions in arrays. */
const keysOf = (changes: readonly Change[], above: string[] = []): string[][] =>
  changes.flatMap((change) => {
    const keys = [...above, ...change.path.split('.')];
    if (change.type === 'inside') return keysOf(change.changes, keys);
    if (change.type !== 'elements') return [keys];
    return change.elements.flatMap((element) => keysOf(element.changes, keys));
  });

/** The values of one loaded document that its hooks are not to see. */
export class Withheld {
  private readonly candidates: Candidate[] = [];
  private readonly removed = new Map<unknown, Set<string>>();
  private readonly secrets: PathSet;
  private readonly document: Document;

  constructor({ document, find }: Loaded, { view, options }: Policy) {
    const { deselected, secret } = pathsOf(view.schemaInfo);
    this.document = document;
    this.secrets = secret;
    // A `find` hook's `select('-password')` is as good as `select: false`.
    const byHook = Object.entries(find.options.projection ?? {})
      .map(([path, flag]) => (flag ? [] : path.split('.')))
      .filter((keys) => keys.length > 0 && !view.rules.hidden.covers(keys));
    const unselected = deselected.with(PathSet.of(byHook));
    if (unselected.isEmpty) return;

    const listed = options.loadHidden?.map((path) => locateOwn('loadHidden', path, view).keys);
    const loaded = PathSet.of(listed ?? []);
    const needed = neededToSave((document.constructor as AnyModel).schema);
    const consider = (holder: Holder, key: string, value: unknown, keys: string[]) => {
      if (value === undefined || !unselected.covers(keys) || needed.includes(keys.join('.')))
        return;
      if (loaded.below(keys).isEmpty)
        this.candidates.push({ holder, key, keys, fingerprint: fingerprintAt(holder, key) });
    };
    forEachAt(document, listed ? unselected : secret.with(unselected), (...found) => {
      if (listed || secret.covers(found[3])) consider(...found);
      else forEachAt(found[2], secret.below(found[3]), consider, found[3]);
    });
  }

  /** Whether the value under a key of a document or an object has been taken out. */
  readonly has = (parent: unknown, key: string): boolean => {
    const holder = isDocument(parent as object) ? storesOf(parent as object)[0] : parent;
    return this.removed.get(holder)?.has(key) === true;
  };

  /** Counts the values that have been changed so far as the body's own. */
  acceptChanges(): void {
    for (const one of this.candidates) one.isAccepted = isChanged(one);
  }

  /** Whether a hook has changed a value that the body did not, and that it would not see after `findById`. */
  wasChangedByHook(prepared: Prepared): boolean {
    if (this.candidates.length === 0) return false;
    const isOfBody = this.writtenBy(prepared);
    return this.candidates.some((one) => !one.isAccepted && isChanged(one) && !isOfBody(one.keys));
  }

  /** Takes the values out. After a body, those that it wrote stay, and with a new secret those that no client can write. */
  remove(prepared?: Prepared): void {
    if (this.candidates.length === 0) return;
    const writesSecret = prepared !== undefined && this.writesSecret(prepared);
    const paths = new Set<string>();
    for (const one of this.candidates) {
      const isNeeded =
        writesSecret && this.secrets.covers(one.keys) && !prepared.rules.isWritable(one.keys);
      if (isNeeded || isChanged(one)) continue;
      deleteFrom(one.holder, one.key);
      cached(this.removed, one.holder, () => new Set()).add(one.key);
      paths.add(one.keys.join('.'));
    }
    markDeselected(this.document, paths);
  }

  private writtenBy({ changes, document }: Prepared): (keys: string[]) => boolean {
    const { schema } = document.constructor as AnyModel;
    // A setter may write any path.
    const runsSetter = changes.some(
      ({ path }) =>
        Object.hasOwn(schema.virtuals, path) ||
        Boolean((schema.paths[path] as { setters?: unknown[] } | undefined)?.setters?.length),
    );
    const written = PathSet.of(keysOf(changes));
    return (keys) => runsSetter || written.covers(keys) || !written.below(keys).isEmpty;
  }

  private writesSecret({ changes, document }: Prepared): boolean {
    const { schema } = document.constructor as AnyModel;
    const isSecret = (path: string) =>
      Object.hasOwn(schema.virtuals, path)
        ? looksSecret({ kind: 'string', depth: 0 }, path)
        : this.secrets.covers(path.split('.'));
    return (
      changes.some(({ path }) => isSecret(path)) ||
      this.candidates.some((one) => this.secrets.covers(one.keys) && isChanged(one))
    );
  }
}

const isChanged = ({ holder, key, fingerprint }: Candidate) =>
  fingerprintAt(holder, key) !== fingerprint;
