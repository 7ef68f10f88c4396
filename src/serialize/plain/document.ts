/** Does to built values what `toJSON` does to a document's: `id`, the version key and transforms. */
import { untracked } from '../../mongoose/internals';
import { standInFor } from '../../mongoose/stand-in';
import { isArray, type PlainObject, isPlainObject } from '../../util/objects';
import type { Layout, Shape } from '../layout';
import type { Level } from '../level';
import type { Source } from '../source';
import { storedChild } from '../../mongoose/stored-child';
import { build, type Built, hasKeys } from './build';

/** Gives the same place in the hydrated document. */
type Load = () => unknown;

const mayHoldDocuments = (shape: Shape, built: Built): boolean =>
  shape.element
    ? mayHoldDocuments(shape.element, built)
    : shape.layout !== undefined || (shape.reference !== undefined && built.partners !== undefined);

/** Undefined where Mongoose would leave the value out. */
function finishValue(
  value: unknown,
  shape: Shape,
  built: Built,
  above: Level,
  load: Load,
): unknown {
  if (value === null) return value;
  const { element } = shape;
  if (element && isArray(value)) {
    return value.map((one, at) =>
      finishValue(one, element, built, above, () => untracked(load() as unknown[])[at]),
    );
  }
  const partner = built.partners?.get(value);
  const layout = partner ? partner.layout : shape.layout?.();
  if (!layout) return value;
  const json = finish(value as PlainObject, layout, partner ?? built, above, load);
  const vanishes = layout.level ? layout.level.vanishesIfEmpty : above.minimizes;
  return vanishes && !hasKeys(json) ? undefined : json;
}

/** Works from the inside out and in the order of the keys, as Mongoose does. */
function finish(
  json: PlainObject,
  layout: Layout,
  built: Built,
  above: Level,
  load: Load,
): unknown {
  const { level, entries, others, showsId, dropped } = layout;
  for (const key in json) {
    const value = json[key];
    if (typeof value !== 'object') continue;
    const shape = entries.get(key)?.shape ?? others;
    if (!mayHoldDocuments(shape, built)) continue;
    json[key] = finishValue(value, shape, built, level ?? above, () => storedChild(load(), key));
    if (json[key] === undefined) Reflect.deleteProperty(json, key);
  }
  if (showsId) json.id = String(json._id);
  if (dropped !== undefined) Reflect.deleteProperty(json, dropped);
  if (!level?.transform) return json;
  const { transform, options, flattensIds } = level;
  // Many transforms want no more of the document than its id.
  const { _id } = json;
  const known = _id && !flattensIds && !isPlainObject(_id) ? { _id } : {};
  const document = standInFor(load as () => object, known);
  const transformed = transform(document, json, { ...options });
  return transformed === undefined ? json : transformed;
}

/**
 * Stands for a document wherever only its JSON or its stored values are wanted. Like a document, it
 * runs the transforms when `toJSON` is called, and gives new objects each time.
 */
export class PlainDocument {
  private isUsed = false;

  private constructor(
    private readonly first: Built,
    private readonly load: Load,
  ) {}

  /** Undefined if the row must be hydrated. */
  static of(source: Source, index: number): PlainDocument | undefined {
    const { set } = source;
    const built = build(set.rows[index], source);
    return built && new PlainDocument(built, () => set.documentAt(index));
  }

  toObject(): PlainObject {
    return this.take().values;
  }

  toJSON(): unknown {
    const built = this.take();
    const { layout } = built;
    return finish(built.values, layout, built, layout.level as Level, this.load);
  }

  private take(): Built {
    const { first, isUsed } = this;
    this.isUsed = true;
    return isUsed ? (build(first.row, first.source) as Built) : first;
  }
}
