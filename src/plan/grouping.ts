import { quote, refuse } from '../errors';
import { checkLimit, type Limits } from '../limits';
import {
  type Bucket,
  BUCKETS,
  FUNCTION_NAMES,
  type FunctionName,
  functionsFor,
  takesBuckets,
} from '../operators/aggregate-functions';
import type { ResolvedPath } from '../schema/schema-info';
import type { FunctionRequest, GroupRequest, QueryAst, SortRequest } from '../syntax/ast';
import { didYouMean } from '../util/suggest';
import type { PlanContext } from './context';
import { isVisibleLeaf, locateVisible } from './paths';

/** A path whose values make groups. */
export interface GroupKey {
  /** Its key in a row. */
  name: string;
  at: ResolvedPath;
  bucket: Bucket | undefined;
}

/** A function of each group. */
export interface Measure {
  name: string;
  function: FunctionName;
  /** Undefined for a plain `count`. */
  at: ResolvedPath | undefined;
}

export type Column = GroupKey | Measure;

export interface Grouping {
  keys: GroupKey[];
  measures: Measure[];
  /** The keys that it leaves out break ties. */
  order: { column: Column; direction: 1 | -1 }[];
}

/** The key in a row for `lair.city` or `avg(age)`. */
const rowKeyOf = (text: string) => text.replace(/\)$/, '').replace(/[.(]/g, '_');

const COUNT: Measure = { name: 'count', function: 'count', at: undefined };

function locateLeaf(path: string, { policy: { view, limits } }: PlanContext): ResolvedPath {
  const at = locateVisible(view, path, limits);
  if (!isVisibleLeaf(view, at) || at.positional) {
    const [child] = view.namesUnder(at);
    refuse(
      'not_allowed',
      `expected a path of this document that holds a value and names no array position, got ${quote(path)}`,
      child && `Name a child, as in "${at.path}.${child}".`,
    );
  }
  return at;
}

function planKey({ path, bucket: word }: GroupRequest, context: PlanContext): GroupKey {
  const at = locateLeaf(path, context);
  const bucket = BUCKETS.find((one) => one === word?.toLowerCase());
  if (word !== undefined && !takesBuckets(at.field)) {
    refuse('not_allowed', `expected a date path before a bucket, got ${quote(path)}`);
  }
  if (word !== undefined && !bucket) {
    const message = `expected one of ${BUCKETS.join(', ')} after the colon, got ${quote(word)}`;
    refuse('invalid_value', message, didYouMean(word, BUCKETS));
  }
  return { name: rowKeyOf(path), at, bucket };
}

function planMeasure({ name: word, path }: FunctionRequest, context: PlanContext): Measure {
  const name = FUNCTION_NAMES.find((one) => one === word.toLowerCase());
  if (!name) {
    const message = `unknown function ${quote(word)}; expected one of ${FUNCTION_NAMES.join(', ')}`;
    refuse('unknown_operator', message, didYouMean(word, FUNCTION_NAMES));
  }
  if (path === undefined) {
    return name === 'count'
      ? COUNT
      : refuse('invalid_syntax', `expected a path, as in ${name}(path)`);
  }
  const at = locateLeaf(path, context);
  const fitting = functionsFor(at.field);
  if (!fitting.includes(name)) {
    const expected = `expected one of ${fitting.join(', ')}`;
    refuse('not_allowed', `${name} does not apply to ${quote(path)}; ${expected}`);
  }
  return { name: rowKeyOf(`${name}.${path}`), function: name, at };
}

const meaningOf = (column: Column) =>
  `${'bucket' in column ? (column.bucket ?? '') : column.function} ${column.at?.path ?? ''}`;

/** False for a column that is there already. */
function claimName(column: Column, names: Map<string, Column>): boolean {
  const earlier = names.get(column.name);
  if (earlier && meaningOf(earlier) !== meaningOf(column)) {
    const hint = earlier === COUNT || column === COUNT ? 'Count with count(_id).' : undefined;
    refuse('invalid_value', `expected one column named ${quote(column.name)}, got two`, hint);
  }
  if (!earlier) names.set(column.name, column);
  return !earlier;
}

/** Plans each item of a list that is within its limit. One that gives nothing is left out. */
function planEach<Item extends { param: string }, Planned>(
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
  return planEach(sort, 'sortKeys', context, ({ path, descending }) => {
    const column = names.get(rowKeyOf(path));
    if (!column) {
      refuse(
        context.policy.view.locate(path) ? 'not_allowed' : 'unknown_field',
        `expected a key of the rows (${[...names.keys()].join(', ')}), got ${quote(path)}`,
        didYouMean(path, names.keys()),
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
  const keys = planEach(groupBy, 'groupKeys', context, (key) => once(planKey(key, context)));
  const asked =
    aggregate.length > 0 ? aggregate : [{ param: groupBy[0]?.param ?? '', name: 'count' }];
  const measures = planEach(asked, 'functions', context, (one) => once(planMeasure(one, context)));
  return { keys, measures, order: planOrder(sort, names, context) };
}

/** A facet is a grouping by one path, most frequent first. By the name that the client gave. */
export function planFacets(asked: readonly GroupRequest[], context: PlanContext) {
  const { rules } = context.policy.view;
  const names = new Map<string, Column>();
  const facets = planEach(asked, 'facets', context, (facet) => {
    const key = { ...planKey(facet, context), name: facet.path };
    if (!rules.facets.covers(key.at.keys)) {
      refuse('not_allowed', `counting the values of ${quote(facet.path)} is not allowed`);
    }
    return claimName(key, names) ? key : undefined;
  });
  return new Map(
    facets.map((key): [string, Grouping] => [
      key.name,
      {
        keys: [{ ...key, name: 'value' }],
        measures: [COUNT],
        order: [{ column: COUNT, direction: -1 }],
      },
    ]),
  );
}
