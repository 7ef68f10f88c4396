import type { Policy } from '../policy/policy';
import { syntaxOf, type Syntax } from '../syntax';
import { readParams, type ApiQueryInput } from '../syntax/params';
import type { Param, Request } from '../syntax/request';
import { PlanContext } from './context';
import { IgnoredNames } from './ignore';
import { CallReaderContext } from './reader-context';

/** A client's input, read but not yet checked. Its faults so far are in `context`. */
export interface Reading {
  params: Param[];
  syntax: Syntax;
  request: Request;
  context: PlanContext;
}

export function readRequest(input: ApiQueryInput, policy: Policy): Reading {
  const { options, limits, source } = policy;
  const context = new PlanContext(policy);
  const params = readParams(input, limits, options.ignore);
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

export const asksForGroups = ({ groupBy, aggregate }: Request) =>
  Boolean(groupBy?.length) || Boolean(aggregate?.length);
