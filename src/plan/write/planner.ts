/** Compares a body with a record, and gives the checked changes that lead from one to the other. */
import type { Schema } from 'mongoose';
import { quote, refuse } from '../../errors';
import { type Change, objectFrom } from '../../ir/change';
import { managedPaths, type WriteRules } from '../../policy/write-rules';
import { type Field, holdsText, isLeaf, MIXED, type ObjectType } from '../../schema/field';
import { toJson } from '../../util/json';
import { isArray, isPlainObject, joinPath, type PlainObject } from '../../util/objects';
import { didYouMean } from '../../util/suggest';
import type { PlanContext } from '../context';
import { childOf, isSameJson } from './body';
import { castLeaf, isSameStored } from './values';

/** A record before a write. Both are empty for a new one. */
export interface RecordState {
  stored: PlainObject;
  /** Its JSON, as a client would have read it. */
  shown: PlainObject;
  /** What an `immutable` function gets. */
  document?: object;
}

/** One value of the body, and what the record has in its place. */
export interface Place {
  /** As the client wrote it. */
  param: string;
  /** Stored, with no array positions. */
  keys: string[];
  field: Field;
  stored: unknown;
  shown: unknown;
  /** Whether the document or subdocument that holds it is new. */
  isNew: boolean;
  replaces: boolean;
}

export interface PlannerSettings {
  rules: WriteRules;
  context: PlanContext;
  isForm: boolean;
  document: object | undefined;
  /** For the objects of a patched copy of the record: what each is a copy of. */
  origins?: WeakMap<object, object>;
}

const isAbsent = (value: unknown) => value === undefined || value === null;

const refuseUnwritable = () =>
  refuse('not_allowed', 'this path cannot be written; expected it left out or unchanged');

/** The schema of an object: among discriminators, the one that its key names. */
function schemaOf({ schemas }: ObjectType, ...values: unknown[]): Schema | undefined {
  const mappingOf = (schema: Schema) =>
    (schema as { discriminatorMapping?: { key: string; value: unknown } }).discriminatorMapping;
  const key = schemas.map(mappingOf).find(Boolean)?.key ?? '';
  const name = values.map((value) => childOf(value, key)).find((value) => !isAbsent(value));
  return (
    schemas.find((schema) => name !== undefined && mappingOf(schema)?.value === name) ?? schemas[0]
  );
}

/** The schema that declares some paths, and where they start in it. */
interface Owner {
  schema: Schema;
  prefix: string;
}

export class WritePlanner {
  constructor(private readonly settings: PlannerSettings) {}

  planDocument(body: PlainObject, schema: Schema, place: Place): Change[] {
    return this.planObject(body, place, { schema, prefix: '' });
  }

  /** The changes under an object, with paths that start at its owner. */
  private planObject(body: PlainObject, parent: Place, owner: Owner): Change[] {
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
          ...this.planMember(
            value,
            this.enter(parent, name, key),
            joinPath(owner.prefix, name),
            owner,
          ),
        );
      });
    }
    for (const name of parent.replaces ? (parent.field.shape?.fields.keys() ?? []) : []) {
      if (!given.has(name) && !isAbsent(childOf(parent.shown, name)))
        changes.push(
          ...this.planLeftOut(this.enter(parent, name), joinPath(owner.prefix, name), owner),
        );
    }
    return changes;
  }

  private enter(parent: Place, name: string, written = name): Place {
    const { shape, value } = parent.field;
    return {
      ...parent,
      param: joinPath(parent.param, written),
      keys: [...parent.keys, name],
      field: shape?.fields.get(name) ?? value ?? MIXED,
      stored: childOf(parent.stored, name),
      shown: childOf(parent.shown, name),
    };
  }

  /** The stored name for a key of the body. Undefined for a key to pass over. */
  private storedName(
    key: string,
    value: unknown,
    parent: Place,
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

  private isImmutable({ field, isNew }: Place, path: string, { schema }: Owner): boolean {
    if (isNew) return false;
    const { document } = this.settings;
    const isKey = path === '_id' || path === schema.get('discriminatorKey');
    return (
      isKey ||
      Boolean(
        typeof field.immutable === 'function'
          ? field.immutable.call(document, document)
          : field.immutable,
      )
    );
  }

  /** A path that a PUT leaves out, or that lies under a null. What cannot be written stays. */
  private planLeftOut(place: Place, path: string, owner: Owner): Change[] {
    const { rules, context } = this.settings;
    const { keys, field } = place;
    const isKept =
      field.kind === 'virtual' ||
      !rules.leadsToWritable(keys) ||
      rules.stamped.covers(keys) ||
      managedPaths(owner.schema).includes(path) ||
      this.isImmutable(place, path, owner) ||
      keys.join('.') === context.policy.options.idPath;
    if (isKept) return [];
    if (field.depth > 0) return rules.isWritable(keys) ? [{ type: 'reset', path }] : [];
    if (this.isWhole(place)) return [{ type: 'reset', path }];
    return isPlainObject(place.stored)
      ? this.planMember({}, { ...place, replaces: true }, path, owner)
      : [];
  }

  /** Whether a value can go whole, with nothing in it that must stay. */
  private isWhole({ keys, field, isNew }: Place): boolean {
    const hasImmutable = (one: Field, seen: Field[]): boolean =>
      !seen.includes(one) &&
      one.depth === 0 &&
      [...(one.shape?.fields.values() ?? [])].some(
        (child) => Boolean(child.immutable) || hasImmutable(child, [...seen, one]),
      );
    return (
      this.settings.rules.isFree(keys) &&
      (isNew || Boolean(field.shape?.schemas.length) || !hasImmutable(field, []))
    );
  }

  private planMember(given: unknown, place: Place, path: string, owner: Owner): Change[] {
    const { rules, isForm } = this.settings;
    const { field, keys, stored } = place;
    const value = isForm && given === '' && (field.depth > 0 || !holdsText(field)) ? null : given;
    const isHidden = this.settings.context.policy.view.rules.hidden.covers(keys);
    const isLocked = !rules.leadsToWritable(keys) || this.isImmutable(place, path, owner);
    const refuseLocked = () =>
      rules.leadsToWritable(keys)
        ? refuse('not_allowed', 'this path is immutable; expected it left out or unchanged')
        : refuseUnwritable();
    // No answer may depend on a hidden value, so it is never compared.
    if (isLocked && isHidden) refuseLocked();
    const changes = this.planValue(value, place, path, owner);
    if (isHidden) return changes;
    const real = changes.filter(
      (change) =>
        change.type !== 'set' ||
        change.path !== path ||
        !(rules.isFree(keys) || isLeaf(field)) ||
        !isSameStored(change.value, stored),
    );
    return isLocked && real.length > 0 ? refuseLocked() : real;
  }

  private planValue(value: unknown, place: Place, path: string, owner: Owner): Change[] {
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
    if (field.depth > 0) return this.planArray(value, place, path);
    if (field.kind === 'mixed' && !field.reference)
      return [{ type: 'set', path, value: this.mixedValue(value, place) }];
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
    const inside = { ...place, isNew: schema ? !exists : place.isNew };
    const changes = schema
      ? this.planDocument(value, schema, inside)
      : this.planMap(value, inside, owner);
    if (exists) return changes.length > 0 ? [{ type: 'inside', path, changes }] : [];
    return changes.length > 0 || rules.isWritable(keys)
      ? [{ type: 'set', path, value: objectFrom(changes) }]
      : [];
  }

  private planMap(body: PlainObject, map: Place, owner: Owner): Change[] {
    const { rules, context } = this.settings;
    const changes = Object.entries(body).flatMap(([key, value]) => {
      const place = this.enter(map, key);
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
    return [
      ...changes,
      ...leftOut.flatMap((key) => this.planLeftOut(this.enter(map, key), key, owner)),
    ];
  }

  /** The whole new value of a Mixed path. Its hidden and unwritable keys stay. */
  private mixedValue(value: unknown, place: Place): unknown {
    const { rules, context } = this.settings;
    const { keys, stored, shown, replaces } = place;
    if (isSameJson(value, shown)) return stored;
    if (!isPlainObject(value)) return rules.isFree(keys) ? value : refuseUnwritable();
    const next = new Map(isPlainObject(stored) ? Object.entries(stored) : []);
    const leftOut =
      replaces && isPlainObject(shown)
        ? Object.keys(shown).filter((key) => childOf(value, key) === undefined)
        : [];
    for (const key of [...Object.keys(value), ...leftOut]) {
      const child = { ...this.enter(place, key), field: MIXED };
      const given = childOf(value, key);
      const isRemoved = given === undefined || (given === null && !replaces);
      context.issues.attempt(child.param, () => {
        if (
          !rules.isKnown(child.keys) ||
          (given === null && !isAbsent(child.shown) && !rules.leadsToWritable(child.keys))
        )
          refuseUnwritable();
        if (rules.stamped.covers(child.keys)) return;
        if (!isRemoved) next.set(key, this.mixedValue(given, child));
        else if (rules.isFree(child.keys)) next.delete(key);
        else if (isPlainObject(child.stored))
          next.set(key, this.mixedValue({}, { ...child, replaces: true }));
      });
    }
    if (
      !isPlainObject(stored) &&
      stored !== undefined &&
      !rules.isFree(keys) &&
      !rules.isWritable(keys)
    )
      refuseUnwritable();
    return Object.fromEntries(next);
  }

  private planArray(given: unknown, place: Place, path: string): Change[] {
    const { rules, isForm, context } = this.settings;
    const items = isForm && !isArray(given) ? [given] : given;
    if (!isArray(items)) refuse('invalid_value', 'expected an array');
    const { field, keys } = place;
    const element = (at: number): Place => ({
      ...place,
      param: `${place.param}.${at}`,
      field: { ...field, depth: field.depth - 1 },
      stored: undefined,
      shown: undefined,
      isNew: true,
      replaces: true,
    });
    if (field.depth === 1 && field.shape?.schemas.length)
      return this.planElements(items, place, path, element);

    // These elements have no identity, so nothing inside one can be kept.
    const holdsMore = !isLeaf(field) || (field.kind === 'mixed' && !field.reference);
    if (holdsMore && !rules.isFree(keys)) refuseUnwritable();
    const owner = { schema: context.policy.view.schemaInfo.schema, prefix: '' };
    const value = items.map((item, at) => {
      const plan = () =>
        isAbsent(item) ? null : objectFrom(this.planValue(item, element(at), 'value', owner)).value;
      return context.issues.count > context.policy.limits.parameters
        ? null
        : context.issues.attempt(element(at).param, plan);
    });
    return [{ type: 'set', path, value }];
  }

  /** An array of subdocuments is replaced whole, but an element that stays keeps what the body cannot set. */
  private planElements(
    items: unknown[],
    place: Place,
    path: string,
    element: (at: number) => Place,
  ): Change[] {
    const { rules, context, origins } = this.settings;
    const [stored = [], shown = []] = [place.stored, place.shown].map((list) =>
      isArray(list) ? list : [],
    );
    const idOf = (item: unknown) => toJson(childOf(item, '_id') ?? childOf(item, 'id'));
    const hasIds =
      place.field.shape?.fields.has('_id') === true && shown.some((item) => idOf(item) !== 'null');
    const positions = new Map(stored.map((item, at) => [idOf(item), at]));
    const shownById = new Map(shown.map((item) => [idOf(item), item]));
    const free = new Set(stored.keys());

    function positionOf(item: PlainObject): number | undefined {
      if (hasIds) return idOf(item) === 'null' ? undefined : positions.get(idOf(item));
      const origin = origins?.get(item);
      return [...free].find((at) => (origin ? shown[at] === origin : isSameJson(shown[at], item)));
    }
    const elements = items.flatMap((item, at) => {
      const plan = () => {
        if (!isPlainObject(item)) refuse('invalid_value', 'expected an object');
        const from = positionOf(item);
        if (from !== undefined && !free.delete(from))
          refuse('invalid_value', 'expected each _id once');
        const old =
          from === undefined
            ? {}
            : {
                stored: stored[from],
                shown: hasIds ? shownById.get(idOf(item)) : shown[from],
                isNew: false,
              };
        const schema = schemaOf(place.field.shape as ObjectType, old.stored, item) as Schema;
        return { from, changes: this.planDocument(item, schema, { ...element(at), ...old }) };
      };
      return context.issues.count > context.policy.limits.parameters
        ? []
        : (context.issues.attempt(element(at).param, plan) ?? []);
    });

    const keepsOrder =
      elements.length === stored.length && elements.every(({ from }, at) => from === at);
    if (
      keepsOrder &&
      isArray(place.stored) &&
      elements.every(({ changes }) => changes.length === 0)
    )
      return [];
    if (!keepsOrder && !rules.isWritable(place.keys) && elements.length === items.length)
      refuseUnwritable();
    return isArray(place.stored)
      ? [{ type: 'elements', path, elements }]
      : [{ type: 'set', path, value: elements.map(({ changes }) => objectFrom(changes)) }];
  }
}
