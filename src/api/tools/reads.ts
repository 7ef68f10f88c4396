/** The inputs of the tools that read, from the paths that a caller sees. */

import { appParameters, isFilterable, operatorsOf } from '../../http/openapi/filters';
import { flattened, type VisiblePath, visiblePaths } from '../../http/openapi/paths';
import type { Sight } from '../../http/openapi/route';
import { FUNCTION_NAMES, TIME_UNITS } from '../../operators/aggregate-functions';
import { OPERATORS } from '../../operators/table';
import { searchOf } from '../../plan/filter/search';
import { isSingleHop } from '../../plan/filter/subqueries';
import { isGroupHop } from '../../plan/grouping';
import { pageSizes } from '../../plan/paging';
import { isVisibleLeaf } from '../../plan/paths';
import { isSortable } from '../../plan/sort';
import { type Hop, traverse } from '../../policy/references';
import type { Resource } from '../../resource/resource';
import { isSameDatabase } from '../../util/objects';
import type { ToolSchema } from '../types/tools';
import { conditionsSchema } from './conditions';
import { listed, listOf, objectOf, oneOf, shortened, text } from './schema';

const OF_ROWS = OPERATORS.filter(({ name, on }) => typeof on !== 'string' || name === 'isnull');

const pathsOf = (nodes: VisiblePath[]) => nodes.map(({ path }) => path);

function describePath({ path, at, referenced }: VisiblePath): string {
  const { kind, depth, description, enum: values } = at.field;
  const type = `${referenced ? 'reference' : kind}${'[]'.repeat(depth)}`;
  const members = values?.length ? `, one of ${listed(values.map(String), 300, '|')}` : '';
  return `${path} (${type}${members})${description ? `: ${shortened(description, 200)}` : ''}`;
}

export class ReadInputs {
  /** The nearest first, so that a list that is cut keeps the record's own. */
  private readonly all: VisiblePath[];

  constructor(
    private readonly resource: Resource,
    private readonly sight: Sight,
  ) {
    this.all = flattened(visiblePaths(resource.policy, sight.reaches))
      .filter(({ at, referenced }) => at.field.kind !== 'virtual' || referenced)
      .sort((a, b) => a.hops - b.hops);
  }

  /** The paths, with their types, values and descriptions. */
  get legend(): string {
    const leaves = this.all.filter(({ children }) => children.length === 0);
    return `Paths: ${listed(leaves.map(describePath), 4000, '; ')}.`;
  }

  get selecting() {
    const { all, resource, sight } = this;
    const stored = all.filter(({ at, hops }) => hops === 0 && at.field.kind !== 'virtual');
    const fields = [...pathsOf(stored), ...(resource.listsRows ? [] : sight.computed)];
    const references = pathsOf(all.filter(({ referenced }) => referenced));
    return {
      fields: listOf(oneOf(fields), 'The only paths to return'),
      populate:
        !resource.listsRows && listOf(oneOf(references), 'References to replace by their records'),
    };
  }

  get list() {
    const sortable = this.reachedBy((hop) => !this.resource.listsRows && isSingleHop(hop)).filter(
      ({ view, at }) => isSortable(view, at),
    );
    const keys = pathsOf(sortable).flatMap((path) => [path, `-${path}`]);
    return this.paged({
      sort: listOf(oneOf(keys), 'The order. A - before a path descends'),
      ...this.selecting,
    });
  }

  get aggregate() {
    const isNear = (hop: Hop) => isGroupHop(hop) && isSameDatabase(hop.from.model, hop.to.model);
    const leaves = this.reachedBy(isNear).filter(({ view, at }) => isVisibleLeaf(view, at));
    const path = oneOf(pathsOf(leaves));
    const bucket = text(
      `For a date: ${TIME_UNITS.join(', ')}, or a span such as 15m. For a number: the width of a bin. End it with :fill for the empty ones too`,
    );
    const measure = {
      function: oneOf(FUNCTION_NAMES),
      path: oneOf(pathsOf(leaves.filter(({ hops }) => hops === 0)), 'Only count needs none'),
      as: text('Its key in a row. Default: such as count or sum_price'),
    };
    return this.paged({
      groupBy: listOf(path && objectOf({ path, bucket }, ['path']), 'With none, there is one row'),
      aggregate: listOf(objectOf(measure, ['function']), 'What to work out. Default: count'),
      having: conditionsSchema(
        'Conditions on the rows, which must all hold',
        text('A key of the rows, such as count'),
        OF_ROWS.filter(({ name }) => name !== 'regex' || this.resource.policy.options.regex),
        { explains: false },
      ),
      sort: listOf(text(), 'Keys of the rows to order by. A - before a key descends'),
    });
  }

  private reachedBy(allows: (hop: Hop) => boolean): VisiblePath[] {
    const { view } = this.resource.policy;
    return this.all.filter(
      ({ path, hops }) => hops === 0 || traverse(view, path).hops.every(allows),
    );
  }

  private get where() {
    const { policy } = this.resource;
    const nodes = this.all.filter(
      (node) =>
        !policy.options.ignore?.includes(node.path) &&
        isFilterable(node) &&
        operatorsOf(node, policy).length,
    );
    const operators = new Set(nodes.flatMap((node) => operatorsOf(node, policy)));
    return conditionsSchema(
      'Conditions, which must all hold',
      oneOf(pathsOf(nodes)),
      OPERATORS.filter((operator) => operators.has(operator)),
      { hasKeys: nodes.some(({ at }) => ['map', 'mixed'].includes(at.field.kind)) },
    );
  }

  /** The filters of the option `params`. */
  private get params() {
    const all = appParameters(this.resource.policy).filter(({ name }) =>
      /^[\w.-]{1,64}$/.test(name),
    );
    if (all.length === 0) return undefined;
    return objectOf(
      Object.fromEntries(all.map(({ name, description }) => [name, text(String(description))])),
      all.filter(({ required }) => required).map(({ name }) => name),
    );
  }

  private paged(own: Record<string, ToolSchema | undefined | false>) {
    const { policy } = this.resource;
    const { byDefault, max } = pageSizes(policy.options);
    const { where, params } = this;
    return objectOf(
      {
        where,
        q: Boolean(searchOf(policy)) && text('Words to search for'),
        params,
        ...own,
        limit: { type: 'integer', description: `From 1 to ${max}. Default: ${byDefault}` },
        cursor: text('The "next" of the last result. Repeat the rest of its input'),
      },
      params?.required ? ['params'] : [],
    );
  }
}
