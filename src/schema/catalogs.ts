import type { Schema } from 'mongoose';
import { Catalog } from './catalog';

const built = new WeakMap<Schema, { catalog: Catalog; discriminators: number }>();

/** The catalog of a schema. It is built again only when a discriminator has been added since. */
export function catalogOf(schema: Schema): Catalog {
  const discriminators = schema.discriminators ? Object.keys(schema.discriminators).length : 0;
  const known = built.get(schema);
  if (known?.discriminators === discriminators) return known.catalog;
  const catalog = new Catalog(schema);
  built.set(schema, { catalog, discriminators });
  return catalog;
}
