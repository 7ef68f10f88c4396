/**
 * Where results leave: removes what the client may not see, whoever put it there. Documents that
 * came through a guarded populate bring their own rules. Any other populated document, such as one
 * from a `post` hook, gets those of its model here.
 */
import { cached, isArray, isPlainObject, isUnder, overlap, type AnyModel } from '../util/objects';
import { referencePaths } from '../policy/hidden';
import { referencedModel } from '../policy/option-paths';
import type { PathSet } from '../ir/path-set';
import { type Policy, rulesFor } from '../policy/policy';
import type { ModelRules } from '../policy/reference-rules';
import { scopeOfReferenced, viewThrough } from '../policy/references';
import type { VisibleSchema } from '../policy/visible-schema';
import { selectAll, type Selection } from '../plan/selection';
import { toPathSet } from '../compile/projection';
import type { Filter } from '../ir/filter';
import { findModel, reachableModels } from '../schema/models';
import { isDocument, untracked, idOf } from './internals';
import { deleteFrom, forEachAt, keepOnly, setIn, strip, type Holder } from './strip';

/** The rules for the documents of one query. */
export interface ResultRules {
  selection: Selection;
  /** The hidden paths, and those that were read only to sort or to populate. */
  unshown: PathSet;
  /** Where populated documents may be. */
  references: PathSet;
  /** The paths that the app populated by hand, which are its own business. */
  byHand?: ReadonlySet<string>;
  /** Rules for the same paths and projection that outlast the request, to keep things on. */
  origin?: ResultRules | undefined;
}

/** Whether any of a path is to be shown. */
export function isSelected({ view, include, exclude }: Selection, path: string): boolean {
  return (
    !view.rules.hidden.covers(path.split('.')) &&
    !exclude.some((other) => isUnder(path, other)) &&
    (include?.some((other) => overlap(path, other)) ?? true)
  );
}

const rulesByDocument = new WeakMap<object, ResultRules>();

/** Notes that these documents were read under their model's scope. */
export function markAsChecked(documents: unknown, rules: ResultRules): void {
  for (const document of [documents].flat()) {
    if (typeof document === 'object' && document) rulesByDocument.set(document, rules);
  }
}

/** A populated document that nothing has held to its model's scope yet. */
interface Unchecked {
  id: unknown;
  /** Whether its model is not known, so that this one need not have it. */
  mayBeOfAnother: boolean;
  replaceWith(value: unknown): void;
}

/** The models that a populated document may be of. A lean one behind a `refPath` does not say. */
function modelsOf(
  document: object,
  keys: string[],
  { model, schemaInfo }: VisibleSchema,
): AnyModel[] {
  if (isDocument(document)) return [document.constructor as AnyModel];
  const at = schemaInfo.locate(keys.join('.'));
  const target = at?.field.reference?.target;
  if (at && target && (typeof target !== 'string' || findModel(model.db, target))) {
    return [referencedModel(model, at)];
  }
  return reachableModels(model.db);
}

/** What the client asked to see of the documents at a path, or else all that it may. */
function selectionThrough(from: Selection, keys: string[], model: AnyModel): Selection {
  const asked = from.populate.get(keys.join('.'))?.selection;
  // The document may be of a discriminator, which has hidden paths of its own.
  const view = viewThrough(from.view, keys, model);
  return { ...(asked ?? selectAll(view)), view };
}

function replace(holder: Holder, key: string, held: unknown, document: object, value: unknown) {
  if (!isArray(held)) {
    setIn(holder, key, value);
    return;
  }
  for (const list of [held, ...held.filter(isArray)].map(untracked)) {
    const index = list.indexOf(document);
    if (index >= 0) list.splice(index, 1, ...(value === null ? [] : [value]));
  }
}

/** Removes what the client may not see from one result. */
export class ResultFilter {
  private readonly seen = new Set<object>();
  /** The populated documents whose model has a scope that they were not read under. */
  readonly unchecked = new Map<ModelRules, { scope: readonly Filter[]; documents: Unchecked[] }>();

  constructor(private readonly policy: Policy) {}

  /** Removes the unshown paths, in populated documents too. */
  conceal(documents: unknown, { selection, unshown, references, byHand }: ResultRules): this {
    strip(documents, unshown);
    forEachAt(documents, references, (holder, key, held, keys) => {
      const path = keys.join('.');
      if (byHand?.has(path)) return;
      for (const one of isArray(held) ? held.flat() : [held]) {
        if (typeof one !== 'object' || !one || !(isPlainObject(one) || isDocument(one))) continue;
        // No projection keeps a hook from populating a virtual.
        if (path !== '_id' && !isSelected(selection, path)) {
          deleteFrom(holder, key);
          return;
        }
        const replaceWith = (value: unknown) => {
          replace(holder, key, held, one, value);
        };
        this.concealPopulated(one, keys, selection, replaceWith);
      }
    });
    return this;
  }

  /** A stream cannot wait for the scope check, so each unchecked document is replaced by its id. */
  depopulateUnchecked(): void {
    for (const { documents } of this.unchecked.values())
      for (const one of documents) one.replaceWith(one.id ?? null);
  }

  private concealPopulated(
    document: object,
    keys: string[],
    from: Selection,
    replaceWith: Unchecked['replaceWith'],
  ): void {
    const isNew = !this.seen.has(document);
    this.seen.add(document);
    const known = rulesByDocument.get(document);
    if (known) {
      if (isNew) this.conceal(document, known);
      return;
    }
    const id = idOf(document);
    const models = modelsOf(document, keys, from.view);
    for (const model of models) {
      const scope = scopeOfReferenced(model, this.policy, from.view);
      if (scope.length > 0) {
        const group = cached(this.unchecked, rulesFor(model, from.view), () => ({
          scope,
          documents: [],
        }));
        group.documents.push({ id, mayBeOfAnother: models.length > 1, replaceWith });
      }
      if (!isNew) continue;
      const selection = selectionThrough(from, keys, model);
      const { view, include, exclude } = selection;
      if (include) keepOnly(document, toPathSet([...include, '_id']));
      const unshown = view.rules.hidden.with(toPathSet(exclude));
      this.conceal(document, { selection, unshown, references: referencePaths(view.schemaInfo) });
    }
  }
}
