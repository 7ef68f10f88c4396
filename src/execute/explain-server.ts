/** Has the server explain commands that were sent, and reads its answers. */
import type { TracedCommand } from '../ir/find-command';
import { isArray, isPlainObject, type PlainObject } from '../util/objects';

type Figure = 'totalKeysExamined' | 'totalDocsExamined';

interface Read {
  queryPlanner: { namespace?: string; winningPlan: unknown };
  executionStats: Record<Figure, number | bigint>;
}

/** What the server did for some commands. */
export interface Work {
  keys: number;
  documents: number;
  /** What the stages that join other collections examined besides. */
  joined: { keys: number; documents: number };
  /** Those of the winning plans. */
  stages: PlainObject[];
  /** The collections that were read, each with its database. */
  namespaces: string[];
}

/** The stages of a plan, however this version of the server nests them. */
function stagesIn(node: unknown): PlainObject[] {
  if (isArray(node)) return node.flatMap(stagesIn);
  if (!isPlainObject(node)) return [];
  const inputs = Object.entries(node).filter(([key]) => !['filter', 'rejectedPlans'].includes(key));
  return [...('stage' in node ? [node] : []), ...inputs.flatMap(([, child]) => stagesIn(child))];
}

/** The reads of a collection. For a view or a time series, they are inside a pipeline's stages. */
function readsIn(node: unknown): Read[] {
  if (isArray(node)) return node.flatMap(readsIn);
  if (!isPlainObject(node)) return [];
  if ('queryPlanner' in node) return [node as unknown as Read];
  return readsIn([node.stages, node.$cursor, Object.values(node.shards ?? {})]);
}

/** The figures of a pipeline's `$lookup` and `$unionWith` stages. */
function joinsIn(node: unknown): PlainObject[] {
  if (isArray(node)) return node.flatMap(joinsIn);
  if (!isPlainObject(node)) return [];
  if (isPlainObject(node.$unionWith)) {
    const { pipeline } = node.$unionWith;
    return [...readsIn(pipeline).map(({ executionStats }) => executionStats), ...joinsIn(pipeline)];
  }
  return '$lookup' in node ? [node] : joinsIn([node.stages, Object.values(node.shards ?? {})]);
}

async function runExplain(open: TracedCommand['open']): Promise<unknown> {
  const run = async (changes: PlainObject) => (await open(changes)).explain('executionStats');
  try {
    return await run({});
  } catch (error) {
    // The driver will not explain under both limits. `timeoutMS` may come from client or session.
    if (!String(error).includes('maxTimeMS with timeoutMS')) throw error;
    return run({ maxTimeMS: undefined });
  }
}

function totalsOf(figures: Partial<Record<Figure, unknown>>[]) {
  const sumOf = (name: Figure) => figures.reduce((sum, one) => sum + Number(one[name] ?? 0), 0);
  return { keys: sumOf('totalKeysExamined'), documents: sumOf('totalDocsExamined') };
}

/** The server's answer for each command. One at a time, since they may share a session. */
export async function explainEach(commands: readonly TracedCommand[]): Promise<unknown[]> {
  const answers: unknown[] = [];
  for (const { open } of commands) answers.push(await runExplain(open));
  return answers;
}

export function workIn(answers: unknown[]): Work {
  const reads = readsIn(answers);
  return {
    ...totalsOf(reads.map(({ executionStats }) => executionStats)),
    joined: totalsOf(joinsIn(answers)),
    stages: stagesIn(reads.map(({ queryPlanner }) => queryPlanner.winningPlan)),
    namespaces: reads.flatMap(({ queryPlanner }) => queryPlanner.namespace ?? []),
  };
}

export const hasStage = ({ stages }: Work, name: string) =>
  stages.some(({ stage }) => stage === name);

/** The name of the first index that was used. */
export function indexOf(work: Work): string | null {
  const scan = work.stages.find(({ indexName }) => typeof indexName === 'string');
  return (scan?.indexName as string | undefined) ?? (hasStage(work, 'IDHACK') ? '_id_' : null);
}
