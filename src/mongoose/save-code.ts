/** Finds code of the app's that runs around a save, and so may write to the same record. In doubt, there is some. */

import type { Document, Schema } from 'mongoose';
import type { VisibleSchema } from '../policy/visible-schema';
import type { SchemaInfo } from '../schema/schema-info';
import { type AnyModel, cached, type PlainObject } from '../util/objects';
import { serializerOf } from './app-code';

type HookLists = Map<string, { fn: { name: string } }[]>;

/** A hook that Mongoose renames counts as the app's, which only costs a read. */
const BUILT_IN = new Set([
  'saveSubdocsPreSave',
  'saveSubdocsPreDeleteOne',
  'saveSubdocsPostSave',
  'saveSubdocsPostDeleteOne',
  'removeSubDocsPreRemove',
  'shardingPluginPreSave',
  'shardingPluginPreDeleteOne',
  'shardingPluginPreRemove',
  'shardingPluginPostSave',
  'timestampsPreSave',
  'trackTransactionPreSave',
  'trackTransactionPreDeleteOne',
  'validateBeforeSave',
]);

function hasHook(schema: Schema, kind: '_pres' | '_posts', names: string[]): boolean {
  const lists = (schema as { s?: { hooks?: Partial<Record<typeof kind, HookLists>> } }).s?.hooks;
  const byName = lists?.[kind];
  return (
    !byName || names.some((name) => byName.get(name)?.some(({ fn }) => !BUILT_IN.has(fn.name)))
  );
}

const hooksBySchema = new WeakMap<SchemaInfo, Record<'before' | 'after', boolean>>();

const hooksOf = (schemaInfo: SchemaInfo) =>
  cached(hooksBySchema, schemaInfo, () => {
    const { schemas, schema: root } = schemaInfo;
    // A save runs the removal hooks of the subdocuments that it drops.
    const saving = (one: Schema) => (one === root ? ['save'] : ['save', 'deleteOne', 'remove']);
    return {
      before: schemas.some(
        (one) =>
          hasHook(one, '_pres', ['validate', ...saving(one)]) ||
          hasHook(one, '_posts', ['validate']),
      ),
      after: schemas.some((one) => hasHook(one, '_posts', saving(one))),
    };
  });

/** Whether a hook runs between the read of a record and its update. */
export const runsBeforeSave = (schemaInfo: SchemaInfo) => hooksOf(schemaInfo).before;

/** Whether a hook, a listener or a `save` of the app's goes on after a document is stored. */
export function runsAfterSave(document: Document, schemaInfo: SchemaInfo): boolean {
  const model = document.constructor as AnyModel;
  const { save, $__ } = document as unknown as {
    save: unknown;
    $__: { emitter?: { listenerCount(name: string): number } };
  };
  return (
    hooksOf(schemaInfo).after ||
    // Mongoose keeps its own `save` under a second name.
    save !== (model.base.Model.prototype as PlainObject).$save ||
    model.listenerCount('save') > 0 ||
    Boolean($__.emitter?.listenerCount('save'))
  );
}

/** Mongoose keeps each of these under a second name. */
const METHODS = ['save', 'validate', 'set'];
const EVENTS = ['save', 'validate', 'isNew'];

const overriding = new WeakMap<SchemaInfo, boolean>();

/** Whether code of the app's, other than that of single paths, sees a document between its making and its save. */
export function seesSaves(view: VisibleSchema): boolean {
  const { model, schemaInfo } = view;
  const { before, after } = hooksOf(schemaInfo);
  if (before || after || serializerOf(view).name === 'hydrated') return true;
  const own = model.prototype as PlainObject;
  const shared = model.base.Model.prototype as PlainObject;
  const overrides = ({ methods }: Schema) => Object.keys(methods).some((name) => name in shared);
  return (
    // A path may have one of these names too, and its getter needs a document.
    METHODS.some((name) => Object.hasOwn(own, name) || shared[name] !== shared[`$${name}`]) ||
    model.hydrate !== model.base.Model.hydrate ||
    model.base.get('toObject') !== undefined ||
    EVENTS.some((name) => model.listenerCount(name) > 0) ||
    cached(overriding, schemaInfo, () => schemaInfo.schemas.some(overrides))
  );
}
