import { refuse } from '../../errors';
import type { Value } from '../../ir/value';
import { type Operator, OPERATORS } from '../../operators/table';
import { mayFollow } from '../../policy/references';
import type { VisibleSchema } from '../../policy/visible-schema';
import { mayHold } from '../../schema/field';
import type { ResolvedPath } from '../../schema/schema-info';
import { meansNull } from './builder';
import { allowsGeo } from './geo';

/** Whether the operator fits the path. */
export function applies({ name, on }: Operator, view: VisibleSchema, at: ResolvedPath): boolean {
  const { field } = at;
  switch (on) {
    case 'any':
      return field.kind !== 'virtual' || (name === 'exists' && mayFollow(view, at));
    case 'array':
      return at.depth > 0 || field.maybeArray === true;
    case 'geo':
      return allowsGeo(name, view, at);
    default:
      return mayHold(field, on);
  }
}

/** The operators that a client may use on a path. */
export const operatorsFor = (view: VisibleSchema, at: ResolvedPath, regex: boolean) =>
  OPERATORS.filter(
    (operator) => (regex || operator.name !== 'regex') && applies(operator, view, at),
  );

export function checkApplies(
  operator: Operator,
  view: VisibleSchema,
  at: ResolvedPath,
  values: readonly Value[],
) {
  if (applies(operator, view, at)) return;
  // Anything that is stored can be null.
  const isEquality = operator.takes === 'list' || operator.takes === 'whole';
  const isStored = at.field.kind !== 'virtual';
  if (isEquality && isStored && values.every((value) => meansNull(value, at.field))) return;

  const [child] = view.namesUnder(at);
  const fitting = operatorsFor(view, at, false).map(({ name }) => name);
  const what = operator.name === 'in' ? 'a plain value' : `the operator ${operator.name}`;
  const hint =
    operator.on === 'geo'
      ? 'It needs a geo index.'
      : child && `To filter by what it holds, name a child, as in "${at.path}.${child}".`;
  const expected = fitting.length > 0 ? `; expected one of ${fitting.join(', ')}` : '';
  refuse('not_allowed', `${what} does not apply to this path${expected}`, hint);
}

export function checkCount({ name, takes, form }: Operator, count: number): void {
  if (typeof takes === 'string' && (takes !== 'one' || count === 1)) return;
  const [min, max] = takes === 'one' ? [1, 1] : takes;
  if (count >= min && count <= max) return;
  const hint = count > max ? 'Commas separate values; write decimals with a point.' : undefined;
  refuse(
    'invalid_value',
    `expected ${form ?? 'one value'} after ${name}, got ${count} value(s)`,
    hint,
  );
}
