/**
 * Stands between a guarded Query and its collection. A cache may answer without Mongoose's last
 * step before a command, but no command may be sent without it: the rules are applied there.
 */
import type { FindCommand } from '../../ir/find-command';
import { resolveDeferred, toPlainFilter } from '../../ir/mongo-filter';
import { cached, type PlainObject } from '../../util/objects';
import { type AnyQuery, required, unsupported } from '../compat';
import { inheritedOptions, replaceCollection } from '../internals';

interface QueryInternals {
  op?: string;
  _distinct?: string;
  $apiQuery?: Gatekeeper;
}

const internalsOf = (query: AnyQuery) => query as unknown as QueryInternals;

export const operationOf = (query: AnyQuery) => required(internalsOf(query).op, 'Query#op');

/** The path that a `distinct` query lists. */
export const distinctPathOf = (query: AnyQuery) =>
  required(internalsOf(query)._distinct, 'Query#_distinct');

/** Whether a query's deferred clauses wait for its final options, at the gate. */
export const isIntercepted = (query: AnyQuery) => internalsOf(query).$apiQuery?.intercepts === true;

export type FindExecutor = (find: FindCommand) => Promise<unknown[]>;

/** What the gate asks of a query's guard. */
export interface Gatekeeper {
  /** Whether the guard has had its turn after the last `pre` hook. */
  isSettled: boolean;
  /** Fetches the documents of a find, in place of the driver. */
  read: FindExecutor | undefined;
  /** Whether this run goes to `read`. A cursor, a count and a write do not. */
  intercepts: boolean;
}

interface Gate {
  $apiQuery: { query: AnyQuery; keeper: Gatekeeper };
}

type Collection = Record<string, (...args: unknown[]) => unknown>;

/** The driver's methods that take a filter. */
const COMMANDS = [
  ...['find', 'findOne', 'findOneAndUpdate', 'findOneAndReplace', 'findOneAndDelete'],
  ...['count', 'countDocuments', 'distinct'],
  ...['updateOne', 'updateMany', 'replaceOne', 'deleteOne', 'deleteMany'],
];

export function requireSettled({ isSettled }: Gatekeeper): void {
  if (!isSettled) throw unsupported('does not call Query#_optionsForExec');
}

/** The guard goes by what the query says of itself, so that must be what is sent. */
function checkCommand(query: AnyQuery, name: string, first: unknown): void {
  const operation = operationOf(query);
  const agrees = name.startsWith('find') ? operation.startsWith('find') : operation === name;
  if (!agrees && /^(?:find|distinct)/.test(name)) throw unsupported('does not keep Query#op');
  if (name === 'distinct' && first !== undefined && first !== distinctPathOf(query))
    throw unsupported('does not keep Query#_distinct');
}

/** What Mongoose takes for the driver's cursor. Deferred clauses are resolved under the final options. */
function openFind(query: AnyQuery, read: FindExecutor, collection: object, options: PlainObject) {
  function open(): unknown {
    const filter = toPlainFilter(query.getFilter()) as PlainObject;
    if (options.explain) return (collection as Collection).find?.(filter, options);
    return { toArray: () => read({ filter, options }) };
  }
  return resolveDeferred(query.getFilter(), () => inheritedOptions(query))?.then(open) ?? open();
}

/** The methods of the gates of one collection, which are made once. */
function gateMethods(collection: object): object {
  const methods = Object.create(collection) as Collection;
  for (const name of COMMANDS) {
    methods[name] = function (this: Gate, ...args) {
      const { query, keeper } = this.$apiQuery;
      // A clone that a hook makes shares this collection, and has a filter of its own.
      if (args.includes(query.getFilter())) {
        requireSettled(keeper);
        checkCommand(query, name, args[0]);
        if (name === 'find' && keeper.read)
          return openFind(query, keeper.read, collection, args[1] as PlainObject);
      }
      return (collection as Collection)[name]?.(...args);
    };
  }
  return methods;
}

const methodsByCollection = new WeakMap<object, object>();

export function installGate(query: AnyQuery, keeper: Gatekeeper): void {
  keeper.intercepts = keeper.read !== undefined && operationOf(query) === 'find';
  replaceCollection(query, (collection) => {
    const methods = cached(methodsByCollection, collection, () => gateMethods(collection));
    const gate = Object.create(methods) as Gate;
    gate.$apiQuery = { query, keeper };
    return gate;
  });
}
