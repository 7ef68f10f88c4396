import type { Param, QueryAst } from '../syntax/ast';
import { syntaxOf, type Syntax } from '../syntax';
import { parseParams, type ApiQueryInput } from '../syntax/params';
import type { Policy } from '../policy/policy';
import { PlanContext } from './context';
import { IgnoredNames } from './ignore';
import { CallReaderContext } from './reader-context';

/** A client's input, read but not yet checked. Its faults so far are in `context`. */
export interface ParsedRequest {
  params: Param[];
  syntax: Syntax;
  request: QueryAst;
  context: PlanContext;
}

export function parseRequest(input: ApiQueryInput, policy: Policy): ParsedRequest {
  const { options, limits, source } = policy;
  const context = new PlanContext(policy);
  const params = parseParams(input, limits, options.ignore);
  const syntax = syntaxOf(options.syntax);
  const own = options.params ?? source?.options.params;
  const others = own ? params.filter(({ key }) => !Object.hasOwn(own, syntax.nameOf(key))) : params;
  const ignored = options.ignore && new IgnoredNames(options.ignore, syntax, context);
  const toRead = ignored ? others.filter((param) => !ignored.covers(param)) : others;
  const read = syntax.read(toRead, new CallReaderContext(context));
  const request = ignored ? { ...read, where: ignored.prune(read.where) } : read;
  context.mongoMeaning = request.mongoMeaning === true;
  return { params, syntax, request, context };
}

export const asksForGroups = ({ groupBy, aggregate }: QueryAst) =>
  Boolean(groupBy?.length) || Boolean(aggregate?.length);
