/** Plans the conditions on the rows of a grouping. */

import { quote, refuse } from '../errors';
import { allOf, type Filter } from '../ir/filter';
import { holdsText } from '../schema/field';
import type { Clause, HavingRequest, PathType } from '../syntax/ast';
import { negated } from '../syntax/build';
import { parseHaving } from '../syntax/having';
import { didYouMean } from '../util/suggest';
import type { PlanContext } from './context';
import { checkSize } from './filter/size';
import { planWhere } from './filter/where';
import { type Column, type Grouping, rowKeyOf } from './grouping';
import { CallReaderContext, controlNamed } from './reader-context';
import { cellPath, fieldOfColumn, viewOfColumns } from './row-view';

/** What a reader knows of a row. As in a sort, `sum(price)` stands for `sum_price`. */
class RowNames extends CallReaderContext {
  private readonly cells = new Map<string, { path: string; type: PathType }>();

  constructor(
    private readonly columns: readonly Column[],
    context: PlanContext,
  ) {
    super(context);
    for (const [index, column] of columns.entries()) {
      const [field, path] = [fieldOfColumn(column), cellPath(index)];
      this.cells.set(column.name, { path, type: holdsText(field) ? 'text' : 'value' });
      const length = rowKeyOf(`${column.name}.length`);
      if (field.depth > 0 && !this.cells.has(length))
        this.cells.set(length, { path: `${path}.length`, type: 'value' });
    }
  }

  override typeOf(name: string): PathType | undefined {
    return this.cells.get(rowKeyOf(name))?.type;
  }

  /** Any other name is refused alike, whether the documents have it, hide it or lack it. */
  pathOf(name: string): string {
    const cell = this.cells.get(rowKeyOf(name));
    if (cell) return cell.path;
    const names = this.columns.map((column) => column.name);
    return refuse(
      'unknown_field',
      `expected a key of the rows (${names.join(', ')}), got ${quote(name)}`,
      () => didYouMean(name, names) ?? 'Add it to group_by or aggregate.',
    );
  }
}

/** The clauses, with paths in place of names. */
function located(clauses: readonly Clause[], names: RowNames, context: PlanContext): Clause[] {
  const locate = (clause: Clause): Clause => {
    if (clause.type === 'search') return clause;
    if (!('path' in clause)) return { ...clause, of: located(clause.of, names, context) };
    const path = names.pathOf(clause.path);
    if (clause.type === 'some') return { ...clause, path };
    // A row has every key, and shows null where there is no value.
    return clause.operator === 'exists'
      ? negated({ ...clause, path, operator: 'isnull' })
      : { ...clause, path, optional: false };
  };
  return clauses.flatMap(
    (clause) => context.issues.attempt(clause.param ?? '', () => locate(clause)) ?? [],
  );
}

/** With no brackets the name may be the app's own, but beside groups it is plainly a condition. */
function refuseBare({ ignored, policy, issues }: PlanContext): void {
  for (const name of ignored) {
    if (controlNamed(name, policy) !== 'having') continue;
    issues.add('invalid_syntax', name, `expected a key of the rows, as in ${name}[count][gte]=5`);
  }
}

/** What each row must meet. Undefined if the request asks for nothing. */
export function planHaving(
  requests: readonly HavingRequest[] | undefined,
  { keys, measures }: Grouping,
  context: PlanContext,
): Filter | undefined {
  refuseBare(context);
  if (!requests) return undefined;
  const columns = [...keys, ...measures];
  const names = new RowNames(columns, context);
  const clauses = located(parseHaving(requests, names), names, context);
  // It means the same under every syntax.
  context.mongoMeaning = false;
  const filters = planWhere(clauses, viewOfColumns(columns, context.policy.view), context);
  checkSize(filters, context.params, context.issues);
  return filters.length > 0 ? allOf(filters) : undefined;
}
