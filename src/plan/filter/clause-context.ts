import { quote, refuse } from '../../errors';
import type { ResolvedPath } from '../../schema/schema-info';
import type { VisibleSchema } from '../../policy/visible-schema';
import type { PlanContext } from '../context';

/** Where in the request a clause stands. */
export interface ClauseContext {
  view: VisibleSchema;
  /** The element of the enclosing `some`. */
  element: ResolvedPath | undefined;
  depth: number;
  /** Whether every result must meet the clause, as the server demands of `near` and text search. */
  isTopLevel: boolean;
}

export const refuseFiltering = ({ path }: ResolvedPath) =>
  refuse('not_allowed', `filtering by ${quote(path)} is not allowed`);

/** The server can order results by one distance or one text score, and only of all results. */
export function claimRanking(
  param: string,
  by: 'distance' | 'relevance',
  isTopLevel: boolean,
  context: PlanContext,
) {
  if (!isTopLevel) {
    const what = by === 'distance' ? 'near' : 'a text search';
    refuse('not_allowed', `${what} cannot stand inside or, not or some, or behind a reference`);
  }
  if (context.ranking) {
    refuse(
      'not_allowed',
      `expected one near or text search in a request, but ${context.ranking.param} has one`,
    );
  }
  context.ranking = { param, by };
}
