/** Reads the documents of a plan: hooks, rows, partners, and then JSON or Mongoose's documents. */
import { commandOptions } from '../compile/command-options';
import { sortOptions, withTieBreaker } from '../compile/sort';
import { ByteMeter } from '../ir/byte-meter';
import { type FindCommand, withClauses } from '../ir/find-command';
import { decodeRow, pickFromRow, type Row } from '../ir/row';
import { guardPopulates } from '../mongoose/populate';
import { ResultFilter } from '../mongoose/result-filter';
import { type AppFind, type Fetched, type FindRequest, runAsFind } from '../mongoose/run-find';
import { cursorPaths } from '../plan/cursor-keys';
import type { Plan } from '../plan/plan';
import { hasComputed } from '../plan/selection';
import type { PlainObject } from '../util/objects';
import { Batch } from './batch';
import { sharedOptions } from './commands';
import { computeValues } from './computed-values';
import { checkRowSet, sizeOfDocuments } from './copies';
import { type Conditions, conditionsOf } from './find';
import { needsOnlyBuilding, writeOneByOne } from './one-by-one';
import { fetchPartners, NO_PARTNERS, partnerReader, planLookups } from './partners';
import { removeOutOfScope } from './populated-scope';
import type { RowSetEncoder } from './row-set';
import { asRefusal } from './server-errors';
import { type Shape, shapeOf, shapeOfAll, whyHydrate } from './shape';
import { withDeferred } from './subqueries';

interface Rows {
  rows: Row[];
}

export interface Documents<Read> {
  /** Each is a document, or what the encoder made of its row. */
  results: unknown[];
  /** What the function that fetched the rows gave. */
  read: Read;
  /** Where hooks may have dropped or moved encoded results: the position of each one's row. */
  positions: number[] | undefined;
  /** Where the encoder was not used: why. */
  reason: string | undefined;
}

function commandOf(plan: Plan, app: AppFind, clauses: PlainObject[], { projection }: Shape) {
  const filter = withClauses(app.filter, clauses);
  const options: PlainObject = { ...app.options, projection };
  // Mongoose does not see our `$near`, and would apply the schema's `defaultSort` over it.
  if (plan.ranking && !app.inherited.sort) delete options.sort;
  // A page with cursors sorts by their keys.
  if (options.sort && !plan.cursorKeys)
    options.sort = withTieBreaker(options.sort, plan.sort, filter, plan.policy.view);
  return { filter, options };
}

/** What is known of a read once its rows are there. */
interface Progress<Read> extends Fetched {
  read: Read;
  shape: Shape;
  options: PlainObject;
  reason: string | undefined;
  /** What the encoder gave, if no code of the app's could come between. */
  encoded: unknown[] | undefined;
  /** Otherwise the rows, which wait to see whether that code touches them. */
  waiting: Batch | undefined;
  /** Whether hooks got the result. */
  wasSeen: boolean;
}

/** Encodes the rows that no hook touched. If one was touched, any other may share a partner with it. */
function encodeWaiting(batch: Batch, encoder: RowSetEncoder) {
  if (!batch.isUntouched) {
    const results = batch.toDocuments();
    return { results, documents: results, reason: 'a hook uses the documents of a find' };
  }
  const encoded = encoder.encode(batch);
  const results = batch.rows.map((_, at) => encoded[at] ?? batch.documentAt(at));
  return { results, documents: [], positions: batch.positions };
}

/** What the steps of one read share. */
interface Job<Read> extends Pick<Conditions, 'clauses' | 'deferred'> {
  plan: Plan;
  fetch: (find: FindCommand) => Promise<Read>;
  encoder: RowSetEncoder | undefined;
  meter: ByteMeter;
}

const asTheyAre = (documents: unknown[]) => documents;

/** Has Mongoose build some of the rows. The app's hooks get them without what is not to be shown. */
function hydrate<Read>(
  progress: Progress<Read>,
  rows: Row[],
  { plan: { policy }, meter }: Job<Read>,
): Progress<Read> {
  if (rows.length === 0) return progress;
  const { populates, rules, late } = progress.shape;
  const { distanceField } = policy.options;
  progress.stored = rows.map(decodeRow);
  progress.populates = guardPopulates(populates, rules.selection, policy, partnerReader(meter));
  progress.finish = (documents) => {
    if (documents.length === 0) return documents;
    late?.narrow(documents, distanceField ? [distanceField] : []);
    if (!progress.wasSeen) return documents;
    new ResultFilter(policy).conceal(documents, rules);
    // A hook may make the copies, as `toObject` does.
    if (populates.length > 0) meter.check(sizeOfDocuments(documents));
    return documents;
  };
  return progress;
}

function hydrateRest<Read extends Rows>(
  progress: Progress<Read>,
  encoded: unknown[],
  job: Job<Read>,
) {
  progress.encoded = encoded;
  if (!encoded.includes(undefined)) return progress;
  const left = progress.read.rows.filter((_, at) => encoded[at] === undefined);
  return hydrate(progress, left, job);
}

/** The step between a find's hooks. */
async function fetchRows<Read extends Rows>(job: Job<Read>, app: AppFind): Promise<Progress<Read>> {
  const { plan, encoder, meter, deferred } = job;
  const { policy, selection } = plan;
  const needed = cursorPaths(plan.cursorKeys);
  const shape = selection ? shapeOf(selection, needed, app) : shapeOfAll(policy.view, needed, app);
  const { rules, projection } = shape;
  const ready = commandOf(plan, app, job.clauses, shape);
  const { options } = ready;
  const find =
    deferred.length > 0 ? await withDeferred(ready, deferred, policy, app.inherited) : ready;
  const reader = encoder && { policy, encoder, meter };
  const lookups = reader
    ? (whyHydrate(rules.selection, app, reader.encoder) ?? planLookups(shape, reader))
    : 'documents were asked for';
  const isRaw = typeof lookups !== 'string' || (encoder?.write && needsOnlyBuilding(shape, app));
  const read = await job.fetch({
    ...find,
    options: isRaw ? { ...find.options, raw: true } : find.options,
    watch: meter.watch(rules.unshown),
  });
  const { rows } = read;
  meter.hold(rows, rules.unshown);
  const progress: Progress<Read> = {
    stored: [],
    projection,
    populates: [],
    finish: asTheyAre,
    read,
    shape,
    options,
    wasSeen: app.seesResult,
    reason: undefined,
    encoded: undefined,
    waiting: undefined,
  };
  if (!reader || typeof lookups === 'string') {
    if (reader && isRaw)
      return hydrateRest(progress, writeOneByOne(rows, shape, options, reader), job);
    progress.reason = lookups as string;
    return hydrate(progress, rows, job);
  }
  const partners =
    lookups.length > 0 ? await fetchPartners(lookups, rows, shape, options, reader) : NO_PARTNERS;
  if (typeof partners === 'string') {
    meter.dropPartners();
    progress.reason = partners;
    return hydrate(progress, rows, job);
  }

  const batch = new Batch(rules, options, rows, partners, (document) => {
    new ResultFilter(policy).conceal(document, rules);
  });
  checkRowSet(batch, meter);
  if (!app.seesResult && batch.isUntouched)
    return hydrateRest(progress, reader.encoder.encode(batch), job);
  progress.waiting = batch;
  if (app.seesResult) progress.finish = () => batch.standIns();
  return progress;
}

const requestOf = (plan: Plan, shown: PlainObject[]): FindRequest => ({
  model: plan.policy.view.model,
  shown,
  options: commandOptions(plan.policy.options, sortOptions(plan)),
  populate: plan.selection && [...plan.selection.populate.keys()],
  lean: plan.policy.options.lean,
  forbidsLean: plan.policy.forbidsLean,
});

/** Runs a plan's find, with `fetch` to get its rows. Those that the encoder takes are never built. */
export async function readDocuments<Read extends Rows>(
  plan: Plan,
  fetch: (find: FindCommand) => Promise<Read>,
  encoder?: RowSetEncoder,
  meter = new ByteMeter(plan.policy.limits),
): Promise<Documents<Read>> {
  const { policy, selection } = plan;
  let found;
  try {
    const { clauses, plain, deferred } = conditionsOf(plan);
    const job = { plan, fetch, encoder, meter, clauses, deferred };
    found = await runAsFind(requestOf(plan, plain), (app) => fetchRows(job, app));
  } catch (error) {
    throw asRefusal(error, plan);
  }
  const { result, fetched } = found;
  const { read, shape, options, encoded, waiting, wasSeen } = fetched;
  let outcome: Pick<Documents<Read>, 'results'> &
    Partial<Documents<Read>> & { documents: unknown[] };
  const built = result as unknown[];
  if (waiting && encoder) {
    if (wasSeen) waiting.settle(result);
    outcome = encodeWaiting(waiting, encoder);
  } else if (encoded) {
    let next = 0;
    const results = built.length > 0 ? encoded.map((one) => one ?? built[next++]) : encoded;
    outcome = { results, documents: built };
  } else {
    outcome = { results: built, documents: built, reason: fetched.reason };
  }

  // Hooks may have put in anything, and so may those of a partner.
  const { results, documents, positions, reason } = outcome;
  if (wasSeen || documents.length > 0) {
    const exit = new ResultFilter(policy).conceal(documents, shape.rules);
    await removeOutOfScope(exit, { ...sharedOptions(options), collation: undefined });
    if (wasSeen || shape.populates.length > 0) meter.check(sizeOfDocuments(documents));
  }
  const storedOf = encoder?.storedOf;
  if (storedOf && selection && hasComputed(selection)) {
    const stored = results.map((one, at) =>
      Buffer.isBuffer(one)
        ? pickFromRow(read.rows[positions?.[at] ?? at] as Row, '_id')
        : storedOf(one),
    );
    const shared = { ...sharedOptions(options), collation: undefined };
    await computeValues(results, stored, selection, shared);
  }
  return { results, read, positions, reason };
}
