import { conjunctsOf } from '../../ir/mongo-filter';
import { isArray, isPlainObject, type PlainObject } from '../../util/objects';
import { METRES_PER_DEGREE } from '../filter/geo';

/** The code of a `$where` is a function, a function's body, or an expression. */
function asFunction(code: string): string {
  if (/^\s*function\b/.test(code)) return code.replace(/;\s*$/, '');
  const body = /\breturn\b/.test(code) ? code : `return eval(${JSON.stringify(code)})`;
  return `function () { ${body}\n}`;
}

function whereAsExpression(where: unknown): PlainObject {
  const code = String((where as { code?: string }).code ?? where);
  const body = `function (obj) { return Boolean((${asFunction(code)}\n).call(obj)); }`;
  return { $expr: { $function: { body, args: ['$$ROOT'], lang: 'js' } } };
}

/** A pipeline refuses `$where`; `$function` runs the same code. */
function withoutWhere(filter: unknown): unknown {
  if (!isPlainObject(filter)) return filter;
  const { $where, ...rest } = filter;
  for (const operator of ['$and', '$or', '$nor']) {
    if (isArray(rest[operator])) rest[operator] = rest[operator].map(withoutWhere);
  }
  return $where === undefined ? rest : { $and: [rest, whereAsExpression($where)] };
}

const isNear = ([, condition]: [string, unknown]) =>
  isPlainObject(condition) && ('$near' in condition || '$nearSphere' in condition);

const DISTANCE = '_apiQueryDistance';

/** A filter as a pipeline's first stages. `$match` refuses `$near`; `$geoNear` finds the same. */
export function matchStages(given: PlainObject, distanceField?: string): PlainObject[] {
  const filter = withoutWhere(given);
  const conjuncts = conjunctsOf(filter);
  const near = conjuncts.find(isNear);
  if (!near) return [{ $match: filter }];

  const [key, condition] = near as [string, PlainObject];
  const { $near, $nearSphere, $maxDistance, $minDistance, ...others } = condition;
  const target = ($near ?? $nearSphere) as PlainObject;
  const rest = conjuncts.filter((one) => one !== near).map(([path, value]) => ({ [path]: value }));
  if (Object.keys(others).length > 0) rest.push({ [key]: others });
  const settings = {
    key,
    near: target.$geometry ?? target,
    spherical: $nearSphere !== undefined || '$geometry' in target,
    maxDistance: target.$maxDistance ?? $maxDistance,
    minDistance: target.$minDistance ?? $minDistance,
    query: rest.length > 0 ? { $and: rest } : undefined,
    distanceField: distanceField ?? DISTANCE,
    // On a `2d` index, distances come in degrees.
    distanceMultiplier: '$geometry' in target ? undefined : METRES_PER_DEGREE,
  };
  const $geoNear = Object.fromEntries(
    Object.entries(settings).filter(([, value]) => value !== undefined),
  );
  return distanceField ? [{ $geoNear }] : [{ $geoNear }, { $project: { [DISTANCE]: 0 } }];
}
