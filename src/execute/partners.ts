/** Populates rows without Mongoose: reads their partners as rows too, under their own hooks and rules. */
import { commandOptions } from '../compile/command-options';
import { compileConditions } from '../compile/filter/query-clauses';
import type { ByteMeter } from '../ir/byte-meter';
import { withClauses } from '../ir/find-command';
import { objectIdsAt, type Row } from '../ir/row';
import type { PopulateEntry } from '../mongoose/chainable/document-guard';
import { hasOwnStatic } from '../mongoose/find-defaults';
import { checkPopulated, type PartnerReader, type Target, targetOf } from '../mongoose/populate';
import { runAsFind } from '../mongoose/run-find';
import type { Selection } from '../plan/selection';
import { referencedModel } from '../policy/option-paths';
import type { Policy } from '../policy/policy';
import type { ResolvedPath } from '../schema/schema-info';
import { isPlainObject, type PlainObject } from '../util/objects';
import { Batch } from './batch';
import { runFind } from './commands';
import type { RowSetEncoder } from './row-set';
import { type Shape, shapeOf, whyHydrate } from './shape';

/** A populate that is a plain look-up by ObjectId. */
export interface Lookup extends Target {
  at: ResolvedPath;
  select: unknown;
  /** What a hook passes on to the hooks of the referenced model. */
  options: PlainObject | undefined;
}

/** All that a read of rows needs besides its own selection. */
export interface RowReader {
  policy: Policy;
  encoder: RowSetEncoder;
  meter: ByteMeter;
}

// `ref`, `maxDepth` and `_depth` are those of mongoose-autopopulate.
const PLAIN_KEYS = ['path', 'select', 'model', 'options', 'strictPopulate', 'ref', 'maxDepth'];
const BOOKKEEPING = ['_docs', '_childDocs'];
const PLAIN_OPTIONS = ['_depth', 'maxDepth', 'autopopulate'];
const INHERITED = ['session', 'readPreference', 'readConcern'];

const hasOnly = (object: object, ...names: string[][]) =>
  Object.entries(object).every(
    ([key, value]) => value === undefined || names.some((list) => list.includes(key)),
  );

/** Mongoose reads a left-out `_id` all the same, and removes it afterwards. */
const isPlainSelect = (select: unknown) =>
  typeof select === 'string'
    ? !select.includes('-_id')
    : select === undefined ||
      (isPlainObject(select) &&
        (select._id ?? 1) === 1 &&
        Object.values(select).every((flag) => ['number', 'boolean'].includes(typeof flag)));

function toLookup(entry: PopulateEntry, from: Selection, policy: Policy): Lookup | undefined {
  const { select, options: given, model: named } = entry as PopulateEntry & Partial<Lookup>;
  // Mongoose hands a query's `lean(false)` down to its populates.
  const { lean, ...options } = given ?? {};
  const { schemaInfo, model } = from.view;
  const at = schemaInfo.locate(entry.path);
  const reference = at?.field.reference;
  const isPlain =
    at?.path === entry.path &&
    at.field.kind === 'objectId' &&
    at.declared &&
    !at.positional &&
    reference?.target !== undefined &&
    !reference.isVariable &&
    (named === undefined || named === reference.target) &&
    hasOnly(entry, PLAIN_KEYS, BOOKKEEPING) &&
    !lean &&
    hasOnly(options, PLAIN_OPTIONS) &&
    isPlainSelect(select);
  if (!isPlain) return undefined;
  const target = targetOf(entry, referencedModel(model, at), from, policy);
  const isById = target.selection.view.schemaInfo.locate('_id')?.field.kind === 'objectId';
  return isById ? { ...target, at, select, options } : undefined;
}

/** The populates of a read as look-ups, or else why Mongoose has to do them. */
export function planLookups({ populates, rules }: Shape, reader: RowReader): Lookup[] | string {
  const lookups: Lookup[] = [];
  for (const entry of populates) {
    const { model } = rules.selection.view;
    if (!hasOwnStatic(model, 'populate')) return `${model.modelName} has its own populate`;
    const lookup = toLookup(entry, rules.selection, reader.policy);
    if (!lookup) return `"${entry.path}" is not populated as a plain ObjectId reference`;
    const reason = reader.encoder.whyHydrate(lookup.selection.view);
    if (reason) return reason;
    lookups.push(lookup);
  }
  return lookups;
}

/** Reads partners, and counts their bytes as they come. */
export const partnerReader =
  (meter: ByteMeter): PartnerReader =>
  async (model, find, unshown) => {
    const rows = await runFind(model, { ...find, watch: meter.watch(unshown) });
    meter.hold(rows, unshown);
    return rows;
  };

const NO_DOCUMENTS = { stored: [], projection: undefined, populates: [] };

async function fetchLookup(
  lookup: Lookup,
  ids: unknown[],
  outer: PlainObject,
  reader: RowReader,
): Promise<Batch | string> {
  const { policy, encoder, meter } = reader;
  const { selection, scope, param, select } = lookup;
  const { model } = selection.view;
  const given = { ...lookup.options };
  for (const name of INHERITED) if (name in outer) given[name] = outer[name];
  commandOptions(policy.options, given);
  if (param === undefined) delete given.collation;
  const { clauses, plain } = compileConditions(scope, model.base);
  const request = {
    model,
    filter: { _id: model.base.trusted({ $in: ids }) },
    shown: plain,
    options: given,
    select,
    populate: [...selection.populate.keys()],
    forbidsLean: policy.forbidsLean,
  };

  const { result, fetched } = await runAsFind(request, async (app) => {
    const shape = shapeOf(selection, ['_id'], app);
    const lookups = whyHydrate(selection, app, encoder) ?? planLookups(shape, reader);
    if (typeof lookups === 'string')
      return { ...NO_DOCUMENTS, finish: () => [], batch: lookups, isWatched: false };
    const options: PlainObject = { ...app.options, projection: shape.projection };
    const most =
      param === undefined ? ids.length : Math.min(ids.length, policy.limits.populated + 1);
    const limit = Math.min(Number(options.limit) || Infinity, most);
    const find = {
      filter: withClauses(app.filter, clauses),
      options: { ...options, limit, raw: true, batchSize: limit + 1 },
    };
    const rows = await partnerReader(meter)(model, find, shape.rules.unshown);
    checkPopulated(rows.length, param, policy.limits);
    const partners = await fetchPartners(lookups, rows, shape, options, reader);
    const batch =
      typeof partners === 'string' ? partners : new Batch(shape.rules, options, rows, partners);
    const isWatched = app.seesResult && batch instanceof Batch;
    return { ...NO_DOCUMENTS, finish: () => (isWatched ? batch.standIns() : []), batch, isWatched };
  });
  if (fetched.isWatched) (fetched.batch as Batch).settle(result);
  return fetched.batch;
}

export const NO_PARTNERS: ReadonlyMap<string, Batch> = new Map();

/** The partners of some rows by path, or else why Mongoose has to populate them after all. */
export async function fetchPartners(
  lookups: Lookup[],
  rows: Row[],
  { rules }: Shape,
  options: PlainObject,
  reader: RowReader,
): Promise<ReadonlyMap<string, Batch> | string> {
  if (lookups.length === 0) return NO_PARTNERS;
  const { model } = rules.selection.view;
  const idLists = lookups.map(({ at }) => objectIdsAt(rows, at.keys, model.base));
  if (!idLists.every((ids) => ids !== undefined)) return 'a stored reference is not an ObjectId';
  const partners = new Map<string, Batch>();
  for (const [index, lookup] of lookups.entries()) {
    const { at, selection } = lookup;
    const ids = idLists[index] ?? [];
    const batch =
      ids.length > 0
        ? await fetchLookup(lookup, ids, options, reader)
        : new Batch({ ...rules, selection, origin: undefined }, {}, [], NO_PARTNERS);
    if (typeof batch === 'string') return batch;
    partners.set(at.path, batch);
  }
  return partners;
}
