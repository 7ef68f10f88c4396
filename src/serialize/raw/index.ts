import type { Schema } from 'mongoose';
import { RawRow } from '../../ir/row';
import { type AnyModel } from '../../util/objects';
import { type Layout } from './layout';

type LayoutChooser = (row: RawRow) => Layout | undefined;

/** Chooses each row's layout: the model's own, or that of the discriminator which the row names. */
export function layoutChooser(model: AnyModel, make: (schema: Schema) => Layout): LayoutChooser {
  const base = make(model.schema);
  const children = Object.values(model.discriminators ?? {}).map(({ schema }) => schema as Schema);
  if (children.length === 0) return () => base;
  const key = model.schema.get('discriminatorKey') as string;
  const byValue = new Map(
    children.map((schema) => [
      (schema as { discriminatorMapping?: { value: unknown } }).discriminatorMapping?.value,
      make(schema),
    ]),
  );
  return (row) => {
    const value = row.pick(key)[key];
    return value === undefined ? base : byValue.get(value);
  };
}
