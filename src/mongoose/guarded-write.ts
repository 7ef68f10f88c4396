/** Stands between a document and its collection: a write waits there, after its `pre` hooks and before its `post` hooks. */

import type { Document } from 'mongoose';
import { methodOf } from '../util/members';
import type { AnyModel, PlainObject } from '../util/objects';
import { type AnyQuery, required, requireWriteParts } from './compat';
import { changedPathsOf, replaceCollection } from './internals';

export type Update = Record<string, PlainObject | undefined>;

/** The arguments that Mongoose gave the driver. */
export type WriteCommand = { options: PlainObject } & (
  | { name: 'insertOne'; document: PlainObject }
  | { name: 'updateOne'; filter: PlainObject; update: Update }
  | { name: 'deleteOne'; filter: PlainObject }
);

export interface HeldWrite {
  command: WriteCommand;
  /** The paths that were set, as opposed to filled in by a default. */
  changed: string[];
  /** False for a Query's write, such as `document.updateOne()`, whose values are not the document's. */
  isSave: boolean;
  /** Tells Mongoose that the write is stored, and runs the `post` hooks. */
  succeed(): Promise<void>;
  /** Gives the error as the app's error middleware leaves it. */
  fail(error: unknown): Promise<unknown>;
}

const collectionKeys = new WeakMap<object, symbol>();

function collectionKeyOf(document: Document): symbol {
  let key = collectionKeys.get(document.constructor);
  for (let owner: unknown = document; owner && !key; owner = Object.getPrototypeOf(owner)) {
    key = Object.getOwnPropertySymbols(owner).find(
      ({ description }) => description === 'mongoose#Model#collection',
    );
    if (key) collectionKeys.set(document.constructor, key);
  }
  return required(key, "collection on a model's documents");
}

/** Throws if a model's documents lack a private part that a write rests on. */
export function requireKnownSave(model: AnyModel): void {
  requireWriteParts(model);
  collectionKeyOf(model.prototype as Document);
}

function commandOf(name: WriteCommand['name'], [first, second, third]: unknown[]): WriteCommand {
  const [target, options] = [first, (name === 'updateOne' ? third : second) ?? {}] as PlainObject[];
  const parts = name === 'insertOne' ? { document: target } : { filter: target, update: second };
  return { name, ...parts, options } as WriteCommand;
}

function resultOf(command: WriteCommand): object {
  if (command.name === 'insertOne') return { acknowledged: true, insertedId: command.document._id };
  return command.name === 'deleteOne'
    ? { acknowledged: true, deletedCount: 1 }
    : { acknowledged: true, matchedCount: 1, modifiedCount: 1, upsertedCount: 0, upsertedId: null };
}

type Collection = Record<string, (...args: unknown[]) => unknown>;

/**
 * Runs `action` up to the document's first write of one of these kinds, and holds that. Later writes
 * are the app's own. It gives nothing if `action` ends without one.
 */
export function holdWrite(
  document: Document,
  kinds: readonly WriteCommand['name'][],
  action: () => unknown,
): Promise<HeldWrite | undefined> {
  return new Promise((resolve, reject) => {
    requireWriteParts(document.constructor as AnyModel);
    let isOver = false;
    const key = collectionKeyOf(document);
    const own = document as unknown as Record<PropertyKey, unknown>;
    const original = own[key] as Collection;
    // From Mongoose 8, these make a Query, which does not use the document's collection.
    const queryMethods = kinds.includes('deleteOne') ? kinds : [];

    function withdraw(): void {
      isOver = true;
      own[key] = original;
      for (const name of queryMethods) Reflect.deleteProperty(document, name);
    }

    function hold(command: WriteCommand, isSave: boolean): Promise<object> {
      const changed = changedPathsOf(document);
      withdraw();
      return new Promise((pass, block: (error: unknown) => void) => {
        resolve({
          command,
          changed,
          isSave,
          async succeed() {
            pass(resultOf(command));
            await outcome;
          },
          fail(error) {
            // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- The app's hooks get what was thrown, as it is.
            block(error);
            return outcome.then(
              () => error,
              (thrown: unknown) => thrown,
            );
          },
        });
      });
    }

    function standInFor(collection: object, isSave = false): object {
      const standIn = Object.create(collection) as Collection;
      for (const name of kinds) {
        standIn[name] = (...args) =>
          isOver
            ? (collection as Collection)[name]?.(...args)
            : hold(commandOf(name, args), isSave);
      }
      return standIn;
    }

    own[key] = standInFor(original, true);
    for (const name of queryMethods) {
      const method = methodOf(document, name);
      const value = (...args: unknown[]) => {
        const result = method(...args) as Partial<AnyQuery>;
        if (typeof result.exec === 'function') replaceCollection(result as AnyQuery, standInFor);
        return result;
      };
      Object.defineProperty(document, name, { value, configurable: true });
    }

    // It starts a moment later, so that `outcome` is there when the write arrives.
    const outcome = Promise.resolve().then(action);
    outcome
      .finally(() => {
        if (!isOver) withdraw();
      })
      .then(() => {
        resolve(undefined);
      }, reject);
  });
}
