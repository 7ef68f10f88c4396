import type { mongo } from 'mongoose';
import { matchStages } from '../compile/aggregation/match';
import type { FindCommand } from '../ir/find-command';
import { RawRow, type Row } from '../ir/row';
import { bsonOptionsOf } from '../mongoose/internals';
import type { AnyModel, PlainObject } from '../util/objects';

const SHARED = ['maxTimeMS', 'collation', 'session', 'readPreference', 'readConcern', 'comment'];

/** These say which documents a find matches and how they are read, in its own collection only. */
const OWN = ['hint', 'let', 'useBigInt64'];

/** A command that was sent. `open` makes a cursor for it again, with some options changed. */
export interface SentCommand {
  model: AnyModel;
  open(changes: PlainObject): MaybeLater<mongo.FindCursor | mongo.AggregationCursor>;
}

const TRACE = Symbol('trace');

type Traced = PlainObject & { [TRACE]?: SentCommand[] };

/** A find for which each command sent on its behalf is added to `trace`. */
export const traced = (find: FindCommand, trace: SentCommand[]): FindCommand => ({
  ...find,
  options: { ...find.options, [TRACE]: trace },
});

function pick(options: Traced, names: string[]): PlainObject {
  const picked: Traced = options[TRACE] ? { [TRACE]: options[TRACE] } : {};
  for (const name of names) if (name in options) picked[name] = options[name];
  return picked;
}

/** Those of a find's options that hold for any other command on its behalf. */
export const sharedOptions = (options: PlainObject): PlainObject => pick(options, SHARED);

type MaybeLater<T> = T | Promise<T>;

/** Mongoose's wrapper answers with a promise while it waits for the connection. */
interface BufferedCollection {
  find(filter: object, options: object): MaybeLater<mongo.FindCursor<PlainObject>>;
  aggregate(stages: object[], options: object): MaybeLater<mongo.AggregationCursor<PlainObject>>;
}

const collectionOf = (model: AnyModel) => model.collection as unknown as BufferedCollection;

/** Opens a cursor over the documents of a find. With the option `raw`, they come as BSON. */
export async function openFind(model: AnyModel, { filter, options }: FindCommand) {
  const open = (changes?: PlainObject) =>
    collectionOf(model).find(filter, { ...options, ...changes });
  (options as Traced)[TRACE]?.push({ model, open });
  return await open();
}

/** What a cursor of `openFind` gave, as rows. */
export function toRows(results: unknown[], model: AnyModel, { options }: FindCommand): Row[] {
  if (!options.raw) return results as PlainObject[];
  const { promoteBuffers, bsonRegExp, enableUtf8Validation } = bsonOptionsOf(model, options);
  const settings = {
    promoteBuffers: Boolean(promoteBuffers),
    bsonRegExp: Boolean(bsonRegExp),
    validation: { utf8: enableUtf8Validation !== false },
  };
  const deserialize = (bytes: Buffer) => model.base.mongo.BSON.deserialize(bytes, settings);
  return (results as Uint8Array[]).map((bytes) => {
    const buffer = Buffer.isBuffer(bytes)
      ? bytes
      : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    return new RawRow(buffer, deserialize);
  });
}

export const runFind = async (model: AnyModel, find: FindCommand): Promise<Row[]> =>
  toRows(await (await openFind(model, find)).toArray(), model, find);

/** Runs stages over the documents that a find matches. The filter is first, so indexes serve it. */
export async function openPipeline(
  model: AnyModel,
  { filter, options }: FindCommand,
  stages: object[],
  window?: { skip: number; limit: number },
) {
  const pipeline = [...matchStages(filter), ...stages];
  if (window?.skip) pipeline.push({ $skip: window.skip });
  if (window) pipeline.push({ $limit: window.limit });
  const settings = { ...sharedOptions(options), ...pick(options, OWN), allowDiskUse: true };
  const open = (changes?: PlainObject) =>
    collectionOf(model).aggregate(pipeline, { ...settings, ...changes });
  (options as Traced)[TRACE]?.push({ model, open });
  return await open();
}

export const runPipeline = async (...args: Parameters<typeof openPipeline>) =>
  (await openPipeline(...args)).toArray();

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
