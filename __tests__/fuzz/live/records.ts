import { dice } from '../../support/dice';
import { documentOf, idsOf } from '../api-twins/twin';

export const REGIONS = ['east', 'west'];

const BOTH = [REGIONS, REGIONS, REGIONS];

/**
 * Writes the records of a drawn API behind its back. What the subject in the east can see follows
 * from the arguments alone, and everything else from `secret`.
 */
export function recordsOf(writer, design, secret) {
  /** The seed of the visible values of each record that the subject sees. */
  const seeds = new Map();

  function seen(resource, seed) {
    const open = dice(seed).pick;
    const regions = open([...BOTH, ['east']]);
    return { org: 'ours', regions, ...documentOf(design, resource, open, secret) };
  }

  /**
   * The scope of what a `post` hook has populated is checked by a later read. A record that enters the
   * scope between the two is shown, so under such a hook each id keeps its one reason to be unseen.
   */
  const keepsReasons = design.resources.some(({ hook }) => hook === 'post');
  const reasonsById = new Map();

  /** A record that is out of scope, or left out by the hook, or none at all. */
  function unseen(resource, id) {
    const reasons = [{ org: 'ours', regions: ['west'] }];
    if (resource.rights.sees !== 'all') {
      reasons.push(...BOTH.map((regions) => ({ org: 'theirs', regions })));
    }
    const drawn = secret([undefined, ...reasons]);
    if (!drawn) return undefined;
    if (!keepsReasons || !reasonsById.has(id)) reasonsById.set(id, drawn);
    return { ...reasonsById.get(id), ...documentOf(design, resource, secret, secret) };
  }

  function operationFor(resource, _id) {
    const seed = seeds.get(String(_id));
    const replacement = seed ? seen(resource, seed) : unseen(resource, String(_id));
    if (!replacement) return { deleteOne: { filter: { _id } } };
    return { replaceOne: { filter: { _id }, replacement, upsert: true } };
  }

  /** Draws anew only what the subject cannot see of some records. */
  const rewrite = (resource, ids) =>
    writer.collection(resource.name).bulkWrite(ids.map((id) => operationFor(resource, id)));

  /** Draws some records anew. Each may appear, change or vanish. */
  function change(resource, ids, { int, chance }) {
    for (const id of ids) seeds.set(String(id), chance(0.7) ? 1 + int(2 ** 30) : undefined);
    return rewrite(resource, ids);
  }

  async function fill(open) {
    for (const resource of design.resources) await change(resource, idsOf(resource), open);
  }

  return { fill, change, rewrite };
}
