/** What Mongoose would add to a find that no code of the app's can see. */
import { schemaInfoOf } from '../schema/schema-cache';
import type { SchemaInfo } from '../schema/schema-info';
import { Memo } from '../util/memo';
import { type AnyModel, type PlainObject } from '../util/objects';
import { type AnyQuery, required } from './compat';
import { hasOwnMethod } from './own-methods';

/** Marks a hook of this package's, or of another copy of it. It has no work in these finds. */
export const OWN_HOOK = Symbol.for('mongoose-api-query.hook');

type HookLists = Map<string, { fn: object }[]>;

export interface Middleware {
  _pres?: HookLists;
  _posts?: HookLists;
}

const queryPrototypeOf = (model: AnyModel) =>
  required(
    (model as { Query?: { prototype: { _queryMiddleware?: Middleware } } }).Query,
    'Model.Query',
  ).prototype;

/** Whether a model has find hooks of the app's. */
export function hasFindHooks(model: AnyModel, kind: keyof Middleware): boolean {
  const middleware = required(queryPrototypeOf(model)._queryMiddleware, 'Query#_queryMiddleware');
  const hooks = required(middleware[kind], `Kareem#${kind}`).get('find');
  return hooks?.some(({ fn }) => !(OWN_HOOK in fn)) ?? false;
}

export const hasOwnQueryMethod = (model: AnyModel, name: string) =>
  hasOwnMethod(queryPrototypeOf(model), model.base.Query.prototype as object, name, model.base);

export const hasOwnStatic = (model: AnyModel, name: string) =>
  hasOwnMethod(model, model.base.Model, name, model.base);

/** Whether code of the app's is wrapped around a model's finds. */
export const wrapsFind = (model: AnyModel) =>
  !(
    hasOwnStatic(model, 'find') &&
    hasOwnQueryMethod(model, 'find') &&
    hasOwnQueryMethod(model, 'exec') &&
    hasOwnQueryMethod(model, '_find')
  );

/** Whether any code of the app's would run in a find. */
export const needsQuery = (model: AnyModel) =>
  hasFindHooks(model, '_pres') || hasFindHooks(model, '_posts') || wrapsFind(model);

interface Defaults {
  filter: PlainObject;
  options: PlainObject;
}

const defaultsBySchema = new Memo<SchemaInfo, Defaults>();

/** A schema's discriminator key, collation, sort, projection and ways to read, as Mongoose applies them. */
export function schemaDefaults(model: AnyModel, select: unknown): Defaults {
  const key = select === undefined ? '' : JSON.stringify(select);
  return defaultsBySchema.get(schemaInfoOf(model.schema), key, () => {
    // With no session of its own, it would take that of an open transaction.
    const query = model.find({}, select as undefined, { session: null }) as AnyQuery & {
      _optionsForExec?(): PlainObject;
    };
    const options = required(query._optionsForExec?.bind(query), 'Query#_optionsForExec')();
    delete options.session;
    return { filter: query.getFilter(), options };
  });
}

interface Settings {
  options?: PlainObject;
  transactionAsyncLocalStorage?: { getStore(): { session?: unknown } | undefined };
}

/** A find's options over those of its schema, its connection and an open transaction. */
export function withDefaults(model: AnyModel, ofSchema: PlainObject, given: PlainObject) {
  const [db, base] = [model.db as Settings, model.base as Settings];
  const options = { ...ofSchema, ...given };
  for (const name of ['maxTimeMS', 'allowDiskUse']) {
    const value = options[name] ?? db.options?.[name] ?? base.options?.[name];
    if (value !== undefined) options[name] = value;
  }
  // A transaction has its own read concern, and Mongoose takes any session for one.
  if (given.session && !given.readConcern) delete options.readConcern;
  const ambient = base.transactionAsyncLocalStorage?.getStore()?.session;
  if (ambient && !('session' in given)) options.session = ambient;
  return options;
}
