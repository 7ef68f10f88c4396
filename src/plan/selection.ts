import { quote, refuse } from '../errors';
import type { Filter } from '../ir/filter';
import { checkLimit } from '../limits';
import type { ComputedField } from '../policy/computed-fields';
import { modelChoice } from '../policy/option-paths';
import { follow, type Hop, mayFollow, scopeOfReferenced } from '../policy/references';
import type { VisibleSchema } from '../policy/visible-schema';
import type { ResolvedPath } from '../schema/schema-info';
import { customisesJson } from '../schema/to-json';
import type { RawParam } from '../syntax/ast';
import { cached, isArray, isUnder, joinPath } from '../util/objects';
import type { PlanContext } from './context';
import { localPath } from './filter/subqueries';
import { routeTo } from './paths';

/** What a client wants to see of the documents of one model. */
export interface Selection {
  view: VisibleSchema;
  /** Everything visible, if undefined. `_id` comes along unless it is excluded. */
  include: string[] | undefined;
  exclude: string[];
  /** By path. */
  populate: Map<string, Populate>;
  /** The arrays of which only a part is wanted: a `$slice`, or the first element that passes a filter. */
  parts: Map<string, number | number[] | Filter>;
  /** Whether `include` or `exclude` names a virtual. */
  namesVirtual: boolean;
  /** For each included field, in order: its path as written, and as stored. */
  asked: string[][];
  /** The computed fields to show, if there are any. */
  computed?: readonly ComputedField[] | undefined;
}

export interface Populate {
  param: string;
  at: ResolvedPath;
  /** The path whose values find the partners. */
  localPath: string;
  /** Under `refPath`: the path that names each document's model, and the names that it may hold. */
  choice: ReturnType<typeof modelChoice>;
  scope: readonly Filter[];
  selection: Selection;
}

export const selectAll = (view: VisibleSchema): Selection => ({
  view,
  include: undefined,
  exclude: [],
  populate: new Map(),
  parts: new Map(),
  namesVirtual: false,
  asked: [],
});

export const isSlice = (part: unknown): part is number | number[] =>
  typeof part === 'number' || isArray(part);

/** What MongoDB's `$slice` gives. */
export function sliceOf(list: unknown[], part: number | number[]): unknown[] {
  if (typeof part === 'number') return part < 0 ? list.slice(part) : list.slice(0, part);
  return list.slice(part[0]).slice(0, part[1]);
}

export function refusePosition({ positional, path }: ResolvedPath): void {
  if (positional)
    refuse('not_allowed', `expected a path with no array position, got ${quote(path)}`);
}

export function addPopulate(
  root: Selection,
  { param, text }: RawParam,
  start: VisibleSchema,
  context: PlanContext,
): void {
  const { policy } = context;
  const { hops, view, at } = routeTo(start, text, policy.limits);
  if (!at.field.reference) refuse('not_allowed', `expected a reference, got ${quote(text)}`);
  if (!mayFollow(view, at)) refuse('not_allowed', `populating ${quote(text)} is not allowed`);
  checkLimit(policy.limits, 'populateDepth', hops.length + 1);
  const populateOf = (hop: Hop): Populate => ({
    param,
    at: hop.at,
    localPath: localPath(hop).path,
    choice: modelChoice(hop.from.schemaInfo, hop.at),
    scope: scopeOfReferenced(hop.to.model, policy, hop.from),
    selection: selectAll(hop.to),
  });
  [...hops, follow(view, at)].reduce((selection, hop) => {
    refusePosition(hop.at);
    return cached(selection.populate, hop.at.path, () => populateOf(hop)).selection;
  }, root);
}

/** A populated path is shown, unless it is excluded; then it is not populated either. */
export function settle(selection: Selection): void {
  for (const [path, populate] of selection.populate) {
    if (selection.exclude.some((other) => isUnder(path, other))) {
      selection.populate.delete(path);
    } else {
      selection.include?.push(path);
      settle(populate.selection);
    }
  }
}

export const atSomeLevel = (selection: Selection, test: (level: Selection) => boolean): boolean =>
  test(selection) ||
  [...selection.populate.values()].some((one) => atSomeLevel(one.selection, test));

export const hasComputed = (selection: Selection) =>
  atSomeLevel(selection, ({ computed }) => computed !== undefined);

/** A projection can name only the declared paths around a hidden one, and would drop the rest of each element. */
const hidesInsideList = ({ view, include = [] }: Selection) =>
  include.some((path) =>
    view.rules.hidden
      .below(path.split('.'))
      .list()
      .paths.some((rest) => view.schemaInfo.locate(joinPath(path, rest))?.arrays.length),
  );

/**
 * Whether `fields` must be applied last: `toJSON` may read any path, computed values need `_id`, and
 * a list that is sent back must have been shown whole.
 */
export const needsWhole = (selection: Selection) =>
  atSomeLevel(selection, ({ include, exclude }) => include !== undefined || exclude.length > 0) &&
  atSomeLevel(
    selection,
    (level) =>
      customisesJson(level.view.model, level.view.schemaInfo) ||
      (level.computed !== undefined && level.exclude.some((path) => isUnder(path, '_id'))) ||
      hidesInsideList(level),
  );
