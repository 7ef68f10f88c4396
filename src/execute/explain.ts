import { sortEntries } from '../compile/sort';
import { adviseForReferences, idealIndex, type IndexKeys, startsWith } from '../indexes/advice';
import { type FindCommand, type PlanName, type Trace, withOptions } from '../ir/find-command';
import type { Row } from '../ir/row';
import { needsWhole } from '../plan/selection';
import { type SerializerChoice, serializerOf } from '../mongoose/app-code';
import { cursorKeysOf } from '../plan/cursor-keys';
import { subqueryParams } from '../plan/filter/subqueries';
import type { Plan } from '../plan/plan';
import { copiesId } from '../policy/id-path';
import { isArray, isPlainObject, type PlainObject } from '../util/objects';
import { readDocuments } from './documents';
import type { RowSet, RowSetEncoder } from './row-set';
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
  /** How a handler would write these documents: straight from BSON, or by way of objects. */
  serializer: 'raw' | 'hydrated';
  /** Whether those objects are plain ones, which cost far less than Mongoose's documents. */
  plain: boolean;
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

async function runExplain(open: Trace['commands'][number]): Promise<unknown> {
  const run = async (changes: PlainObject) => (await open(changes)).explain('executionStats');
  try {
    return await run({});
  } catch (error) {
    // The driver will not explain under both limits. `timeoutMS` may come from client or session.
    if (!String(error).includes('maxTimeMS with timeoutMS')) throw error;
    return run({ maxTimeMS: undefined });
  }
}

/** Reads a plan's page, and notes the commands. A bounded sort takes several, each on the answer to the last. */
async function readTraced(plan: Plan, given: FindCommand) {
  const { view } = plan.policy;
  const trace: Trace = { commands: [] };
  const find = withOptions({ ...given, trace }, { raw: false });
  const sorted = await withComputedKeys(plan, find);
  const isFind = !sorted.stages && !sorted.joins;
  const rows = isFind
    ? ((await fetchList(view, sorted)) as Row[])
    : (await fetchStoredPage({ ...plan, cursorKeys: cursorKeysOf(plan.sort, view) }, sorted))
        .documents;
  return { rows, find, sorted, isFind, trace };
}

/** Takes the rows that a handler's encoder would take, and gives the serializer for each. */
const DRY_RUN: RowSetEncoder = {
  whyHydrate(view) {
    const { name, reason } = serializerOf(view);
    return name === 'hydrated' ? reason : undefined;
  },
  encode: (set) => set.rows.map(() => serializerFor(set)),
};

/** The dearest serializer that some rows and their partners need. */
function serializerFor({ rules, partners }: RowSet): SerializerChoice {
  const own = serializerOf(rules.selection.view);
  const all = [own, ...[...partners.values()].map(serializerFor)];
  return all.find(({ name }) => name !== 'raw') ?? own;
}

function whyNotRaw({ policy, selection }: Plan): string | undefined {
  if (selection && needsWhole(selection))
    return 'fields applies last, for toJSON, a computed field or a list with a hidden path';
  return copiesId(policy) ? 'each record gets its id from the option "idPath"' : undefined;
}

export async function explain(plan: Plan): Promise<ApiExplanation> {
  const { policy } = plan;
  const { model, schemaInfo } = policy.view;
  // Only a run shows whether a hook uses the documents.
  const asHandler = { ...plan, policy: { ...policy, forbidsLean: true } };
  const { read, reason, results } = await readDocuments(
    asHandler,
    (find) => readTraced(plan, find),
    DRY_RUN,
  );
  const { rows: documents, find, sorted, isFind, trace } = read;
  const chosen = (results[0] as SerializerChoice | undefined) ?? serializerOf(policy.view);
  const notRaw = chosen.name === 'raw' ? whyNotRaw(plan) : undefined;
  const serializer: SerializerChoice = reason
    ? { name: 'hydrated', reason }
    : notRaw
      ? { name: 'plain', reason: notRaw }
      : chosen;
  const reads: Explained[] = [];
  for (const command of trace.commands) reads.push(...readsIn(await runExplain(command)));
  const sumOf = (figure: keyof Explained['executionStats']) =>
    reads.reduce((sum, { executionStats }) => sum + Number(executionStats[figure]), 0);
  const [keysExamined, docsExamined] = [sumOf('totalKeysExamined'), sumOf('totalDocsExamined')];
  const stages = stagesIn(reads.map(({ queryPlanner }) => queryPlanner.winningPlan));
  const has = (name: string) => stages.some(({ stage }) => stage === name);
  const scan = stages.find(({ indexName }) => typeof indexName === 'string');

  const { filter } = find;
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
    serializer: serializer.name === 'raw' ? 'raw' : 'hydrated',
    plain: serializer.name === 'plain',
    reason: serializer.reason,
  };
}
