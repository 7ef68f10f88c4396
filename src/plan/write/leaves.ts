/** Plans the values that are set whole: single ones, virtuals, and the choice of a Union's member. */
import type { Schema } from 'mongoose';
import { Issues, refuse } from '../../errors';
import type { Change } from '../../ir/change';
import type { WriteRules } from '../../policy/write-rules';
import { schemaInfoOf } from '../../schema/schema-cache';
import { isPlainObject, type PlainObject } from '../../util/objects';
import { Increment } from './numbers';
import {
  type BodyNode,
  isAbsent,
  isUnchanged,
  type PlannerSettings,
  refuseUnwritable,
} from './body-node';
import { castLeaf, incremented, uncast } from './values';

export const UNFIT = 'expected a value that this path can hold';

export function planLeaf(
  value: unknown,
  node: BodyNode,
  path: string,
  { context }: PlannerSettings,
): Change[] {
  if (value instanceof Increment)
    return [{ type: 'set', path, value: incremented(value, node, context), skipsSetters: true }];
  const cast = (): Change[] => [{ type: 'set', path, value: castLeaf(node.field, value, context) }];
  if (!context.policy.view.rules.hidden.covers(node.keys)) return cast();
  // A cast's own message quotes the value, and error messages end up in logs.
  return new Issues().attempt(node.param, cast) ?? refuse('invalid_value', UNFIT);
}

/** A virtual with a setter. One that no read shows is write-only, so a blank leaves it. */
export function planVirtual(
  value: unknown,
  node: BodyNode,
  path: string,
  { rules }: PlannerSettings,
): Change[] {
  const isBlank = (value === '' || value === null) && isAbsent(node.shown);
  if (isBlank || isUnchanged(value, node)) return [];
  if (!rules.isWritable(node.keys)) refuseUnwritable();
  return [{ type: 'set', path, value: uncast(value) }];
}

/** The node for an object under a Union: of the subdocument that is there if it fits, or else of a new one. */
export function unionMember(value: PlainObject, node: BodyNode, rules: WriteRules): BodyNode {
  const { field, stored, keys } = node;
  const schemas = field.shape?.schemas ?? [];
  const declares = (schema: Schema, object: PlainObject) =>
    Object.keys(object).every(
      (key) => key === 'id' || schemaInfoOf(schema).root.shape?.fields.has(key),
    );
  const current = isPlainObject(stored) ? schemas.find((one) => declares(one, stored)) : undefined;
  const schema =
    [current ?? [], schemas].flat().find((one) => declares(one, value)) ?? current ?? schemas[0];
  const member = {
    ...node,
    field: schema ? schemaInfoOf(schema).root : { ...field, kind: 'object' as const },
  };
  if (schema === current || !isPlainObject(stored)) return member;
  if (!rules.isReplaceable(keys)) refuseUnwritable();
  return { ...member, stored: undefined, shown: undefined, selected: undefined };
}
