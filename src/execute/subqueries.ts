import type { Mongoose, Schema } from 'mongoose';
import { errorFor } from '../errors';
import { limitMessage, type Limits } from '../limits';
import type { PlainObject } from '../util/objects';
import { allOf, type Filter, type Subquery } from '../ir/filter';
import { resolveDeferred } from '../ir/mongo-filter';
import { DeferredClause } from '../ir/precast-clause';
import { subqueryParams } from '../plan/filter/subqueries';
import { compileClause } from '../compile/filter/clauses';
import { compileFilters } from '../compile/filter/query-clauses';
import { FilterGuard } from '../mongoose/filter-guard';
import {
  inheritedOptions,
  isIntercepted,
  resolveFindCommand,
  uniqueMark,
} from '../mongoose/internals';
import type { AnyQuery } from '../mongoose/query-extension';
import { runPipeline, sharedOptions } from './commands';

/** The values of `foreignField` in the documents that match, under that model's own find hooks. */
async function fetchReferencedIds(
  lookup: Subquery,
  options: PlainObject,
  limits: Limits,
): Promise<unknown[]> {
  const { model, foreignField, scope } = lookup;
  const filters = [...scope, await resolveSubqueries(lookup.of, options, limits)];
  const query = new FilterGuard(compileFilters(filters, model.base))
    .findIn(model)
    .setOptions(options);
  const distinct =
    foreignField === '_id'
      ? [{ $project: { _id: 1 } }]
      : [
          { $project: { value: `$${foreignField}` } },
          { $unwind: '$value' },
          { $group: { _id: '$value' } },
        ];
  const rows = await runPipeline(model, await resolveFindCommand(query), [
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

/** Ids are stored as the referring path's type, which may be text, or under Mixed either. */
function asStored(ids: unknown[], { at, model }: Filter & { type: 'lookup' }): unknown[] {
  const { ObjectId } = model.base.Types;
  const asText = (id: unknown) => (id instanceof ObjectId ? id.toHexString() : id);
  const asId = (id: unknown) =>
    typeof id === 'string' && /^[\da-f]{24}$/i.test(id) ? new ObjectId(id) : id;
  switch (at.field.kind) {
    case 'string':
      return ids.map(asText);
    case 'objectId':
      return ids.map(asId);
    case 'mixed':
      return ids.flatMap((id) => [...new Set([asId(id), asText(id)])]);
    default:
      return ids;
  }
}

/** Replaces each subquery with its ids, one at a time, since they may share a session. */
async function resolveSubqueries(
  filter: Filter,
  options: PlainObject,
  limits: Limits,
): Promise<Filter> {
  switch (filter.type) {
    case 'lookup': {
      const values = asStored(await fetchReferencedIds(filter, options, limits), filter);
      return { type: 'oneOf', at: filter.at, values, patterns: [] };
    }
    case 'promised':
      return allOf(await filter.filters);
    case 'not':
    case 'some':
      return { ...filter, of: await resolveSubqueries(filter.of, options, limits) };
    case 'and':
    case 'or': {
      const of: Filter[] = [];
      for (const part of filter.of) of.push(await resolveSubqueries(part, options, limits));
      return { ...filter, of };
    }
    default:
      return filter;
  }
}

/** Whether a filter has to wait for a subquery, or for a function of the app's. */
export const isDeferred = (filter: Filter) =>
  filter.type === 'promised' || subqueryParams([filter]).length > 0;

export function deferClause(filter: Filter, limits: Limits, mongoose: Mongoose): DeferredClause {
  // What a function will give is unknown, so no two of them may look alike to a cache.
  const shown = filter.type === 'promised' ? { $comment: uniqueMark() } : compileClause(filter);
  return new DeferredClause(mongoose, shown, async (options) =>
    compileClause(await resolveSubqueries(filter, sharedOptions(options), limits)),
  );
}

const FILTERED_OPERATIONS = /^(?:find|count|distinct|update|replace|delete)/;

/** Resolves subqueries before counts, updates and deletes. A find resolves its own, after its hooks. */
export function resolveSubqueriesOnRun(schema: Schema): void {
  schema.pre(FILTERED_OPERATIONS, { query: true, document: false }, function (this: AnyQuery) {
    if (isIntercepted(this)) return undefined;
    return resolveDeferred(this.getFilter(), () => inheritedOptions(this));
  });
}
