import { quote, refuse } from '../../errors';
import { allOf, anyOf, type Filter, forEachFilter, not, type PartnerLink } from '../../ir/filter';
import { optionError } from '../../policy/check-options';
import { modelChoice } from '../../policy/option-paths';
import { type Hop, scopeOfReferenced } from '../../policy/references';
import { appFilters } from '../../policy/scope';
import type { Reference } from '../../schema/field';
import { isMultiValued, type ResolvedPath } from '../../schema/schema-info';
import { isPlainObject, isSameDatabase } from '../../util/objects';
import type { PlanContext } from '../context';

/** Where a document holds the values that point to its partners. */
export function localPath({ from, at }: Hop): ResolvedPath {
  const virtual = at.field.reference?.virtual;
  if (!virtual) return at;
  const path = [...at.path.split('.').slice(0, -virtual.levelsUp), virtual.localField].join('.');
  const local = from.schemaInfo.locate(path);
  if (local) return local;
  throw optionError(`the localField of the virtual "${at.path}" is not in the schema`);
}

function virtualMatch({ at, to }: Hop): Filter[] {
  const match = at.field.reference?.virtual?.match;
  if (!match) return [];
  if (isPlainObject(match)) return appFilters(match, `${at.path}.match`, to.model, to.schemaInfo);
  return refuse('not_allowed', `filtering through ${quote(at.path)} is not possible`);
}

function testsNull(filter: Filter): boolean {
  if (filter.type === 'or') return filter.of.some(testsNull);
  if (filter.type === 'and')
    return filter.of.some(testsNull) && filter.of.some((part) => part.type === 'not');
  return filter.type === 'oneOf' && filter.values.includes(null);
}

function pointsToModel({ from, at, to }: Hop): Filter | undefined {
  const choice = modelChoice(from.schemaInfo, at);
  if (!choice) return undefined;
  if (isMultiValued(choice.at))
    refuse(
      'not_allowed',
      `filtering through ${quote(at.path)} is not possible, since each element picks its own model`,
    );
  return { type: 'oneOf', at: choice.at, values: [to.model.modelName], patterns: [] };
}

/** Some partner passes `of`. */
export function planSubquery(
  hop: Hop,
  of: Filter,
  param: string,
  context: PlanContext,
): Filter & { type: 'subquery' } {
  const { foreignField, virtual } = hop.at.field.reference as Reference;
  const { model } = hop.to;
  const at = localPath(hop);
  const scope = [...scopeOfReferenced(model, context.policy, hop.from), ...virtualMatch(hop)];
  const isSingle = !isMultiValued(at) && (!virtual || foreignField === '_id');
  return {
    type: 'subquery',
    when: pointsToModel(hop),
    at,
    name: hop.at.path,
    param,
    model,
    foreignField,
    scope,
    isSingle,
    mergeable: true,
    of,
  };
}

/** The way to a hop's partners, for a join on the server. */
export function planLink(
  hop: Hop,
  purpose: 'sorting' | 'grouping',
  param: string,
  context: PlanContext,
): PartnerLink {
  const { model, foreignField, scope, at } = planSubquery(hop, allOf([]), param, context);
  if (!isSameDatabase(model, hop.from.model))
    refuse(
      'not_allowed',
      `${purpose} through ${quote(hop.at.path)} is not possible, since it leads to another database`,
    );
  return { model, foreignField, scope, at, order: hop.at.field.reference?.virtual?.order };
}

/**
 * A condition on a referenced document, read as if that document were embedded: a negation says
 * that no partner matches, and where there is no partner, its paths are missing.
 */
export function throughHops(
  hops: readonly Hop[],
  filter: Filter,
  param: string,
  context: PlanContext,
): Filter {
  function through(hop: Hop, inner: Filter): Filter {
    if (inner.type === 'not') return not(through(hop, inner.of));
    const lookup = planSubquery(hop, inner, param, context);
    // Each value of `all` may be met by another partner.
    if (inner.type === 'and' && !lookup.isSingle && !testsNull(inner))
      return allOf(inner.of.map((part) => through(hop, part)));
    if (!testsNull(inner)) return lookup;
    if (lookup.isSingle) return not({ ...lookup, of: not(inner) });
    return anyOf([lookup, not({ ...lookup, of: allOf([]) })]);
  }
  return hops.reduceRight((inner, hop) => through(hop, inner), filter);
}

/** The parameter of each look-up that the filters need. */
export function subqueryParams(filters: readonly Filter[]): string[] {
  const params: string[] = [];
  for (const filter of filters) {
    forEachFilter(filter, (part) => {
      if (part.type === 'subquery') params.push(part.param);
    });
  }
  return params;
}

/** Whether a document has at most one partner, of one known model. */
export const isSingleHop = (hop: Hop) => {
  const { virtual, isVariable } = hop.at.field.reference as Reference;
  const local = localPath(hop);
  // NestJS declares a single reference as Mixed.
  const holdsOne =
    local.field.kind === 'mixed' && local.declared
      ? local.arrays.length === 0
      : !isMultiValued(local);
  return !isVariable && holdsOne && (!virtual || virtual.justOne);
};
