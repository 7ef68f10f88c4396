import { quote, refuse } from '../errors';
import { escapeRegExp } from '../util/regexp';
import type { Value } from '../ir/value';
import type { Clause, Condition, LogicalClause, Param } from './ast';

/** The parameter and the path that a reader is at. */
export interface Target {
  param: string;
  path: string;
}

export const condition = (
  target: Target,
  operator: Condition['operator'],
  values: Value[],
): Condition => ({
  type: 'condition',
  param: target.param,
  path: target.path,
  operator,
  values,
});

/** A group that the client did not write as one. */
export const implicit = (type: LogicalClause['type'], of: Clause[]): LogicalClause => ({
  type,
  of,
  implicit: true,
});

export const negated = (clause: Clause) => implicit('not', [clause]);

export const equalsAny = (target: Target, values: Value[]) => condition(target, 'exact', values);

/** With no values it matches nothing, as `$all` does. */
export const equalsAll = (target: Target, values: Value[]): Clause =>
  values.length > 0
    ? implicit(
        'and',
        values.map((value) => equalsAny(target, [value])),
      )
    : equalsAny(target, []);

export type TextPlace = 'anywhere' | 'start' | 'end' | 'whole';

/** A value that finds literal text. */
export function textAt(place: TextPlace, text: string, ignoreCase: boolean): Value {
  const start = place === 'start' || place === 'whole' ? '^' : '';
  const end = place === 'end' || place === 'whole' ? '$' : '';
  return { text: start + escapeRegExp(text) + end, as: 'pattern', flags: ignoreCase ? 'i' : '' };
}

/** What a source allows and this library does not is refused by its name, never ignored. */
export const refuseByName = (name: string, hint?: string) =>
  refuse('not_allowed', `${quote(name)} is not supported`, hint);

/** `lair[city]` and `foods[0].name` as dotted paths. */
export const dotted = (path: string) =>
  path.includes('[') ? path.replace(/\[([^[\]]*)\]/g, '.$1') : path;

/** Gathers `path=value` parameters, of which a repeated one gives alternatives. */
export class Equalities {
  private readonly byPath = new Map<string, Condition>();

  constructor(private readonly where: Clause[]) {}

  add(target: Target, values: Value[]): void {
    const earlier = this.byPath.get(target.path);
    if (earlier) {
      earlier.values.push(...values);
      return;
    }
    const first = { ...equalsAny(target, values), optional: true };
    this.byPath.set(target.path, first);
    this.where.push(first);
  }

  /** For a syntax whose source ignores such parameters, which would drop a condition in silence. */
  addParam(param: Param): void {
    if (param.value === '' && !param.held) return;
    this.add({ param: param.key, path: dotted(param.key) }, heldValues(param) ?? [param.value]);
  }
}

/** The values of a hand-built `null` or empty array. */
export const heldValues = ({ held }: Param): Value[] | undefined =>
  held && (held === 'null' ? [null] : []);
