/**
 * Where results leave: removes what the client may not see, whoever put it there. Documents that
 * came through a guarded populate bring their own rules. Any other populated document, such as one
 * from a `post` hook, gets those of its model here.
 */
import { inspect } from 'node:util';
import { cached, isArray, isPlainObject, type AnyModel, type PlainObject } from '../objects';
import { allOf } from '../operators/filter';
import { referencePaths } from '../policy/hidden';
import { referencedModel } from '../policy/option-paths';
import type { PathSet } from '../policy/path-set';
import type { Policy } from '../policy/policy';
import { scopeOfReferenced, viewThrough } from '../policy/references';
import type { View } from '../policy/view';
import { clauseOf } from './clauses';
import { runFind } from './commands';
import { isDocument, storesOf, untracked } from './mongoose-internals';
import { forEachAt, setIn, strip, type Holder } from './strip';

/** The rules for the documents of one query. */
export interface ExitRules {
  view: View;
  /** The hidden paths, and those that were read only to sort or to populate. */
  unshown: PathSet;
  /** Where populated documents may be. */
  references: PathSet;
  /** The paths that the app populated by hand, which are its own business. */
  byHand?: ReadonlySet<string>;
}

const rulesByDocument = new WeakMap<object, ExitRules>();

/** Notes that these documents were read under their model's scope. */
export function vouchFor(documents: unknown, rules: ExitRules): void {
  for (const document of [documents].flat()) {
    if (typeof document === 'object' && document) rulesByDocument.set(document, rules);
  }
}

/** A populated document that nothing has held to its model's scope yet. */
interface Unchecked {
  id: unknown;
  replaceWith(value: unknown): void;
}

/** The models that a populated document may be of. A lean one behind a `refPath` does not say. */
function modelsOf(document: object, keys: string[], { model, catalog }: View): AnyModel[] {
  if (isDocument(document)) return [document.constructor as AnyModel];
  const at = catalog.locate(keys.join('.'));
  const target = at?.field.reference?.target;
  if (at && target && (typeof target !== 'string' || model.db.models[target])) {
    return [referencedModel(model, at)];
  }
  return Object.values(model.db.models) as AnyModel[];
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

const idKey = (id: unknown) => (isPlainObject(id) ? inspect(id, { depth: null }) : String(id));

/** One pass over a result. */
export class Exit {
  private readonly seen = new Set<object>();
  private readonly unchecked = new Map<AnyModel, Unchecked[]>();

  constructor(private readonly policy: Policy) {}

  /** Removes the unshown paths, in populated documents too. */
  conceal(documents: unknown, { view, unshown, references, byHand }: ExitRules): this {
    strip(documents, unshown);
    forEachAt(documents, references, (holder, key, held, keys) => {
      if (byHand?.has(keys.join('.'))) return;
      for (const one of isArray(held) ? held.flat() : [held]) {
        if (typeof one !== 'object' || !one || !(isPlainObject(one) || isDocument(one))) continue;
        const replaceWith = (value: unknown) => {
          replace(holder, key, held, one, value);
        };
        this.concealPopulated(one, keys, view, replaceWith);
      }
    });
    return this;
  }

  /** Takes out the populated documents that are outside their model's scope. */
  async checkScopes(options: PlainObject): Promise<void> {
    for (const [model, documents] of this.unchecked) {
      const ids = documents.flatMap(({ id }) => (id === undefined ? [] : [id]));
      const $nor = [clauseOf(allOf([...scopeOfReferenced(model, this.policy)]))];
      const found = await runFind(
        model,
        { _id: { $in: ids }, $nor },
        { ...options, projection: { _id: 1 } },
      );
      const outside = new Set(found.map(({ _id }) => idKey(_id)));
      for (const one of documents) {
        const isOutside = outside.has(idKey(one.id));
        if (one.id === undefined || isOutside) one.replaceWith(null);
      }
    }
  }

  /** For where there is no waiting for the server: such a document goes back to its id. */
  depopulateUnchecked(): void {
    for (const one of [...this.unchecked.values()].flat()) one.replaceWith(one.id ?? null);
  }

  private concealPopulated(
    document: object,
    keys: string[],
    from: View,
    replaceWith: Unchecked['replaceWith'],
  ): void {
    const isNew = !this.seen.has(document);
    this.seen.add(document);
    const known = rulesByDocument.get(document);
    if (known) {
      if (isNew) this.conceal(document, known);
      return;
    }
    const id = storesOf(document)[0]?._id;
    for (const model of modelsOf(document, keys, from)) {
      if (scopeOfReferenced(model, this.policy).length > 0) {
        cached(this.unchecked, model, () => []).push({ id, replaceWith });
      }
      const view = viewThrough(from, keys, model);
      const references = referencePaths(view.catalog);
      if (isNew) this.conceal(document, { view, unshown: view.rules.hidden, references });
    }
  }
}
