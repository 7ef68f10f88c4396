/** Reads and writes records for one request, and answers with what a GET would give. */
import type { Document } from 'mongoose';
import { ApiQueryError, failure } from '../../errors';
import type { WriterSource } from '../../execute/documents';
import { fetchRecord } from '../../execute/record';
import { readBack } from '../../execute/write/read-back';
import type { Precondition } from '../../execute/write/single';
import type { Filter } from '../../ir/filter';
import type { Plan } from '../../plan/plan';
import { planRecord } from '../../plan/record';
import { joinRows } from '../../serialize/json';
import { createSerializer, type Serializer } from '../../serialize/serializer';
import { syntaxOf } from '../../syntax';
import type { Dialect } from '../../syntax/dialect';
import { etagOf, namesTag } from '../etag';
import { shownRecord, writerSourceOf } from '../json-body';
import { headersFor, ignoredHeader, type Incoming, type Reply } from '../reply';

export class Records {
  private readonly serializer: Serializer;
  private readonly dialect: Dialect;
  private readonly writerFor: WriterSource | undefined;

  constructor(readonly plan: Plan) {
    this.serializer = createSerializer(plan, 'documents');
    this.dialect = syntaxOf(plan.policy.options.syntax).dialect;
    this.writerFor = writerSourceOf(this.serializer, 'json', this.dialect);
  }

  async read(id: Filter): Promise<Buffer> {
    return this.json([await fetchRecord(this.serializer.readPlan, id, this.writerFor)]);
  }

  async readBack(documents: Document[], asArray = false): Promise<Buffer> {
    return this.json(await readBack(this.serializer.readPlan, documents, this.writerFor), asArray);
  }

  /** The tag of the record as a GET with no parameters gives it. */
  async currentTag(id: Filter): Promise<string> {
    return etagOf(await new Records(planRecord(undefined, this.plan.policy)).read(id));
  }

  /** Under `fields` or `populate` a tag has two parts, so that `If-Match` can take the record's own. */
  async tagOf(body: Buffer, id: Filter): Promise<string> {
    const { fields, populate } = this.plan.origins.request;
    if (!fields && !populate) return etagOf(body);
    const whole = await this.currentTag(id).catch((error: unknown) => {
      if (error instanceof ApiQueryError) return '""';
      throw error;
    });
    return `${whole.slice(0, -1)}.${etagOf(body).slice(1)}`;
  }

  preconditionFor(incoming: Incoming, id: Filter): Precondition | undefined {
    const [ifMatch, ifNoneMatch] = [incoming.header('if-match'), incoming.header('if-none-match')];
    if (ifMatch === undefined && ifNoneMatch === undefined) return undefined;
    return async (exists) => {
      const current = exists ? await this.currentTag(id) : undefined;
      const names = (header: string) =>
        current !== undefined && namesTag(header.replace(/\.[\w-]+"/g, '"'), current);
      if (ifMatch !== undefined && !names(ifMatch))
        throw failure(
          412,
          'precondition_failed',
          'If-Match',
          'the record has been changed since it was read; expected its current ETag',
        );
      if (ifNoneMatch !== undefined && names(ifNoneMatch))
        throw failure(
          412,
          'precondition_failed',
          'If-None-Match',
          'expected no such record, but there is one',
        );
    };
  }

  reply(status: number, body: Buffer, headers?: Record<string, string>): Reply {
    return {
      status,
      headers: {
        ...headersFor('application/json'),
        ...ignoredHeader(this.plan.ignored),
        ...headers,
      },
      body,
    };
  }

  private json(results: unknown[], asArray = false): Buffer {
    return joinRows(
      results.map((result) => shownRecord(result, this.serializer, this.dialect)),
      asArray ? '[' : '',
      ',',
      asArray ? ']' : '',
    );
  }
}
