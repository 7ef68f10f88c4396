/**
 * A helper in `schema.query` may build a query of its own from `this.model`, as `paginate()` does.
 * So it is called on a view of the Query, whose model puts each such query under the same rules.
 */
import type { AnyModel } from '../../util/objects';
import type { AnyQuery } from '../compat';

type Callable = (...args: unknown[]) => unknown;
type Adopt = (query: AnyQuery) => AnyQuery;

/** No rule can follow a pipeline or a driver's command, so only the collection's data is offered. */
function closedCollection(collection: object, helper: string): object {
  const refuse = () => {
    throw new Error(
      `apiQuery: the query helper "${helper}" uses an aggregation or the collection itself, where ` +
        'hidden paths and the scope cannot hold. Use apiAggregate, or a query of your own with apiQueryParams.',
    );
  };
  return new Proxy(collection, {
    get(target, key): unknown {
      const value: unknown = Reflect.get(target, key);
      // Mongoose's collection holds the driver's.
      if (key === 'collection' && value) return closedCollection(value, helper);
      return typeof value === 'function' ? refuse : value;
    },
  });
}

/** Each static makes its Query with `new this.Query`, or else with the closed collection. */
function guardedModel(model: AnyModel, helper: string, adopt: Adopt): AnyModel {
  const Plain = Reflect.get(model, 'Query') as new (...args: unknown[]) => AnyQuery;
  const Query = new Proxy(Plain, {
    construct: (_, [filter, options]: unknown[]) =>
      adopt(new Plain(filter, options, model, model.collection)),
  });
  return new Proxy(model, {
    get(_, key): unknown {
      if (key === 'Query') return Query;
      const value: unknown = Reflect.get(model, key);
      if (value === model.collection) return closedCollection(model.collection, helper);
      // The plugin's own statics start a call with rules of its own.
      const isOurs = typeof key === 'string' && /^api[A-Z]/.test(key);
      return isOurs && typeof value === 'function' ? value.bind(model) : value;
    },
  });
}

/** Calls a helper. Mongoose's methods, which it may chain, get the Query itself. */
export function callHelper(
  query: AnyQuery,
  {
    name,
    helper,
    args,
  }: { name: string; helper: (this: never, ...args: unknown[]) => unknown; args: unknown[] },
  adopt: Adopt,
): unknown {
  const view: AnyQuery = new Proxy(query, {
    get(_, key): unknown {
      if (key === 'model') return guardedModel(query.model as AnyModel, name, adopt);
      const value: unknown = Reflect.get(query, key);
      if (key === 'mongooseCollection') return closedCollection(value as object, name);
      if (typeof value !== 'function' || key === 'constructor') return value;
      return (...given: unknown[]) => {
        const result = (value as Callable).apply(query, given);
        return result === query ? view : result;
      };
    },
  });
  const result = Reflect.apply(helper, view, args) as unknown;
  return result === view ? query : result;
}
