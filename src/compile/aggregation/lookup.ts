/** The stages that reach a document's partners, to filter, sort or group by them. */

import { isDeepStrictEqual } from 'node:util';
import type { ComputedValue, PartnerLink, Subquery } from '../../ir/filter';
import type { FindCommand } from '../../ir/find-command';
import type { Kind } from '../../schema/field';
import { schemaInfoOf } from '../../schema/schema-cache';
import { isArray, isPlainObject, type PlainObject } from '../../util/objects';
import { isPresent, valuesAt } from './expressions';
import { matchStages } from './match';

const [KEYS, PARTNER] = ['_apiQueryKeys', '_apiQueryPartner'];

/** A `$lookup` takes null, and an empty list, for a match with every partner that lacks the field. */
const NO_ID = { $literal: { [KEYS]: 0 } };

const CONVERSIONS: Partial<Record<Kind, string>> = { objectId: 'objectId', string: 'string' };

const foreignKind = ({ model, foreignField }: PartnerLink) =>
  schemaInfoOf(model.schema).locate(foreignField)?.field.kind;

export const hasTextIds = (link: PartnerLink) => foreignKind(link) === 'string';

/** An id as the partner stores it. One side may hold an ObjectId and the other its text. */
function asForeign(id: unknown, link: PartnerLink): unknown {
  const kind = foreignKind(link);
  const to = kind && kind !== link.at.field.kind && CONVERSIONS[kind];
  return to ? { $convert: { input: id, to, onError: id } } : id;
}

/** What a reference holds, or else an id that no partner has. */
export const heldId = (id: string, link: PartnerLink) => ({
  $ifNull: [asForeign(id, link), NO_ID],
});

/** The same where an array, which old data may hold, would match by element or be an error. */
export const singleId = (id: string, link: PartnerLink) => ({
  $cond: [{ $isArray: id }, NO_ID, heldId(id, link)],
});

function holdsText(value: unknown): boolean {
  if (typeof value === 'string') return true;
  if (isArray(value)) return value.some(holdsText);
  // A collation does not govern a pattern.
  return (
    isPlainObject(value) &&
    Object.entries(value).some(
      ([key, child]) => !/^\$(?:regex|options)$/.test(key) && holdsText(child),
    )
  );
}

/** A `$lookup` compares text under the outer pipeline's collation, whatever the partners' own is. */
export const meansSameInLookup = (
  { filter, stages, options }: FindCommand,
  outerCollation: unknown,
) =>
  isDeepStrictEqual(options.collation ?? undefined, outerCollation ?? undefined) ||
  !holdsText([filter, stages]);

/** The stages that leave the documents of a find, inside a join or a union. */
export const partnerStages = ({ filter, stages = [] }: FindCommand) => [
  ...(Object.keys(filter).length > 0 ? matchStages(filter) : []),
  ...stages,
];

/** No collation governs the hash of a text, so by it `a` never finds `A`. */
export const hashOf = (id: unknown) => ({ $toHashedIndexKey: id });

const SAME_ID = { $match: { $expr: { $eq: [hashOf('$_id'), hashOf('$$id')] } } };

/** `within` are stages on the partners that come after their own filter. */
export function lookupStages(
  link: PartnerLink,
  ids: unknown,
  partners: FindCommand,
  within: PlainObject[],
  as: string,
): PlainObject[] {
  const pipeline = [...partnerStages(partners), ...within];
  const from = link.model.collection.collectionName;
  return [
    { $set: { [KEYS]: ids } },
    {
      $lookup: {
        from,
        localField: KEYS,
        foreignField: link.foreignField,
        as,
        ...(within.includes(SAME_ID) && { let: { id: `$${KEYS}` } }),
        ...(pipeline.length > 0 && { pipeline }),
      },
    },
    { $unset: KEYS },
  ];
}

/** Puts into `as` an array that is empty unless the document has the partners that a subquery asks for. */
export function joinStages(
  subquery: Subquery & PartnerLink,
  partners: FindCommand,
  as: string,
): PlainObject[] {
  const present = { $filter: { input: valuesAt(subquery.at), cond: isPresent('$$this') } };
  const ids = {
    $concatArrays: [{ $map: { input: present, in: asForeign('$$this', subquery) } }, [NO_ID]],
  };
  const skip = (subquery.minCount ?? 1) - 1;
  return lookupStages(
    subquery,
    ids,
    partners,
    [...(skip > 0 ? [{ $skip: skip }] : []), { $limit: 1 }, { $project: { _id: 1 } }],
    as,
  );
}

function valueOf({ as, at }: ComputedValue, stored: string): unknown {
  if (as === 'length') return { $cond: [{ $isArray: stored }, { $size: stored }, 0] };
  if (as === 'count') return { $ifNull: [`$${PARTNER}.count`, 0] };
  if (as === 'value') return { $ifNull: [stored, null] };
  return {
    $let: {
      vars: { at: { $indexOfArray: [{ $literal: at.field.enum }, stored] } },
      in: { $cond: [{ $lt: ['$$at', 0] }, null, '$$at'] },
    },
  };
}

/** The stages that give the two keys of a computed sort. `partners` has a find for each of its links. */
export function computedSortStages(
  of: ComputedValue,
  [rank, value]: [string, string],
  partners: FindCommand[],
  isCollated: boolean,
): PlainObject[] {
  const stages: PlainObject[] = [];
  let prefix = '$';
  let hasDocument: unknown = true;
  for (const [index, link] of of.links.entries()) {
    const ids = singleId(prefix + link.at.path, link);
    const isCount = of.as === 'count' && index === of.links.length - 1;
    const within: PlainObject[] = isCount
      ? [{ $count: 'count' }]
      : link.foreignField === '_id'
        ? []
        : [{ $sort: { ...link.order, _id: link.order?._id ?? 1 } }, { $limit: 1 }];
    if (isCollated && link.foreignField === '_id' && hasTextIds(link)) within.unshift(SAME_ID);
    if (isCount && index > 0) stages.push({ $set: { [rank]: hasDocument } });
    stages.push(...lookupStages(link, ids, partners[index] as FindCommand, within, PARTNER), {
      $set: { [PARTNER]: { $first: `$${PARTNER}` } },
    });
    prefix = `$${PARTNER}.`;
    hasDocument = !isCount ? isPresent(`$${PARTNER}`) : index === 0 || `$${rank}`;
  }
  const computed = valueOf(of, prefix + of.at.path);
  const hasValue = of.ranksNull ? { $and: [hasDocument, isPresent(computed)] } : hasDocument;
  return [
    ...stages,
    { $set: { [rank]: { $cond: [hasValue, 0, 1] }, [value]: computed } },
    { $unset: PARTNER },
  ];
}
