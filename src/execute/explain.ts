import { sortEntries } from '../compile/sort';
import { adviseForReferences, idealIndex, type IndexKeys, startsWith } from '../indexes/advice';
import {
  type FindCommand,
  type PlanName,
  type Trace,
  type TracedCommand,
  withOptions,
} from '../ir/find-command';
import type { Row } from '../ir/row';
import type { SerializerChoice } from '../mongoose/app-code';
import { cursorKeysOf } from '../plan/cursor-keys';
import { subqueryParams } from '../plan/filter/subqueries';
import type { Grouping } from '../plan/grouping';
import type { Plan } from '../plan/plan';
import { type AnyModel, isArray, isPlainObject, type PlainObject } from '../util/objects';
import { fetchAggregate } from './aggregate';
import { runCount } from './commands';
import { withComputedKeys } from './computed-keys';
import { readAsHandler } from './explain-serializer';
import { explainEach, hasStage, indexOf, type Work, workIn } from './explain-server';
import { fetchList } from './list';
import { readPage } from './page';
import { fetchStoredPage } from './pagination/stored-page';

/**
 * What `apiExplain` gives. It shows the scope and counts hidden documents, so it is not for clients.
 *
 * @example
 * const { index, suggestedIndex }: ApiExplanation = await Monster.apiExplain('age=3');
 */
export interface ApiExplanation {
  /** As sent: after hooks, casting and subqueries, and with a cursor's bounds. */
  filter: PlainObject;
  /** As sent, with any tie-breaker; null for none. That of groups is by the names in their rows. */
  sort: PlainObject | null;
  /** The name of the index used; null for none. */
  index: string | null;
  /** Summed over the commands that read the page, without its total, facets and summary. */
  keysExamined: number;
  docsExamined: number;
  /** The keys of an index worth adding; null if none would help, and for a view or time series. */
  suggestedIndex: IndexKeys | null;
  /** How the page was read. */
  plan: PlanName;
  /**
   * Every read that was sent, in order and as Extended JSON: `{ find, filter, sort, limit }`,
   * `{ aggregate, pipeline }` or `{ count }`. Sessions, time limits and batch sizes are left out.
   */
  commands: PlainObject[];
  /** The undeclared indexes that would help its sorts and filters through references. */
  referenceIndexes: { model: string; keys: IndexKeys }[];
  /** How a handler would write these documents: straight from BSON, or by way of objects. */
  serializer: 'raw' | 'hydrated';
  /** Whether those objects are plain ones, which cost far less than Mongoose's documents. */
  plain: boolean;
  /** Why. */
  reason: string;
}

/** Whose commands are explained: those of `apiQuery`, of `apiPage` or of `apiAggregate`. */
export type Explained = 'find' | 'page' | 'rows';

type Findings = Pick<
  ApiExplanation,
  'filter' | 'index' | 'keysExamined' | 'docsExamined' | 'suggestedIndex' | 'plan'
> & { sort: PlainObject; serializer: SerializerChoice };

const sortOf = (sort: unknown): PlainObject => Object.fromEntries(sortEntries(sort ?? {}));

const stagesOf = ({ command }: TracedCommand) => (command.pipeline ?? []) as PlainObject[];

const isWasteful = (work: Work, needed: number) =>
  hasStage(work, 'COLLSCAN') || Math.max(work.keys, work.documents) > 2 * needed + 1;

/** The index that would serve a filter and a sort best, unless it is the one that was used. */
function suggestIndex(
  { policy, ranking }: Plan,
  filter: PlainObject,
  sort: PlainObject,
  work: Work,
) {
  const { model, schemaInfo } = (policy.source ?? policy).view;
  // A view or a time series is read from another collection, whose paths may differ.
  const own = `${model.db.name}.${model.collection.collectionName}`;
  // `near` and a text search can use no index but their own.
  if (ranking || work.namespaces.some((name) => name !== own)) return null;
  const ideal = idealIndex(filter, sort, schemaInfo);
  const isThere = work.stages.some(
    ({ keyPattern }) => isPlainObject(keyPattern) && startsWith(keyPattern, ideal, filter, sort),
  );
  return Object.keys(ideal).length > 0 && !isThere ? ideal : null;
}

function planOfDocuments({ where }: Plan, trace: Trace, hasStages: boolean): PlanName {
  return trace.plan ?? (hasStages ? 'pipeline' : subqueryParams(where).length > 0 ? 'ids' : 'find');
}

const traced = (find: FindCommand, trace: Trace) => withOptions({ ...find, trace }, { raw: false });

/** A bounded sort takes several commands, each on the answer to the last. */
async function explainFind(plan: Plan, trace: Trace): Promise<Findings> {
  const { view } = plan.policy;
  const { read, serializer } = await readAsHandler(plan, async (given) => {
    const find = await withComputedKeys(plan, traced(given, trace));
    const isFind = !find.stages && !find.joins;
    const rows = isFind
      ? ((await fetchList(view, find)) as Row[])
      : (await fetchStoredPage({ ...plan, cursorKeys: cursorKeysOf(plan.sort, view) }, find))
          .documents;
    return { rows, find, isFind };
  });
  const { rows, find, isFind } = read;
  const work = workIn(await explainEach(trace.commands));
  const sort = sortOf(find.options.sort);
  const needsIndex = hasStage(work, 'SORT') || isWasteful(work, plan.paging.skip + rows.length);
  return {
    filter: find.filter,
    sort,
    index: indexOf(work),
    keysExamined: work.keys,
    docsExamined: work.documents,
    suggestedIndex: isFind && needsIndex ? suggestIndex(plan, find.filter, sort, work) : null,
    plan: planOfDocuments(plan, trace, Boolean(find.stages)),
    serializer,
  };
}

const turned = (sort: PlainObject) =>
  Object.fromEntries(Object.entries(sort).map(([path, direction]) => [path, -Number(direction)]));

/** The last command gave the rows. Those before it found where they start and end. */
async function explainPage(plan: Plan, trace: Trace): Promise<Findings> {
  const { read, serializer } = await readAsHandler(plan, async (find) => {
    const { rows, figures } = await readPage(plan, traced(find, trace));
    await figures;
    return { rows, find };
  });
  const last = trace.commands.at(-1) as TracedCommand;
  const answers = await explainEach(trace.commands);
  const work = workIn(answers);
  const sort = sortOf(last.find.options.sort);
  const isFind = !read.find.joins && !last.find.stages;
  const needsIndex =
    hasStage(work, 'SORT') || isWasteful(work, plan.paging.skip + read.rows.length + 1);
  // Every page of a walk gets the same advice, whatever its bounds and its direction.
  const order = plan.cursor?.backwards ? turned(sort) : sort;
  return {
    filter: last.find.filter,
    sort,
    index: indexOf(workIn(answers.slice(-1))),
    keysExamined: work.keys,
    docsExamined: work.documents,
    suggestedIndex: isFind && needsIndex ? suggestIndex(plan, read.find.filter, order, work) : null,
    plan: planOfDocuments(plan, trace, Boolean(last.find.stages)),
    serializer,
  };
}

/** The pipeline sorts by numbered slots, which would tell a reader nothing. */
function sortOfGroups({ keys, order }: Grouping): PlainObject {
  if (keys.length === 0) return {};
  const sort = Object.fromEntries(order.map(({ column, direction }) => [column.name, direction]));
  for (const { name } of keys) sort[name] ??= 1;
  return sort;
}

async function explainRows(plan: Plan, trace: Trace): Promise<Findings> {
  await fetchAggregate(plan, trace);
  const last = trace.commands.at(-1) as TracedCommand;
  const { find } = last;
  const stages = stagesOf(last);
  const answers = await explainEach(trace.commands);
  const [work, own] = [workIn(answers), workIn(answers.slice(-1))];
  const has = (name: string) => stages.some((stage) => name in stage);

  // Only a sort that follows the filter can use an index.
  const first = sortOf(stages[1]?.$sort);
  const ideal = suggestIndex(plan, find.filter, first, own);
  // A report needs every match. This count is no command of the request's, so it has no log.
  const { filter, options } = find;
  const needsIndex = async () =>
    (Object.keys(first).length > 0 && hasStage(own, 'SORT')) ||
    isWasteful(own, await runCount(plan.policy.view.model, { filter, options }));
  return {
    filter,
    sort: plan.grouping
      ? sortOfGroups(plan.grouping)
      : sortOf(stages.findLast(({ $sort }) => $sort)?.$sort),
    index: indexOf(own),
    keysExamined: work.keys + work.joined.keys,
    docsExamined: work.documents + work.joined.documents,
    suggestedIndex: ideal && (await needsIndex()) ? ideal : null,
    plan: has('$lookup') ? 'lookup' : has('$unionWith') ? 'union' : 'pipeline',
    serializer: { name: 'plain', reason: 'the rows of a report are plain objects' },
  };
}

/** A command as Extended JSON, with the values that the driver sends for it. */
function asJson(command: PlainObject, { base }: AnyModel): PlainObject {
  const { BSON, Long } = base.mongo;
  function convert(value: unknown): unknown {
    if (isArray(value)) return value.map(convert);
    if (isPlainObject(value))
      return Object.fromEntries(Object.entries(value).map(([key, one]) => [key, convert(one)]));
    // What is still a Long would lose digits as a number.
    return BSON.EJSON.serialize(value, { relaxed: !(value instanceof Long) });
  }
  const given = Object.entries(command).filter(
    ([, value]) => value !== undefined && value !== null,
  );
  const bytes = BSON.serialize(Object.fromEntries(given), { ignoreUndefined: false });
  return convert(BSON.deserialize(bytes, { bsonRegExp: true })) as PlainObject;
}

const EXPLAINERS = { find: explainFind, page: explainPage, rows: explainRows };

export async function explain(plan: Plan, as: Explained): Promise<ApiExplanation> {
  const { view, options } = plan.policy;
  const log: PlainObject[] = [];
  if (options.budget) options.budget.log = log;
  const { filter, sort, serializer, ...findings } = await EXPLAINERS[as](plan, { commands: [] });
  return {
    filter,
    sort: Object.keys(sort).length > 0 ? sort : null,
    ...findings,
    commands: log.map((command) => asJson(command, view.model)),
    referenceIndexes: adviseForReferences(plan),
    serializer: serializer.name === 'raw' ? 'raw' : 'hydrated',
    plain: serializer.name === 'plain',
    reason: serializer.reason,
  };
}
