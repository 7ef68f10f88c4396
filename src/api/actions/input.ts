/** Checks the input of an action, by a Mongoose schema or a Standard Schema. */

import type { Schema } from 'mongoose';
import { failure, Issues } from '../../errors';
import { prepareWrite } from '../../execute/write/prepare';
import { checkReferences } from '../../execute/write/references';
import { unregisteredModel } from '../../mongoose/unregistered-model';
import { valuesOf } from '../../mongoose/snapshot';
import { type Body, checkBody, UNPROCESSABLE } from '../../plan/write/body';
import { PathSet } from '../../ir/path-set';
import { barePolicy, type Policy } from '../../policy/policy';
import { isSettableVirtual, WriteRules } from '../../policy/write-rules';
import { schemaInfoOf } from '../../schema/schema-cache';
import { type AnyModel, isPlainObject } from '../../util/objects';

interface StandardResult {
  value?: unknown;
  issues?: readonly { message: string; path?: readonly (PropertyKey | { key: PropertyKey })[] }[];
}

interface StandardSchema {
  '~standard': { validate(value: unknown): StandardResult | Promise<StandardResult> };
}

/** Gives the value for `run`, or throws a 422. The policy is that of the action's resource. */
export type InputCheck = (body: Body, policy: Policy) => Promise<unknown>;

export const isMongooseSchema = (input: unknown): input is Schema =>
  (input as { instanceOfSchema?: unknown } | null | undefined)?.instanceOfSchema === true;

export const isStandardSchema = (input: unknown): input is StandardSchema =>
  typeof (input as Partial<StandardSchema> | null | undefined)?.['~standard']?.validate ===
  'function';

const noInput: InputCheck = ({ value }) =>
  isPlainObject(value) && Object.keys(value).length === 0
    ? Promise.resolve(undefined)
    : Promise.reject(
        failure(UNPROCESSABLE, 'not_allowed', 'body', 'expected none, since this takes no input'),
      );

function byStandardSchema(schema: StandardSchema): InputCheck {
  return async ({ value }, { limits }) => {
    checkBody(value, limits);
    const result = await schema['~standard'].validate(value);
    if (!result.issues) return result.value;
    const issues = new Issues();
    for (const { message, path = [] } of result.issues.slice(0, limits.parameters + 1)) {
      const keys = Array.from(path, (step) => String(typeof step === 'object' ? step.key : step));
      issues.add('invalid_value', keys.join('.') || 'body', message.replace(/\.$/, ''));
    }
    issues.throwIfAny(UNPROCESSABLE);
    throw failure(UNPROCESSABLE, 'invalid_value', 'body', 'expected a valid input');
  };
}

/** The input is planned and validated as a new record is, with every path writable. */
function byMongooseSchema(schema: Schema, beside: AnyModel): InputCheck {
  const model = unregisteredModel(schema, beside);
  const schemaInfo = schemaInfoOf(model.schema);
  const view = barePolicy(model, schemaInfo).view.with({ hidden: PathSet.EMPTY });
  const writable = [...(schemaInfo.root.shape?.fields ?? [])].flatMap(([name, { kind }]) =>
    kind === 'virtual' ? [] : name,
  );
  const setters = Object.keys(model.schema.virtuals).filter((path) =>
    isSettableVirtual(model.schema, path),
  );
  const rules = new WriteRules(view, { writable: [...writable, ...setters] });
  return async (body, policy) => {
    const ofRecords = { idPath: undefined, distanceField: undefined, writeHooks: undefined };
    const options = { ...policy.options, ...ofRecords };
    const own = { ...policy, view, options };
    const { document, references } = await prepareWrite(body, undefined, rules, own);
    await checkReferences(references, policy);
    return valuesOf(document);
  };
}

export function inputCheckOf(input: unknown, model: AnyModel): InputCheck {
  if (isMongooseSchema(input)) return byMongooseSchema(input, model);
  return isStandardSchema(input) ? byStandardSchema(input) : noInput;
}
