import type { Schema } from 'mongoose';
import { errorFor } from '../errors';
import { limitMessage, type Limits } from '../limits';
import { isArray, type PlainObject } from '../objects';
import type { Filter, Lookup } from '../operators/filter';
import { clauseOf } from './clauses';
import { runPipeline, sharedOptions } from './commands';
import { compileFilters } from './filter';
import { Guard } from './guard';
import { finalFindOf, type AnyQuery } from './mongoose-internals';
import { Sealed } from './sealed';

/** The values of `foreignField` in the documents that match, under that model's own find hooks. */
async function idsOf(lookup: Lookup, options: PlainObject, limits: Limits): Promise<unknown[]> {
  const { model, foreignField, scope } = lookup;
  const filters = [...scope, await resolve(lookup.of, options, limits)];
  const query = new Guard(compileFilters(filters, model.base)).findIn(model).setOptions(options);
  const distinct =
    foreignField === '_id'
      ? [{ $project: { _id: 1 } }]
      : [
          { $project: { value: `$${foreignField}` } },
          { $unwind: '$value' },
          { $group: { _id: '$value' } },
        ];
  const rows = await runPipeline(model, await finalFindOf(query), [
    ...distinct,
    { $limit: limits.referenceIds + 1 },
  ]);
  if (rows.length <= limits.referenceIds) return rows.map(({ _id }) => _id);
  throw errorFor(
    'limit_exceeded',
    lookup.param,
    limitMessage(limits, 'referenceIds'),
    'Narrow the condition.',
  );
}

/** Ids are stored as the referring path's type, which may be text. */
function asStored(
  ids: unknown[],
  { at }: Filter & { type: 'lookup' },
  model: Lookup['model'],
): unknown[] {
  const { ObjectId } = model.base.Types;
  if (at.field.kind === 'string')
    return ids.map((id) => (id instanceof ObjectId ? id.toHexString() : id));
  if (at.field.kind !== 'objectId') return ids;
  return ids.map((id) =>
    typeof id === 'string' && /^[\da-f]{24}$/i.test(id) ? new ObjectId(id) : id,
  );
}

/** Replaces each look-up with its ids, one at a time, since they may share a session. */
async function resolve(filter: Filter, options: PlainObject, limits: Limits): Promise<Filter> {
  switch (filter.type) {
    case 'lookup': {
      const values = asStored(await idsOf(filter, options, limits), filter, filter.model);
      return { type: 'oneOf', at: filter.at, values, patterns: [] };
    }
    case 'not':
    case 'some':
      return { ...filter, of: await resolve(filter.of, options, limits) };
    case 'and':
    case 'or': {
      const of: Filter[] = [];
      for (const part of filter.of) of.push(await resolve(part, options, limits));
      return { ...filter, of };
    }
    default:
      return filter;
  }
}

/** A clause that waits for its look-ups. Until then it cannot be sent. */
export class Pending extends Sealed {
  readonly #filter: Filter;
  readonly #limits: Limits;

  constructor(filter: Filter, limits: Limits) {
    super(clauseOf(filter));
    this.#filter = filter;
    this.#limits = limits;
  }

  async resolved(options: PlainObject): Promise<Sealed> {
    return new Sealed(clauseOf(await resolve(this.#filter, options, this.#limits)), this);
  }

  override toBSON(): never {
    throw new Error(
      'apiQuery: a filter through a reference was not looked up. Run it as a Query of its own ' +
        'model, with middleware on and its clauses left in the top-level $and.',
    );
  }
}

/** Replaces each clause that waits for a look-up, under the query's options. */
export async function resolveClauses(query: AnyQuery, clauses: unknown[]): Promise<void> {
  const options = sharedOptions(query.getOptions());
  // A schema's default collation is for its own collection.
  if (options.collation === query.model.schema.get('collation')) delete options.collation;
  for (const [at, clause] of clauses.entries()) {
    if (clause instanceof Pending) clauses[at] = await clause.resolved(options);
  }
}

const FILTERED_OPERATIONS = /^(?:find|count|distinct|update|replace|delete)/;

/** The filter itself carries the look-ups, so they hold however it is cloned or run. */
export function resolveLookupsOnRun(schema: Schema): void {
  schema.pre(FILTERED_OPERATIONS, { query: true, document: false }, function (this: AnyQuery) {
    const clauses = (this.getFilter() as PlainObject | null)?.$and;
    if (!isArray(clauses) || !clauses.some((clause) => clause instanceof Pending)) return undefined;
    return resolveClauses(this, clauses);
  });
}
