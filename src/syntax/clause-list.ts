import type { Value } from '../ir/value';
import type { Operator } from '../operators/table';
import { cached } from '../util/objects';
import type { Clause, Condition, LogicalClause, Some } from './ast';

/** Gathers the clauses of one group from parameters that may come in any order. */
export class ClauseList {
  readonly clauses: Clause[] = [];
  private children: Map<string, ClauseList> | undefined;
  /** By path: where in `clauses` its alternatives are. */
  private readonly alternatives = new Map<string, number>();
  private tuples: Map<string, Condition> | undefined;

  /** The list for a nested group, made on first use. */
  child(key: string, wrap: (of: Clause[]) => LogicalClause | Some): ClauseList {
    return cached((this.children ??= new Map<string, ClauseList>()), key, () => {
      const list = new ClauseList();
      this.clauses.push(wrap(list.clauses));
      return list;
    });
  }

  add(param: string, path: string, operator: Operator, values: Value[], optional: boolean): void {
    const { name, takes } = operator;
    const condition: Condition = {
      type: 'condition',
      param,
      path,
      operator: name,
      values,
      optional,
    };
    if (name === 'in' || name === 'exact' || name === 'iexact') this.addAlternative(condition);
    else if (typeof takes !== 'string' && values.length === 1) this.addTupleItem(condition);
    else this.clauses.push(condition);
  }

  /** Plain, `in` and `exact` values of one path are alternatives. */
  private addAlternative(condition: Condition): void {
    const position = this.alternatives.get(condition.path);
    const earlier = position === undefined ? undefined : this.clauses[position];
    if (position === undefined || !earlier) {
      this.alternatives.set(condition.path, this.clauses.push(condition) - 1);
      return;
    }
    const branches = (earlier.type === 'or' ? earlier.of : [earlier]) as Condition[];
    const twin = branches.find(({ operator }) => operator === condition.operator);
    if (twin) {
      twin.values.push(...condition.values);
      twin.optional &&= condition.optional;
    } else {
      this.clauses[position] = { type: 'or', of: [...branches, condition], implicit: true };
    }
  }

  /** `age[between][]=1&age[between][]=5` is how an array of operands arrives. */
  private addTupleItem(condition: Condition): void {
    const key = `${condition.operator} ${condition.path}`;
    const begun = (this.tuples ??= new Map<string, Condition>()).get(key);
    if (begun) {
      begun.values.push(...condition.values);
    } else {
      this.tuples.set(key, condition);
      this.clauses.push(condition);
    }
  }
}
