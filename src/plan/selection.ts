import { quote, refuse } from '../errors';
import type { Filter } from '../ir/filter';
import { checkLimit } from '../limits';
import { follow, type Hop, mayFollow, scopeOfReferenced } from '../policy/references';
import type { VisibleSchema } from '../policy/visible-schema';
import type { ResolvedPath } from '../schema/schema-info';
import { customisesJson } from '../schema/to-json';
import type { FieldRequest, QueryAst, RawParam } from '../syntax/ast';
import { cached, isUnder } from '../util/objects';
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
}

export interface Populate {
  param: string;
  at: ResolvedPath;
  /** The path whose values find the partners. */
  localPath: string;
  scope: readonly Filter[];
  selection: Selection;
}

export const selectAll = (view: VisibleSchema): Selection => ({
  view,
  include: undefined,
  exclude: [],
  populate: new Map(),
});

function refusePosition({ positional, path }: ResolvedPath): void {
  if (positional)
    refuse('not_allowed', `expected a path with no array position, got ${quote(path)}`);
}

function addPopulate(root: Selection, { param, text }: RawParam, context: PlanContext): void {
  const { policy } = context;
  const { hops, view, at } = routeTo(root.view, text, policy.limits);
  if (!at.field.reference) refuse('not_allowed', `expected a reference, got ${quote(text)}`);
  if (!mayFollow(view, at)) refuse('not_allowed', `populating ${quote(text)} is not allowed`);
  checkLimit(policy.limits, 'populateDepth', hops.length + 1);
  const populateOf = (hop: Hop): Populate => ({
    param,
    at: hop.at,
    localPath: localPath(hop).path,
    scope: scopeOfReferenced(hop.to.model, policy),
    selection: selectAll(hop.to),
  });
  [...hops, follow(view, at)].reduce((selection, hop) => {
    refusePosition(hop.at);
    return cached(selection.populate, hop.at.path, () => populateOf(hop)).selection;
  }, root);
}

/** The selections that a field passes through, and where it ends in the last. */
function placeField(root: Selection, { path }: FieldRequest, context: PlanContext) {
  const { hops, at } = routeTo(root.view, path, context.policy.limits);
  const refuseUnpopulated = () =>
    refuse(
      'not_allowed',
      `${quote(path)} is in a document that is not populated`,
      'Ask to populate it too.',
    );
  const outer: Selection[] = [];
  let selection = root;
  for (const hop of hops) {
    outer.push(selection);
    selection = (selection.populate.get(hop.at.path) ?? refuseUnpopulated()).selection;
  }
  refusePosition(at);
  if (at.field.kind === 'virtual' && !selection.populate.has(at.path)) refuseUnpopulated();
  return { outer, selection, at };
}

function addFields(root: Selection, fields: readonly FieldRequest[], context: PlanContext): void {
  const whole = new Set<Selection>();
  /** Whether a list includes or excludes; a local field's list is that of its own document. */
  const excludes = new Map<Selection, boolean>();
  const add = (field: FieldRequest) => {
    const { outer, selection, at } = placeField(root, field, context);
    if (!(field.exclude && at.path === '_id')) {
      if (cached(excludes, field.local ? selection : root, () => field.exclude) !== field.exclude) {
        refuse(
          'invalid_value',
          'expected fields to include or to exclude, not both; only -_id may join inclusions',
        );
      }
    }
    if (field.exclude) {
      selection.exclude.push(at.path);
      return;
    }
    (selection.include ??= []).push(at.path);
    if (field.local) return;
    for (const parent of outer) parent.include ??= [];
    const populated = selection.populate.get(at.path);
    if (populated) whole.add(populated.selection);
  };
  for (const field of fields) {
    context.issues.attempt(field.param, () => {
      add(field);
    });
  }
  for (const selection of whole) selection.include = undefined;
}

/** A populated path is shown, unless it is excluded; then it is not populated either. */
function settle(selection: Selection): void {
  for (const [path, populate] of selection.populate) {
    if (selection.exclude.some((other) => isUnder(path, other))) {
      selection.populate.delete(path);
    } else {
      selection.include?.push(path);
      settle(populate.selection);
    }
  }
}

/** Undefined where the client asks for the documents as they are. */
export function planSelection({ fields = [], populate = [] }: QueryAst, context: PlanContext) {
  const [first] = [...fields, ...populate];
  if (!first) return undefined;
  const { issues, policy } = context;
  const root = selectAll(policy.view);
  issues.attempt(first.param, () => {
    checkLimit(policy.limits, 'listItems', Math.max(fields.length, populate.length));
    for (const given of populate) {
      issues.attempt(given.param, () => {
        addPopulate(root, given, context);
      });
    }
    addFields(root, fields, context);
  });
  settle(root);
  return root;
}

const atSomeLevel = (selection: Selection, test: (level: Selection) => boolean): boolean =>
  test(selection) ||
  [...selection.populate.values()].some((one) => atSomeLevel(one.selection, test));

/** Whether `fields` must be applied after `toJSON`, whose code may read any path. */
export const needsWhole = (selection: Selection) =>
  atSomeLevel(selection, ({ include, exclude }) => include !== undefined || exclude.length > 0) &&
  atSomeLevel(selection, ({ view }) => customisesJson(view.model, view.schemaInfo));
