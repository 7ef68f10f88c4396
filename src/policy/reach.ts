/** Which models the references of a schema lead to. */

import { referencePaths } from './hidden';
import { modelChoice } from './option-paths';
import { findModel } from '../schema/models';
import { schemaInfoOf } from '../schema/schema-cache';
import type { ResolvedPath } from '../schema/schema-info';
import type { AnyModel } from '../util/objects';

/** The registered models that a reference may point to. Undefined if only a document can tell. */
export function targetsAt(model: AnyModel, at: ResolvedPath): AnyModel[] | undefined {
  const target = at.field.reference?.target;
  if (typeof target === 'function') return [target];
  const names = target ? [target] : modelChoice(schemaInfoOf(model.schema), at)?.names;
  return names?.flatMap((name) => findModel(model.db, name) ?? []);
}

/** The models at any number of references from one. Undefined if that may be any. */
export function modelsBeyond(start: AnyModel): Set<AnyModel> | undefined {
  const reached = new Set<AnyModel>();
  const waiting = [start];
  for (const model of waiting) {
    const schemaInfo = schemaInfoOf(model.schema);
    const { paths, complete } = referencePaths(schemaInfo).list();
    if (!complete) return undefined;
    for (const path of paths) {
      const at = schemaInfo.locate(path);
      const targets = at && targetsAt(model, at);
      if (!targets) return undefined;
      waiting.push(...targets.filter((target) => !reached.has(target)));
      for (const target of targets) reached.add(target);
    }
  }
  return reached;
}
