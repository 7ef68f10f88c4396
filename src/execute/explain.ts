import { sortEntries } from '../compile/sort';
import { adviseForReferences, idealIndex, type IndexKeys, startsWith } from '../indexes/advice';
import { toPlainFilter } from '../ir/mongo-filter';
import { whyHydrate } from '../mongoose/app-code';
import { resultRulesOf } from '../mongoose/chainable/document-guard';
import { resolveFindCommand } from '../mongoose/internals';
import { cursorKeysOf } from '../plan/cursor-keys';
import { subqueryParams } from '../plan/filter/subqueries';
import type { Plan } from '../plan/plan';
import { copiesId } from '../policy/id-path';
import { isArray, isPlainObject, type PlainObject } from '../util/objects';
import { buildQuery } from './chainable-query';
import { type PlanName, type SentCommand, type Trace, traced } from './commands';
import { withComputedKeys } from './computed-keys';
import { fetchList } from './list';
import { fetchStoredPage } from './pagination/stored-page';

/**
 * What `apiExplain` gives. It shows the scope and counts hidden documents, so it is not for clients.
 *
 * @example
 * const { index, suggestedIndex }: ApiExplanation = await Monster.apiExplain('age=3');
 */
export interface ApiExplanation {
  /** As sent: after hooks, casting and subqueries. */
  filter: PlainObject;
  /** As sent, with any tie-breaker; null for none. */
  sort: PlainObject | null;
  /** The name of the index used; null for none. */
  index: string | null;
  /** Summed over the commands that read the page. */
  keysExamined: number;
  docsExamined: number;
  /** The keys of an index worth adding; null if none would help, and for a view or time series. */
  suggestedIndex: IndexKeys | null;
  /** How the page was read. */
  plan: PlanName;
  /** The undeclared indexes that would help its sorts and filters through references. */
  referenceIndexes: { model: string; keys: IndexKeys }[];
  /** How a handler would write these documents: straight from BSON, or through Mongoose. */
  serializer: 'raw' | 'hydrated';
  /** Why. */
  reason: string;
}

interface Explained {
  queryPlanner: { namespace?: string; winningPlan: unknown };
  executionStats: Record<'totalKeysExamined' | 'totalDocsExamined', number | bigint>;
}

/** The stages of a plan, however this version of the server nests them. */
function stagesIn(node: unknown): PlainObject[] {
  if (isArray(node)) return node.flatMap(stagesIn);
  if (!isPlainObject(node)) return [];
  const inputs = Object.entries(node).filter(([key]) => !['filter', 'rejectedPlans'].includes(key));
  return [...('stage' in node ? [node] : []), ...inputs.flatMap(([, child]) => stagesIn(child))];
}

/** The reads of a collection. For a view or a time series, they are inside a pipeline's stages. */
function readsIn(node: unknown): Explained[] {
  if (isArray(node)) return node.flatMap(readsIn);
  if (!isPlainObject(node)) return [];
  if ('queryPlanner' in node) return [node as unknown as Explained];
  return readsIn([node.stages, node.$cursor, Object.values(node.shards ?? {})]);
}

async function runExplain(command: SentCommand): Promise<unknown> {
  const run = async (changes: PlainObject) =>
    (await command.open(changes)).explain('executionStats');
  try {
    return await run({});
  } catch (error) {
    // The driver will not explain under both limits. `timeoutMS` may come from client or session.
    if (!String(error).includes('maxTimeMS with timeoutMS')) throw error;
    return run({ maxTimeMS: undefined });
  }
}

export async function explain(plan: Plan): Promise<ApiExplanation> {
  const { model, schemaInfo } = plan.policy.view;
  const query = buildQuery(plan);
  const find = await resolveFindCommand(query);
  const appCode =
    whyHydrate(query, resultRulesOf(query)) ??
    (copiesId(plan.policy) ? 'each record gets its id from the option "idPath"' : undefined);
  // A bounded sort takes several commands, and each depends on the answer to the one before.
  const trace: Trace = { commands: [] };
  const sorted = await withComputedKeys(plan, traced(find, trace));
  const isFind = !sorted.stages && !sorted.joins;
  const documents = isFind
    ? await fetchList(plan.policy.view, sorted)
    : (
        await fetchStoredPage(
          { ...plan, cursorKeys: cursorKeysOf(plan.sort, plan.policy.view) },
          sorted,
        )
      ).documents;
  const reads: Explained[] = [];
  for (const command of trace.commands) reads.push(...readsIn(await runExplain(command)));
  const sumOf = (figure: keyof Explained['executionStats']) =>
    reads.reduce((sum, { executionStats }) => sum + Number(executionStats[figure]), 0);
  const [keysExamined, docsExamined] = [sumOf('totalKeysExamined'), sumOf('totalDocsExamined')];
  const stages = stagesIn(reads.map(({ queryPlanner }) => queryPlanner.winningPlan));
  const has = (name: string) => stages.some(({ stage }) => stage === name);
  const scan = stages.find(({ indexName }) => typeof indexName === 'string');

  const filter = toPlainFilter(find.filter) as PlainObject;
  const sort = Object.fromEntries(sortEntries(find.options.sort ?? {}));
  const needed = plan.paging.skip + documents.length;
  const isWasteful =
    has('COLLSCAN') || has('SORT') || Math.max(keysExamined, docsExamined) > 2 * needed + 1;
  // A view or a time series is read from another collection, whose paths may differ.
  const own = `${model.db.name}.${model.collection.collectionName}`;
  const isOwn = reads.every(({ queryPlanner }) => (queryPlanner.namespace ?? own) === own);
  // `near` and a text search can use no index but their own.
  const ideal =
    isWasteful && isOwn && isFind && !plan.ranking ? idealIndex(filter, sort, schemaInfo) : {};
  const isThere = stages.some(
    ({ keyPattern }) => isPlainObject(keyPattern) && startsWith(keyPattern, ideal, filter, sort),
  );
  return {
    filter,
    sort: Object.keys(sort).length > 0 ? sort : null,
    index: (scan?.indexName as string | undefined) ?? (has('IDHACK') ? '_id_' : null),
    keysExamined,
    docsExamined,
    suggestedIndex: Object.keys(ideal).length > 0 && !isThere ? ideal : null,
    plan:
      trace.plan ??
      (sorted.stages ? 'pipeline' : subqueryParams(plan.where).length > 0 ? 'ids' : 'find'),
    referenceIndexes: adviseForReferences(plan),
    serializer: appCode ? 'hydrated' : 'raw',
    reason: appCode ?? "no code of the app's sees the documents",
  };
}
