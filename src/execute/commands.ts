import type { mongo } from 'mongoose';
import { matchStages } from '../compile/aggregation/match';
import { projectionToStages } from '../compile/aggregation/projection-stages';
import type { Budget } from '../ir/budget';
import { COMPUTED } from '../ir/filter';
import {
  type FindCommand,
  narrowFilter,
  type PlanName,
  type TracedCommand,
} from '../ir/find-command';
import { RawRow, type Row } from '../ir/row';
import { isAtLeast } from '../mongoose/compat';
import { bsonOptionsOf } from '../mongoose/internals';
import { budgetOf, readSettings, sendRead } from '../mongoose/send-read';
import type { AnyModel, PlainObject } from '../util/objects';
import { sendBareFind } from './bare-find';
import { readCursor } from './read-cursor';

const SHARED = [
  'maxTimeMS',
  'budget',
  'collation',
  'session',
  'readPreference',
  'readConcern',
  'comment',
];

/** These say which documents a find matches and how they are read, in its own collection only. */
const OWN = ['hint', 'let', 'useBigInt64', 'signal'];

/** These decide what a command gives, and so are noted with it. */
const NOTED = ['collation', 'hint', 'let'];
const NOTED_OF_FIND = ['sort', 'projection', 'skip', 'limit', ...NOTED];

const NO_STAGES: readonly object[] = [];

export function notePlan({ trace }: FindCommand, plan: PlanName): void {
  if (trace) trace.plan = plan;
}

function pick(options: PlainObject, names: string[]): PlainObject {
  const picked: PlainObject = {};
  for (const name of names) if (name in options) picked[name] = options[name];
  return picked;
}

/** Those of a find's options that hold for any other command on its behalf. */
export const sharedOptions = (options: PlainObject): PlainObject => pick(options, SHARED);

/** The list of the call's commands, if it keeps one. */
const logOf = ({ log, options }: FindCommand) => log ?? budgetOf(options)?.log;

/** A find with the driver's options, in which there is no budget to hold the log. */
const asSent = (find: FindCommand, options: PlainObject): FindCommand => ({
  ...find,
  options,
  log: logOf(find),
});

function note(traced: TracedCommand): void {
  logOf(traced.find)?.push(traced.command);
  traced.find.trace?.commands.push(traced);
}

type MaybeLater<T> = T | Promise<T>;

/** Mongoose's wrapper answers with a promise while it waits for the connection. */
interface BufferedCollection {
  find(filter: object, options: object): MaybeLater<mongo.FindCursor<PlainObject>>;
  aggregate(stages: object[], options: object): MaybeLater<mongo.AggregationCursor<PlainObject>>;
}

const collectionOf = (model: AnyModel) => model.collection as unknown as BufferedCollection;

/** The same find with no joins: each is now a list of ids in the filter, or else a `$lookup`. */
export async function settleJoins(find: FindCommand): Promise<FindCommand> {
  let settled: FindCommand = { ...find, joins: undefined };
  for (const join of find.joins ?? []) {
    const clause = await join.list();
    settled = clause
      ? narrowFilter(settled, clause)
      : { ...settled, stages: [...join.stages, ...(settled.stages ?? [])] };
  }
  return settled;
}

async function openAggregate(
  model: AnyModel,
  find: FindCommand,
  stages: object[],
  more?: PlainObject,
) {
  const { filter, options, distanceField } = find;
  const pipeline = [...matchStages(filter, distanceField), ...(find.stages ?? []), ...stages];
  const settings = {
    ...sharedOptions(options),
    ...pick(options, OWN),
    allowDiskUse: true,
    ...more,
  };
  const open = (changes?: PlainObject) =>
    collectionOf(model).aggregate(pipeline, { ...readSettings(model, settings), ...changes });
  if (logOf(find)) {
    const aggregate = model.collection.collectionName;
    note({ command: { aggregate, pipeline, ...pick(settings, NOTED) }, find, open });
  }
  return await open();
}

/** Before Mongoose 8.6, the driver gives raw documents one by one only for the cursor of a find. */
const hasRawBatches = ({ base }: AnyModel) => isAtLeast(base, 8, 6);

/**
 * Opens a cursor over the documents of a find, which is sent as a pipeline if it has stages. With the
 * option `raw`, they come as BSON.
 */
export async function openFind(
  model: AnyModel,
  given: FindCommand,
): Promise<mongo.AbstractCursor<PlainObject>> {
  const find = given.joins ? await settleJoins(given) : given;
  const { filter, options, distanceField } = find;
  if (find.stages?.length || distanceField) {
    const { sort, skip, limit, projection } = options;
    const stages = [
      ...(sort ? [{ $sort: sort }] : []),
      ...(skip ? [{ $skip: skip }] : []),
      ...(limit ? [{ $limit: limit }] : []),
      ...projectionToStages(projection as PlainObject | undefined, [
        COMPUTED,
        ...(distanceField ? [distanceField] : []),
      ]),
    ];
    return openAggregate(
      model,
      find,
      stages,
      pick(options, hasRawBatches(model) ? ['raw', 'batchSize'] : ['batchSize']),
    );
  }
  const open = (changes?: PlainObject) =>
    collectionOf(model).find(filter, { ...readSettings(model, options), ...changes });
  if (logOf(find)) {
    const name = model.collection.collectionName;
    note({ command: { find: name, filter, ...pick(options, NOTED_OF_FIND) }, find, open });
  }
  return await open();
}

function decodingOf(model: AnyModel, options: PlainObject): mongo.BSON.DeserializeOptions {
  const inherited = bsonOptionsOf(model);
  return {
    promoteBuffers: Boolean(options.promoteBuffers ?? inherited.promoteBuffers),
    bsonRegExp: Boolean(options.bsonRegExp ?? inherited.bsonRegExp),
    useBigInt64: Boolean(options.useBigInt64 ?? inherited.useBigInt64),
    promoteLongs: (options.promoteLongs ?? inherited.promoteLongs) !== false,
    promoteValues: (options.promoteValues ?? inherited.promoteValues) !== false,
    validation: {
      utf8: (options.enableUtf8Validation ?? inherited.enableUtf8Validation) !== false,
    },
  };
}

/** What a cursor of `openFind` gave, as rows. */
export function toRows(
  results: unknown[],
  model: AnyModel,
  { options }: Pick<FindCommand, 'options'>,
): Row[] {
  if (!ArrayBuffer.isView(results[0])) return results as PlainObject[];
  let settings: mongo.BSON.DeserializeOptions | undefined;
  const deserialize = (bytes: Buffer) =>
    model.base.mongo.BSON.deserialize(bytes, (settings ??= decodingOf(model, options)));
  const rows: Row[] = [];
  for (const bytes of results as Uint8Array[]) {
    const buffer = Buffer.isBuffer(bytes)
      ? bytes
      : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    rows.push(new RawRow(buffer, deserialize));
  }
  return rows;
}

/** Sends a read, through its call's relay if there is one. `stages` and `form` are as in `RelayedRead`. */
function send<T>(
  model: AnyModel,
  find: FindCommand,
  form: object,
  stages: readonly object[],
  read: (options: PlainObject) => Promise<T>,
): Promise<T> {
  const budget = budgetOf(find.options);
  if (!budget?.relay) return sendRead(model, find.options, read);
  const sendWithin = (given: Budget) => sendRead(model, { ...find.options, budget: given }, read);
  return budget.relay.read({ model, find, form, stages, budget, send: sendWithin });
}

/** The documents of a find. */
export function runFind(model: AnyModel, find: FindCommand): Promise<Row[]> {
  if (find.joins) return settleJoins(find).then((settled) => runFind(model, settled));
  const { filter, stages, distanceField } = find;
  const isPlain = !stages?.length && !distanceField && !logOf(find) && hasRawBatches(model);
  return send(model, find, runFind, NO_STAGES, async (options) => {
    const bare = isPlain ? await sendBareFind(model, filter, options) : undefined;
    if (bare) return toRows(bare, model, find);
    const asRows = (results: unknown[]) => toRows(results, model, find);
    return readCursor(await openFind(model, asSent(find, options)), find.watch, asRows);
  });
}

/** The collection's own figure for its size. */
export async function runEstimate(model: AnyModel, { options }: FindCommand): Promise<number> {
  const find = { filter: {}, options: { ...sharedOptions(options), collation: undefined } };
  logOf(find)?.push({ count: model.collection.collectionName });
  // Under `useBigInt64` the driver may give a bigint, whatever its types say.
  const count: unknown = await send(model, find, runEstimate, NO_STAGES, (ready) =>
    model.collection.estimatedDocumentCount(ready),
  );
  return Number(count);
}

const withWindow = (stages: object[], window?: { skip: number; limit: number }) =>
  window
    ? [...stages, ...(window.skip ? [{ $skip: window.skip }] : []), { $limit: window.limit }]
    : stages;

/** Runs stages over the documents that a find matches. The filter is first, so indexes serve it. */
export async function openPipeline(
  model: AnyModel,
  find: FindCommand,
  stages: object[],
  window?: { skip: number; limit: number },
) {
  return openAggregate(model, await settleJoins(find), withWindow(stages, window));
}

/** Gives `read` the cursor of `openPipeline`, within the call's budget. */
export async function readPipeline<T>(
  read: (cursor: mongo.AggregationCursor<PlainObject>, find: FindCommand) => Promise<T>,
  ...[model, given, stages, window]: Parameters<typeof openPipeline>
): Promise<T> {
  const find = await settleJoins(given);
  const all = withWindow(stages, window);
  return send(model, find, read, all, async (options) =>
    read(await openAggregate(model, asSent(find, options), all), find),
  );
}

const allRows = (cursor: mongo.AggregationCursor<PlainObject>, { watch }: FindCommand) =>
  readCursor(cursor, watch, (rows) => rows);

export const runPipeline = (...args: Parameters<typeof openPipeline>) =>
  readPipeline(allRows, ...args);

/** Counts the documents that a find matches, or that `stages` make of them, up to `max`. */
export async function runCount(
  model: AnyModel,
  find: FindCommand,
  max?: number,
  stages: object[] = [],
): Promise<number> {
  const cap = max === undefined ? [] : [{ $limit: max }];
  const [row] = await runPipeline(model, find, [...stages, ...cap, { $count: 'count' }]);
  return Number(row?.count ?? 0);
}
