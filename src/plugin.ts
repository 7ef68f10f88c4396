import type { Schema } from 'mongoose';
import { resolveSubqueriesOnRun } from './execute/subqueries';
import { addLayer } from './policy/layers';
import { refuseVariableReferences } from './policy/option-paths';
import { checkOptions } from './policy/option-table';
import type { AnySchema, ApiQueryOptions } from './policy/options';
import { checkOperationNames } from './resource/operations';
import { recordStatics, statics } from './statics';

export function install(
  schema: AnySchema,
  options: ApiQueryOptions | undefined,
  plugin: object,
): void {
  checkOptions(options ?? {}, 'plugin');
  checkOperationNames(options?.operations);
  refuseVariableReferences(schema as Schema, options?.populate);
  addLayer(schema as Schema, options ?? {}, plugin);
  Object.assign(schema.statics, { ...recordStatics, ...schema.statics, ...statics });
  resolveSubqueriesOnRun(schema as Schema);
}
