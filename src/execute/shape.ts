/** What a read fetches of each document, and whether Mongoose has to build them. */
import { hasOnlyFlags, projectionFor, toPathSet, toProjectionRequest } from '../compile/projection';
import { runsOnInit } from '../mongoose/app-code';
import type { PopulateEntry } from '../mongoose/chainable/document-guard';
import { hasOwnQueryMethod } from '../mongoose/find-defaults';
import { bsonOptionsOf, encryptsFields } from '../mongoose/internals';
import { LateSelection } from '../mongoose/late-selection';
import { isSelected, type ResultRules } from '../mongoose/result-filter';
import type { AppFind } from '../mongoose/run-find';
import { selectAll, type Selection } from '../plan/selection';
import { referencePaths } from '../policy/hidden';
import type { VisibleSchema } from '../policy/visible-schema';
import { Memo } from '../util/memo';
import { type AnyModel, hasKeys, type PlainObject } from '../util/objects';
import type { RowSetEncoder } from './row-set';

export interface Shape {
  projection: PlainObject | undefined;
  rules: ResultRules;
  /** Those of the client and of the hooks, at paths that are shown. */
  populates: PopulateEntry[];
  /** For documents that are read whole, since their `init` hooks may need any path. */
  late: LateSelection | undefined;
}

/** `needed` are paths to fetch even if they are not to be shown. */
export function shapeOf(selection: Selection, needed: readonly string[], app: AppFind): Shape {
  const { view } = selection;
  const request = toProjectionRequest(selection, needed);
  const selected = app.options.projection as PlainObject | undefined;
  const { projection, unshown } = projectionFor(request, selected);
  const readsWhole = !app.isLean && runsOnInit(view);
  const late = readsWhole ? new LateSelection(selection, request, projection) : undefined;
  const populates = app.populates.filter(({ path }) => isSelected(selection, path));
  const references = referencePaths(view.schemaInfo).with(
    toPathSet(populates.map(({ path }) => path)),
  );
  return {
    projection: late ? late.wholeProjection(selected) : projection,
    rules: { selection, unshown, references },
    populates,
    late,
  };
}

const shapes = new Memo<VisibleSchema, Shape>();

/** The shape of a read with no selection. Most reads share one, so it must not be changed. */
export function shapeOfAll(view: VisibleSchema, needed: readonly string[], app: AppFind): Shape {
  const selected = app.options.projection;
  const selects = hasKeys(selected);
  if (app.populates.length > 0 || runsOnInit(view) || (selects && !hasOnlyFlags(selected)))
    return shapeOf(selectAll(view), needed, app);
  const { origin } = view;
  const key = selects ? JSON.stringify([needed, selected]) : needed.join('\0');
  const shape = shapes.get(origin, key, () => {
    const made = shapeOf(selectAll(origin), needed, app);
    made.rules.origin = made.rules;
    return made;
  });
  // The two views differ only in their rules for other models, which may be this caller's own.
  return view === origin
    ? shape
    : { ...shape, rules: { ...shape.rules, selection: selectAll(view) } };
}

function decodesAsUsual(model: AnyModel, options: PlainObject): boolean {
  const inherited = bsonOptionsOf(model);
  return (
    (options.promoteValues ?? inherited.promoteValues) !== false &&
    (options.promoteLongs ?? inherited.promoteLongs) !== false &&
    !(options.useBigInt64 ?? inherited.useBigInt64) &&
    !hasKeys(options.fieldsAsRaw ?? inherited.fieldsAsRaw) &&
    !encryptsFields(model)
  );
}

/** Why the rows of a find cannot be read as BSON, if they cannot. */
export function whyDecode(model: AnyModel, app: AppFind): string | undefined {
  if (app.isLean) return 'the query is lean';
  if (!hasOwnQueryMethod(model, '_find')) return 'a plugin overrides the steps of a find';
  if (!decodesAsUsual(model, app.options)) return 'the driver has options that change values';
  return undefined;
}

/** Why Mongoose must build the documents of a find, if it must. Populates are judged by themselves. */
export const whyHydrate = ({ view }: Selection, app: AppFind, encoder: RowSetEncoder) =>
  whyDecode(view.model, app) ?? encoder.whyHydrate(view);
