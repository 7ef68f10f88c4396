import {
  functionsFor,
  takesBins,
  takesBuckets,
  TIME_UNITS,
} from '../../operators/aggregate-functions';
import { isFacet } from '../../plan/facets';
import { searchOf } from '../../plan/filter/search';
import { isSingleHop } from '../../plan/filter/subqueries';
import { isGroupHop } from '../../plan/grouping';
import { pageSizes } from '../../plan/paging';
import { isListed, isVisibleLeaf, lengthOf } from '../../plan/paths';
import { spellingOf } from '../../plan/reader-context';
import { isSortable } from '../../plan/sort';
import { traverse, type Hop } from '../../policy/references';
import { syntaxOf } from '../../syntax';
import type { ControlName } from '../../syntax/control-table';
import type { Resource } from '../../resource/resource';
import { FORMATS, takesFormat } from '../../resource/formats';
import { isSameDatabase } from '../../util/objects';
import { flattened, hasOneLength, type VisiblePath } from './paths';
import { type JsonSchema, listOf, parameter, type Parameter } from './values';

/** A description and a schema; nothing where the endpoint does not offer the control. */
type ParameterSpec = [string, JsonSchema] | undefined | false;

const TEXT = { type: 'string' };

const choice = (description: string, words: string[]): ParameterSpec =>
  words.length > 0 && [description, listOf({ type: 'string', enum: words })];

const pathsOf = (nodes: VisiblePath[]) => nodes.map(({ path }) => path);

const withBuckets = ({ path, at }: VisiblePath) => [
  path,
  ...[
    ...(takesBuckets(at.field) ? [...TIME_UNITS, '15m', '6h', 'month:fill'] : []),
    ...(takesBins(at.field) ? ['10', '100'] : []),
  ].map((bucket) => `${path}:${bucket}`),
];

const callsOn = ({ path, at }: VisiblePath) =>
  functionsFor(at.field)
    .flatMap((name) => (name === 'median' ? [name, 'p25', 'p75', 'p90', 'p95', 'p99'] : name))
    .map((name) => `${name}(${path})`);

function parameterSpecs(
  resource: Resource,
  paths: VisiblePath[],
  computed: readonly string[],
  isCompact: boolean,
): Record<ControlName, ParameterSpec> {
  const { policy, listsRows } = resource;
  const { groups, envelope } = policy.options;
  const { view, options } = policy;
  const { byDefault, max } = pageSizes(options);
  const all = flattened(paths);
  const own = all.filter(({ hops }) => hops === 0);
  const leaves = own.filter(({ at }) => isVisibleLeaf(view, at));
  const sortable = listsRows
    ? pathsOf(own.filter(({ at }) => isSortable(view, at)))
    : (isCompact ? own : all).flatMap(({ path, view: owner, at }) => {
        if (!traverse(view, path).hops.every(isSingleHop)) return [];
        return [
          ...(isSortable(owner, at) ? [path] : []),
          ...(hasOneLength(view, path) && isListed(owner.rules.sortable, lengthOf(at))
            ? [`${path}.length`]
            : []),
        ];
      });
  const stored = [
    ...pathsOf(own.filter(({ at }) => at.field.kind !== 'virtual')),
    ...(listsRows ? [] : computed),
  ];
  const keys = all.flatMap((node) => {
    const { hops } = traverse(view, node.path);
    const isNear = (hop: Hop) => isSameDatabase(hop.from.model, hop.to.model);
    const isKey =
      isVisibleLeaf(node.view, node.at) && hops.every((hop) => isGroupHop(hop) && isNear(hop));
    return isKey ? [{ ...node, reference: hops.flatMap(({ at }) => at.keys) }] : [];
  });
  const facets = keys.filter(({ reference, at }) => isFacet(view.rules.facets, reference, at.keys));
  const references = pathsOf(all.filter(({ referenced }) => referenced));
  const { wording } = syntaxOf(options.syntax);
  const examples = (...texts: string[]) => ({ ...TEXT, examples: texts });
  const first = leaves.find(({ at }) => isListed(view.rules.filterable, at))?.path ?? '_id';
  const list = (description: string, words: string[]): ParameterSpec =>
    words.length > 0 && [`${description}. Names: ${words.join(', ')}`, examples(words[0] ?? '')];
  const worded = Object.entries(wording.controls ?? {}).map(
    ([control, { description, example }]): [string, ParameterSpec] => [
      control,
      [description, examples(example(first))],
    ],
  );
  return {
    page: ['The page, from 1', { type: 'integer', minimum: 1 }],
    per_page: [
      `The page size; ${byDefault} if left out`,
      { type: 'integer', minimum: 1, maximum: max },
    ],
    skip: ['Results to pass over, in place of a page', { type: 'integer', minimum: 0 }],
    cursor: !listsRows && ['The `next` or `previous` of an earlier page', TEXT],
    sort_by: list(
      `The order, with - before a name to descend${listsRows ? '' : ', and :nullsfirst, :nullslast or :declared after it'}${groups ? '; groups sort by their columns' : ''}${isCompact && references.length > 0 ? '; sortable paths past a single reference work too' : ''}`,
      sortable,
    ),
    fields: list(
      'The paths to return, or with - before each, to leave out; tags:2 and tags:-2 give the ends of an array',
      stored,
    ),
    omit: !listsRows && choice('The paths to leave out', stored),
    populate:
      !listsRows &&
      (wording.populateHasGrammar
        ? list('A reference to populate', references)
        : choice('The references to populate', references)),
    q: searchOf(policy) && ['Words to search for', TEXT],
    facets:
      !listsRows &&
      envelope !== false &&
      choice('The paths whose values to count', facets.flatMap(withBuckets)),
    group_by:
      groups &&
      choice(
        `The paths to group by. Other multiples and bin widths work too, each with an optional :fill${isCompact && keys.length > leaves.length ? ', and so do paths past a single reference' : ''}`,
        (isCompact ? leaves : keys).flatMap(withBuckets),
      ),
    aggregate:
      groups &&
      choice(
        'The functions of each group. Any of p1 to p99 works too, and name:function(path) names a result',
        ['count', ...leaves.flatMap(callsOn)],
      ),
    having: groups && [
      'With group_by or aggregate: conditions on the rows, as in having[count][gte]=5',
      { type: 'object', additionalProperties: true, examples: [{ count: '{gte}5' }] },
    ],
    summary:
      !listsRows &&
      envelope !== false &&
      choice(
        'The functions of every match, to go beside the page. Any of p1 to p99 works too, and name:function(path) names a result',
        ['count', ...leaves.flatMap(callsOn)],
      ),
    csv_fields: ['The columns of a CSV answer', examples(first)],
    csv_names: ['Their headings', TEXT],
    csv_options: ['header=false, and separator=;', examples('header=true')],
    // Only the wording of a syntax describes these.
    filter: false,
    or: false,
    s: false,
    end: false,
    order: false,
    range: false,
    ...Object.fromEntries(worded),
  };
}

/** The control parameters, under the names that the syntax and the `names` option give them. */
export function controlParameters(
  resource: Resource,
  paths: VisiblePath[],
  computed: readonly string[] = [],
  isCompact = false,
): Parameter[] {
  const { policy } = resource;
  const { maxExport } = policy.options;
  const controls = Object.entries(parameterSpecs(resource, paths, computed, isCompact)).flatMap(
    ([control, offer]) => {
      const name = offer && spellingOf(control as ControlName, policy);
      return offer && name ? parameter(name, ...offer) : [];
    },
  );
  if (!takesFormat(policy)) return controls;
  const whole = maxExport
    ? `. With no paging, CSV and NDJSON hold every match, up to ${maxExport}`
    : '';
  return [...controls, parameter('format', `Overrides Accept${whole}`, { ...TEXT, enum: FORMATS })];
}
