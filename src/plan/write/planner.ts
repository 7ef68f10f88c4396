/** Compares a body with a record, and gives the checked changes that lead from one to the other. */
import type { Schema } from 'mongoose';
import { quote, refuse } from '../../errors';
import { type Change, objectFrom } from '../../ir/change';
import { managedPaths } from '../../policy/write-rules';
import { holdsText, isLeaf } from '../../schema/field';
import { schemaInfoOf } from '../../schema/schema-cache';
import { isPlainObject, joinPath, type PlainObject } from '../../util/objects';
import { didYouMean } from '../../util/suggest';
import { idPathOf } from '../record';
import { type ElementPlanner, planArray } from './arrays';
import { childOf, isSameJson } from './body';
import { holdsImmutable, isImmutable, repeatsDefault } from './locks';
import { mixedValue } from './mixed';
import {
  enter,
  type Holder,
  isAbsent,
  type BodyNode,
  type PlannerSettings,
  refuseUnwritable,
  schemaOf,
} from './place';
import { castLeaf, isSameStored } from './values';

/** The schema that declares some paths, and where they start in it. */
interface Owner {
  schema: Schema;
  prefix: string;
}

export class WritePlanner implements ElementPlanner {
  constructor(readonly settings: PlannerSettings) {}

  planDocument(body: PlainObject, schema: Schema, place: BodyNode): Change[] {
    // Discriminators may declare one name with different types.
    const isOneOfSeveral = place.keys.length > 0 && Number(place.field.shape?.schemas.length) > 1;
    const field = isOneOfSeveral ? schemaInfoOf(schema).root : place.field;
    return this.planObject(body, { ...place, field }, { schema, prefix: '' });
  }

  planElement(value: unknown, place: BodyNode): unknown {
    const owner = { schema: this.settings.context.policy.view.schemaInfo.schema, prefix: '' };
    return objectFrom(this.planValue(value, place, 'value', owner)).value;
  }

  /** The changes under an object, with paths that start at its owner. */
  private planObject(body: PlainObject, parent: BodyNode, owner: Owner): Change[] {
    const { issues, policy } = this.settings.context;
    const changes: Change[] = [];
    const given = new Set<string>();
    for (const [key, value] of Object.entries(body)) {
      if (value === undefined || issues.count > policy.limits.parameters) continue;
      issues.attempt(joinPath(parent.param, key), () => {
        const name = this.storedName(key, value, parent, owner);
        if (name === undefined) return;
        given.add(name);
        // Under an alias, `toJSON` may show the value twice. The one that the client changed wins.
        if (isSameJson(value, childOf(parent.shown, key))) return;
        changes.push(
          ...this.planMember(value, enter(parent, name, key), joinPath(owner.prefix, name), owner),
        );
      });
    }
    for (const name of parent.replaces ? (parent.field.shape?.fields.keys() ?? []) : []) {
      if (!given.has(name) && !isAbsent(childOf(parent.shown, name)))
        changes.push(...this.planLeftOut(enter(parent, name), joinPath(owner.prefix, name), owner));
    }
    return changes;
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
      (Object.hasOwn(schema.virtuals, path) && !alias) ||
      key === context.policy.options.distanceField;
    if (isComputed || isSameJson(value, childOf(parent.shown, key))) return undefined;
    const names = [...(parent.field.shape?.fields.keys() ?? [])].filter((one) =>
      rules.leadsToWritable([...parent.keys, one]),
    );
    const hint = key.includes('.')
      ? 'Write nested paths as nested objects.'
      : didYouMean(key, names);
    return refuse(
      'unknown_field',
      `unknown field ${quote(key)}; expected a path of the schema`,
      hint,
    );
  }

  /** A path that a PUT leaves out, or that lies under a null. What cannot be written stays. */
  private planLeftOut(place: BodyNode, path: string, owner: Owner): Change[] {
    const { rules, context } = this.settings;
    const { keys, field } = place;
    const isKept =
      field.kind === 'virtual' ||
      !rules.leadsToWritable(keys) ||
      rules.stamped.covers(keys) ||
      managedPaths(owner.schema).includes(path) ||
      isImmutable(place, path, owner.schema) ||
      keys.join('.') === idPathOf(context.policy).path;
    if (isKept) return [];
    if (field.depth > 0) return rules.isWritable(keys) ? [{ type: 'reset', path }] : [];
    if (this.isWhole(place)) return [{ type: 'reset', path }];
    return isPlainObject(place.stored)
      ? this.planMember({}, { ...place, replaces: true }, path, owner)
      : [];
  }

  /** Whether a value can go whole, with nothing in it that must stay. */
  private isWhole({ keys, field, isNew }: BodyNode): boolean {
    return (
      this.settings.rules.isReplaceable(keys) &&
      (isNew || Boolean(field.shape?.schemas.length) || !holdsImmutable(field))
    );
  }

  private planMember(given: unknown, place: BodyNode, path: string, owner: Owner): Change[] {
    const { rules, isForm } = this.settings;
    const { field, keys, stored } = place;
    const value = isForm && given === '' && (field.depth > 0 || !holdsText(field)) ? null : given;
    const isHidden = this.settings.context.policy.view.rules.hidden.covers(keys);
    const isLocked = !rules.leadsToWritable(keys) || isImmutable(place, path, owner.schema);
    const refuseLocked = () =>
      rules.leadsToWritable(keys)
        ? refuse('not_allowed', 'this path is immutable; expected it left out or unchanged')
        : refuseUnwritable();
    // No answer may depend on a hidden value, so it is never compared.
    if (isLocked && isHidden) refuseLocked();
    const changes = this.planValue(value, place, path, owner);
    if (isHidden) return changes;
    // A setter makes another value of the stored one.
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
      (change) => change.path === path && repeatsDefault(change, place, owner.schema),
    )
      ? []
      : refuseLocked();
  }

  private planValue(value: unknown, place: BodyNode, path: string, owner: Owner): Change[] {
    const { field, keys, stored } = place;
    const { rules } = this.settings;
    if (value === null) {
      const isSingle =
        field.depth > 0 || this.isWhole(place) || (isLeaf(field) && field.kind !== 'mixed');
      if (field.depth > 0 && !rules.isWritable(keys) && !isAbsent(stored)) refuseUnwritable();
      if (isSingle) return [{ type: 'set', path, value: undefined }];
      if (!rules.leadsToWritable(keys) && !isAbsent(place.shown)) refuseUnwritable();
      return isPlainObject(stored)
        ? this.planValue({}, { ...place, replaces: true }, path, owner)
        : [];
    }
    if (field.depth > 0) return planArray(value, place, path, this);
    if (field.kind === 'mixed' && !field.reference)
      return [{ type: 'set', path, value: mixedValue(value, place, this.settings) }];
    if (field.kind !== 'object' && field.kind !== 'map')
      return [{ type: 'set', path, value: castLeaf(field, value, this.settings.context) }];

    if (!isPlainObject(value)) refuse('invalid_value', 'expected an object');
    const exists = isPlainObject(stored);
    const schema = field.shape && schemaOf(field.shape, stored, value);
    if (field.kind === 'object' && !schema) {
      const changes = this.planObject(value, place, { ...owner, prefix: path });
      if (exists || stored === undefined || changes.length === 0) return changes;
      // The server cannot set a child of a value that is no object.
      return [
        { type: 'set', path, value: path.split('.').reduce<unknown>(childOf, objectFrom(changes)) },
      ];
    }
    const inside = {
      ...place,
      holder: exists ? (place.holder?.get(path) as Holder | undefined) : undefined,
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
      const place = enter(map, key);
      const plan = () => {
        if (key === '' || key.includes('.') || key in Object.prototype)
          refuse('invalid_value', 'expected a plain key with no dot');
        if (!rules.isKnown(place.keys)) refuseUnwritable();
        return value === undefined ||
          rules.stamped.covers(place.keys) ||
          isSameJson(value, place.shown)
          ? []
          : this.planMember(value, place, key, owner);
      };
      return context.issues.attempt(place.param, plan) ?? [];
    });
    const leftOut =
      map.replaces && isPlainObject(map.shown)
        ? Object.keys(map.shown).filter((key) => childOf(body, key) === undefined)
        : [];
    return [...changes, ...leftOut.flatMap((key) => this.planLeftOut(enter(map, key), key, owner))];
  }
}
