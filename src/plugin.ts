import type { Schema } from 'mongoose';
import { resolveSubqueriesOnRun } from './execute/subqueries';
import { checkOptions } from './policy/check-options';
import { addLayer } from './policy/layers';
import { refuseVariableReferences } from './policy/option-paths';
import type { AnySchema, ApiQueryOptions } from './policy/options';
import { recordStatics } from './record-statics';
import { statics } from './statics';

export function install(
  schema: AnySchema,
  options: ApiQueryOptions | undefined,
  plugin: object,
): void {
  checkOptions(options ?? {});
  refuseVariableReferences(schema as Schema, options?.populate);
  addLayer(schema as Schema, options ?? {}, plugin);
  // An app may have statics of its own under the newer names.
  Object.assign(schema.statics, { ...recordStatics, ...schema.statics, ...statics });
  resolveSubqueriesOnRun(schema as Schema);
}
