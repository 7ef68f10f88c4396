/** The collections that a list depends on, learnt from the commands that it sends. */
import type { RelayedRead } from '../ir/read-relay';
import { hasFindHooks } from '../mongoose/find-defaults';
import { modelsBeyond } from '../policy/reach';
import { reachableModels } from '../schema/models';
import { type AnyModel, cached, isArray, isPlainObject } from '../util/objects';
import { watchCollections } from './changes';
import { readsSecondaries } from './secondaries';

/** The names of the collections that stages join, at any depth. */
function joinedBy(stages: unknown): string[] {
  if (!isArray(stages)) return [];
  return stages.filter(isPlainObject).flatMap(({ $lookup, $graphLookup, $unionWith, $facet }) => {
    if (isPlainObject($facet)) return Object.values($facet).flatMap(joinedBy);
    const join = $lookup ?? $graphLookup ?? $unionWith;
    if (typeof join === 'string') return [join];
    if (!isPlainObject(join)) return [];
    const name = join.from ?? join.coll;
    return [...(typeof name === 'string' ? [name] : []), ...joinedBy(join.pipeline)];
  });
}

const standIns = new WeakMap<AnyModel, Map<string, AnyModel>>();

/** A joined collection need not have a model, and a watch asks only where it is. */
function modelAt(name: string, from: AnyModel): AnyModel {
  const ofModel = cached(standIns, from, () => new Map<string, AnyModel>());
  const make = () =>
    Object.create(from, { collection: { value: from.db.collection(name) } }) as AnyModel;
  return cached(ofModel, name, make);
}

/** A `post` hook may populate the documents by itself, with commands that pass no relay. */
const populatedAfter = (model: AnyModel) =>
  hasFindHooks(model, '_posts') ? (modelsBeyond(model) ?? reachableModels(model.db)) : [];

export const modelsOf = ({ model, find, stages }: RelayedRead<unknown>): AnyModel[] => [
  model,
  ...[...joinedBy(find.stages), ...joinedBy(stages)].map((name) => modelAt(name, model)),
  ...populatedAfter(model),
];

export class Dependencies {
  /** Each has a promise until its watch has begun. */
  private readonly known = new Map<AnyModel, Promise<void> | undefined>();
  private watched: ReturnType<typeof watchCollections> | undefined;
  private isClosed = false;
  private lags = false;

  constructor(
    readonly notify: () => void,
    private readonly settings: { pollMs: number; onError: (error: unknown) => void },
  ) {}

  /** Gives a promise unless every write to these is signalled already. */
  watch(models: Iterable<AnyModel>): Promise<unknown> | undefined {
    if (this.isClosed) return undefined;
    const pending: Promise<void>[] = [];
    for (const model of models) {
      if (!this.known.has(model)) this.known.set(model, this.begin(model));
      const begun = this.known.get(model);
      if (begun) pending.push(begun);
    }
    return pending.length > 0 ? Promise.all(pending) : undefined;
  }

  /** A list that has once read from a secondary is polled from then on. */
  notePreference({ model, find }: RelayedRead<unknown>): void {
    const { readPreference } = find.options;
    if (readPreference) this.lags ||= readsSecondaries(model, readPreference);
  }

  close(): void {
    this.isClosed = true;
    Promise.resolve(this.watched?.close()).catch(this.report);
  }

  readonly report = (error: unknown): void => {
    try {
      this.settings.onError(error);
    } catch {
      // Nobody is left to tell.
    }
  };

  private begin(model: AnyModel): Promise<void> {
    const { notify, settings, report: onError } = this;
    const lags = () => this.lags;
    const begun =
      this.watched?.add([model]) ??
      (this.watched = watchCollections([model], notify, { ...settings, lags, onError })).ready;
    return begun.then(
      () => void this.known.set(model, undefined),
      (error: unknown) => {
        this.known.delete(model);
        throw error;
      },
    );
  }
}
