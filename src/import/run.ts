/** An import: every row is checked, and only then are they stored, as any other write is. */

import { ApiQueryError, failure } from '../errors';
import type { WriteCall } from '../execute/write/run';
import { UNPROCESSABLE } from '../plan/write/body';
import { pathsWhere } from '../policy/hidden';
import type { Policy } from '../policy/policy';
import { looksSecret } from '../policy/secret-names';
import { cached, isArray } from '../util/objects';
import { Accepted } from './batches';
import { BodyReader } from './bodies';
import { checkRows } from './check';
import { type Column, HeaderFinder, planColumns } from './columns';
import { FaultList } from './issues';
import type { Import, ImportJob, ImportResult } from './job';
import { RowChecks } from './row-checks';
import { openSheet } from './sheet';
import { Storing } from './store';

export type { ImportJob, ImportProgress, ImportResult } from './job';

/** The headers of the columns whose values no message may quote. */
function secretHeaders(columns: readonly Column[], { view }: Policy): Set<string> {
  const secret = pathsWhere(view.schemaInfo.root, looksSecret).with(view.rules.hidden);
  const isSecret = ({ at, path }: Column) => {
    const keys = at?.keys ?? path.split('.');
    // A virtual has no type, so its name decides.
    const isNamedSo = looksSecret({ kind: 'string', depth: 0 }, keys.at(-1) ?? '');
    return (
      !secret.below(keys).isEmpty || ((at?.field.kind ?? 'virtual') === 'virtual' && isNamedSo)
    );
  };
  return new Set(columns.filter(isSecret).map(({ header }) => header));
}

/** The import's policy, with the paths that its rows may write. A hidden path can be a header only if it is writable. */
async function withWritable(job: ImportJob): Promise<Policy> {
  const { policy } = job;
  const writers = await Promise.allSettled([job.writer('create'), job.writer('update')]);
  const writable = [policy, ...writers.flatMap(policyOfWriter)].flatMap(({ options }) =>
    isArray(options.writable) ? (options.writable as string[]) : [],
  );
  return writable.length > 0 ? { ...policy, options: { ...policy.options, writable } } : policy;
}

const policyOfWriter = (writer: PromiseSettledResult<WriteCall>) =>
  writer.status === 'fulfilled' ? writer.value.display.whole.plan.policy : [];

async function openImport(job: ImportJob): Promise<Import> {
  const { policy, params, bytes, charset, signal } = job;
  const { limits } = policy;
  const visible = new HeaderFinder(policy);
  const { isHeader } = visible;
  const delimiter = policy.options.csv?.delimiter;
  const sheet = await openSheet(bytes, { limits, charset, delimiter, signal, isHeader });
  signal?.throwIfAborted();
  const isKnown = sheet.headers.every((header) => header === '' || isHeader(header));
  const finder = isKnown ? visible : new HeaderFinder(await withWritable(job));
  const columns = await planColumns(sheet, finder, params);
  // Whether a row changes its record would confirm a guess at a stored value.
  if (job.isBlind && (params.match ?? columns.some(({ kind }) => kind === 'id')))
    throw failure(403, 'not_allowed', '', 'You may not match rows to records that you cannot get');
  const reader = new BodyReader(columns, policy);
  const checks = new Map<string, Promise<RowChecks>>();
  return {
    job,
    sheet,
    columns,
    reader,
    checksFor: (operation) =>
      cached(checks, operation, async () => {
        return new RowChecks(operation, await job.writer(operation), columns, reader);
      }),
    accepted: new Accepted(columns),
    faults: new FaultList(secretHeaders(columns, policy)),
  };
}

function refusalOf({ listing }: FaultList): ApiQueryError {
  const error = new ApiQueryError(listing.issues, UNPROCESSABLE);
  if (!listing.moreIssues) return error;
  error.moreIssues = listing.moreIssues;
  error.message += ` The file has ${listing.moreIssues} more fault(s).`;
  return error;
}

export async function runImport(job: ImportJob): Promise<ImportResult> {
  const state = await openImport(job);
  const { faults, sheet } = state;
  let unchanged = await checkRows(state);
  if (!faults.isEmpty && job.params.onError === 'stop') throw refusalOf(faults);
  let { created, updated } = state.accepted.counts;
  if (!job.params.dryRun && created + updated > 0) {
    const storing = new Storing(state);
    await storing.run();
    ({ created, updated } = storing.counts);
    unchanged += storing.counts.unchanged;
  }
  const skipped = sheet.rowCount - created - updated - unchanged;
  return { created, updated, unchanged, skipped, ...(!faults.isEmpty && faults.listing) };
}
