/** Checks the options that name paths against the schema, and turns them into rules. */

import { geoIndex, type GeoIndexType } from '../schema/declared-indexes';
import { holdsText, mayHold, NUMERIC_KINDS } from '../schema/field';
import type { ResolvedPath } from '../schema/schema-info';
import { isShownVirtual } from '../schema/to-json';
import { optionError } from './check-options';
import { keysOfOption, locateOption, referencedModel, referencedModels } from './option-paths';
import type { ApiQueryOptions, MatchMode } from './options';
import { PathSet } from '../ir/path-set';
import type { PathRules, VisibleSchema } from './visible-schema';

export const pathSetOf = (option: string, paths: readonly string[], view: VisibleSchema) =>
  PathSet.of(paths.map((path) => keysOfOption(option, path, view.model, view.schemaInfo)));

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

export function matchRules(
  match: MatchMode | Readonly<Record<string, MatchMode>>,
  view: VisibleSchema,
): Partial<PathRules> {
  if (typeof match === 'string') return { match, matchByPath: undefined };
  const having = (mode: MatchMode) =>
    pathSetOf(
      'match',
      Object.keys(match).filter((path) => match[path] === mode),
      view,
    );
  return {
    match: undefined,
    matchByPath: {
      contains: having('contains'),
      starts: having('starts'),
      iexact: having('iexact'),
      exact: having('exact'),
    },
  };
}

export function geoRules(
  geo: Readonly<Record<string, GeoIndexType>>,
  { model, schemaInfo }: VisibleSchema,
): Partial<PathRules> {
  const outside = Object.entries(geo).map(
    ([path, type]) =>
      [keysOfOption('geo', path, model, schemaInfo).join('.'), geoIndex(type)] as const,
  );
  return { geo: new Map([...schemaInfo.indexes.geo, ...outside]) };
}

export function checkParamPaths(
  params: NonNullable<ApiQueryOptions['params']>,
  { model, schemaInfo }: VisibleSchema,
): undefined {
  for (const [name, param] of Object.entries(params)) {
    if (typeof param === 'function' || schemaInfo.locate(param.path)?.positional) continue;
    locateOption(`params.${name}`, param.path, model, schemaInfo);
  }
}

export function checkDefaultField(field: string, { model, schemaInfo }: VisibleSchema): void {
  const path = field.replace(/^-|:-?\d+$/g, '');
  if (!isShownVirtual(path, schemaInfo, model.base))
    locateOption('defaultFields', path, model, schemaInfo);
}

export function checkSearchPath(path: string, { model, schemaInfo }: VisibleSchema): void {
  const field = locateOption('search', path, model, schemaInfo).at(-1)?.field;
  if (!field || !(holdsText(field) || mayHold(field, [...NUMERIC_KINDS, 'objectId', 'uuid']))) {
    throw optionError(
      `the option "search" takes paths that hold text, a number or an id, which "${path}" does not`,
    );
  }
}
