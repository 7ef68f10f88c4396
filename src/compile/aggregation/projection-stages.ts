import { COMPUTED } from '../../ir/filter';
import { isPlainObject, type PlainObject } from '../../util/objects';
import { parseFindProjection } from '../projection';

/** A pipeline has no `$elemMatch` projection, but a `$lookup` can run a filter on each element. */
function firstMatchStages(path: string, $elemMatch: unknown): PlainObject[] {
  const pipeline = [
    { $documents: { $map: { input: '$$items', in: { item: ['$$this'] } } } },
    { $match: { item: { $elemMatch } } },
    { $limit: 1 },
  ];
  const items = { $cond: [{ $isArray: `$${path}` }, `$${path}`, []] };
  return [
    { $lookup: { let: { items }, pipeline, as: path } },
    { $set: { [path]: { $ifNull: [{ $first: `$${path}.item` }, '$$REMOVE'] } } },
  ];
}

function partStages([path, settings]: [string, unknown]): PlainObject[] {
  const { $slice, $elemMatch } = isPlainObject(settings) ? settings : ({} as PlainObject);
  if ($elemMatch) return firstMatchStages(path, $elemMatch);
  if (path.endsWith('.$')) return [];
  const value = `$${path}`;
  const sliced = { $cond: [{ $isArray: value }, { $slice: [value, $slice].flat() }, value] };
  return [{ $set: { [path]: $slice === undefined ? settings : sliced } }];
}

/** A find's projection as stages. They leave the `kept` fields in. */
export function projectionToStages(
  projection: PlainObject | undefined,
  kept: string[] = [],
): PlainObject[] {
  const { include, exclude, special } = parseFindProjection(projection ?? {});
  const isInclusive = include && projection?.[COMPUTED] !== 0;
  const shown = [
    ...(include ?? []),
    ...special.map(([path]) => path.replace(/\.\$$/, '')),
    ...kept,
  ];
  const flags = [
    ...(isInclusive ? shown.map((path) => [path, 1]) : []),
    ...exclude.filter((path) => !kept.includes(path)).map((path) => [path, 0]),
  ];
  return [
    ...special.flatMap(partStages),
    ...(flags.length > 0 ? [{ $project: Object.fromEntries(flags) as PlainObject }] : []),
  ];
}
