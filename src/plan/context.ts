import { Issues } from '../errors';
import type { Filter } from '../ir/filter';
import type { Policy } from '../policy/policy';
import type { Param } from '../syntax/ast';

/** The state of one request while it is being checked. */
export class PlanContext {
  conditions = 0;
  items = 0;
  accentedLetters = 0;
  /** The parameters that meant nothing here. */
  readonly ignored = new Set<string>();
  /** The conditions that a search made. */
  readonly searched = new Set<Filter>();
  /** The conditions that the `default` of a parameter made. */
  readonly defaults = new Set<Filter>();
  /** What the client sent. */
  params: readonly Param[] = [];

  /** See `QueryAst.mongoMeaning`. */
  mongoMeaning = false;
  /** The parameter that gave the results an order of their own, and which. */
  ranking: { param: string; by: 'distance' | 'relevance' } | undefined;
  /** The parameter whose pattern a server is likeliest to refuse, if any is large enough. */
  largestPattern: { param: string; size: number } | undefined;
  /** The parameter of a polygon, whose edges only the server checks. */
  polygon: string | undefined;
  private instant: number | undefined;
  private query: unknown;

  constructor(
    readonly policy: Policy,
    readonly issues = new Issues(),
  ) {}

  /** The same for every `now` in the request. */
  readonly now = (): number => (this.instant ??= Date.now());

  /** Setters expect a Query as `this`. */
  get setterScope(): unknown {
    return (this.query ??= this.policy.view.model.find());
  }
}
