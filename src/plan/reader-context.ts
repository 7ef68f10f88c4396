import type { ApiQueryErrorCode } from '../errors';
import { countSegments } from '../limits';
import type { Policy } from '../policy/policy';
import { traverse } from '../policy/references';
import type { VisibleSchema } from '../policy/visible-schema';
import { holdsText } from '../schema/field';
import { syntaxOf } from '../syntax';
import type { PathType, ReaderContext } from '../syntax/ast';
import type { ControlName } from '../syntax/control-table';
import { leadsToComputed } from './computed-fields';
import type { PlanContext } from './context';
import { routeToLength } from './paths';

export function pathTypeIn(view: VisibleSchema, path: string): PathType | undefined {
  const own = view.locate(path);
  const at = own?.remainder === undefined ? own : traverse(view, path).at;
  if (!at || at.remainder !== undefined) return routeToLength(view, path) && 'value';
  if (holdsText(at.field)) return 'text';
  return (at.field.shape ?? at.field.value) ? 'parent' : 'value';
}

/** `summary` needs its option. A parameter of the app's that is called `having` keeps its brackets too. */
function isOffered(control: string, name: string, policy: Policy): boolean {
  if (control === 'summary') return policy.options.summary === true;
  return control !== 'having' || !belongsToApp(name, policy);
}

/** The little that a reader may know of the call. */
export class CallReaderContext implements ReaderContext {
  readonly limits: ReaderContext['limits'];
  readonly names: ReaderContext['names'];

  constructor(private readonly context: PlanContext) {
    this.limits = context.policy.limits;
    this.names = context.policy.options.names;
  }

  typeOf(path: string): PathType | undefined {
    if (countSegments(path) > this.limits.pathSegments) return undefined;
    const { policy } = this.context;
    // A condition on a computed field must be read as one, to be refused and not ignored.
    return (
      pathTypeIn(policy.view, path) ??
      (leadsToComputed(path, policy) && !controlNamed(path, policy) ? 'value' : undefined)
    );
  }

  isReference(path: string): boolean {
    return (
      this.typeOf(path) !== undefined &&
      Boolean(traverse(this.context.policy.view, path).at?.field.reference)
    );
  }

  offers(control: string, name: string): boolean {
    return isOffered(control, name, this.context.policy);
  }

  report(code: ApiQueryErrorCode, param: string, message: string, hint?: string): void {
    this.context.issues.add(code, param, message, hint);
  }

  attempt(param: string, read: () => void): void {
    this.context.issues.attempt(param, read);
  }
}

/** The control parameter that a name stands for, if the syntax has one and the app leaves it that. */
export function controlNamed(name: string, policy: Policy): ControlName | undefined {
  const { syntax, names } = policy.options;
  const typeOf = (path: string) => pathTypeIn(policy.view, path);
  const offers = (control: string) => isOffered(control, name, policy);
  return belongsToApp(name, policy)
    ? undefined
    : syntaxOf(syntax).controls?.find(name, { names, typeOf, offers });
}

/** The name under which a client can send a control parameter, if there is one. */
export function spellingOf(control: ControlName, policy: Policy): string | undefined {
  const { syntax, names } = policy.options;
  return syntaxOf(syntax)
    .controls?.spellingsOf(control, names)
    .find((name) => controlNamed(name, policy) === control);
}

/** Whether the app's `ignore` or `params` option takes a name. */
export const belongsToApp = (name: string, { options, source }: Policy) =>
  Boolean(options.ignore?.includes(name)) ||
  Object.hasOwn(options.params ?? source?.options.params ?? {}, name);
