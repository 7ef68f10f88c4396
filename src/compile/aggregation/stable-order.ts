import type { PlainObject } from '../../util/objects';
import { replaceRoot } from './expressions';
import { sortEntries, sortFrom } from '../sort';

const nameOf = (stage: PlainObject) => Object.keys(stage)[0] ?? '';

const GROUPING = ['$group', '$bucket', '$bucketAuto', '$sortByCount'];
const ONE_FOR_ONE = ['$match', '$sort', '$limit', '$skip', '$lookup', '$addFields', '$set'];

/** Whether the stages give an order of their own, whatever order they are given. */
export const reorders = (stages: readonly PlainObject[]) =>
  stages.some((stage) => [...GROUPING, '$sort'].includes(nameOf(stage)));

function sortWithId(sort: PlainObject): PlainObject[] {
  const keys = sortEntries(sort);
  return [
    { $sort: sortFrom(keys.some(([path]) => path === '_id') ? keys : [...keys, ['_id', 1]]) },
  ];
}

/** Ties go by the whole document, for which it has to be a field. */
function sortWithoutId(sort: PlainObject): PlainObject[] {
  const keys = sortEntries(sort).map(([path, direction]) => [`row.${path}`, direction] as const);
  return [
    replaceRoot({ row: '$$ROOT' }),
    { $sort: { ...Object.fromEntries(keys), row: 1 } },
    replaceRoot('$row'),
  ];
}

/**
 * The same stages, with every order that they leave to the server fixed. It orders groups and ties
 * anew for each page, which would repeat some rows and miss others.
 */
export function withStableOrder(stages: readonly PlainObject[]): PlainObject[] {
  let hasUniqueId = true;
  return stages.flatMap((stage, index): PlainObject[] => {
    const name = nameOf(stage);
    const settings = stage[name] as PlainObject;
    if (name === '$sort') return hasUniqueId ? sortWithId(settings) : sortWithoutId(settings);
    const keepsId = ONE_FOR_ONE.includes(name) && (name === '$match' || settings._id === undefined);
    hasUniqueId = GROUPING.includes(name) || (hasUniqueId && keepsId);
    if (name === '$sortByCount') return [stage, { $sort: { count: -1, _id: 1 } }];
    const isSortedNext = nameOf(stages[index + 1] ?? {}) === '$sort';
    return name === '$group' && !isSortedNext ? [stage, { $sort: { _id: 1 } }] : [stage];
  });
}

const ROW_BY_ROW = [
  '$match',
  '$project',
  '$addFields',
  '$set',
  '$unset',
  '$lookup',
  '$unwind',
  '$replaceRoot',
  '$replaceWith',
];

/** Leaves out the sorts that no later stage depends on, for a count or a grouping. */
export function withoutLastSorts(stages: readonly PlainObject[]): PlainObject[] {
  const last = stages.findLastIndex((stage) => ![...ROW_BY_ROW, '$sort'].includes(nameOf(stage)));
  return stages.filter((stage, index) => index < last || nameOf(stage) !== '$sort');
}
