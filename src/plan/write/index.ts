import { failure, Issues } from '../../errors';
import type { Change } from '../../ir/change';
import type { Policy } from '../../policy/policy';
import type { WriteRules } from '../../policy/write-rules';
import { schemaInfoOf } from '../../schema/schema-cache';
import { toJson } from '../../util/json';
import { type AnyModel, isPlainObject, joinPath } from '../../util/objects';
import { childOf } from '../../util/paths';
import { PlanContext } from '../context';
import { type Body, checkBody, UNPROCESSABLE } from './body';
import { JsonPatch } from './json-patch';
import { syntaxOf } from '../../syntax';
import type { PlannerSettings, RecordState } from './body-node';
import { checkCopies, checkSubdocuments, subdocumentsIn } from './size';
import { WritePlanner } from './planner';

/** The changes of a body's sound values, and the faults of its others. */
export interface WritePlan {
  changes: Change[];
  issues: Issues;
  /** The ids that the body gives for paths that its sender cannot read. */
  hiddenReferences: WritePlanner['hiddenReferences'];
}

/** The changes of a body. Throws an `ApiQueryError` with every fault. */
export function planWrite(...given: Parameters<typeof planChanges>): Change[] {
  const { changes, issues } = planChanges(...given);
  issues.throwIfAny(UNPROCESSABLE);
  return changes;
}

/** The one way from a body of any kind to its changes. */
export function planChanges(
  body: Body,
  model: AnyModel,
  record: RecordState,
  rules: WriteRules,
  policy: Policy,
  prefix = '',
  isUnseen: PlannerSettings['isUnseen'] = () => false,
): WritePlan {
  checkBody(body.value, policy.limits, prefix, record.shown);
  const context = new PlanContext(policy, new Issues(body.hints));
  const patch = body.mode === 'patch' ? new JsonPatch(record, rules, context) : undefined;
  const value = patch ? patch.apply(body.value) : body.value;
  if (!isPlainObject(value))
    throw failure(UNPROCESSABLE, 'invalid_value', prefix || 'body', 'expected an object');

  const { document, stored, shown } = record;
  const { root } = schemaInfoOf(model.schema);
  const { limits } = policy;
  const count = patch?.countAdded(root) ?? subdocumentsIn(value, root, limits.bodyDepth).length;
  checkSubdocuments(count, limits, body.records);
  if (body.records) checkCopies([body.value, patch?.copies], limits, body.records);

  const versionKey = model.schema.get('versionKey');
  if (document && typeof versionKey === 'string' && policy.view.locate(versionKey)) {
    const version = childOf(value, versionKey) ?? undefined;
    if (
      version !== undefined &&
      toJson(version).replaceAll('"', '') !== toJson(stored[versionKey] ?? 0)
    ) {
      throw failure(
        409,
        'conflict',
        versionKey,
        'the record has been changed since it was read; expected its current version',
      );
    }
  }

  const planner = new WritePlanner({
    rules,
    context,
    isForm: body.isForm === true,
    keepsNulls: body.keepsNulls === true || !document,
    nullIsBlank: !patch && syntaxOf(policy.options.syntax).dialect.putMerges,
    isUnseen,
    copiedFrom: patch?.copiedFrom,
  });
  const changes = planner.planDocument(value, model.schema, {
    param: prefix,
    keys: [],
    field: root,
    stored,
    shown,
    selected: patch ? shown : (record.selected ?? shown),
    holder: document,
    isNew: !document,
    replaces: body.mode !== 'merge',
  });
  return { changes, issues: context.issues, hiddenReferences: planner.hiddenReferences };
}

/** The model for a new record: the discriminator that the `set` option or the body names. */
export function modelFor(
  body: unknown,
  rules: WriteRules,
  { view: { model } }: Policy,
  prefix: string,
): AnyModel {
  const children = Object.values(model.discriminators ?? {}) as AnyModel[];
  const key = String(model.schema.get('discriminatorKey'));
  const name =
    rules.forcedValues.find(([path]) => path === key)?.[1] ??
    (rules.isWritable([key]) ? childOf(body, key) : undefined);
  if (name === undefined || name === null) return model;
  const valueOf = ({ schema }: AnyModel) =>
    (schema as { discriminatorMapping?: { value: unknown } }).discriminatorMapping?.value;
  const chosen = [model, ...children].find((one) => valueOf(one) === name);
  if (chosen ?? valueOf(model) === undefined) return chosen ?? model;
  const names = [model, ...children].flatMap((one) => valueOf(one) ?? []);
  throw failure(
    UNPROCESSABLE,
    'invalid_value',
    joinPath(prefix, key),
    `expected one of ${names.map(String).join(', ')}`,
  );
}
