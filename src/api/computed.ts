/** The option `computed`: its checks, and the fields that one caller gets. */

import { aFunction, expect, isText, optionError, record } from '../policy/check-options';
import type { ComputedField, ComputedFields } from '../policy/computed-fields';
import { locateOwn } from '../policy/option-paths';
import type { HandlerOptions } from '../policy/options';
import { OPERATIONS } from '../resource/operations';
import { schemaInfoOf } from '../schema/schema-cache';
import { type AnyModel, isArray } from '../util/objects';
import type { Caller } from './caller';
import type { Declared } from './declaration';
import type { Grant } from './grant';
import { targetsAt } from '../policy/reach';
import type { Entry } from './registry';

const checkEntry = record({
  from: expect('an array of paths', (value) => isArray(value) && value.every(isText)),
  values: aFunction,
});

/** A discriminator's records also have the values of its base model. */
const appliesTo = (model: AnyModel, { modelName }: AnyModel) =>
  modelName === model.modelName || modelName === model.baseModelName;

export function checkComputed(declared: Declared): void {
  const { model, settings } = declared;
  const schemaInfo = schemaInfoOf(model.schema);
  for (const [name, entry] of Object.entries(settings.computed ?? {})) {
    const option = `computed.${name}`;
    if (!/^\p{L}[\p{L}\d_]*$/u.test(name) || name in Object.prototype)
      throw optionError(`the option "computed" takes names such as "isMine", not "${name}"`);
    if (name === 'id' || schemaInfo.locate(name) || Object.hasOwn(model.schema.virtuals, name))
      throw optionError(`the option "computed" names "${name}", which the schema has already`);
    checkEntry(entry, option);
    aFunction(entry.values, `${option}.values`);
    for (const path of entry.from ?? []) {
      if (locateOwn(`${option}.from`, path, { model, schemaInfo }).field.kind === 'virtual')
        throw optionError(`the option "${option}.from" takes stored paths, which "${path}" is not`);
    }
    if (!declared.baseFor(OPERATIONS.get).policyOfDocuments.view.locate('_id'))
      throw optionError('the option "computed" needs an _id that is not hidden');
  }
}

/** The schema knows no computed names, so they are taken out of the `defaultFields` that it checks. */
export function withStoredDefaults(
  options: HandlerOptions,
  [, start, settings]: Entry,
  entries: readonly Entry[],
): HandlerOptions {
  function endsInPartner(path: string, model: AnyModel): boolean {
    const at = schemaInfoOf(model.schema).locate(path, true);
    const rest = at?.remainder;
    if (!at || rest === undefined) return false;
    return (targetsAt(model, at) ?? []).some((target) => {
      const declares = ([, other, { computed = {} }]: Entry) =>
        appliesTo(target, other) && Object.hasOwn(computed, rest);
      return entries.some(declares) || endsInPartner(rest, target);
    });
  }
  const stored = options.defaultFields?.filter((field) => {
    const path = field.replace(/^-/, '');
    return !Object.hasOwn(settings.computed ?? {}, path) && !endsInPartner(path, start);
  });
  return stored ? { ...options, defaultFields: stored.length > 0 ? stored : undefined } : options;
}

function fieldsOf(declared: Declared, grants: Grant[], context: unknown): ComputedField[] {
  const schemaInfo = schemaInfoOf(declared.model.schema);
  const shown = declared.computedUnder(grants);
  return Object.entries(declared.settings.computed ?? {})
    .filter(([name]) => shown.includes(name))
    .map(([name, entry]) => ({
      name,
      from: (entry.from ?? []).map((path) => schemaInfo.locate(path, true)?.path ?? path),
      async values(rows) {
        const { length } = rows;
        const values = await entry.values(rows, context);
        if (isArray(values) && values.length === length) return values;
        const got = isArray(values) ? values.length : 'no array';
        throw optionError(
          `the computed "${name}" of "${declared.name}" must give one value for each row: expected ${length}, got ${got}`,
        );
      },
    }));
}

const declaresAny = ({ settings }: Declared) => settings.computed !== undefined;

/** Undefined where neither the resource nor any that it can reach has computed values. */
export function computedFieldsOf(
  caller: Caller,
  declared: Declared,
  grants: Grant[],
): ComputedFields | undefined {
  const { registry, context } = caller;
  if (!declaresAny(declared) && !registry.beyond(declared).some(declaresAny)) return undefined;
  return {
    own: fieldsOf(declared, grants, context),
    defaultFields: declared.settings.defaultFields,
    ofPartner: (model) =>
      registry.governing(model).flatMap((one) => {
        const grant = appliesTo(model, one.model) && caller.sightOf(one);
        return grant ? fieldsOf(one, [grant], context) : [];
      }),
  };
}
