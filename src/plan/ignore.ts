import { quote } from '../errors';
import { joinPath } from '../util/objects';
import type { Clause, Condition, LogicalClause, Param, Some } from '../syntax/ast';
import { dotted } from '../syntax/build';
import type { Syntax } from '../syntax';
import type { PlanContext } from './context';
import { controlNamed, pathTypeIn } from './reader-context';

/** Whether the client wrote this group. Readers also make groups to spell an operator. */
const isWritten = (group: LogicalClause) => group.param !== undefined && group.implicit !== true;

/** Applies the `ignore` option to names that come with an operator, or inside a value. */
export class IgnoredNames {
  private readonly paths: Set<string>;

  constructor(
    names: readonly string[],
    private readonly syntax: Syntax,
    private readonly context: PlanContext,
  ) {
    this.paths = new Set(names.map(dotted));
  }

  /** Such a parameter is not read, so a fault in its operator or value is no fault. */
  covers({ key }: Param): boolean {
    const { policy } = this.context;
    const path = this.syntax.pathOf(key);
    if (path === undefined || !this.paths.has(dotted(path.trim()))) return false;
    const isOwnName = pathTypeIn(policy.view, key.replace(/\[.*/s, '')) !== undefined;
    return !isOwnName && !controlNamed(key, policy);
  }

  /** Drops what stands alone and is only about ignored paths. Refuses them anywhere else. */
  prune(clauses: readonly Clause[]): Clause[] {
    return clauses.flatMap((clause): Clause[] => {
      if (this.isDroppable(clause)) return [];
      if (clause.type === 'and' && !isWritten(clause) && clause.of.length > 0) {
        const of = this.prune(clause.of);
        return of.length > 0 ? [{ ...clause, of }] : [];
      }
      // The request is refused, and a second fault about the same path would only confuse.
      return this.report(clause, '') ? [] : [clause];
    });
  }

  private isDroppable(clause: Clause): boolean {
    if (clause.type === 'search') return false;
    if ('path' in clause) return this.paths.has(clause.path) && !this.isInJson(clause);
    const { of } = clause;
    return !isWritten(clause) && of.length > 0 && of.every((one) => this.isDroppable(one));
  }

  private isInJson({ param }: Condition | Some): boolean {
    const { jsonControl } = this.syntax;
    return jsonControl !== undefined && controlNamed(param, this.context.policy) === jsonControl;
  }

  /** Records the first ignored path in a clause, and says whether there is one. */
  private report(clause: Clause, parent: string): boolean {
    if (clause.type === 'search') return false;
    if (!('path' in clause)) return clause.of.some((one) => this.report(one, parent));
    const path = clause.path === '' ? parent : joinPath(parent, clause.path);
    if (!this.paths.has(path)) {
      return clause.type === 'some' && clause.of.some((one) => this.report(one, path));
    }
    this.context.issues.add(
      'not_allowed',
      clause.param,
      `this endpoint does not filter by ${quote(path)}; expected a group or JSON filter without it`,
    );
    return true;
  }
}
