/** Loads records to change them. The document that is saved is never the one that is shown. */

import { encryptsFields } from '../../mongoose/internals';
import type { Document } from 'mongoose';
import type { Filter } from '../../ir/filter';
import { type FindCommand, withOptions } from '../../ir/find-command';
import { decodeRow, RawRow } from '../../ir/row';
import { StoredValue } from '../../ir/stored-value';
import { runsOnInit } from '../../mongoose/app-code';
import { forgetModifications } from '../../mongoose/internals';
import { Snapshot, valuesOf } from '../../mongoose/snapshot';
import type { RecordState } from '../../plan/write/body-node';
import type { AnyModel, PlainObject } from '../../util/objects';
import { runFind } from '../commands';
import { type Found, type Reading, showRows, toRawRow } from '../record';
import { identityKey, type ShardPaths, shardPathsOf } from '../shards';
import { topNameOf } from './update-command';

/** How a caller is shown the records of one request. */
export interface Display {
  /** With the request's populates, but every visible path. */
  whole: Reading;
  /** The JSON of a result of `whole`, and the part of it that the request's `fields` select. */
  jsonOf(result: unknown): Pick<RecordState, 'shown' | 'selected'>;
}

/** A whole record that is about to be changed. */
export class Loaded {
  readonly stored: StoredValue;
  private hydrated: { document: Document; snapshot: Snapshot } | undefined;
  private decoded: PlainObject | undefined;

  constructor(
    readonly found: Found,
    /** The command that found it, with the scope and the conditions of the `find` hooks. */
    readonly find: FindCommand,
    /** False where the driver had decoded it, so that its bytes may not be the server's. */
    readonly isExact: boolean,
    private readonly display: Display,
    readonly shardPaths: ShardPaths,
  ) {
    const { view } = display.whole.plan.policy;
    this.stored = new StoredValue(found.row.bytes, view.model.base.mongo.BSON);
    // The app's `init` hooks run as the record is read. With none, a write may never need a document.
    if (runsOnInit(view)) this.hydrate();
  }

  private hydrate() {
    if (this.hydrated) return this.hydrated;
    const { view, options } = this.display.whole.plan.policy;
    const document = view.model.hydrate(decodeRow(this.found.row)) as Document;
    if (options.session) document.$session(options.session);
    forgetModifications(document);
    return (this.hydrated = { document, snapshot: new Snapshot(document) });
  }

  /** It has been through its `init` hooks, but takes nothing that they did for a change. */
  get document(): Document {
    return this.hydrate().document;
  }

  /** The document's values at that point. */
  get snapshot(): Snapshot {
    return this.hydrate().snapshot;
  }

  /** The record's own, which may be a discriminator. */
  get model(): AnyModel {
    return (this.hydrated?.document.constructor ??
      this.display.whole.plan.policy.view.model) as AnyModel;
  }

  /** As the caller is shown it. */
  get json(): Pick<RecordState, 'shown' | 'selected'> {
    return this.display.jsonOf(this.found.result);
  }

  /** As the server gave it. */
  get row(): PlainObject {
    return (this.decoded ??= decodeRow(this.found.row));
  }

  /** What a body is compared with. */
  get state(): RecordState {
    const { document } = this;
    return { document, stored: valuesOf(document), ...this.json };
  }

  /** The same record in a new document. */
  again(): Loaded {
    return new Loaded(this.found, this.find, this.isExact, this.display, this.shardPaths);
  }
}

/** The rows of a find with every path, and whether the server gave them as bytes. */
export async function fetchWhole(model: AnyModel, find: FindCommand, changes: PlainObject) {
  const options = { projection: undefined, raw: !encryptsFields(model), skip: 0, ...changes };
  const rows = await runFind(model, withOptions(find, options));
  return {
    rows: rows.map((row) => toRawRow(row, model, find.options)),
    isExact: rows[0] instanceof RawRow,
  };
}

/** The `identityKey` of each record that a find matches. */
export async function identitiesFound(model: AnyModel, find: FindCommand, paths: ShardPaths) {
  const projection = Object.fromEntries(
    ['_id', ...(paths ?? [])].map((path) => [topNameOf(path), 1]),
  );
  const { rows } = await fetchWhole(model, find, { projection });
  return new Set(rows.map((row) => identityKey(row, paths, model)));
}

/** The records of a request that also pass some filters. */
export async function loadRecords(
  display: Display,
  filters: Filter[],
  limit: number,
): Promise<Loaded[]> {
  const { plan, encoder } = display.whole;
  const sort = plan.ranking || limit === 1 ? undefined : { _id: 1 };
  let sent: { find: FindCommand; isExact: boolean } | undefined;
  const narrowed = { ...plan, where: [...plan.where, ...filters] };
  const found = await showRows({ plan: narrowed, encoder }, async (find) => {
    const changes = { sort, limit, batchSize: limit + 1 };
    const { rows, isExact } = await fetchWhole(plan.policy.view.model, find, changes);
    sent = { find, isExact };
    return rows;
  });
  const { find, isExact } = sent as NonNullable<typeof sent>;
  const shardPaths = await shardPathsOf(plan.policy.view.model);
  return found.map((one) => new Loaded(one, find, isExact, display, shardPaths));
}
