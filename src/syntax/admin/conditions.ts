/** What the two syntaxes of react-admin and Refine share. */

import { quote, refuse } from '../../errors';
import { textOf, type Value } from '../../ir/value';
import { cached } from '../../util/objects';
import type { Clause, Param, QueryAst, ReaderContext } from '../ast';
import {
  condition,
  dotted,
  Equalities,
  equalsAny,
  heldValues,
  implicit,
  negated,
  type Target,
  textAt,
} from '../build';

export const SUFFIXES = ['gte', 'lte', 'gt', 'lt', 'ne', 'like'] as const;

/** The path and operator of `age_gte`. A declared path of that whole name wins. */
export function splitSuffix(key: string, context: Pick<ReaderContext, 'typeOf'>) {
  const suffix = SUFFIXES.find((one) => key.endsWith(`_${one}`) && key.length > one.length + 1);
  // Under a Map or Mixed every name is a path, so there the operator wins.
  const isDeclared = context.typeOf(key) && !context.typeOf(`${key}?`);
  return suffix && !isDeclared ? { path: key.slice(0, -suffix.length - 1), suffix } : { path: key };
}

export function suffixClause(
  target: Target,
  suffix: (typeof SUFFIXES)[number],
  values: Value[],
): Clause {
  if (suffix === 'ne') return negated(equalsAny(target, values));
  if (suffix === 'like')
    return equalsAny(
      target,
      values.map((value) => textAt('anywhere', textOf(value), true)),
    );
  return implicit(
    'and',
    values.map((value) => condition(target, suffix, [value])),
  );
}

/** The parameter that applies a native operator to a path. */
export function adminKey(path: string, operator: string): string | undefined {
  const suffix =
    operator === 'contains' ? 'like' : SUFFIXES.find((one) => one === operator && one !== 'ne');
  return suffix && `${path}_${suffix}`;
}

/** Gathers the parameters that are conditions. A repeated equality or `_like` gives alternatives. */
export class PlainConditions {
  private readonly equalities: Equalities;
  private readonly byKey = new Map<string, Value[]>();

  constructor(
    private readonly where: Clause[],
    private readonly context: ReaderContext,
  ) {
    this.equalities = new Equalities(where);
  }

  add(param: Param): void {
    if (!splitSuffix(dotted(param.key), this.context).suffix) this.equalities.addParam(param);
    else if (param.value !== '' || param.held)
      cached(this.byKey, param.key, () => []).push(...(heldValues(param) ?? [param.value]));
  }

  finish(): void {
    for (const [param, values] of this.byKey) {
      const { path, suffix } = splitSuffix(dotted(param), this.context);
      const clause = suffix && suffixClause({ param, path }, suffix, values);
      // Bounds on one path merge only where they stand side by side.
      if (clause)
        this.where.push(...(clause.type === 'and' && clause.of.length > 0 ? clause.of : [clause]));
    }
  }
}

/** The page for the positions from `start` up to `end`. */
export function setWindow(
  request: QueryAst,
  param: string,
  start: string,
  end: string,
  isInclusive: boolean,
): void {
  if (![start, end].every((text) => /^\d{1,15}$/.test(text)))
    refuse('invalid_value', 'expected whole numbers from 0');
  const size = Number(end) - Number(start) + Number(isInclusive);
  if (size < 1) refuse('invalid_value', 'expected an end that comes after the start');
  request.skip ??= { param, text: start };
  request.perPage = { param, text: String(size) };
}

export function isDescending(word: string): boolean {
  return /^(?:asc|desc)$/i.test(word)
    ? word.toLowerCase() === 'desc'
    : refuse('invalid_value', `expected ASC or DESC, got ${quote(word)}`);
}
