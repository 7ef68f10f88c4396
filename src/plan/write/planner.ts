/** Compares a body with a record, and gives the checked changes that lead from one to the other. */
import type { Schema } from 'mongoose';
import { quote, refuse } from '../../errors';
import { type Change, objectFrom } from '../../ir/change';
import { idPathOf } from '../../policy/id-path';
import { isSettableVirtual, managedPaths } from '../../policy/write-rules';
import { holdsText, isLeaf } from '../../schema/field';
import { schemaInfoOf } from '../../schema/schema-cache';
import { isPlainObject, joinPath, type PlainObject } from '../../util/objects';
import { childOf } from '../../util/paths';
import { didYouMean } from '../../util/suggest';
import { type ElementPlanner, planArray } from './arrays';
import { forbiddenKeyMessage, isForbiddenKey } from './body';
import { hasUnseen } from './elements';
import { isPlaceholder, isUnseenReference } from './identity';
import { Increment } from './numbers';
import { heldAt } from '../../util/members';
import { planLeaf, planVirtual, unionMember } from './leaves';
import { hasOwnDefault, holdsImmutable, isImmutable, repeatsDefault } from './locks';
import { mixedValue } from './mixed';
import {
  enter,
  type Holder,
  isAbsent,
  isAllSelected,
  isUnchanged,
  type BodyNode,
  type PlannerSettings,
  refuseUnwritable,
  schemaOf,
} from './body-node';
import { isSameStored } from './values';

/** The schema that declares some paths, and where they start in it. */
interface Owner {
  schema: Schema;
  prefix: string;
}

export class WritePlanner implements ElementPlanner {
  readonly hiddenReferences: { path: string; id: unknown }[] = [];

  constructor(readonly settings: PlannerSettings) {}

  planDocument(body: PlainObject, schema: Schema, node: BodyNode): Change[] {
    // Discriminators may declare one name with different types.
    const isOneOfSeveral = node.keys.length > 0 && Number(node.field.shape?.schemas.length) > 1;
    return this.planObject(
      body,
      isOneOfSeveral ? { ...node, field: schemaInfoOf(schema).root } : node,
      { schema, prefix: '' },
    );
  }

  planElement(value: unknown, element: BodyNode): unknown {
    const owner = { schema: this.settings.context.policy.view.schemaInfo.schema, prefix: '' };
    if (value === '' && !holdsText(element.field)) return null;
    // An element with paths of its own is built anew.
    const node = isLeaf(element.field)
      ? element
      : { ...element, stored: undefined, shown: undefined, selected: undefined, isNew: true };
    const changes = this.planValue(value, node, 'value', owner);
    return changes.length > 0 ? objectFrom(changes).value : node.stored;
  }

  /** The changes under an object, with paths that start at its owner. */
  private planObject(body: PlainObject, parent: BodyNode, owner: Owner): Change[] {
    const { issues, policy } = this.settings.context;
    const changes: Change[] = [];
    const given = new Set<string>();
    for (const [key, value] of Object.entries(body)) {
      if (value === undefined || issues.count > policy.limits.parameters) continue;
      const node = enter(parent, key);
      const path = joinPath(owner.prefix, key);
      try {
        if (isSettableVirtual(owner.schema, path) && this.settings.rules.isKnown(node.keys)) {
          changes.push(...planVirtual(value, node, path, this.settings));
          continue;
        }
        const name = this.storedName(key, value, parent, owner);
        if (name === undefined) continue;
        given.add(name);
        // Under an alias, `toJSON` may show the value twice. The one that the client changed wins.
        if (isUnchanged(value, node)) continue;
        const member = name === key ? node : enter(parent, name, key);
        changes.push(...this.planMember(value, member, joinPath(owner.prefix, name), owner));
      } catch (error) {
        issues.record(node.param, error);
      }
    }
    if (!parent.replaces || !parent.selected) return changes;
    const leftOut = [...(parent.field.shape?.fields.keys() ?? [])]
      .filter((name) => !given.has(name) && !isAbsent(childOf(parent.selected, name)))
      .flatMap((name) =>
        this.planLeftOut(enter(parent, name), joinPath(owner.prefix, name), owner),
      );
    // These come first, since a setter may fill in a path that the body leaves out.
    return [...leftOut, ...changes];
  }

  /** The stored name for a key of the body. Undefined for a key to pass over. */
  private storedName(
    key: string,
    value: unknown,
    parent: BodyNode,
    { schema, prefix }: Owner,
  ): string | undefined {
    const { rules, context } = this.settings;
    const path = joinPath(prefix, key);
    const aliases = (schema as unknown as { aliases: Record<string, string> }).aliases;
    const alias = Object.hasOwn(aliases, path) ? aliases[path] : undefined;
    const isSibling =
      alias !== undefined && joinPath(prefix, alias.split('.').at(-1) ?? '') === alias;
    const name = isSibling ? (alias.split('.').at(-1) ?? key) : key;
    const keys = [...parent.keys, name];
    const field = parent.field.shape?.fields.get(name);
    const isDeclared =
      field &&
      field.kind !== 'virtual' &&
      schema.pathType(joinPath(prefix, name)) !== 'adhocOrUndefined';
    if (isDeclared && rules.isKnown(keys))
      return rules.stamped.covers(keys) || managedPaths(schema).includes(path) ? undefined : name;

    const isComputed =
      key === 'id' ||
      (Object.hasOwn(schema.virtuals, path) && !alias && !isSettableVirtual(schema, path)) ||
      key === context.policy.options.distanceField ||
      (parent.keys.length === 0 &&
        context.policy.options.computed?.own.some((one) => one.name === key));
    if (isComputed || isUnchanged(value, enter(parent, key))) return undefined;
    const names = () =>
      [...(parent.field.shape?.fields.keys() ?? [])].filter((one) =>
        rules.leadsToWritable([...parent.keys, one]),
      );
    const hint = () =>
      key.includes('.') ? 'Write nested paths as nested objects.' : didYouMean(key, names());
    return refuse(
      'unknown_field',
      `unknown field ${quote(key)}; expected a path of the schema`,
      hint,
    );
  }

  /** A path that a PUT leaves out, or that lies under a null. What cannot be written stays. */
  private planLeftOut(node: BodyNode, path: string, owner: Owner): Change[] {
    const { rules, context } = this.settings;
    const { keys, field } = node;
    const isKept =
      field.kind === 'virtual' ||
      !rules.leadsToWritable(keys) ||
      rules.stamped.covers(keys) ||
      managedPaths(owner.schema).includes(path) ||
      isImmutable(node, path, owner.schema) ||
      keys.join('.') === idPathOf(context.policy).path;
    if (isKept) return [];
    if (field.depth > 0) {
      if (!rules.isWritable(keys)) return [];
      if (!hasUnseen(node)) return [{ type: 'reset', path }];
      return context.issues.attempt(node.param, () => planArray([], node, path, this)) ?? [];
    }
    if (this.isWhole(node) && (field.reference || isAllSelected(node)))
      return [{ type: 'reset', path }];
    return isPlainObject(node.stored)
      ? this.planMember({}, { ...node, replaces: true }, path, owner)
      : [];
  }

  /** Whether a value can go whole, with nothing in it that must stay. */
  private isWhole({ keys, field, isNew }: BodyNode): boolean {
    return (
      this.settings.rules.isReplaceable(keys) &&
      (isNew || Boolean(field.shape?.schemas.length) || !holdsImmutable(field))
    );
  }

  private planMember(given: unknown, node: BodyNode, path: string, owner: Owner): Change[] {
    const { rules, nullIsBlank } = this.settings;
    const { field, keys, stored } = node;
    const value = given === '' && (field.depth > 0 || !holdsText(field)) ? null : given;
    const isHidden = this.settings.context.policy.view.rules.hidden.covers(keys);
    const isLocked = !rules.leadsToWritable(keys) || isImmutable(node, path, owner.schema);
    const refuseLocked = () =>
      rules.leadsToWritable(keys)
        ? refuse('not_allowed', 'this path is immutable; expected it left out or unchanged')
        : refuseUnwritable();
    // No answer may depend on a hidden value, so it is never compared.
    if (isLocked && isHidden) refuseLocked();
    // A form sends an input that it could not fill in as a blank.
    if (isHidden && (given === '' || (given === null && nullIsBlank))) return [];
    if (value === null && node.shown === null) return [];
    const changes = this.planValue(value, node, path, owner);
    const last = changes.at(-1);
    const isUnset = last?.type === 'set' && last.path === path && last.value === undefined;
    // An unset path would be read as its default.
    if (isUnset && !isLocked && hasOwnDefault(field, path, owner.schema))
      return [{ type: 'set', path, value: null }];
    if (isHidden && field.reference && last?.type === 'set')
      for (const id of [last.value].flat(2))
        this.hiddenReferences.push({ path: keys.join('.'), id });
    if (isHidden) return changes;
    // A value that equals the stored one is still a change if a setter will turn it into another.
    const isCompared = isLocked || !field.convert || field.depth > 0;
    const real = changes.filter(
      (change) =>
        change.type !== 'set' ||
        change.path !== path ||
        !(rules.isReplaceable(keys) || isLeaf(field)) ||
        !((isCompared || change.value === undefined) && isSameStored(change.value, stored)),
    );
    if (!isLocked) return real;
    return real.every(
      (change) => change.path === path && repeatsDefault(change, node, owner.schema),
    )
      ? []
      : refuseLocked();
  }

  private planValue(value: unknown, node: BodyNode, path: string, owner: Owner): Change[] {
    const { field, keys, stored } = node;
    const { rules } = this.settings;
    if (value === null) {
      const isSingle =
        field.depth > 0 || this.isWhole(node) || (isLeaf(field) && field.kind !== 'mixed');
      if (field.depth > 0 && !rules.isWritable(keys) && !isAbsent(stored)) refuseUnwritable();
      if (hasUnseen({ ...node, selected: node.shown }))
        return planArray([], { ...node, selected: node.shown }, path, this);
      if (isSingle) return [{ type: 'set', path, value: undefined }];
      if (!rules.leadsToWritable(keys) && !isAbsent(node.shown)) refuseUnwritable();
      return isPlainObject(stored)
        ? this.planValue({}, { ...node, selected: node.shown, replaces: true }, path, owner)
        : [];
    }
    if (value instanceof Increment && field.kind !== 'mixed')
      return planLeaf(value, node, path, this.settings);
    if (field.depth > 0) return planArray(value, node, path, this);
    if (field.kind === 'mixed' && !field.reference)
      return [{ type: 'set', path, value: mixedValue(value, node, this.settings) }];
    if (field.kind === 'union' && field.shape && isPlainObject(value)) {
      const member = unionMember(value, node, rules);
      const changes = this.planValue(value, member, path, owner);
      // Mongoose cannot cast a subdocument over a value of another member.
      const isOtherMember = !isAbsent(stored) && !isPlainObject(member.stored);
      return isOtherMember && changes.length > 0
        ? [{ type: 'set', path, value: undefined }, ...changes]
        : changes;
    }
    if (field.kind !== 'object' && field.kind !== 'map')
      return planLeaf(value, node, path, this.settings);

    if (!isPlainObject(value)) refuse('invalid_value', 'expected an object');
    const exists = isPlainObject(stored);
    const schema = field.shape && schemaOf(field.shape, stored, value);
    if (field.kind === 'object' && !schema) {
      const changes = this.planObject(value, node, { ...owner, prefix: path });
      if (exists || stored === undefined || changes.length === 0) return changes;
      // The server cannot set a child of a value that is no object.
      return [
        { type: 'set', path, value: path.split('.').reduce<unknown>(childOf, objectFrom(changes)) },
      ];
    }
    const inside = {
      ...node,
      holder: exists && node.holder ? (heldAt(node.holder, path) as Holder | undefined) : undefined,
    };
    const changes = schema
      ? this.planDocument(value, schema, inside)
      : this.planMap(value, inside, owner);
    if (exists) return changes.length > 0 ? [{ type: 'inside', path, changes }] : [];
    return changes.length > 0 || rules.isWritable(keys)
      ? [{ type: 'set', path, value: objectFrom(changes) }]
      : [];
  }

  private planMap(body: PlainObject, map: BodyNode, owner: Owner): Change[] {
    const { rules, context } = this.settings;
    const changes = Object.entries(body).flatMap(([key, value]) => {
      if (context.issues.count > context.policy.limits.parameters) return [];
      const child = enter(map, key);
      // A null removes a key, since no default fills in a Map.
      const node = { ...child, field: { ...child.field, hasDefault: false } };
      const plan = () => {
        if (value === undefined || isUnchanged(value, node) || isPlaceholder(value, node))
          return [];
        if (isForbiddenKey(key)) refuse('not_allowed', forbiddenKeyMessage(key));
        if (key === '' || key.includes('.') || key in Object.prototype)
          refuse('invalid_value', 'expected a plain key with no dot');
        if (!rules.isKnown(node.keys)) refuseUnwritable();
        return rules.stamped.covers(node.keys) ? [] : this.planMember(value, node, key, owner);
      };
      return context.issues.attempt(node.param, plan) ?? [];
    });
    const leftOut =
      map.replaces && isPlainObject(map.selected)
        ? Object.keys(map.selected).filter(
            (key) => childOf(body, key) === undefined && !isUnseenReference(enter(map, key)),
          )
        : [];
    return [...changes, ...leftOut.flatMap((key) => this.planLeftOut(enter(map, key), key, owner))];
  }
}
