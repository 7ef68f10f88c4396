/** Stands between a document and its collection, to check and condition a write after the app's hooks. */
import type { Document } from 'mongoose';
import { PrecastClause } from '../ir/precast-clause';
import { type AnyModel, isArray, type PlainObject } from '../util/objects';
import { FilterGuard } from './filter-guard';
import { type AnyQuery, required } from './query-extension';

/** Keeps a call's filter in a Query that reads documents whole, hidden paths included, to change them. */
export class WholeDocumentGuard extends FilterGuard {
  /** What the schema and the `find` hooks selected, once they have run. */
  selected: PlainObject | undefined;

  project(): undefined {
    return undefined;
  }

  override afterHooks(query: AnyQuery, options: PlainObject): void {
    super.afterHooks(query, options);
    this.selected = options.projection as PlainObject | undefined;
    options.projection = undefined;
    query.lean(false);
    delete query.mongooseOptions().populate;
  }
}

/** The record was changed or removed between the read and the write. */
export class StaleRecord extends Error {}

export interface WriteGuard {
  /** What the stored record must still meet. */
  condition?: PlainObject;
  /** The version key, if what is stored there is no number that the server could raise. */
  brokenVersion?: string | undefined;
  /** The collation under which that condition found it. */
  collation?: unknown;
  /** Runs after the `pre` hooks, and stops the write if it rejects. For an update it gets the changed paths. */
  check?: (changed: string[] | undefined) => Promise<void>;
  /** Told once the server has taken the write, before the `post` hooks. */
  onWritten?: () => void;
}

type Write = (
  first: PlainObject,
  ...rest: unknown[]
) => Promise<{ matchedCount?: unknown; deletedCount?: unknown }>;

function collectionKeyOf(document: Document): symbol {
  let key: symbol | undefined;
  for (let owner: unknown = document; owner && !key; owner = Object.getPrototypeOf(owner)) {
    key = Object.getOwnPropertySymbols(owner).find(
      ({ description }) => description === 'mongoose#Model#collection',
    );
  }
  return required(key, "collection on a model's documents");
}

type Update = Record<string, PlainObject | undefined>;

/** Sets the version in place of raising it. The guard's own condition still tests the old one. */
function replaceVersion(filter: PlainObject, update: Update, key: string): void {
  if (!update.$inc?.[key]) return;
  update.$set = { ...update.$set, [key]: Number(filter[key] ?? 0) + 1 };
  Reflect.deleteProperty(filter, key);
  Reflect.deleteProperty(update.$inc, key);
}

/** Runs `write`, with a guard on the first write of a document. A hook's later ones are the app's own. */
export async function withWriteGuard(
  document: Document,
  { condition, collation, brokenVersion, check, onWritten }: WriteGuard,
  write: () => unknown,
): Promise<void> {
  const key = collectionKeyOf(document);
  const collection = Reflect.get(document, key) as Record<string, Write>;
  const state = { isDone: false };
  function settle({ matchedCount, deletedCount }: Awaited<ReturnType<Write>> = {}): void {
    if (Number(matchedCount ?? deletedCount ?? 1) === 0) throw new StaleRecord();
    state.isDone = true;
    onWritten?.();
  }
  const guarded =
    (name: string): Write =>
    async (first, ...rest) => {
      const send = collection[name]?.bind(collection) as Write;
      if (state.isDone) return send(first, ...rest);
      const operators =
        name === 'updateOne' ? Object.values(rest[0] as Record<string, object>) : undefined;
      await check?.(operators?.flatMap((paths) => Object.keys(paths)));
      const filter = { ...first, $and: [...(isArray(first.$and) ? first.$and : []), condition] };
      if (operators && brokenVersion) replaceVersion(filter, rest[0] as Update, brokenVersion);
      const options = { ...(rest.at(-1) as object), ...(collation ? { collation } : {}) };
      const result = await (name === 'insertOne' || !condition
        ? send(first, ...rest)
        : send(filter, ...rest.slice(0, -1), options));
      settle(result);
      return result;
    };
  const methods = {
    insertOne: guarded('insertOne'),
    updateOne: guarded('updateOne'),
    deleteOne: guarded('deleteOne'),
  };

  // From Mongoose 8, these two make a Query, which does not use the document's collection.
  const conditioned = (name: string) => ({
    configurable: true,
    value(...args: unknown[]) {
      const result = Reflect.apply(
        Reflect.get(Object.getPrototypeOf(document) as object, name) as Write,
        document,
        args,
      ) as Partial<AnyQuery>;
      if (!condition || state.isDone || typeof result.and !== 'function') return result;
      const query = result.and([
        new PrecastClause((document.constructor as AnyModel).base, condition),
      ]);
      if (collation) query.setOptions({ collation } as object);
      return query.transform((outcome) => {
        settle(outcome as Awaited<ReturnType<Write>>);
        return outcome;
      });
    },
  });
  const own = {
    [key]: {
      configurable: true,
      value: Object.assign(Object.create(collection) as object, methods),
    },
    // During a save, these would be a hook's own writes.
    ...(!check && { deleteOne: conditioned('deleteOne'), updateOne: conditioned('updateOne') }),
  };
  Object.defineProperties(document, own);
  try {
    await write();
  } finally {
    for (const name of Reflect.ownKeys(own)) Reflect.deleteProperty(document, name);
  }
}
