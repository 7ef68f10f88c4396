/** Finds the records that had changed before a batch of writes reached them. */

import { createHash } from 'node:crypto';
import type { RawRow } from '../../ir/row';
import type { AnyModel } from '../../util/objects';
import { sharedOptions } from '../commands';
import { exactOptions, identityFilter, identityKey } from '../shards';
import { fetchWhole, identitiesFound, type Loaded } from './load';
import type { Sendable } from './send';

/** A small record stands for itself, which is quicker than a hash. */
const digestOf = ({ bytes }: RawRow) =>
  bytes.length < 1024 ? bytes.toString('latin1') : createHash('sha256').update(bytes).digest('hex');

/** The updates whose records now have just the bytes that they were to leave. */
export async function findStored(writes: Sendable[], model: AnyModel): Promise<Sendable[]> {
  const first = writes[0]?.loaded;
  if (!first) return [];
  const paths = first.shardPaths;
  const options = exactOptions(sharedOptions(first.find.options), paths);
  const filter = identityFilter(
    writes.flatMap(({ after }) => after?.row ?? []),
    paths,
    model,
  );
  const { rows } = await fetchWhole(model, { filter, options }, { batchSize: writes.length + 1 });
  const current = new Set(rows.map(digestOf));
  return writes.filter(({ after }) => after && current.has(digestOf(after.row)));
}

/**
 * The writes whose records no longer meet their conditions. It must be quick, or other records change
 * before the next attempt. So only those whose bytes differ are tested, unless `isSure` of one more.
 */
export async function findStale(
  writes: Sendable[],
  model: AnyModel,
  isSure: boolean,
): Promise<Sendable[]> {
  const all = writes.flatMap((write) => {
    const { loaded, held } = write;
    return loaded && 'filter' in held.command ? { write, loaded, filter: held.command.filter } : [];
  });
  const [first] = all;
  if (!first) return [];
  const paths = first.loaded.shardPaths;
  const options = exactOptions(sharedOptions(first.loaded.find.options), paths);
  const keyOf = ({ found }: Loaded) => identityKey(found.row, paths, model);

  async function staleAmong(suspects: typeof all) {
    const stale: Sendable[] = [];
    // The server plans each alternative by itself, and is slow to plan very many.
    for (let start = 0; start < suspects.length; start += 100) {
      const batch = suspects.slice(start, start + 100);
      const filter = { $or: batch.map((one) => one.filter) };
      const fresh = await identitiesFound(model, { filter, options }, paths);
      for (const { write, loaded } of batch) if (!fresh.has(keyOf(loaded))) stale.push(write);
    }
    return stale;
  }

  const filter = identityFilter(
    all.map(({ loaded }) => loaded.found.row),
    paths,
    model,
  );
  const { rows } = await fetchWhole(model, { filter, options }, { batchSize: all.length + 1 });
  const current = new Set(rows.map(digestOf));
  const stale = await staleAmong(
    all.filter(({ loaded }) => !current.has(digestOf(loaded.found.row))),
  );
  return stale.length === 0 && isSure ? staleAmong(all) : stale;
}
