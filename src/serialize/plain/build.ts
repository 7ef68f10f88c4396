/**
 * Builds from a row the values that its document would hold, in the same order. It runs no code of
 * the app's, so it can give up at any point, and does wherever hydration might differ.
 */
import { decodeRow, RawRow, type Row, idKeyOf } from '../../ir/row';
import { bsonTypeOf, isArray, isDate, isPlainObject, type PlainObject } from '../../util/objects';
import { isSpecialKey, type Layout, MIXED_LAYOUT, MIXED_SHAPE, type Shape } from '../layout';
import type { Level } from '../level';
import type { Source } from '../source';

/** A document's values, with what it takes to finish them or to build them again. */
export interface Built {
  values: PlainObject;
  row: RawRow;
  source: Source;
  layout: Layout;
  /** The populated documents in it, by their values. */
  partners: Map<unknown, Built> | undefined;
}

const isObjectId = (value: unknown) => bsonTypeOf(value) === 'ObjectId' && !isPlainObject(value);

export function hasKeys(value: unknown): boolean {
  for (const key in value as object) if (Object.hasOwn(value as object, key)) return true;
  return false;
}

/** Each method gives undefined, which no row holds, to give up. */
class Builder {
  partners: Map<unknown, Built> | undefined;

  constructor(private readonly source: Source) {}

  object(stored: PlainObject, layout: Layout, above: Level): PlainObject | undefined {
    const level = layout.level ?? above;
    const values: PlainObject = {};
    for (const { text, shape, isRequired, fallback } of layout.leading) {
      const isStored = Object.hasOwn(stored, text);
      if (shape.kind === 'omit' || (!isStored && !isRequired)) continue;
      const nested = isStored ? stored[text] : fallback;
      if (!isPlainObject(nested)) return undefined;
      if ((values[text] = this.value(nested, shape, level)) === undefined) return undefined;
    }
    if (level.defaultsLead && !this.addDefaults(values, stored, layout, level)) return undefined;
    for (const key in stored) {
      const entry = layout.entries.get(key);
      if (entry && (entry.leads || entry.shape.kind === 'omit')) continue;
      if (!entry && isSpecialKey(key)) return undefined;
      const value = this.value(stored[key], entry ? entry.shape : layout.others, level);
      if (value === undefined) return undefined;
      values[key] = value;
    }
    if (!level.defaultsLead && !this.addDefaults(values, stored, layout, level)) return undefined;
    const { _id } = values;
    const hasId = typeof _id === 'string' || isObjectId(_id);
    if (layout.showsId && (!hasId || 'id' in values)) return undefined;
    // Whether Mongoose drops an empty object depends on its version and on where the object is.
    return hasKeys(values) ? values : undefined;
  }

  private addDefaults(
    values: PlainObject,
    stored: PlainObject,
    layout: Layout,
    level: Level,
  ): boolean {
    for (const { text, shape, fallback, leads } of layout.required) {
      if (leads || Object.hasOwn(stored, text)) continue;
      if ((values[text] = this.value(fallback, shape, level)) === undefined) return false;
    }
    return true;
  }

  private array(stored: unknown[], element: Shape, level: Level): unknown[] | undefined {
    const partners = this.source.partnersAt(element);
    const values = [];
    for (const one of stored) {
      if (one === null && (element.element ?? element.layout ?? partners)) return undefined;
      const value = this.value(one, element, level);
      if (value === undefined) return undefined;
      if (value !== null || !partners) values.push(value);
    }
    return values;
  }

  private objectId(id: unknown, shape: Shape, level: Level): unknown {
    const partners = this.source.partnersAt(shape);
    if (!partners) {
      if (shape.kind !== 'objectId' && shape.kind !== 'mixed') return undefined;
      return level.flattensIds ? String(id) : id;
    }
    const row = partners.byId.get(idKeyOf(id));
    if (!row) return null;
    // Each place gets values of its own, since a transform may change them.
    const built = build(row, partners.source);
    if (built) (this.partners ??= new Map()).set(built.values, built);
    return built?.values;
  }

  private value(value: unknown, shape: Shape, level: Level): unknown {
    const { kind } = shape;
    const isMixed = kind === 'mixed';
    if (typeof value === 'string') return kind === 'string' || isMixed ? value : undefined;
    if (typeof value === 'boolean') return kind === 'boolean' || isMixed ? value : undefined;
    if (typeof value === 'number') {
      if (kind === 'bigint') return Number.isSafeInteger(value) ? BigInt(value) : undefined;
      if (kind === 'int32') return Object.is(value | 0, value) ? value : undefined;
      return (kind === 'number' || isMixed) && Number.isFinite(value) ? value : undefined;
    }
    if (value === null) return kind === 'hydrate' || kind === 'omit' ? undefined : null;
    if (isArray(value)) {
      const element = isMixed ? MIXED_SHAPE : shape.element;
      return element && this.array(value, element, level);
    }
    if (isPlainObject(value)) {
      const layout = isMixed ? MIXED_LAYOUT : shape.layout?.();
      return layout && this.object(value, layout, level);
    }
    if (bsonTypeOf(value) === 'ObjectId') return this.objectId(value, shape, level);
    if (kind === 'decimal') return bsonTypeOf(value) === 'Decimal128' ? value : undefined;
    const isValidDate = isDate(value) && !Number.isNaN(value.getTime());
    return (kind === 'date' || isMixed) && isValidDate ? value : undefined;
  }
}

export function build(row: Row | undefined, source: Source): Built | undefined {
  if (!(row instanceof RawRow)) return undefined;
  const layout = source.layoutOf(row);
  if (!layout?.level) return undefined;
  const builder = new Builder(source);
  const values = builder.object(decodeRow(row), layout, layout.level);
  return values && { values, row, source, layout, partners: builder.partners };
}
