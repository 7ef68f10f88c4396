/** What a path, spelt exactly, stands for in a file. */
import { countSegments } from '../../limits';
import { isForbiddenKey } from '../../plan/write/body';
import { copiesId, idPathOf } from '../../policy/id-path';
import type { Policy } from '../../policy/policy';
import { mayFollow, pathOf, traverse } from '../../policy/references';
import type { VisibleSchema } from '../../policy/visible-schema';
import { managedPaths, WriteRules } from '../../policy/write-rules';
import { isLeaf } from '../../schema/field';
import type { ResolvedPath } from '../../schema/schema-info';
import { isShownVirtual } from '../../schema/to-json';
import { cached, isUnder, joinPath } from '../../util/objects';
import { addedKeys } from './added-keys';
import type { Target } from './column';

/** Whether a path lies inside the elements of an array. */
export const isInsideArray = ({ arrays, path }: ResolvedPath) =>
  arrays.some((array) => array.path !== path);

export class Targets {
  private readonly rules: WriteRules | undefined;
  private readonly unstored = new Map<VisibleSchema, string[]>();

  constructor(readonly policy: Policy) {
    const { view, options } = policy;
    this.rules = options.writable ? new WriteRules(view, options) : undefined;
  }

  /** Undefined for a path that is unknown, or hidden and not writable. */
  of(path: string): Target | undefined {
    const { view, limits } = this.policy;
    if (countSegments(path) > limits.pathSegments) return undefined;
    const at = this.locate(path);
    if (at?.remainder !== undefined) return this.throughReference(at, at.remainder);
    if (at) return this.stored(at);
    if (path === 'id') {
      const own = copiesId(this.policy) ? undefined : view.locate('_id');
      const id = own ?? idPathOf(this.policy);
      return { path: id.path, kind: 'id', at: id };
    }
    const keys = path.split('.');
    if (this.rules?.namesVirtual(keys)) return { path, kind: 'value' };
    return this.isShown(view, path) ? { path, kind: 'shown' } : undefined;
  }

  /** The paths of a view that an export may have, though the schema has no field for them. */
  unstoredIn(view: VisibleSchema): string[] {
    return cached(this.unstored, view, () => {
      const { computed, distanceField } = this.policy.options;
      const isOwn = view === this.policy.view;
      const fields = isOwn ? computed?.own : computed?.ofPartner(view.model);
      return [
        ...(fields ?? []).map(({ name }) => name),
        ...(isOwn && distanceField ? [distanceField] : []),
        ...addedKeys(view),
      ];
    });
  }

  private locate(path: string): ResolvedPath | undefined {
    const { view } = this.policy;
    const visible = view.locate(path);
    if (visible) return visible;
    const at = view.schemaInfo.locate(path);
    return at && at.remainder === undefined && this.rules?.isWritable(at.keys) ? at : undefined;
  }

  private stored(at: ResolvedPath): Target | undefined {
    const { path, field, keys } = at;
    if (at.positional || (!at.declared && keys.some(isForbiddenKey))) return undefined;
    if (path === '_id' || path === idPathOf(this.policy).path) return { path, kind: 'id', at };
    const isManaged = managedPaths(this.policy.view.schemaInfo.schema).includes(path);
    return { path, kind: isManaged || field.kind === 'virtual' ? 'shown' : 'value', at };
  }

  private isShown(view: VisibleSchema, path: string): boolean {
    const { schemaInfo, model, rules } = view;
    const keys = path.split('.');
    if (rules.hidden.covers(keys) || schemaInfo.locate(path)) return false;
    // The value of a virtual may be an object, which an export takes apart.
    return (
      keys.some((_, at) =>
        isShownVirtual(keys.slice(0, at + 1).join('.'), schemaInfo, model.base),
      ) || this.unstoredIn(view).some((name) => isUnder(path, name))
    );
  }

  private throughReference(through: ResolvedPath, rest: string): Target | undefined {
    const { view, options } = this.policy;
    const allowed = this.follow(view, through, rest);
    if (allowed !== undefined || !options.defaultPopulate) return allowed;
    // An export shows what the app populates by default, though a client may not name it.
    const { hops } = traverse(view.withoutAllowLists, joinPath(through.path, rest));
    const isDefault = options.defaultPopulate.some((one) => isUnder(one, pathOf(hops)));
    const shown = isDefault && this.follow(view.withoutAllowLists, through, rest);
    return shown ? { path: shown.path, kind: 'shown' } : undefined;
  }

  private follow(own: VisibleSchema, through: ResolvedPath, rest: string): Target | undefined {
    const { limits } = this.policy;
    const at = own.locate(through.path);
    if (!at || at.positional || !mayFollow(own, at)) return undefined;
    const path = joinPath(at.path, rest);
    const { hops, view, rest: last, at: end } = traverse(own, path);
    if (hops.length > limits.populateDepth || end?.remainder !== undefined) return undefined;
    const found = end ?? (last === 'id' ? view.locate('_id') : undefined);
    if (!found) return this.isShown(view, last) ? { path, kind: 'shown' } : undefined;

    const { virtual, isVariable, foreignField } = at.field.reference ?? {};
    const isSingle = isLeaf(found.field) && found.arrays.length === 0;
    if (hops.length > 1 || virtual || !isSingle) return { path, kind: 'shown' };
    const named = joinPath(at.path, found.path);
    // Where each record picks the model, only the id says which record is meant.
    if (isVariable && found.path === foreignField) return { path: named, kind: 'value', at };
    return { path: named, kind: 'reference', at, partner: { view, at: found } };
  }
}
