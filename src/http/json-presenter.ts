/** Gives a handler its results: JSON, with the tag of a record's own values. */

import type { Found, Reading } from '../execute/record';
import type { Display } from '../execute/write/load';
import { show } from '../execute/write/read-back';
import { decodeRow, type RawRow } from '../ir/row';
import type { Plan } from '../plan/plan';
import type { Presenter } from '../resource/call';
import type { ListPlan } from '../resource/listing';
import { displayOf, narrows } from '../serialize/display';
import { ownValues } from '../serialize/own-values';
import { joinRows } from '../serialize/json';
import { createSerializer, type Serializer } from '../serialize/serializer';
import { syntaxOf } from '../syntax';
import type { Dialect } from '../syntax/dialect';
import { toJson } from '../util/json';
import { etagOf } from './etag';
import { encoderFor } from '../serialize/encoder';
import { shownRecord } from './json-body';

export class JsonPresenter implements Presenter {
  readonly serializer: Serializer;
  readonly dialect: Dialect;
  readonly reading: Reading;

  constructor(readonly plan: Plan & Partial<ListPlan>) {
    const { source = 'documents', format = 'json' } = plan.listing ?? {};
    this.serializer = createSerializer(plan, source);
    this.dialect = syntaxOf(plan.policy.options.syntax).dialect;
    const addsId = format === 'json' && this.dialect.addsId;
    const settings = { forCsv: format === 'csv', addsId };
    const encoder = encoderFor(this.serializer, settings, plan.listing !== undefined);
    this.reading = { plan: this.serializer.readPlan, encoder };
  }

  get display(): Display {
    return displayOf(this.plan, this.reading.encoder);
  }

  /** The tag covers every visible path. */
  get needsWholeRow(): boolean {
    return narrows(this.plan.selection);
  }

  /** A result as the clients of the request's syntax expect it. It may be JSON already. */
  present(result: unknown): unknown {
    return shownRecord(result, this.serializer, this.dialect);
  }

  record({ result }: Found): Buffer {
    const record = this.present(result);
    return Buffer.isBuffer(record) ? record : joinRows([record], '', ',', '');
  }

  /** What is written straight from BSON, with no selection, has nothing but stored values. */
  isOwnJson({ result }: Found): boolean {
    return !this.plan.selection && Buffer.isBuffer(result);
  }

  /** The tag of a record's own values. `body` is its JSON. */
  async ownTag(found: Found, body: Buffer): Promise<string> {
    const { row } = found;
    if (this.plan.selection) return this.tagOfRow(row);
    if (this.isOwnJson(found)) return etagOf(body);
    const { root } = this.plan.policy.view.schemaInfo;
    return etagOf(toJson(ownValues(JSON.parse(body.toString()), decodeRow(row), root)));
  }

  /** The same for a row, as a GET with no `fields` and no `populate` shows it. */
  async tagOfRow(row: RawRow): Promise<string> {
    const whole = new JsonPresenter({ ...this.plan, selection: undefined });
    const [found] = await show(whole.reading, [row]);
    return found ? whole.ownTag(found, whole.record(found)) : '""';
  }
}
