import { geoIndex } from '../schema/declared-indexes';
import type { ResolvedPath } from '../schema/schema-info';
import { optionError } from './check-options';
import { keysOfOption, locateOption, referencedModel, referencedModels } from './option-paths';
import type { ApiQueryOptions, MatchMode } from './options';
import { PathSet } from './path-set';
import type { VisibleSchema } from './visible-schema';

export function referenceKeys(
  path: string,
  { model, schemaInfo }: VisibleSchema,
  option = 'populate',
): string[] {
  const stretches = locateOption(option, path, model, schemaInfo);
  if (!stretches.at(-1)?.field.reference) {
    throw optionError(`the option "${option}" names "${path}", which is not a reference`);
  }
  // Throws for a target that is not fixed or not registered.
  referencedModels(
    stretches.slice(0, -1).reduce(referencedModel, model),
    stretches.at(-1) as ResolvedPath,
  );
  return stretches.flatMap(({ keys }) => keys);
}

function facetKeys(path: string, { model, schemaInfo }: VisibleSchema): string[] {
  const [at, beyond] = locateOption('facets', path, model, schemaInfo);
  if (at && !beyond) return at.keys;
  throw optionError(`the option "facets" takes no path through a reference, as "${path}" is`);
}

/** Applies the options that name paths. With none of them, the view and its caches are kept. */
export function withPathRules(view: VisibleSchema, options: ApiQueryOptions): VisibleSchema {
  const { hidden, exposed, filterable, sortable, populate, facets, match, geo } = options;
  if (!(hidden ?? exposed ?? filterable ?? sortable ?? populate ?? facets ?? match ?? geo))
    return view;

  const { model, schemaInfo } = view;
  const keysOf = (option: string, path: string) => keysOfOption(option, path, model, schemaInfo);
  const setOf = (option: string, paths: readonly string[]) =>
    PathSet.of(paths.map((path) => keysOf(option, path)));

  const rules = { ...view.rules };
  if (hidden) rules.hidden = rules.hidden.with(setOf('hidden', hidden));
  if (exposed) rules.exposed = rules.exposed.with(setOf('exposed', exposed));
  if (filterable) rules.filterable = [setOf('filterable', filterable)];
  if (sortable) rules.sortable = [setOf('sortable', sortable)];
  if (facets) rules.facets = PathSet.of(facets.map((path) => facetKeys(path, view)));
  if (populate) rules.populate = PathSet.of(populate.map((path) => referenceKeys(path, view)));
  if (typeof match === 'string') {
    rules.match = match;
    rules.matchByPath = undefined;
  } else if (match) {
    const paths = Object.keys(match);
    const having = (mode: MatchMode) =>
      setOf(
        'match',
        paths.filter((path) => match[path] === mode),
      );
    rules.match = undefined;
    rules.matchByPath = {
      contains: having('contains'),
      starts: having('starts'),
      iexact: having('iexact'),
      exact: having('exact'),
    };
  }
  if (geo) {
    const outside = Object.entries(geo).map(
      ([path, type]) => [keysOf('geo', path).join('.'), geoIndex(type)] as const,
    );
    rules.geo = new Map([...schemaInfo.indexes.geo, ...outside]);
  }
  return view.with(rules);
}
