import type { Schema } from 'mongoose';
import type { AnyModel, PlainObject } from '../objects';
import { Catalog, type Location } from '../schema/catalog';
import { catalogOf } from '../schema/catalogs';
import { didYouMean } from '../suggest';
import { optionError } from './check-options';

/** Suggests a path of the schema in place of one that it lacks. */
export function hintForPath(path: string, catalog: Catalog): string | undefined {
  const parent = path.slice(0, path.lastIndexOf('.') + 1);
  const field = parent ? catalog.locate(parent.slice(0, -1))?.field : catalog.root;
  return didYouMean(path.slice(parent.length), field?.shape?.fields.keys() ?? [], parent);
}

export const unknownPathError = (option: string, path: string, catalog: Catalog) =>
  optionError(
    `the option "${option}" names "${path}", which is not in the schema`,
    hintForPath(path, catalog),
  );

/** The model that a reference points to. */
export function referencedModel(from: AnyModel, { field, path }: Location): AnyModel {
  const target = field.reference?.target;
  if (target === undefined) throw variableReferenceError(path);
  return typeof target === 'string' ? from.db.model<PlainObject, AnyModel>(target) : target;
}

const variableReferenceError = (path: string) =>
  optionError(
    `"${path}" does not always point to the same model and field (refPath, or a function of the ` +
      'document), so the rules of its target cannot be known',
    'Declare a virtual populate with a fixed ref for each model.',
  );

/** Each stretch of a path that an option names, from reference to reference. */
export function locateOption(
  option: string,
  path: string,
  model: AnyModel,
  catalog: Catalog,
): Location[] {
  const found = catalog.locate(path, true);
  if (!found) throw unknownPathError(option, path, catalog);
  if (found.positional)
    throw optionError(`the option "${option}" takes no position, as in "${path}"`);
  if (found.beyond === undefined) return [found];
  const next = referencedModel(model, found);
  return [found, ...locateOption(option, found.beyond, next, catalogOf(next.schema))];
}

/** Fails at start-up, where the rest of the paths must wait until every model exists. */
export function refuseVariableReferences(schema: Schema, populate: readonly string[] = []): void {
  if (populate.length === 0) return;
  const catalog = new Catalog(schema);
  for (const at of populate.map((path) => catalog.locate(path))) {
    if (at?.field.reference?.isVariable) throw variableReferenceError(at.path);
  }
}
