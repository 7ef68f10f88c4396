/** The answers about records for one request: what a GET would give, and its tag. */

import { fetchRecord, type Found, type Reading } from '../../execute/record';
import type { Pending } from '../../execute/write/pending';
import { readBack, show } from '../../execute/write/read-back';
import type { WriteCall } from '../../execute/write/run';
import type { Filter } from '../../ir/filter';
import { decodeRow, type RawRow } from '../../ir/row';
import type { Plan } from '../../plan/plan';
import { displayOf, narrows } from '../../serialize/display';
import { joinRows } from '../../serialize/json';
import { ownValues } from '../../serialize/own-values';
import { createSerializer, type Serializer } from '../../serialize/serializer';
import { syntaxOf } from '../../syntax';
import type { Dialect } from '../../syntax/dialect';
import { toJson } from '../../util/json';
import { etagOf, joinTags } from '../etag';
import { shownRecord, encoderFactoryOf } from '../json-body';
import { headersFor, ignoredHeader, type Reply } from '../reply';

export class Records {
  private readonly serializer: Serializer;
  private readonly dialect: Dialect;
  private readonly reading: Reading;

  constructor(
    readonly plan: Plan,
    private readonly report: (error: unknown) => void = console.error,
  ) {
    this.serializer = createSerializer(plan, 'documents');
    this.dialect = syntaxOf(plan.policy.options.syntax).dialect;
    const encoderFor = encoderFactoryOf(this.serializer, 'json', this.dialect);
    this.reading = { plan: this.serializer.readPlan, encoderFor };
  }

  get writeCall(): WriteCall {
    return { display: displayOf(this.plan, this.reading.encoderFor), report: this.report };
  }

  async get(id: Filter): Promise<Reply> {
    // This is read first. If the record changes in between, the tag is too old, and never too new.
    const ofWhole = narrows(this.plan.selection) ? await this.whole.readTag(id) : undefined;
    const found = await fetchRecord(this.reading, id);
    const body = this.json([found]);
    const own = ofWhole ?? (await this.tagOf(found, body));
    return this.reply(200, body, { ETag: joinTags(own, etagOf(body)) });
  }

  /** The JSON of a row that is at hand. */
  async show(row: RawRow): Promise<Buffer> {
    return this.json(await show(this.reading, [row]));
  }

  async written(status: number, write: Pending, locate?: (row: RawRow) => string | undefined) {
    const [found] = (await readBack(this.reading, [write], this.report)) as [Found];
    const body = this.json([found]);
    const own = await this.tagOf(found, body).catch(() => '""');
    const Location = locate?.(found.row);
    return this.reply(status, body, {
      ...(Location && { Location }),
      ETag: joinTags(own, etagOf(body)),
    });
  }

  async created(writes: Pending[]): Promise<Reply> {
    return this.reply(201, this.json(await readBack(this.reading, writes, this.report), true));
  }

  /** The tag of a row's own values, as a GET with no `fields` and no `populate` shows them. */
  async tagOfRow(row: RawRow): Promise<string> {
    const { whole } = this;
    const [found] = await show(whole.reading, [row]);
    return found ? whole.tagOf(found, whole.json([found])) : '""';
  }

  reply(status: number, body: Buffer, headers?: Record<string, string>): Reply {
    const standard = { ...headersFor('application/json'), ...ignoredHeader(this.plan.ignored) };
    return { status, headers: { ...standard, ...headers }, body };
  }

  private get whole(): Records {
    return this.plan.selection ? new Records({ ...this.plan, selection: undefined }) : this;
  }

  private async readTag(id: Filter): Promise<string> {
    const found = await fetchRecord(this.reading, id);
    return this.tagOf(found, this.json([found]));
  }

  private async tagOf({ row, result }: Found, body: Buffer): Promise<string> {
    if (this.plan.selection) return this.tagOfRow(row);
    // What is written straight from BSON has nothing but stored values.
    if (Buffer.isBuffer(result)) return etagOf(body);
    const { root } = this.plan.policy.view.schemaInfo;
    return etagOf(toJson(ownValues(JSON.parse(body.toString()), decodeRow(row), root)));
  }

  private json(found: Found[], asArray = false): Buffer {
    const records = found.map(({ result }) => shownRecord(result, this.serializer, this.dialect));
    return joinRows(records, asArray ? '[' : '', ',', asArray ? ']' : '');
  }
}
