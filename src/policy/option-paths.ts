import type { Schema } from 'mongoose';
import { requireModel } from '../schema/models';
import type { AnyModel } from '../util/objects';
import { didYouMean } from '../util/suggest';
import { schemaInfoOf } from '../schema/schema-cache';
import { SchemaInfo, type ResolvedPath } from '../schema/schema-info';
import { optionError } from './check-options';

/** Suggests a path of the schema in place of one that it lacks. */
export function hintForPath(path: string, schemaInfo: SchemaInfo): string | undefined {
  const parent = path.slice(0, path.lastIndexOf('.') + 1);
  const field = parent ? schemaInfo.locate(parent.slice(0, -1))?.field : schemaInfo.root;
  return didYouMean(path.slice(parent.length), field?.shape?.fields.keys() ?? [], parent);
}

export const unknownPathError = (option: string, path: string, schemaInfo: SchemaInfo) =>
  optionError(
    `the option "${option}" names "${path}", which is not in the schema`,
    hintForPath(path, schemaInfo),
  );

/** The model that a reference points to. */
export function referencedModel(from: AnyModel, { field, path }: ResolvedPath): AnyModel {
  const target = field.reference?.target;
  if (target === undefined) throw variableReferenceError(path);
  return typeof target === 'string' ? requireModel(from.db, target) : target;
}

/** For a `refPath` whose path has an enum: that path, and the names of the models. */
export function modelChoice(schemaInfo: SchemaInfo, { field, path }: ResolvedPath) {
  const refPath = field.reference?.refPath;
  if (refPath === undefined) return undefined;
  // Inside a subschema, it may be relative.
  const at =
    schemaInfo.locate(refPath) ??
    schemaInfo.locate(path.slice(0, path.lastIndexOf('.') + 1) + refPath);
  return at?.field.enum && { at, names: at.field.enum.map(String) };
}

/** Every model that a reference may point to. */
export function referencedModels(from: AnyModel, at: ResolvedPath): AnyModel[] {
  const names = modelChoice(schemaInfoOf(from.schema), at)?.names;
  return names?.map((name) => requireModel(from.db, name)) ?? [referencedModel(from, at)];
}

const variableReferenceError = (path: string) =>
  optionError(
    `"${path}" does not always point to the same model and field (refPath, or a function of the ` +
      'document), so the rules of its target cannot be known',
    'Give the path that refPath names an enum of model names, or declare a virtual populate for each model.',
  );

/** Each stretch of a path that an option names, from reference to reference. */
export function locateOption(
  option: string,
  path: string,
  model: AnyModel,
  schemaInfo: SchemaInfo,
): ResolvedPath[] {
  const found = schemaInfo.locate(path, true);
  if (!found) throw unknownPathError(option, path, schemaInfo);
  if (found.positional)
    throw optionError(`the option "${option}" takes no position, as in "${path}"`);
  if (found.remainder === undefined) return [found];
  const { remainder } = found;
  const models = referencedModels(model, found);
  const next =
    models.find(({ schema }) => schemaInfoOf(schema).locate(remainder, true)) ??
    (models[0] as AnyModel);
  return [found, ...locateOption(option, found.remainder, next, schemaInfoOf(next.schema))];
}

/** A stored path of the model's own that an option names. */
export function locateOwn(
  option: string,
  path: string,
  { model, schemaInfo }: { model: AnyModel; schemaInfo: SchemaInfo },
): ResolvedPath {
  const [at, beyond] = locateOption(option, path, model, schemaInfo);
  if (at && !beyond && at.field.kind !== 'virtual') return at;
  throw optionError(
    `the option "${option}" takes stored paths of this model, which "${path}" is not`,
  );
}

/** The keys of a path that an option names. It may end in the `length` of an array or a virtual. */
export function keysOfOption(
  option: string,
  path: string,
  model: AnyModel,
  schemaInfo: SchemaInfo,
): string[] {
  const keysOf = (one: string) =>
    locateOption(option, one, model, schemaInfo).flatMap(({ keys }) => keys);
  const hasLength = /^(?:filterable|sortable|sort)$/.test(option) && path.endsWith('.length');
  return hasLength ? [...keysOf(path.slice(0, -'.length'.length)), 'length'] : keysOf(path);
}

/** Fails at start-up, where the rest of the paths must wait until every model exists. */
export function refuseVariableReferences(schema: Schema, populate: readonly string[] = []): void {
  if (populate.length === 0) return;
  const schemaInfo = new SchemaInfo(schema);
  for (const at of populate.map((path) => schemaInfo.locate(path))) {
    if (at?.field.reference?.isVariable && !modelChoice(schemaInfo, at))
      throw variableReferenceError(at.path);
  }
}
