/** A new reference must name a record that the caller could read. */

import type { Document } from 'mongoose';
import { commandOptions } from '../../compile/command-options';
import { Issues } from '../../errors';
import { withOptions } from '../../ir/find-command';
import { decodeRow } from '../../ir/row';
import { isDocument, storesOf, idOf } from '../../mongoose/internals';
import { forEachAt, type Holder } from '../../mongoose/strip';
import { UNPROCESSABLE } from '../../plan/write/body';
import { referencePaths } from '../../policy/hidden';
import type { Policy } from '../../policy/policy';
import { scopeOfReferenced } from '../../policy/references';
import type { WriteRules } from '../../policy/write-rules';
import type { Reference } from '../../schema/field';
import { findModel } from '../../schema/models';
import { schemaInfoOf } from '../../schema/schema-cache';
import { toJson } from '../../util/json';
import { type AnyModel, isArray, isPlainObject } from '../../util/objects';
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

/** The document or subdocument that each object and Map inside a document belongs to. */
function ownersIn(document: Document): Map<unknown, Document> {
  const owners = new Map<unknown, Document>();
  const claim = (value: unknown, owner: Document) => {
    if (value instanceof Map) owners.set(value, owner);
    if (!isPlainObject(value) || owners.has(value)) return;
    owners.set(value, owner);
    for (const child of Object.values(value)) claim(child, owner);
  };
  for (const owner of [document, ...document.$getAllSubdocs()])
    for (const store of storesOf(owner)) claim(store, owner);
  return owners;
}

/** What a `ref` that reads its document gives. It may fail on one that is yet to be validated. */
function chosenBy({ targetFor }: Reference, owner: Document): unknown {
  try {
    return targetFor?.call(owner, owner);
  } catch {
    return undefined;
  }
}

/** The value of the path that a `refPath` names, which inside a subdocument may be a sibling. */
function namedAt(refPath: string, document: Document, holder: Holder, isNested: boolean): unknown {
  const sibling = holder instanceof Map ? undefined : holder[refPath.split('.').at(-1) ?? ''];
  return isNested && typeof sibling === 'string' ? sibling : (document.get(refPath) ?? sibling);
}

/** The references of a document that a body can set, by a key that tells equal ones. */
export function referencesIn(
  document: Document,
  rules: WriteRules,
  model = document.constructor as AnyModel,
): Map<string, StoredReference> {
  const schemaInfo = schemaInfoOf(model.schema);
  const references = new Map<string, StoredReference>();
  let owners: Map<unknown, Document> | undefined;
  forEachAt(document, referencePaths(schemaInfo), (holder, _, value, keys) => {
    const at = schemaInfo.locate(keys.join('.'));
    const reference = at?.field.reference;
    if (!at || !reference) return;
    const { target, targetFor, refPath, virtual } = reference;
    const isComputed = target === undefined && targetFor !== undefined;
    // A body that cannot set the id may still change the model that it points to.
    const isChosen = isComputed || (refPath !== undefined && rules.isWritable(refPath.split('.')));
    if (virtual || rules.stamped.covers(keys) || !(rules.isWritable(keys) || isChosen)) return;
    let name: unknown = target;
    if (refPath !== undefined) name = namedAt(refPath, document, holder, keys.length > 1);
    else if (isComputed)
      name = chosenBy(reference, (owners ??= ownersIn(document)).get(holder) ?? document);
    const partner =
      typeof name === 'function' ? (name as AnyModel) : findModel(model.db, String(name));
    // A `ref` may name a model that lives in another service.
    if (!partner && refPath === undefined) return;
    for (const one of isArray(value) ? [...value].flat() : [value]) {
      const id = typeof one === 'object' && one && isDocument(one) ? idOf(one) : one;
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

/** Equal for an id and its text. */
export const idKey = (id: unknown) => toJson(id).replace(/^"(.*)"$/s, '$1');

/** The `idKey` of each of these ids whose record the caller could read through a reference. */
export async function visibleIds(
  model: AnyModel,
  ids: readonly unknown[],
  policy: Policy,
): Promise<Set<string>> {
  const idType = model.schema.path('_id') as unknown as { cast(value: unknown): unknown };
  const pairs = ids.flatMap((given) => {
    try {
      return [{ given, cast: idType.cast(given) }];
    } catch {
      return [];
    }
  });
  if (pairs.length === 0) return new Set();
  const find = await findPartners(
    model,
    [...scopeOfReferenced(model, policy), isOneOf(pairs.map(({ cast }) => cast))],
    { ...commandOptions(policy.options), collation: undefined },
  );
  const rows = await runFind(
    model,
    withOptions(find, { projection: { _id: 1 }, skip: 0, limit: pairs.length + 1 }),
  );
  const found = new Set(rows.map((row) => idKey(decodeRow(row)._id)));
  return new Set(
    pairs.filter(({ cast }) => found.has(idKey(cast))).map(({ given }) => idKey(given)),
  );
}

export const NO_SUCH_RECORD = 'expected the id of an existing record';

/** The references to records that the caller could not read. */
export async function unseenReferences(
  references: StoredReference[],
  policy: Policy,
): Promise<StoredReference[]> {
  const unseen: StoredReference[] = [];
  for (const model of new Set(references.map((reference) => reference.model))) {
    const own = references.filter((reference) => reference.model === model);
    const ids = own.map(({ id }) => id);
    const visible = model && (await visibleIds(model, ids, policy));
    for (const one of own) if (!visible?.has(idKey(one.id))) unseen.push(one);
  }
  return unseen;
}

/** Refuses each reference to a record that the caller could not read. */
export async function checkReferences(
  references: StoredReference[],
  policy: Policy,
): Promise<void> {
  const issues = new Issues();
  for (const { param } of await unseenReferences(references, policy))
    issues.add('invalid_value', param, NO_SUCH_RECORD);
  issues.throwIfAny(UNPROCESSABLE);
}
