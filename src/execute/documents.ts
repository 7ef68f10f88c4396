/** Reads the documents of a plan: hooks, rows, partners, and then JSON or Mongoose's documents. */
import { commandOptions } from '../compile/command-options';
import { sortOptions, withTieBreaker } from '../compile/sort';
import { ByteMeter } from '../ir/byte-meter';
import { type FindCommand, withClauses, withOptions } from '../ir/find-command';
import { decodeRow, pickFromRow, type Row } from '../ir/row';
import { guardPopulates } from '../mongoose/populate';
import { ResultFilter } from '../mongoose/result-filter';
import { type AppFind, type Fetched, runAsFind } from '../mongoose/run-find';
import type { Plan } from '../plan/plan';
import { hasComputed, selectAll, type Selection } from '../plan/selection';
import type { PlainObject } from '../util/objects';
import { Batch } from './batch';
import { sharedOptions } from './commands';
import { computeValues } from './computed-values';
import { checkRowSet, sizeOfDocuments } from './copies';
import { conditionsOf } from './find';
import { needsOnlyBuilding, writeOneByOne } from './one-by-one';
import { fetchPartners, partnerReader, planLookups } from './partners';
import { removeOutOfScope } from './populated-scope';
import type { RowSetEncoder } from './row-set';
import { asRefusal } from './server-errors';
import { type Shape, shapeOf, whyHydrate } from './shape';
import { withDeferred } from './subqueries';

export interface Documents<Read> {
  /** Each is a document, or what the encoder made of its row. */
  results: unknown[];
  /** What the function that fetched the rows gave. */
  read: Read;
  /** Where the encoder was used: for each result, the position of its row. */
  positions?: number[];
  /** Where it was not: why. */
  reason?: string;
}

/** The paths that cursors are made of. */
const neededBy = ({ cursorKeys = [] }: Plan) =>
  cursorKeys.filter(({ computed }) => !computed).map(({ at }) => at.path);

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

/** Has Mongoose build some rows. The app's hooks get them without what is not to be shown. */
function hydration(
  rows: Row[],
  { policy }: Plan,
  shape: Shape,
  app: AppFind,
  meter: ByteMeter,
): Fetched {
  const { projection, populates, rules, late } = shape;
  const { distanceField } = policy.options;
  return {
    stored: rows.map(decodeRow),
    projection,
    populates:
      rows.length > 0
        ? guardPopulates(populates, rules.selection, policy, partnerReader(meter))
        : [],
    finish(documents) {
      if (documents.length === 0) return documents;
      late?.narrow(documents, distanceField ? [distanceField] : []);
      if (!app.seesResult) return documents;
      new ResultFilter(policy).conceal(documents, rules);
      // A hook may make the copies, as `toObject` does.
      if (populates.length > 0) meter.check(sizeOfDocuments(documents));
      return documents;
    },
  };
}

/** What is known of a read once its rows are there. */
interface Progress<Read> extends Fetched {
  read: Read;
  shape: Shape;
  options: PlainObject;
  reason?: string;
  /** What the encoder gave, if no code of the app's could come between. */
  encoded?: unknown[];
  /** Otherwise the rows, which wait to see whether that code touches them. */
  waiting?: Batch;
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
  return { results, documents: [], positions: batch.positions ?? [...results.keys()] };
}

async function fetchRows<Read extends { rows: Row[] }>(
  plan: Plan,
  selection: Selection,
  fetchAny: (find: FindCommand) => Promise<Read>,
  encoder: RowSetEncoder | undefined,
  meter: ByteMeter,
) {
  const { policy } = plan;
  const { clauses, plain, deferred } = conditionsOf(plan);
  const request = {
    model: policy.view.model,
    shown: plain,
    options: commandOptions(policy.options, sortOptions(plan)),
    populate: [...selection.populate.keys()],
    lean: policy.options.lean,
    forbidsLean: policy.forbidsLean,
  };
  return runAsFind(request, async (app): Promise<Progress<Read>> => {
    const shape = shapeOf(selection, neededBy(plan), app);
    const ready = commandOf(plan, app, clauses, shape);
    const { options } = ready;
    const find =
      deferred.length > 0 ? await withDeferred(ready, deferred, policy, app.inherited) : ready;
    const { unshown } = shape.rules;
    const fetch = async (command: FindCommand) => {
      const read = await fetchAny({ ...command, watch: meter.watch(unshown) });
      meter.hold(read.rows, unshown);
      return read;
    };
    const known = { shape, options, wasSeen: app.seesResult };
    const hydrated = (read: Read, reason: string) => ({
      ...hydration(read.rows, plan, shape, app, meter),
      ...known,
      read,
      reason,
    });
    const partlyEncoded = (read: Read, encoded: unknown[]) => {
      const left = read.rows.filter((_, at) => encoded[at] === undefined);
      return { ...hydration(left, plan, shape, app, meter), ...known, read, encoded };
    };
    if (!encoder) return hydrated(await fetch(find), 'documents were asked for');
    const reader = { policy, encoder, meter };
    const lookups = whyHydrate(selection, app, encoder) ?? planLookups(shape, reader);
    if (typeof lookups === 'string') {
      if (!encoder.write || !needsOnlyBuilding(shape, app))
        return hydrated(await fetch(find), lookups);
      const read = await fetch(withOptions(find, { raw: true }));
      return partlyEncoded(read, writeOneByOne(read.rows, shape, options, reader));
    }
    const read = await fetch(withOptions(find, { raw: true }));
    const { rows } = read;
    const partners = await fetchPartners(lookups, rows, shape, options, reader);
    if (typeof partners === 'string') {
      meter.dropPartners();
      return hydrated(read, partners);
    }

    const batch = new Batch(shape.rules, options, rows, partners, (document) => {
      new ResultFilter(policy).conceal(document, shape.rules);
    });
    checkRowSet(batch, meter);
    if (app.seesResult || !batch.isUntouched) {
      const finish = () => (app.seesResult ? batch.standIns() : []);
      return { ...hydration([], plan, shape, app, meter), ...known, read, finish, waiting: batch };
    }
    return partlyEncoded(read, encoder.encode(batch));
  });
}

/** Runs a plan's find, with `fetch` to get its rows. Those that the encoder takes are never built. */
export async function readDocuments<Read extends { rows: Row[] }>(
  plan: Plan,
  fetch: (find: FindCommand) => Promise<Read>,
  encoder?: RowSetEncoder,
  meter = new ByteMeter(plan.policy.limits),
): Promise<Documents<Read>> {
  const { policy, selection = selectAll(policy.view) } = plan;
  const { result, fetched } = await fetchRows(plan, selection, fetch, encoder, meter).catch(
    (error: unknown) => {
      throw asRefusal(error, plan);
    },
  );
  const { read, shape, options, encoded, waiting, wasSeen } = fetched;
  let outcome: Omit<Documents<Read>, 'read'> & { documents: unknown[] };
  const built = result as unknown[];
  if (waiting && encoder) {
    if (wasSeen) waiting.settle(result);
    outcome = encodeWaiting(waiting, encoder);
  } else if (encoded) {
    let next = 0;
    const results = read.rows.map((_, at) => encoded[at] ?? built[next++]);
    outcome = { results, documents: built, positions: [...results.keys()] };
  } else {
    outcome = { results: built, documents: built, reason: fetched.reason ?? '' };
  }

  // Hooks may have put in anything, and so may those of a partner.
  const { documents } = outcome;
  if (wasSeen || documents.length > 0) {
    const exit = new ResultFilter(policy).conceal(documents, shape.rules);
    await removeOutOfScope(exit, { ...sharedOptions(options), collation: undefined });
    if (wasSeen || shape.populates.length > 0) meter.check(sizeOfDocuments(documents));
  }
  const storedOf = encoder?.storedOf;
  if (storedOf && plan.selection && hasComputed(selection)) {
    const { results, positions } = outcome;
    const stored = results.map((one, at) =>
      Buffer.isBuffer(one)
        ? pickFromRow(read.rows[positions?.[at] ?? at] as Row, '_id')
        : storedOf(one),
    );
    const shared = { ...sharedOptions(options), collation: undefined };
    await computeValues(results, stored, selection, shared);
  }
  return { ...outcome, read };
}
