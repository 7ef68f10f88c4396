import { ApiQueryError } from '../errors';
import type { Policy } from '../policy/policy';
import { type Syntax, syntaxOf } from '../syntax';
import type { Clause, Param, QueryAst, SortRequest } from '../syntax/ast';
import { type ApiQueryInput, parseParams, queryTextOf } from '../syntax/params';
import { PlanContext } from './context';
import { IgnoredNames } from './ignore';
import { CallReaderContext } from './reader-context';
import { restyledControls } from './stray-params';

/** A client's input, read but not yet checked. Its faults so far are in `context`. */
export interface ParsedRequest {
  params: Param[];
  syntax: Syntax;
  request: QueryAst;
  context: PlanContext;
  /** The query string as it was sent, where that is at hand. */
  query: string | undefined;
}

export function parseRequest(params: Param[], policy: Policy, query?: string): ParsedRequest {
  const { options, source } = policy;
  const context = new PlanContext(policy);
  context.params = params;
  const syntax = syntaxOf(options.syntax);
  const own = options.params ?? source?.options.params;
  const others = own ? params.filter(({ key }) => !Object.hasOwn(own, syntax.nameOf(key))) : params;
  const ignored = options.ignore && new IgnoredNames(options.ignore, syntax, context);
  const toRead = ignored ? others.filter((param) => !ignored.covers(param)) : others;
  const read = syntax.read(toRead, new CallReaderContext(context));
  const request = ignored ? { ...read, where: ignored.prune(read.where) } : read;
  if (syntax.dialect.addsId && options.idPath)
    aliasId([...request.where, ...(request.sort ?? [])], options.idPath);
  context.mongoMeaning = request.mongoMeaning === true;
  return { params, syntax, request, context, query };
}

export const asksForGroups = ({ groupBy, aggregate }: QueryAst) =>
  Boolean(groupBy?.length) || Boolean(aggregate?.length);

/** A parser makes the same of `keeper` and `keeper=`, so only the raw query can tell them apart. */
function withBareNulls(params: Param[], input: ApiQueryInput, { options }: Policy): Param[] {
  if (!syntaxOf(options.syntax).hasBareNull) return params;
  const bare = new URLSearchParams(
    queryTextOf(input)
      ?.split('&')
      .filter((pair) => !pair.includes('='))
      .join('&'),
  );
  return params.map((param) =>
    param.value === '' && bare.has(param.key) ? { ...param, value: 'null', held: 'null' } : param,
  );
}

/** Where a dialect shows the `idPath` as `id`, a client filters and sorts by that name too. */
function aliasId(items: readonly (Clause | SortRequest)[], idPath: string): void {
  for (const item of items) {
    if (!('path' in item)) {
      if ('of' in item) aliasId(item.of, idPath);
    } else if (item.path === 'id') item.path = idPath;
  }
}

/**
 * Calls `plan` with an input's parameters. A control in another case style, such as `perPage`, counts
 * only if its value is valid. So if `plan` refuses one, it is called again with that one left as it was.
 */
export function withParams<T>(
  input: ApiQueryInput,
  policy: Policy,
  plan: (params: Param[]) => T,
): T {
  const params = withBareNulls(
    parseParams(input, policy.limits, policy.options.ignore),
    input,
    policy,
  );
  const spellings = restyledControls(params, policy);
  while (spellings.size > 0) {
    try {
      return plan(
        params.map((param) =>
          spellings.has(param.key) ? { ...param, key: spellings.get(param.key) ?? '' } : param,
        ),
      );
    } catch (error) {
      const refused = error instanceof ApiQueryError ? error.issues.map(({ param }) => param) : [];
      const invalid = [...spellings].filter(([, spelling]) => refused.includes(spelling));
      if (invalid.length === 0) throw error;
      for (const [key] of invalid) spellings.delete(key);
    }
  }
  return plan(params);
}
