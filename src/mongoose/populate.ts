/**
 * Puts the queries that Mongoose makes to populate under the referenced model's rules. It hands
 * Mongoose, through the public `model` and `connection` options, a model whose `find` is guarded.
 */
import type { FindExecutor } from './chainable/command-gate';
import { sendRead } from './send-read';
import { commandOptions } from '../compile/command-options';
import { compileClause } from '../compile/filter/clauses';
import { compileFilters } from '../compile/filter/query-clauses';
import { toProjectionRequest } from '../compile/projection';
import { failure } from '../errors';
import { anyOf } from '../ir/filter';
import type { FindCommand } from '../ir/find-command';
import type { Row } from '../ir/row';
import type { PathSet } from '../ir/path-set';
import { cacheKeyClause } from '../ir/precast-clause';
import { limitMessage, type Limits } from '../limits';
import { type Populate, selectAll, type Selection } from '../plan/selection';
import type { Policy } from '../policy/policy';
import { scopeOfReferenced, viewThrough } from '../policy/references';
import type { VisibleSchema } from '../policy/visible-schema';
import { requireModel } from '../schema/models';
import { type AnyModel, isArray, type PlainObject } from '../util/objects';
import type { AnyQuery } from './compat';
import { DocumentGuard, type PopulateEntry } from './chainable/document-guard';
import { markAsChecked } from './result-filter';

/** Runs tasks one after another. */
class Queue {
  private last: Promise<unknown> = Promise.resolve();

  run(task: () => Promise<unknown>): Promise<unknown> {
    return (this.last = this.last.then(task, task));
  }
}

/** A selection as data. It is undefined where a projection says all that there is to say. */
function describe(
  { view, include, exclude, populate, parts }: Selection,
  isNested = false,
): unknown {
  const { hidden } = view.rules;
  // A projection that includes paths does not name the hidden ones.
  const showsHidden = include ? hidden.isEmpty : hidden.list().complete;
  if (!isNested && populate.size === 0 && showsHidden) return undefined;
  const nested = [...populate].map(([path, one]) => [path, describe(one.selection, true)]);
  return {
    include,
    exclude,
    parts: toProjectionRequest({ ...selectAll(view), parts }, []).parts,
    hidden: hidden.describe(),
    populate: nested,
  };
}

/** Shows a cache the rules for referenced models, which any query may come to populate by a hook. */
function referenceClauses({ model, rules }: VisibleSchema): object[] {
  const references = rules.references
    .flatMap(({ additions }) => additions)
    .map((addition) => ({
      model: addition.model.modelName,
      scope: addition.scope.map((filter) => compileClause(filter)),
      hidden: addition.hidden.describe(),
    }));
  return references.length > 0 ? [cacheKeyClause(model.base, { references })] : [];
}

/** Shows a cache what shapes a result and is in neither its filter nor its projection. */
export function cacheKeyClauses(selection: Selection, { view }: Policy): object[] {
  const description = describe(selection);
  return [
    ...(description ? [cacheKeyClause(view.model.base, description)] : []),
    ...referenceClauses(selection.view),
  ];
}

/**
 * Puts the call's scope into the cache key of a populate's query. The documents that it reads may
 * in turn populate or count those of the call's own model, and that result depends on the scope.
 */
function callScopeClauses({ view, scope, modelScopeLength }: Policy): object[] {
  const ofCall = scope.slice(modelScopeLength).map((filter) => compileClause(filter));
  return ofCall.length > 0 ? [cacheKeyClause(view.model.base, { scope: ofCall })] : [];
}

/** What a populate reads, whether a client asked for it or a hook did. */
export type Target = Pick<Populate, 'selection' | 'scope'> & {
  param?: string;
  foreignField: string;
};

/** Refuses a client's populate that finds too many documents. A hook's has no parameter, and no limit. */
export function checkPopulated(count: number, param: string | undefined, limits: Limits): void {
  if (param === undefined || count <= limits.populated) return;
  const hint = 'Ask for a smaller page, or list those documents by themselves.';
  throw failure(400, 'limit_exceeded', param, limitMessage(limits, 'populated'), hint);
}

/** Sends the find of a populate, in place of the driver. */
export type PartnerReader = (
  model: AnyModel,
  find: FindCommand,
  unshown: PathSet,
) => Promise<Row[]>;

class PopulateGuard extends DocumentGuard {
  readonly read: FindExecutor = ({ filter, options }) => {
    const { model } = this.selection.view;
    const { budget } = this.policy.options;
    const find = { filter, options: { ...options, budget } };
    if (this.reader) return this.reader(model, find, this.resultRules.unshown);
    return sendRead(model, find.options, async (settings) =>
      // Mongoose answers with a promise while it waits for the connection.
      (await Promise.resolve(model.collection.find(filter, settings))).toArray(),
    );
  };

  constructor(
    private readonly target: Target,
    policy: Policy,
    private readonly siblings: Queue,
    private readonly reader: PartnerReader | undefined,
  ) {
    const { selection, scope, foreignField } = target;
    const clauses = [
      ...compileFilters(scope, selection.view.model.base),
      ...cacheKeyClauses(selection, policy),
      ...callScopeClauses(policy),
    ];
    super(clauses, policy, selection, [foreignField]);
  }

  /** `query.populate` is called here by Mongoose, for the nested paths of a hook's populate. */
  override onPopulate(): void {
    return;
  }

  override afterHooks(query: AnyQuery, options: PlainObject): void {
    super.afterHooks(query, options);
    if (this.target.param === undefined) return;
    options.limit = Math.min(Number(options.limit) || Infinity, this.policy.limits.populated + 1);
  }

  async run(query: AnyQuery, exec: () => Promise<unknown>): Promise<unknown> {
    const { limits } = this.policy;
    const { param } = this.target;
    // Mongoose populates paths side by side, which one session does not allow.
    // Its `get()` throws for a setting that is newer than itself.
    const { options } = query.model.base as { options?: PlainObject };
    const mayShareSession = query.getOptions().session ?? options?.transactionAsyncLocalStorage;
    const documents = await (mayShareSession ? this.siblings.run(exec) : exec());
    if (isArray(documents)) checkPopulated(documents.length, param, limits);
    // Mongoose has yet to match them to their parents, so they are stripped when those leave.
    markAsChecked(documents, this.resultRules);
    return documents;
  }

  protected guardPopulates(entries: PopulateEntry[]): PopulateEntry[] {
    return guardPopulates(entries, this.selection, this.policy, this.reader);
  }
}

export function targetOf(
  entry: PopulateEntry,
  model: AnyModel,
  from: Selection,
  policy: Policy,
): Target {
  const { view, populate } = from;
  const reference = view.schemaInfo.locate(entry.path)?.field.reference;
  const foreignField =
    typeof entry.foreignField === 'string'
      ? entry.foreignField
      : (reference?.foreignField ?? '_id');
  const asked = populate.get(entry.path);
  if (asked?.selection.view.model === model) return { ...asked, foreignField };
  const selection = selectAll(viewThrough(view, entry.path.split('.'), model));
  const scope = scopeOfReferenced(model, policy, view);
  if (!asked?.choice) return { selection, scope, foreignField };
  // The client's fields hold for each model of a `refPath`.
  return {
    param: asked.param,
    selection: { ...asked.selection, view: selection.view },
    scope,
    foreignField,
  };
}

const originals = new WeakMap<object, object>();

/** An object that answers for `target`, but for one method. */
function withMethod<T extends object>(given: T, name: string, make: (target: T) => unknown): T {
  // The clone of a query that has run holds its stand-ins.
  const target = (originals.get(given) ?? given) as T;
  const method = make(target);
  const standIn = new Proxy(target, {
    get(_, key): unknown {
      // Mongoose would go on to the parent of a `useDb` connection, and get an unguarded model.
      if (key === '_parent') return undefined;
      return key === name ? method : Reflect.get(target, key);
    },
  });
  originals.set(standIn, target);
  return standIn;
}

export function guardPopulates(
  entries: PopulateEntry[],
  from: Selection,
  policy: Policy,
  reader?: PartnerReader,
) {
  const siblings = new Queue();
  return entries.map((entry): PopulateEntry => {
    const guarded = (given: AnyModel, isOffered = true) =>
      withMethod(given, 'find', (model) => (...args: Parameters<AnyModel['find']>) => {
        const target = {
          ...targetOf(entry, model, from, policy),
          ...(!isOffered && { scope: [anyOf([])] }),
        };
        const query = model.find(...args) as AnyQuery;
        const options = commandOptions(policy.options);
        delete options.budget;
        if (target.param === undefined) delete options.collation;
        Object.assign(query.getOptions(), options);
        return new PopulateGuard(target, policy, siblings, reader).attachTo(query);
      });
    const { model, schemaInfo } = from.view;
    const named = entry.model ?? schemaInfo.locate(entry.path)?.field.reference?.target;
    if (typeof named === 'function') return { ...entry, model: guarded(named) };
    // Mongoose asks the connection for each model that a name or a `refPath` leads to.
    const connection = withMethod(entry.connection ?? model.db, 'model', (db) => {
      const names = from.populate.get(entry.path)?.choice?.names;
      // An old document may name a model that the enum does not. It has no partner.
      return (name: string) => {
        const isOffered = names?.includes(name) ?? true;
        return guarded(requireModel(db, isOffered ? name : (names?.[0] ?? name)), isOffered);
      };
    });
    return { ...entry, connection };
  });
}
