import type { PopulateOptions } from 'mongoose';
import { errorFor } from '../errors';
import { limitMessage } from '../limits';
import { isArray, type PlainObject } from '../objects';
import type { Populate, Selection } from '../plan/selection';
import { PathSet } from '../policy/path-set';
import type { Policy } from '../policy/policy';
import { commandOptionsOf } from './commands';
import { compileFilters } from './filter';
import { acceptFinishers, FINISHER, Finisher, type AnyQuery } from './mongoose-internals';
import { pathSetOf, projectionFor, type Wanted } from './projection';

/** A selection, and the paths without which it could not be populated. */
export function wantedOf(selection: Selection, needed: readonly string[]): Wanted {
  const { view, include, exclude, populate } = selection;
  const virtuals = [...populate.values()].filter(({ at }) => at.field.kind === 'virtual');
  return {
    view,
    include,
    exclude,
    needed: [...needed, ...virtuals.map(({ localPath }) => localPath)],
  };
}

const wantedIn = ({ selection, at }: Populate) =>
  wantedOf(selection, [at.field.reference?.foreignField ?? '_id']);

/** Runs tasks one after another. */
class Queue {
  private last: Promise<unknown> = Promise.resolve();

  run(task: () => Promise<unknown>): Promise<unknown> {
    return (this.last = this.last.then(task, task));
  }
}

/** Puts the referenced model's rules on the query that Mongoose makes to populate a path. */
class PopulateFinisher extends Finisher {
  readonly #populate: Populate;
  readonly #policy: Policy;
  readonly #siblings: Queue;

  constructor(populate: Populate, policy: Policy, siblings: Queue) {
    super();
    this.#populate = populate;
    this.#policy = policy;
    this.#siblings = siblings;
  }

  /** Mongoose populates paths side by side, which one session does not allow. */
  override schedule(query: AnyQuery, exec: () => Promise<unknown>) {
    const mayShareSession =
      query.getOptions().session ?? query.model.base.get('transactionAsyncLocalStorage');
    return mayShareSession ? this.#siblings.run(exec) : exec();
  }

  override finish(query: AnyQuery, options: PlainObject) {
    const { scope, param } = this.#populate;
    const { limits, alwaysHydrates } = this.#policy;
    if (alwaysHydrates) query.lean(false);
    // Not as populate's `match`, which would replace a virtual's own.
    if (scope.length > 0) query.and(compileFilters(scope, query.model.base));
    options.projection = projectionFor(
      wantedIn(this.#populate),
      options.projection as PlainObject | undefined,
    ).projection;
    options.limit = Math.min(Number(options.limit) || Infinity, limits.populated + 1);
    return (documents: unknown) => {
      if (!isArray(documents) || documents.length <= limits.populated) return documents;
      const hint = 'Ask for a smaller page, or list those documents by themselves.';
      throw errorFor('limit_exceeded', param, limitMessage(limits, 'populated'), hint);
    };
  }

  /** For caches that key on a query's options. */
  toJSON(): unknown {
    return describe(this.#populate.selection);
  }
}

export const describe = ({ include, exclude, view }: Wanted) => ({
  include,
  exclude,
  hidden: view.rules.hidden.list().paths,
});

export function populateOptionsOf({ populate }: Selection, policy: Policy): PopulateOptions[] {
  const siblings = new Queue();
  return [...populate].map(([path, one]) => {
    const { model } = one.selection.view;
    acceptFinishers(model);
    const nested = populateOptionsOf(one.selection, policy);
    return {
      path,
      model,
      // The path may belong to a discriminator.
      strictPopulate: false,
      options: {
        ...commandOptionsOf(policy.options),
        [FINISHER]: new PopulateFinisher(one, policy, siblings),
      },
      ...(nested.length > 0 && { populate: nested }),
    };
  });
}

/** What to strip from populated documents, once Mongoose has matched them to their parents. */
export function unshownInPopulated({ populate }: Selection): PathSet {
  return [...populate].reduce((all, [path, one]) => {
    const { view, exclude } = one.selection;
    const { borrowed } = projectionFor(wantedIn(one));
    const unshown = view.rules.hidden.with(pathSetOf([...exclude, ...borrowed]));
    return all.with(unshown.with(unshownInPopulated(one.selection)).under(path.split('.')));
  }, PathSet.EMPTY);
}
