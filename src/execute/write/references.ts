/** A new reference must name a record that the caller could read. */

import type { Document } from 'mongoose';
import { commandOptions } from '../../compile/command-options';
import { Issues } from '../../errors';
import { withOptions } from '../../ir/find-command';
import { decodeRow } from '../../ir/row';
import { isDocument, storesOf } from '../../mongoose/internals';
import { forEachAt } from '../../mongoose/strip';
import { childOf, UNPROCESSABLE } from '../../plan/write/body';
import { referencePaths } from '../../policy/hidden';
import type { Policy } from '../../policy/policy';
import { scopeOfReferenced } from '../../policy/references';
import type { WriteRules } from '../../policy/write-rules';
import { schemaInfoOf } from '../../schema/schema-cache';
import { toJson } from '../../util/json';
import { type AnyModel, isArray } from '../../util/objects';
import { runFind } from '../commands';
import { isOneOf } from '../record';
import { findPartners } from '../subqueries';

/** A reference in a document. */
export interface StoredReference {
  param: string;
  id: unknown;
  /** Undefined where a `refPath` names no model. */
  model: AnyModel | undefined;
}

/** The references of a document that a body can set, by a key that tells equal ones. */
export function referencesIn(document: Document, rules: WriteRules): Map<string, StoredReference> {
  const model = document.constructor as AnyModel;
  const schemaInfo = schemaInfoOf(model.schema);
  const references = new Map<string, StoredReference>();
  forEachAt(document, referencePaths(schemaInfo), (holder, _, value, keys) => {
    const at = schemaInfo.locate(keys.join('.'));
    const { target, refPath, virtual } = at?.field.reference ?? {};
    const isChosen = refPath !== undefined && rules.isWritable(refPath.split('.'));
    if (!at || virtual || rules.stamped.covers(keys) || !(rules.isWritable(keys) || isChosen))
      return;
    const sibling = holder instanceof Map ? undefined : holder[refPath?.split('.').at(-1) ?? ''];
    const name: unknown =
      refPath === undefined
        ? target
        : keys.length > 1 && typeof sibling === 'string'
          ? sibling
          : (document.get(refPath) ?? sibling);
    const partner =
      typeof name === 'function'
        ? (name as AnyModel)
        : (childOf(model.db.models, String(name)) as AnyModel | undefined);
    // A fixed `ref` may name a model that lives in another service.
    if (!partner && refPath === undefined) return;
    for (const one of isArray(value) ? [...value].flat() : [value]) {
      const id = typeof one === 'object' && one && isDocument(one) ? storesOf(one)[0]?._id : one;
      if (id !== null && id !== undefined)
        references.set(`${at.path} ${String(partner?.modelName)} ${toJson(id)}`, {
          param: at.path,
          id,
          model: partner,
        });
    }
  });
  return references;
}

/** Refuses each reference to a record that its own model's rules would not show. */
export async function checkReferences(
  references: StoredReference[],
  policy: Policy,
): Promise<void> {
  const issues = new Issues();
  const options = { ...commandOptions(policy.options), collation: undefined };
  for (const model of new Set(references.map((reference) => reference.model))) {
    const own = references.filter((reference) => reference.model === model);
    const shown = new Set<string>();
    if (model) {
      const idType = model.schema.path('_id') as unknown as { cast(value: unknown): unknown };
      const ids = own.flatMap(({ id }) => {
        try {
          return [idType.cast(id)];
        } catch {
          return [];
        }
      });
      const find = await findPartners(
        model,
        [...scopeOfReferenced(model, policy), isOneOf(ids)],
        options,
      );
      const found = await runFind(
        model,
        withOptions(find, { projection: { _id: 1 }, skip: 0, limit: ids.length + 1 }),
      );
      for (const row of found) shown.add(toJson(decodeRow(row)._id).replaceAll('"', ''));
    }
    for (const { param, id } of own) {
      if (!shown.has(toJson(id).replaceAll('"', '')))
        issues.add('invalid_value', param, 'expected the id of an existing record');
    }
  }
  issues.throwIfAny(UNPROCESSABLE);
}
