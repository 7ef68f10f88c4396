/** Learns how a handler would write a plan's documents. */
import type { FindCommand } from '../ir/find-command';
import type { Row } from '../ir/row';
import { type SerializerChoice, serializerOf } from '../mongoose/app-code';
import type { Plan } from '../plan/plan';
import { needsWhole } from '../plan/selection';
import { copiesId } from '../policy/id-path';
import { readDocuments } from './documents';
import type { RowSet, RowSetEncoder } from './row-set';

/** Takes the rows that a handler's encoder would take, and gives the serializer for each. */
const DRY_RUN: RowSetEncoder = {
  whyHydrate(view) {
    const { name, reason } = serializerOf(view);
    return name === 'hydrated' ? reason : undefined;
  },
  encode: (set) => set.rows.map(() => serializerFor(set)),
};

/** The dearest serializer that some rows and their partners need. */
function serializerFor({ rules, partners }: RowSet): SerializerChoice {
  const own = serializerOf(rules.selection.view);
  const all = [own, ...[...partners.values()].map(serializerFor)];
  return all.find(({ name }) => name !== 'raw') ?? own;
}

function whyNotRaw({ policy, selection }: Plan): string | undefined {
  if (selection && needsWhole(selection))
    return 'fields applies last, for toJSON, a computed field or a list with a hidden path';
  return copiesId(policy) ? 'each record gets its id from the option "idPath"' : undefined;
}

/** Reads the documents, since only a run shows whether a hook uses them. */
export async function readAsHandler<Read extends { rows: Row[] }>(
  plan: Plan,
  fetch: (find: FindCommand) => Promise<Read>,
): Promise<{ read: Read; serializer: SerializerChoice }> {
  const { policy } = plan;
  const asHandler = { ...plan, policy: { ...policy, forbidsLean: true } };
  const { read, reason, results } = await readDocuments(asHandler, fetch, DRY_RUN);
  if (reason) return { read, serializer: { name: 'hydrated', reason } };
  const chosen = (results[0] as SerializerChoice | undefined) ?? serializerOf(policy.view);
  const notRaw = chosen.name === 'raw' ? whyNotRaw(plan) : undefined;
  return { read, serializer: notRaw ? { name: 'plain', reason: notRaw } : chosen };
}
