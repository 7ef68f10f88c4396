import type { Filter, PartnerLink } from '../ir/filter';
import { conjunctsOf } from '../ir/mongo-filter';
import type { Plan } from '../plan/plan';
import { schemaInfoOf } from '../schema/schema-cache';
import { isMultiValued, type SchemaInfo } from '../schema/schema-info';
import { type AnyModel, isArray, isPlainObject, type PlainObject } from '../util/objects';
import { filterUse } from './usage';

export type IndexKeys = Record<string, 1 | -1>;

const RANGES = ['$gt', '$gte', '$lt', '$lte', '$eq', '$all'];

/** An index narrows an anchored pattern. If it ignores case, `caseVariants` makes that possible. */
const isPrefix = (source: unknown) => String(source).startsWith('^');

/** Whether an index could skip most keys for this condition. */
function narrows(condition: unknown): boolean {
  const { source } = (condition ?? {}) as Partial<RegExp>;
  if (!isPlainObject(condition)) return source === undefined || isPrefix(source);
  const { $in, $regex, $elemMatch } = condition;
  return (
    RANGES.some((operator) => operator in condition) ||
    (isArray($in) && $in.every(narrows)) ||
    ($regex !== undefined && isPrefix($regex)) ||
    ($elemMatch !== undefined && narrows($elemMatch))
  );
}

/** `a: { $elemMatch: { b: 1 } }` is served by an index on `a.b`. */
function conditionsOf(filter: unknown, prefix = ''): [string, unknown][] {
  return conjunctsOf(filter).flatMap(([key, condition]): [string, unknown][] => {
    if (key.startsWith('$')) return [];
    const inner = isPlainObject(condition)
      ? conditionsOf(condition.$elemMatch, `${prefix}${key}.`)
      : [];
    return inner.length > 0 ? inner : [[prefix + key, condition]];
  });
}

/** The index that would serve a find best: equalities, then the sort, then ranges. */
export function idealIndex(
  filter: PlainObject,
  sort: PlainObject,
  schemaInfo: SchemaInfo,
): IndexKeys {
  const conditions = conditionsOf(filter).filter(([, condition]) => narrows(condition));
  const { fixed } = filterUse({ $and: conditions.map(([path, value]) => ({ [path]: value })) });
  const order = Object.entries(sort);
  const isOrdered = order.every(([, direction]) => direction === 1 || direction === -1);
  const candidates = [
    ...[...fixed].map((path) => [path, 1]),
    ...(isOrdered ? order : []),
    ...conditions.map(([path]) => [path, 1]),
  ] as [string, 1 | -1][];

  const keys: IndexKeys = {};
  let array: string | undefined;
  for (const [path, direction] of candidates) {
    // The server cannot index two arrays together.
    const at = schemaInfo.locate(path);
    const own = at && isMultiValued(at) ? (at.arrays.at(-1)?.path ?? path) : undefined;
    if (own === undefined || own === (array ??= own)) keys[path] ??= direction;
  }
  return keys;
}

/** Whether an index starts with these keys. Their directions matter only where they sort. */
export function startsWith(
  index: PlainObject,
  keys: IndexKeys,
  filter: PlainObject,
  sort: PlainObject,
) {
  const { fixed } = filterUse(filter);
  const paths = Object.keys(keys);
  const lead = Object.keys(index).slice(0, paths.length);
  const isSame = paths.every((path, at) =>
    fixed.has(path) ? fixed.has(lead[at] ?? '') : path === lead[at],
  );
  const sorted = paths.filter((path) => path in sort && !fixed.has(path));
  return isSame && new Set(sorted.map((path) => Number(index[path]) * Number(keys[path]))).size < 2;
}

/** The indexes that a plan's references need and that no schema declares. */
export function adviseForReferences({
  policy,
  where,
  sort,
}: Plan): { model: string; keys: IndexKeys }[] {
  const advice = new Map<string, { model: string; keys: IndexKeys }>();
  function need(model: AnyModel, path: string): void {
    const isDeclared = schemaInfoOf(model.schema).indexes.keyLists.some(
      ([first]) => first === path,
    );
    if (!isDeclared)
      advice.set(`${model.modelName} ${path}`, { model: model.modelName, keys: { [path]: 1 } });
  }
  function needLink(from: AnyModel, { at, model, foreignField }: PartnerLink): AnyModel {
    need(from, at.path);
    need(model, foreignField);
    return model;
  }
  function visit(filter: Filter, model: AnyModel): void {
    if (filter.type === 'subquery') visit(filter.of, needLink(model, filter));
    else if ('of' in filter) for (const part of [filter.of].flat()) visit(part, model);
    else if (model !== policy.view.model && (filter.type === 'range' || filter.type === 'oneOf'))
      need(model, filter.at.path);
  }
  for (const filter of where) visit(filter, policy.view.model);
  for (const { of } of sort.flatMap(({ computed }) => computed ?? [])) {
    const last = of.links.reduce(needLink, policy.view.model);
    if (of.links.length > 0 && of.as === 'value') need(last, of.at.path);
  }
  return [...advice.values()];
}
