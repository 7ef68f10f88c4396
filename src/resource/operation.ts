import { asRefusal } from '../execute/server-errors';
import { Budget } from '../ir/budget';
import type { Plan, PlanRules } from '../plan/plan';
import { type Policy, withBudget } from '../policy/policy';
import { eitherSignal } from '../util/signals';
import type { Call, Outcome, Presenter } from './call';
import { checkStatedSyntax } from './formats';

/** A URL of an operation, from its resource's own. */
export interface Route {
  method: string;
  /** `''`, or segments such as `/:id`. */
  path: string;
  /** For a URL that only some options give. It gets the segment that stands for `:id`. */
  isOffered?: (policy: Policy, segment: string | undefined) => boolean;
  /** For a route that shares its URL and method: the media type that a request must ask for. */
  accept?: string;
  /** The start of its id in OpenAPI. Default: the operation's name. */
  id?: string;
  summary: (modelName: string, policy: Policy) => string;
}

/** The two steps of whatever a caller can ask for. */
export interface Steps<Planned extends Plan = Plan, Result = Outcome> extends PlanRules {
  /** Checks a call against the policy. It sends no command. */
  plan(call: Call): Planned | Promise<Planned>;
  /** Whether it changes records, and so must not be cancelled half way. */
  writes?: boolean;
  /** Whether the caller sets how long it takes, so that only the server's time can be limited. */
  streams?(plan: Planned): boolean;
  run(plan: Planned, call: Call, presenter: Presenter): Promise<Result>;
}

/** An operation of the app's own, as it is declared. */
export interface ActionSettings {
  on?: 'record' | 'collection';
  method?: string;
  path?: string;
  input?: object;
  run: (call: { context: unknown; doc: unknown; input: unknown; session: unknown }) => unknown;
}

/** Something that a resource can offer. */
export interface Operation<Planned extends Plan = Plan, Result = Outcome> extends Steps<
  Planned,
  Result
> {
  name: string;
  routes: readonly Route[];
  /** A new record, an array of them, a change to stored ones, an action's input, or a spreadsheet. */
  body?: 'record' | 'records' | 'change' | 'input' | 'file';
  answer: 'list' | 'record' | 'records' | 'count' | 'value' | 'report';
  action?: ActionSettings;
  /** For a bulk operation: the one that does the same to a single record. */
  single?: string;
  /** An operation whose rules hold for it as well. */
  within?: string;
  /** The statuses of its own refusals. */
  failures: readonly number[];
}

function signalOf({ writes }: Pick<Steps, 'writes'>, call: Call, { options }: Policy) {
  const { signal } = options;
  signal?.throwIfAborted();
  if (writes) return undefined;
  return eitherSignal(signal, call.signal);
}

/** The one way in which a call is carried out, whatever brought it. */
export async function perform<Planned extends Plan, Result, Shown extends Presenter>(
  steps: Steps<Planned, Result>,
  call: Call,
  presenterFor: (plan: Planned) => Shown,
): Promise<{ plan: Planned; presenter: Shown; outcome: Result }> {
  checkStatedSyntax(call);
  const planned = steps.plan(call);
  const plan = planned instanceof Promise ? await planned : planned;
  const budget = new Budget(signalOf(steps, call, plan.policy), !steps.streams?.(plan), call.relay);
  plan.policy = withBudget(plan.policy, budget);
  const presenter = presenterFor(plan);
  try {
    return { plan, presenter, outcome: await steps.run(plan, call, presenter) };
  } catch (error) {
    budget.abandon(error);
    throw asRefusal(error, plan);
  }
}
