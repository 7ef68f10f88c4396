/** Finds the records that hold some values at one path, as a read by the caller would. */

import { valuesAt } from '../../compile/aggregation/expressions';
import { runPipeline } from '../../execute/commands';
import { type Found, type Reading, showRows } from '../../execute/record';
import { fetchWhole } from '../../execute/write/load';
import { onPrimary } from '../../execute/write/run';
import { ByteMeter } from '../../ir/byte-meter';
import type { Filter } from '../../ir/filter';
import { type FindCommand, narrowFilter } from '../../ir/find-command';
import type { RawRow } from '../../ir/row';
import { storedIds } from '../../plan/cast/references';
import { castValue, hasOneType } from '../../plan/cast/values';
import { PlanContext } from '../../plan/context';
import { planRecord, NO_CONTROLS } from '../../plan/record';
import type { Selection } from '../../plan/selection';
import type { Policy } from '../../policy/policy';
import { isLeaf } from '../../schema/field';
import type { ResolvedPath } from '../../schema/schema-info';
import { encoderFor } from '../../serialize/encoder';
import { createSerializer, type Serializer } from '../../serialize/serializer';
import { textOfValue } from '../../syntax/params';
import type { AnyModel } from '../../util/objects';
import { valuesUnder } from '../../util/paths';
import { type Collation, Keys } from './keys';

const ID = Buffer.from('_id');

/** Leaves room in the server's 16 MB for a second copy, and for the rest of a command. */
const LIST_BYTES = 4_000_000;

export const isTooLong = (values: unknown[], { base }: AnyModel) =>
  values.length > 1 && base.mongo.BSON.calculateObjectSize({ values }) > LIST_BYTES;

export function halves<Item>(items: Item[]): Item[][] {
  const middle = items.length >>> 1;
  return [items.slice(0, middle), items.slice(middle)];
}

/** Whether a record has a single plain value at a path. */
export const holdsOneValue = ({ field, arrays, remainder }: ResolvedPath) =>
  isLeaf(field) && arrays.length === 0 && remainder === undefined;

export const storedAt = (row: RawRow, { path }: Pick<ResolvedPath, 'path'>) => {
  const keys = path.split('.');
  return valuesUnder(row.pick(keys[0] as string), keys);
};

/** How a CSV export reads and shows records, but from the primary. */
export function exportReading(
  given: Policy,
  selection: Selection,
): Reading & Pick<Serializer, 'serialize'> {
  const options = { ...given.options, lean: false };
  const policy = onPrimary({ ...given, options, forbidsLean: true });
  const bare = planRecord(undefined, policy, NO_CONTROLS);
  const serializer = createSerializer({ ...bare, where: [], selection }, 'documents');
  const encoder = encoderFor(serializer, { forCsv: true, addsId: false }, true);
  return { plan: serializer.readPlan, encoder, serialize: serializer.serialize };
}

export type Holder = Found | 'several' | undefined;

/** Rows to read beyond two for each value, since a `post` hook may drop some. */
const SPARE_ROWS = 100;

/** One path of a model, for the whole of an import. */
export class LookUp {
  private readonly context: PlanContext;
  /** Only the find, as its hooks have left it, tells the collation. */
  private keys: Keys | undefined;
  /** The values of the last `find` whose records were too many to read. */
  private readonly crowded = new Set<string | undefined>();

  constructor(
    policy: Policy,
    private readonly at: ResolvedPath,
  ) {
    this.context = new PlanContext(policy);
  }

  /** What a body's value may be stored as, the likeliest first. It refuses one that does not fit. */
  storedFormsOf(value: unknown): unknown[] {
    const { field } = this.at;
    const text = typeof value === 'string' ? value : textOfValue(value ?? {});
    if (hasOneType(field)) {
      const { value: cast } = castValue(field, text, true, this.context);
      // An export shows text as it is stored, and the setters may change that once more.
      return field.kind === 'string' && cast !== text ? [text, cast] : [cast];
    }
    const ids = storedIds(field, text, this.context.policy.view.model.base);
    return [...new Set([value, text, ...ids])];
  }

  /** Equal for the values that the last `find` held equal. */
  keyOf(value: unknown): string | undefined {
    return this.keys?.of(value);
  }

  /** For each list of stored forms: the record with the first that any has. */
  async find(reading: Reading, asked: readonly unknown[][]): Promise<Holder[]> {
    this.crowded.clear();
    const byKey = new Map<string | undefined, Holder>();
    const distinct = [...new Set(asked.flat())];
    const seen = new Set<string>();
    for (const found of distinct.length > 0 ? await this.read(reading, distinct) : []) {
      // Both halves of a long list may have found it.
      const id = found.row.fingerprint(ID);
      if (seen.has(id)) continue;
      seen.add(id);
      const held = [storedAt(found.row, this.at)].flat().map((one) => this.keyOf(one));
      for (const key of new Set(held)) byKey.set(key, byKey.has(key) ? 'several' : found);
    }
    for (const key of this.crowded) byKey.set(key, 'several');
    byKey.delete(undefined);
    return asked.map((forms) => forms.map((one) => byKey.get(this.keyOf(one))).find(Boolean));
  }

  private async read(reading: Reading, values: unknown[]): Promise<Found[]> {
    const { plan, encoder } = reading;
    const { view, limits } = plan.policy;
    if (!isTooLong(values, view.model)) {
      const where: Filter[] = [{ type: 'oneOf', at: this.at, values, patterns: [] }];
      const meter = ByteMeter.forWrite(limits);
      const fetch = (find: FindCommand) => this.fetch(view.model, find, values);
      try {
        return await showRows({ plan: { ...plan, where }, encoder }, fetch, meter);
      } catch (error) {
        // As in an export, only their partners show that the records are too large together.
        if (!meter.isExceeded || values.length === 1) throw error;
      }
    }
    const found: Found[][] = [];
    for (const half of halves(values)) found.push(await this.read(reading, half));
    return found.flat();
  }

  private async fetch(model: AnyModel, find: FindCommand, values: unknown[]): Promise<RawRow[]> {
    this.keys ??= new Keys(find.options.collation as Collation);
    const limit = 2 * values.length + SPARE_ROWS;
    const window = { sort: undefined, limit, batchSize: limit + 1 };
    const { rows } = await fetchWhole(model, find, window);
    if (rows.length < limit) return rows;
    // Some value is in very many records, which may have crowded out those of the others.
    const groups = await runPipeline(model, find, [
      { $project: { value: valuesAt(this.at) } },
      { $unwind: '$value' },
      { $match: { value: { $in: values } } },
      { $group: { _id: '$value', record: { $first: '$_id' }, count: { $sum: 1 } } },
    ]);
    const ids: unknown[] = [];
    for (const { _id: value, record, count } of groups) {
      if (Number(count) > 1) this.crowded.add(this.keyOf(value));
      else ids.push(record);
    }
    return (await fetchWhole(model, narrowFilter(find, { _id: { $in: ids } }), window)).rows;
  }
}
