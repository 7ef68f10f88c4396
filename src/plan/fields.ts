/** Plans `fields` and `populate` into a `Selection`. */

import { Issues, quote, refuse } from '../errors';
import { textOf } from '../ir/value';
import { checkLimit, checkPathLength } from '../limits';
import { addsId, idPathOf } from '../policy/id-path';
import type { Policy } from '../policy/policy';
import { traverse } from '../policy/references';
import type { VisibleSchema } from '../policy/visible-schema';
import type { ResolvedPath } from '../schema/schema-info';
import { isShownVirtual } from '../schema/to-json';
import type { FieldRequest, QueryAst } from '../syntax/ast';
import { parseFields } from '../syntax/control-table';
import { cached, isUnder, overlap } from '../util/objects';
import { castInteger } from './cast/numbers';
import { endsAtComputed, selectComputed } from './computed-fields';
import type { PlanContext } from './context';
import { subqueryParams } from './filter/subqueries';
import { planWhere } from './filter/where';
import { routeTo } from './paths';
import { addPopulate, refusePosition, selectAll, type Selection, settle } from './selection';

const SLICE = /^(.+):(-?\d+)$/;
const PLAIN_PATH = /^[\p{L}_][\p{L}\d_]*(?:\.[\p{L}_][\p{L}\d_]*)*$/u;

class FieldPlanner {
  /** Populated documents that a field names whole. */
  private readonly whole = new Set<Selection>();
  private readonly sliced: [Selection, string][] = [];
  /** Whether a list includes or excludes; a local field's list is that of its own document. */
  private readonly excludes = new Map<Selection, boolean>();

  constructor(
    private readonly root: Selection,
    private readonly start: VisibleSchema,
    private readonly context: PlanContext,
    /** For rows of a pipeline with no `output`, whose paths no schema lists. */
    private readonly isOpen: boolean,
  ) {}

  addAll(fields: readonly FieldRequest[], issues: Issues): void {
    for (const field of fields) {
      issues.attempt(field.param, () => {
        this.add(field);
      });
    }
    for (const selection of this.whole) selection.include = undefined;
    // As in MongoDB, a slice alone hides nothing, and beside inclusions it is one of them.
    for (const [{ include }, path] of this.sliced) include?.push(path);
  }

  private add(given: FieldRequest): void {
    checkPathLength(this.context.policy.limits, given.path);
    // A path that has a colon in its name wins over a slice.
    const [, array, count] = (!traverse(this.start, given.path).at && SLICE.exec(given.path)) || [];
    const field = array && count ? { ...given, path: array, slice: [count] } : given;
    const { outer, selection, path, at, stored } = this.place(field);
    if (field.slice ?? field.firstMatch)
      selection.parts.set(path, this.partOf(field, at, selection));
    if (given.slice) {
      this.sliced.push([selection, path]);
      return;
    }

    if (!(field.exclude && path === '_id')) {
      if (
        cached(this.excludes, field.local ? selection : this.root, () => field.exclude) !==
        field.exclude
      ) {
        refuse(
          'invalid_value',
          'expected fields to include or to exclude, not both; only -_id may join inclusions',
        );
      }
    }
    if (field.exclude) {
      selection.exclude.push(path);
      return;
    }
    (selection.include ??= []).push(path);
    this.root.asked.push([field.path, stored]);
    if (field.local) return;
    for (const parent of outer) parent.include ??= [];
    const populated = selection.populate.get(path);
    if (populated) this.whole.add(populated.selection);
  }

  /** The selections that a field passes through, and where it ends in the last. */
  private place(field: FieldRequest) {
    const way = traverse(this.start, field.path);
    const isVirtual = !way.at && isShownVirtual(way.rest, way.view.schemaInfo, way.view.model.base);
    const isUnlisted =
      isVirtual ||
      endsAtComputed(way, this.context.policy) ||
      (!way.at && field.path === this.context.policy.options.distanceField) ||
      (this.isOpen && !way.at && PLAIN_PATH.test(field.path) && !field.path.includes('__proto__'));
    const { hops, at, rest } = isUnlisted
      ? way
      : routeTo(this.start, field.path, this.context.policy.limits);
    const refuseUnpopulated = () =>
      refuse(
        'not_allowed',
        `${quote(field.path)} is in a document that is not populated`,
        'Ask to populate it too.',
      );
    const outer: Selection[] = [];
    let selection = this.root;
    for (const hop of hops) {
      outer.push(selection);
      selection = (selection.populate.get(hop.at.path) ?? refuseUnpopulated()).selection;
    }
    if (at) refusePosition(at);
    if (at?.field.kind === 'virtual' && !selection.populate.has(at.path)) refuseUnpopulated();
    selection.namesVirtual ||= isVirtual;
    const path = at?.path ?? rest;
    return {
      outer,
      selection,
      path,
      at,
      stored: [...hops.map((hop) => hop.at.path), path].join('.'),
    };
  }

  private partOf(
    { path, exclude, slice, firstMatch }: FieldRequest,
    at: ResolvedPath | undefined,
    { view, parts }: Selection,
  ) {
    if (!at || at.depth === 0 || at.arrays.length > 1 || exclude || parts.has(at.path)) {
      refuse(
        'not_allowed',
        `expected an array that lies in no other array, is not excluded and is cut only once, got ${quote(path)}`,
      );
    }
    if (firstMatch) {
      const [filter] =
        at.keys.length === 1
          ? planWhere([{ ...firstMatch, path: at.path }], view, this.context)
          : [];
      if (filter?.type === 'some' && subqueryParams([filter]).length === 0) return filter;
      return refuse(
        'not_allowed',
        'expected $elemMatch on a top-level array, with simple conditions on its own elements',
      );
    }
    const [first = 0, ...more] = (slice ?? []).map((value) => castInteger(textOf(value)));
    if (slice?.length === 1) return first;
    if (more.length === 1 && Number(more[0]) > 0) return [first, ...more];
    return refuse('invalid_value', 'expected a count, or a start and a count above 0, for $slice');
  }
}

/** An admin client needs each record's id, so its path comes along as `_id` does. */
function includeId({ include, view }: Selection, policy: Policy): void {
  if (!include || !addsId(policy)) return;
  const { path } = idPathOf(policy);
  if (path !== '_id' && view.locate(path) && !include.some((other) => isUnder(path, other)))
    include.push(path);
}

/** Undefined where the client gets the documents as they are. */
export function planSelection(
  request: QueryAst,
  source: 'documents' | 'rows',
  context: PlanContext,
): Selection | undefined {
  const { issues, policy } = context;
  const { view, options } = policy;
  const { fields = [], populate = [] } = request;
  const defaults = options.computed?.defaultFields ?? options.defaultFields;
  const hasDefaults = source === 'documents' && Boolean(defaults ?? options.defaultPopulate);
  const param = (fields[0] ?? populate[0])?.param;
  const computed = source === 'documents' ? options.computed : undefined;
  if (param === undefined && !hasDefaults && !computed?.own.length) return undefined;

  const root = selectAll(view);
  const isOpen = source === 'rows' && !policy.source;
  // A default that names a path which this call hides is left out, so its faults are not reported.
  const unreported = new Issues();
  const defaultPopulate =
    hasDefaults && populate.length === 0 ? (options.defaultPopulate ?? []) : [];
  const defaultFields =
    hasDefaults && fields.length === 0 ? parseFields('fields', defaults?.join() ?? '') : [];

  issues.attempt(param ?? '', () => {
    checkLimit(policy.limits, 'listItems', Math.max(fields.length, populate.length));
    for (const given of populate)
      issues.attempt(given.param, () => {
        addPopulate(root, given, view, context);
      });
    for (const text of defaultPopulate)
      unreported.attempt(text, () => {
        addPopulate(root, { param: 'populate', text }, view.withoutAllowLists, context);
      });
    if (fields.length > 0) new FieldPlanner(root, view, context, isOpen).addAll(fields, issues);
    else
      new FieldPlanner(root, view.withoutAllowLists, context, isOpen).addAll(
        defaultFields,
        unreported,
      );
  });
  if (defaultFields.some(({ exclude }) => !exclude)) root.include ??= [];
  if (defaultPopulate.length > 0 && fields.length > 0) {
    // The client's own fields decide whether a default populate is wanted.
    const isAsked = (path: string) =>
      !root.include || root.asked.some(([, stored = '']) => overlap(stored, path));
    for (const path of root.populate.keys()) if (!isAsked(path)) root.populate.delete(path);
  }
  if (source === 'documents') includeId(root, policy);
  settle(root);
  if (computed) selectComputed(root, computed.own, policy);
  return root;
}
