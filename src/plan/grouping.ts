import { quote, refuse } from '../errors';
import type { Filter, PartnerLink } from '../ir/filter';
import { checkLimit, type Limits } from '../limits';
import {
  type Bucket,
  FUNCTION_NAMES,
  type FunctionName,
  functionsFor,
  takesBins,
  takesBuckets,
  TIME_UNITS,
  type TimeUnit,
} from '../operators/aggregate-functions';
import type { Hop } from '../policy/references';
import type { VisibleSchema } from '../policy/visible-schema';
import type { ResolvedPath } from '../schema/schema-info';
import type { FunctionRequest, GroupRequest, QueryAst, SortRequest } from '../syntax/ast';
import { didYouMean } from '../util/suggest';
import { refuseComputed } from './computed-fields';
import type { PlanContext } from './context';
import { isSingleHop, planLink } from './filter/subqueries';
import { isVisibleLeaf, locateVisible, routeTo } from './paths';

/** A reference on the way to a key. */
export interface GroupLink extends PartnerLink {
  /** Its path from the top, as `project.lead`, and that of the reference before it. */
  name: string;
  parent: string | undefined;
  keys: string[];
}

/** A path whose values make groups. */
export interface GroupKey {
  /** Its key in a row. */
  name: string;
  /** The references to pass through. */
  links: GroupLink[];
  /** The path in the last document. */
  at: ResolvedPath;
  bucket: Bucket | undefined;
  fill: boolean;
  param: string;
}

/** A function of each group. */
export interface Measure {
  name: string;
  function: FunctionName;
  /** Undefined for a plain `count`. */
  at: ResolvedPath | undefined;
  /** For `median` and the other percentiles. */
  percent?: number;
  param?: string;
}

export type Column = GroupKey | Measure;

export interface Grouping {
  keys: GroupKey[];
  measures: Measure[];
  /** The keys that it leaves out break ties. */
  order: { column: Column; direction: 1 | -1 }[];
  /** The most items in a list of `values`. */
  maxValues: number;
  /** What a row must meet. Its paths are those of `row-view.ts`. */
  having?: Filter | undefined;
}

/** The key in a row for `lair.city` or `avg(age)`. */
export const rowKeyOf = (text: string) => text.replace(/\)$/, '').replace(/[.(]/g, '_');

/** A key's path from the top, through its references. */
export const storedPathOf = ({ links, at }: Pick<GroupKey, 'links' | 'at'>) =>
  [links.at(-1)?.name ?? [], at.path].flat().join('.');

export const COUNT: Measure = { name: 'count', function: 'count', at: undefined };

function checkLeaf(path: string, view: VisibleSchema, at: ResolvedPath, links: GroupLink[] = []) {
  if (isVisibleLeaf(view, at) && !at.positional) return;
  const [child] = view.namesUnder(at);
  const owner = links.length > 0 ? 'a path' : 'a path of this document';
  refuse(
    'not_allowed',
    `expected ${owner} that holds a value and names no array position, got ${quote(path)}`,
    child && `Name a child, as in "${storedPathOf({ links, at })}.${child}".`,
  );
}

/** Whether a reference holds the `_id` of one document of one model. */
export const isGroupHop = (hop: Hop) =>
  isSingleHop(hop) && !hop.at.positional && hop.at.field.reference?.foreignField === '_id';

function planLinks(hops: readonly Hop[], { param, path }: GroupRequest, context: PlanContext) {
  const links: GroupLink[] = [];
  for (const hop of hops) {
    const { at } = hop;
    if (!isGroupHop(hop)) {
      refuse(
        'not_allowed',
        `expected a path through references that each hold the _id of one document of one model, got ${quote(path)}`,
      );
    }
    const last = links.at(-1);
    links.push({
      ...planLink(hop, 'grouping', param, context),
      name: storedPathOf({ links, at }),
      parent: last?.name,
      keys: [...(last?.keys ?? []), ...at.keys],
    });
  }
  return links;
}

const LETTERS: Record<string, TimeUnit | undefined> = {
  m: 'minute',
  h: 'hour',
  d: 'day',
  w: 'week',
  M: 'month',
  y: 'year',
};

function parseBucket(word: string): Bucket {
  const [, size, letter = ''] = /^([1-9]\d{0,3})([a-z])$/i.exec(word) ?? [];
  const unit =
    TIME_UNITS.find((one) => one === word.toLowerCase()) ??
    LETTERS[letter] ??
    LETTERS[letter.toLowerCase()];
  if (unit) return { unit, size: Number(size ?? 1) };
  if (/^\d{1,15}(?:\.\d{1,9})?$/.test(word) && Number(word) > 0) return { width: Number(word) };
  const message = `expected one of ${TIME_UNITS.join(', ')}, a multiple such as 15m, or a number after the colon, got ${quote(word)}`;
  return refuse('invalid_value', message, didYouMean(word, TIME_UNITS));
}

export function planKey(request: GroupRequest, context: PlanContext): GroupKey {
  const { param, path, bucket: word, fill = false } = request;
  refuseComputed(path, context.policy);
  const { hops, view, at } = routeTo(context.policy.view, path, context.policy.limits);
  const links = planLinks(hops, request, context);
  checkLeaf(path, view, at, links);
  if (word !== undefined && !takesBuckets(at.field) && !takesBins(at.field)) {
    refuse('not_allowed', `expected a date or number path before a bucket, got ${quote(path)}`);
  }
  const bucket = word === undefined ? undefined : parseBucket(word);
  if (bucket && !('unit' in bucket ? takesBuckets : takesBins)(at.field)) {
    refuse(
      'unit' in bucket ? 'not_allowed' : 'invalid_value',
      `expected a ${'unit' in bucket ? 'date' : 'number'} path before this bucket, got ${quote(path)}`,
    );
  }
  return { name: rowKeyOf(path), links, at, bucket, fill, param };
}

function planMeasure(
  { param, name: word, path, as }: FunctionRequest,
  context: PlanContext,
): Measure {
  const lower = word.toLowerCase();
  const percent = /^p[1-9]\d?$/.test(lower) ? Number(lower.slice(1)) : undefined;
  const name = percent ? 'median' : FUNCTION_NAMES.find((one) => one === lower);
  if (!name) {
    const message = `unknown function ${quote(word)}; expected one of ${FUNCTION_NAMES.join(', ')}, or p1 to p99`;
    refuse('unknown_operator', message, didYouMean(word, FUNCTION_NAMES));
  }
  if (as === '__proto__' || as === 'toJSON' || as === '_bsontype')
    refuse('invalid_value', `expected another name than ${as}`);
  if (path === undefined) {
    if (name !== 'count') refuse('invalid_syntax', `expected a path, as in ${lower}(path)`);
    return as ? { ...COUNT, name: as } : COUNT;
  }
  refuseComputed(path, context.policy);
  const { view, limits } = context.policy;
  const at = locateVisible(view, path, limits);
  checkLeaf(path, view, at);
  const fitting = functionsFor(at.field);
  if (!fitting.includes(name))
    refuse(
      'not_allowed',
      `${lower} does not apply to ${quote(path)}; expected one of ${fitting.join(', ')}`,
    );
  return { name: as ?? rowKeyOf(`${lower}.${path}`), function: name, at, percent, param };
}

const meaningOf = (column: Column) =>
  JSON.stringify([
    'bucket' in column ? [column.bucket, column.fill] : [column.function, column.percent],
    'links' in column ? storedPathOf(column) : column.at?.path,
  ]);

/** False for a column that is there already. */
export function claimName(column: Column, names: Map<string, Column>): boolean {
  const earlier = names.get(column.name);
  if (earlier && meaningOf(earlier) !== meaningOf(column)) {
    const hint = earlier === COUNT || column === COUNT ? 'Count with count(_id).' : undefined;
    refuse('invalid_value', `expected one column named ${quote(column.name)}, got two`, hint);
  }
  if (!earlier) names.set(column.name, column);
  return !earlier;
}

/** Plans each item of a list that is within its limit. One that gives nothing is left out. */
export function planItems<Item extends { param: string }, Planned>(
  items: readonly Item[],
  limit: keyof Limits,
  { issues, policy }: PlanContext,
  plan: (item: Item) => Planned | undefined,
): Planned[] {
  const all = () => {
    checkLimit(policy.limits, limit, items.length);
    return items.flatMap((item) => issues.attempt(item.param, () => plan(item)) ?? []);
  };
  return issues.attempt(items[0]?.param ?? '', all) ?? [];
}

function planOrder(sort: readonly SortRequest[], names: Map<string, Column>, context: PlanContext) {
  const directions = new Map<Column, 1 | -1>();
  return planItems(sort, 'sortKeys', context, ({ path, descending, modifiers }) => {
    if (modifiers)
      refuse(
        'not_allowed',
        `expected a key of the rows with no modifier, got :${modifiers.join(':')}`,
      );
    const column = names.get(rowKeyOf(path));
    if (!column) {
      refuse(
        context.policy.view.locate(path) ? 'not_allowed' : 'unknown_field',
        `expected a key of the rows (${[...names.keys()].join(', ')}), got ${quote(path)}`,
        () => didYouMean(path, names.keys()),
      );
    }
    const direction: 1 | -1 = descending ? -1 : 1;
    if (directions.get(column) === direction) return undefined;
    if (directions.has(column)) {
      refuse('invalid_value', `expected one direction for ${quote(path)}, got both`);
    }
    directions.set(column, direction);
    return { column, direction };
  });
}

export function planGrouping(request: QueryAst, context: PlanContext): Grouping {
  const { groupBy = [], aggregate = [], sort = [] } = request;
  const names = new Map<string, Column>();
  const once = <One extends Column>(column: One) => (claimName(column, names) ? column : undefined);
  const keys = planItems(groupBy, 'groupKeys', context, (key) => once(planKey(key, context)));
  const asked =
    aggregate.length > 0 ? aggregate : [{ param: groupBy[0]?.param ?? '', name: 'count' }];
  const measures = planItems(asked, 'functions', context, (one) => once(planMeasure(one, context)));
  const [, second] = keys.filter(({ fill }) => fill);
  if (second) context.issues.add('not_allowed', second.param, 'expected :fill on one path at most');
  return {
    keys,
    measures,
    order: planOrder(sort, names, context),
    maxValues: context.policy.limits.values,
  };
}
