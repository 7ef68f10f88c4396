import type { Document } from 'mongoose';
import { toPathSet } from '../compile/projection';
import { decodeRow, pickFromRow, RawRow, type Row } from '../ir/row';
import { deepCopy } from '../ir/precast-clause';
import { idOf } from '../mongoose/internals';
import {
  buildDocument,
  LazyDocuments,
  markAsPopulated,
  modelOfRow,
} from '../mongoose/lazy-documents';
import { markAsChecked, type ResultRules } from '../mongoose/result-filter';
import { forEachAt, setIn } from '../mongoose/strip';
import { isArray, type PlainObject } from '../util/objects';
import { valuesUnder } from '../util/paths';
import type { RowSet } from './row-set';

/** Rows and their partners, which become documents only if code of the app's touches one. */
export class Batch implements RowSet {
  readonly projection: PlainObject | undefined;
  private lazy: LazyDocuments | undefined;
  /** What the hooks gave, if that was anything but untouched stand-ins. */
  private changed: unknown[] | undefined;
  private byId: Map<string, () => unknown> | undefined;
  /** For each row that the hooks have left, where it was at first. */
  positions: number[] | undefined;

  constructor(
    readonly rules: ResultRules,
    private readonly options: PlainObject,
    public rows: Row[],
    readonly partners: ReadonlyMap<string, Batch>,
    /** Gets each document before the app does. */
    private readonly onBuild?: (document: Document) => void,
  ) {
    this.projection = options.projection as PlainObject | undefined;
  }

  /** Whether the rows still say all that there is to say. */
  get isUntouched(): boolean {
    if (this.changed || this.lazy?.isTouched) return false;
    for (const partner of this.partners.values()) if (!partner.isUntouched) return false;
    return true;
  }

  private get documents(): LazyDocuments {
    const { rows } = this;
    return (this.lazy ??= new LazyDocuments((position) => this.build(rows[position] as Row)));
  }

  /** What the app's hooks get in place of documents. */
  standIns(): object[] {
    const { model } = this.rules.selection.view;
    return this.rows.map((row, at) => this.documents.standIn(at, modelOfRow(model, row)));
  }

  /** Takes what the hooks have made of the stand-ins, which they may drop or move without a touch. */
  settle(result: unknown): void {
    const { documents, rows } = this;
    const results = [result].flat();
    const positions = results.map((one) => documents.positionOf(one));
    if (this.isUntouched && positions.every((position) => position !== undefined)) {
      this.positions = positions;
      this.rows = positions.map((position) => rows[position] as Row);
    } else {
      this.changed = results.map((one) => documents.unwrap(one));
      markAsChecked(this.changed, this.rules);
    }
  }

  /** The document for one of the rows that the hooks have left. */
  documentAt(index: number): Document {
    return this.documents.at(this.positions?.[index] ?? index);
  }

  toDocuments(): unknown[] {
    return this.changed ?? this.rows.map((_, index) => this.documentAt(index));
  }

  private documentWithId(id: unknown): unknown {
    this.byId ??= new Map<string, () => unknown>(
      this.changed?.map((one) => [String(idOf(Object(one) as object)), () => one]) ??
        this.rows.map((row, at) => [
          String(pickFromRow(row, '_id')._id),
          () => this.documentAt(at),
        ]),
    );
    return this.byId.get(String(id))?.();
  }

  private build(row: Row): Document {
    const stored = decodeRow(row instanceof RawRow ? row : deepCopy(row));
    const idsByPath = new Map<string, unknown>();
    for (const [path, partner] of this.partners) {
      idsByPath.set(path, valuesUnder(stored, path.split('.')));
      const populated = (ids: unknown): unknown =>
        isArray(ids)
          ? ids.map(populated).filter((one) => one !== null)
          : (partner.documentWithId(ids) ?? null);
      forEachAt(stored, toPathSet([path]), (holder, key, ids) => {
        setIn(holder, key, populated(ids));
      });
    }
    const document = buildDocument(this.rules.selection.view.model, stored, this.options);
    for (const [path, { rules }] of this.partners)
      markAsPopulated(document, path, idsByPath.get(path), rules.selection.view.model);
    markAsChecked(document, this.rules);
    this.onBuild?.(document);
    return document;
  }
}
