import type { mongo } from 'mongoose';
import { OWN_HOOK } from '../mongoose/find-defaults';
import { resolveAppFind } from '../mongoose/run-find';
import { isDeepStrictEqual } from 'node:util';
import type { Schema } from 'mongoose';
import { valuesAt } from '../compile/aggregation/expressions';
import { joinStages, meansSameInLookup } from '../compile/aggregation/lookup';
import { compileClause } from '../compile/filter/clauses';
import { compileConditions } from '../compile/filter/query-clauses';
import { failure } from '../errors';
import { allOf, COMPUTED, type Filter, type PartnerLink, type Subquery } from '../ir/filter';
import { type FindCommand, type Join, withClauses, withOptions } from '../ir/find-command';
import { resolveDeferred } from '../ir/mongo-filter';
import { DeferredClause } from '../ir/precast-clause';
import { limitMessage, type Limits } from '../limits';
import type { AnyQuery } from '../mongoose/compat';
import { inheritedOptions, uniqueMark } from '../mongoose/internals';
import { isIntercepted } from '../mongoose/chainable/command-gate';
import { subqueryParams } from '../plan/filter/subqueries';
import type { Policy } from '../policy/policy';
import { MIXED } from '../schema/field';
import { schemaInfoOf } from '../schema/schema-cache';
import { type AnyModel, isSameDatabase, type PlainObject } from '../util/objects';
import { escapeRegExp } from '../util/regexp';
import { BOUNDS } from './bounds';
import { readPipeline, sharedOptions } from './commands';

/** Leaves room in the server's 16 MB for the rest of a command. */
const MAX_LIST_BYTES = 12_000_000;

/** Batch by batch, so that only the ids stay in memory. */
async function idsOf(cursor: mongo.AggregationCursor<PlainObject>): Promise<unknown[]> {
  const ids: unknown[] = [];
  cursor.batchSize(10_000);
  while (await cursor.hasNext())
    for (const { _id } of cursor.readBufferedDocuments()) ids.push(_id);
  return ids;
}

interface Resolution {
  options: PlainObject;
  limits: Limits;
  /** The most ids to list for a subquery that could be joined. */
  maxIds: number;
  /** Where to put the stages of one that has more. Without it, such a subquery is refused. */
  stages?: PlainObject[] | undefined;
  /** The model whose documents are filtered. */
  from: AnyModel;
}

/** The documents of a referenced model that pass some filters, under that model's own find hooks. */
export async function findPartners(
  model: AnyModel,
  filters: readonly Filter[],
  given: PlainObject,
): Promise<FindCommand> {
  const { clauses, plain } = compileConditions(filters, model.base);
  const { filter, options } = await resolveAppFind({ model, shown: plain, options: given });
  return { filter: withClauses(filter, clauses), options };
}

/** The values of `foreignField` in those documents, unless there are more than `max`. */
async function listIds(
  { model, foreignField, minCount = 1 }: Pick<Subquery, 'model' | 'foreignField' | 'minCount'>,
  partners: FindCommand,
  max: number,
) {
  const values = valuesAt(
    schemaInfoOf(model.schema).locate(foreignField) ?? {
      arrays: [],
      keys: [],
      path: foreignField,
      field: MIXED,
    },
  );
  const distinct =
    foreignField === '_id' && minCount === 1
      ? [{ $project: { _id: 1 } }]
      : [
          { $project: { value: { $setDifference: [values, [null]] } } },
          { $unwind: '$value' },
          { $group: { _id: '$value', count: { $sum: 1 } } },
          { $match: { count: { $gte: minCount } } },
        ];
  const ids = await readPipeline(idsOf, model, partners, [...distinct, { $limit: max + 1 }]);
  return ids.length <= max && model.base.mongo.BSON.calculateObjectSize({ ids }) <= MAX_LIST_BYTES
    ? ids
    : undefined;
}

/** Ids are stored as the referring path's type, which may be text, or under Mixed either. */
function asStored(ids: unknown[], { at, model }: Filter & { type: 'subquery' }): unknown[] {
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

const listBound = ({ referenceIds }: Limits) =>
  Number.isFinite(referenceIds) ? referenceIds : BOUNDS.listedIds;

function tooManyIds(param: string, limits: Limits, hint?: string) {
  const message = limitMessage({ ...limits, referenceIds: listBound(limits) }, 'referenceIds');
  return failure(400, 'limit_exceeded', param, message, hint);
}

/** The partners of a link that a sort or a grouping may see, as a find that means the same inside a `$lookup` of `outer`. */
export async function findPartnersToJoin(
  { model, scope }: PartnerLink,
  outer: FindCommand,
  { view, limits, options: given }: Policy,
  param: string,
): Promise<FindCommand> {
  const options = sharedOptions(outer.options);
  // A schema's default collation is for its own collection.
  if (!given.collation && isDeepStrictEqual(options.collation, view.model.schema.get('collation')))
    delete options.collation;
  const partners = await findPartners(model, scope, options);
  if (meansSameInLookup(partners, outer.options.collation)) return partners;
  const list = async (find: FindCommand) => {
    const traced = { ...find, trace: outer.trace };
    const ids = await listIds({ model, foreignField: '_id' }, traced, listBound(limits));
    if (!ids) throw tooManyIds(param, limits);
    return ids;
  };
  const ids = await list(partners);
  const listed = { ...partners, filter: { _id: { $in: ids } } };
  const { collation } = outer.options;
  if (!collation || !ids.some((id) => typeof id === 'string')) return listed;

  // Under that collation, the id `a` also lists `A`, which may be out of scope. A pattern is exact.
  const visible = new Set(ids);
  const $nin = (await list(withOptions(listed, { collation })))
    .filter((id) => typeof id === 'string' && !visible.has(id))
    .map((id) => new model.base.mongo.BSONRegExp(`^${escapeRegExp(String(id))}\\z`));
  return { ...partners, filter: { _id: { $in: ids, $nin } } };
}

/** The stages that test a filter whose subqueries have been joined, and then tidy up. */
function matchJoined(stages: PlainObject[], filter: Filter): PlainObject[] {
  const flags = stages.flatMap(({ $lookup }) => ($lookup ? [($lookup as { as: string }).as] : []));
  return [...stages, { $match: compileClause(filter) }, { $unset: flags }];
}

async function resolveSubquery(
  subquery: Filter & { type: 'subquery' },
  resolution: Resolution,
): Promise<Filter> {
  const { options, limits, from } = resolution;
  const { model, scope, at, foreignField } = subquery;
  const mayJoin =
    !Number.isFinite(limits.referenceIds) && !at.positional && isSameDatabase(model, from);

  const inner: PlainObject[] = [];
  const of = await resolveSubqueries(subquery.of, {
    ...resolution,
    from: model,
    maxIds: listBound(limits),
    stages: resolution.stages && inner,
  });
  const found = await findPartners(model, inner.length > 0 ? scope : [...scope, of], options);
  const partners = {
    ...found,
    stages: inner.length > 0 ? matchJoined(inner, of) : undefined,
  };

  const collation: unknown = options.collation ?? from.schema.get('collation');
  const stages = mayJoin && meansSameInLookup(partners, collation) ? resolution.stages : undefined;

  // Listing the parents of children groups them all, so a low bound would save nothing.
  const max = stages && foreignField === '_id' ? resolution.maxIds : listBound(limits);
  const ids = await listIds(subquery, partners, max);
  if (ids) return { type: 'oneOf', at, values: asStored(ids, subquery), patterns: [] };
  if (!stages) throw tooManyIds(subquery.param, limits, 'Narrow the condition.');
  const flag = `${COMPUTED}Join${stages.length}`;
  stages.push(...joinStages(subquery, partners, flag));
  return { type: 'app', filter: { [`${flag}.0`]: { $exists: true } } };
}

/** Replaces each subquery with its ids or its join, one at a time, since they may share a session. */
async function resolveSubqueries(filter: Filter, resolution: Resolution): Promise<Filter> {
  switch (filter.type) {
    case 'subquery': {
      const resolved = await resolveSubquery(filter, resolution);
      return filter.when ? allOf([filter.when, resolved]) : resolved;
    }
    case 'promised':
      return allOf(await filter.filters);
    case 'not':
      return { ...filter, of: await resolveSubqueries(filter.of, resolution) };
    case 'some':
      // A join says nothing of which element has the partner.
      return {
        ...filter,
        of: await resolveSubqueries(filter.of, { ...resolution, stages: undefined }),
      };
    case 'and':
    case 'or': {
      const of: Filter[] = [];
      for (const part of filter.of) of.push(await resolveSubqueries(part, resolution));
      return { ...filter, of };
    }
    default:
      return filter;
  }
}

/** The clause for a filter. With `joins`, which share one command's bytes, a subquery that is too wide becomes a join there. */
async function resolveClause(
  filter: Filter,
  { view, limits, options: { budget } }: Policy,
  given: PlainObject,
  joins?: Join[],
): Promise<PlainObject> {
  const base = { options: sharedOptions({ ...given, budget }), limits, from: view.model };
  const stages: PlainObject[] = [];
  const resolved = await resolveSubqueries(filter, {
    ...base,
    maxIds: BOUNDS.probedIds,
    stages: joins && stages,
  });
  if (!joins || stages.length === 0) return compileClause(resolved);

  const list = async () => {
    const rest: PlainObject[] = [];
    const clause = compileClause(
      await resolveSubqueries(filter, {
        ...base,
        maxIds: BOUNDS.listedIds,
        stages: rest,
      }),
    );
    const fits =
      rest.length === 0 &&
      view.model.base.mongo.BSON.calculateObjectSize(clause) <= MAX_LIST_BYTES / joins.length;
    return fits ? clause : undefined;
  };
  let listed: ReturnType<typeof list> | undefined;
  joins.push({ stages: matchJoined(stages, resolved), list: () => (listed ??= list()) });
  return {};
}

/** Whether a filter has to wait for a subquery, or for a function of the app's. */
export const isDeferred = (filter: Filter) =>
  filter.type === 'promised' || subqueryParams([filter]).length > 0;

/** The clauses for some deferred filters, one at a time, since they may share a session. */
export async function resolveClauses(
  filters: readonly Filter[],
  policy: Policy,
  options: PlainObject,
  joins?: Join[],
): Promise<PlainObject[]> {
  const clauses: PlainObject[] = [];
  for (const filter of filters) clauses.push(await resolveClause(filter, policy, options, joins));
  return clauses.filter((clause) => Object.keys(clause).length > 0);
}

/** A find with its deferred filters worked out, each as a clause or as a join. */
export async function withDeferred(
  find: FindCommand,
  filters: readonly Filter[],
  policy: Policy,
  inherited: PlainObject,
): Promise<FindCommand> {
  const joins: Join[] = [];
  const clauses = await resolveClauses(filters, policy, inherited, joins);
  const filter = withClauses(find.filter, clauses);
  return { ...find, filter, ...(joins.length > 0 && { joins }) };
}

export function deferClause(filter: Filter, policy: Policy): DeferredClause {
  // What a function will give is unknown, so no two of them may look alike to a cache.
  const shown = filter.type === 'promised' ? { $comment: uniqueMark() } : compileClause(filter);
  return new DeferredClause(policy.view.model.base, shown, (options) =>
    resolveClause(filter, policy, options),
  );
}

const FILTERED_OPERATIONS = /^(?:find|count|distinct|update|replace|delete)/;

/** Resolves subqueries before counts, updates and deletes. A find resolves its own, after its hooks. */
export function resolveSubqueriesOnRun(schema: Schema): void {
  function resolve(this: AnyQuery) {
    if (isIntercepted(this)) return undefined;
    return resolveDeferred(this.getFilter(), () => inheritedOptions(this));
  }
  const hook = Object.assign(resolve, { [OWN_HOOK]: true });
  schema.pre(FILTERED_OPERATIONS, { query: true, document: false }, hook);
}
