import { openFind } from '../compile/commands';
import { idealIndex, startsWith, type IndexKeys } from '../compile/index-advice';
import { finalFindOf } from '../compile/mongoose-internals';
import { compileQuery } from '../compile/query';
import { unsealed } from '../compile/sealed';
import { isArray, isPlainObject, type PlainObject } from '../objects';
import type { Plan } from '../plan/plan';

/**
 * What `apiExplain` gives. It shows the scope and counts hidden documents, so it is not for clients.
 *
 * @example
 * const { index, suggestedIndex }: ApiExplanation = await Monster.apiExplain('age=3');
 */
export interface ApiExplanation {
  /** As sent: after hooks, casting and look-ups. */
  filter: PlainObject;
  /** As sent, with any tie-breaker; null for none. */
  sort: PlainObject | null;
  /** The name of the index used; null for none. */
  index: string | null;
  keysExamined: number;
  docsExamined: number;
  /** The keys of an index worth adding; null if none would help. */
  suggestedIndex: IndexKeys | null;
}

interface Explained {
  queryPlanner: { winningPlan: unknown };
  executionStats: { nReturned: number; totalKeysExamined: number; totalDocsExamined: number };
}

/** The stages of a plan, however this version of the server nests them. */
function stagesIn(node: unknown): PlainObject[] {
  if (isArray(node)) return node.flatMap(stagesIn);
  if (!isPlainObject(node)) return [];
  const inputs = Object.entries(node).filter(([key]) => !['filter', 'rejectedPlans'].includes(key));
  return [...('stage' in node ? [node] : []), ...inputs.flatMap(([, child]) => stagesIn(child))];
}

export async function explain(plan: Plan): Promise<ApiExplanation> {
  const { model, catalog } = plan.policy.view;
  const find = await finalFindOf(compileQuery(plan));
  const cursor = await openFind(model, find.filter, find.options);
  const { queryPlanner, executionStats } = (await cursor.explain('executionStats')) as Explained;
  const {
    nReturned,
    totalKeysExamined: keysExamined,
    totalDocsExamined: docsExamined,
  } = executionStats;
  const stages = stagesIn(queryPlanner.winningPlan);
  const has = (name: string) => stages.some(({ stage }) => stage === name);
  const scan = stages.find(({ indexName }) => typeof indexName === 'string');

  const filter = unsealed(find.filter) as PlainObject;
  const sort = (find.options.sort ?? {}) as PlainObject;
  const needed = plan.paging.skip + nReturned;
  const isWasteful =
    has('COLLSCAN') || has('SORT') || Math.max(keysExamined, docsExamined) > 2 * needed + 1;
  // `near` and a text search can use no index but their own.
  const ideal = isWasteful && !plan.ranking ? idealIndex(filter, sort, catalog) : {};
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
  };
}
