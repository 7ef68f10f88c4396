/**
 * What `toJSON` does to the documents at one place in a result. A subdocument or a partner inherits
 * some options of the documents above it, and each version of Mongoose passes on others. So
 * Mongoose is asked, once, with stand-ins that have the same options and none of the app's code.
 */
import type { Document, Mongoose, Schema } from 'mongoose';
import { jsonSettingsOf } from '../schema/to-json';
import { cached, isPlainObject, type PlainObject } from '../util/objects';

export type Transform = (document: unknown, json: PlainObject, options: PlainObject) => unknown;

/** How a document is held by the one above it. */
export type Link = 'partner' | 'element' | 'single' | 'required';

interface StandIn {
  schema: Schema;
  values: PlainObject;
}

const leafPaths = () => ({
  mark: 'String',
  id1: 'ObjectId',
  empty: 'Mixed',
  missing: { type: 'Number', default: 0 },
  __v: 'Number',
});

export class Level {
  readonly showsVirtuals: boolean;
  readonly showsVersion: boolean;
  readonly minimizes: boolean;
  readonly flattensIds: boolean;
  /** Whether the defaults of missing paths come before the stored paths, or else after them. */
  readonly defaultsLead: boolean;
  /** Whether the document above leaves this one out if a transform empties it. */
  readonly vanishesIfEmpty: boolean;
  transform: Transform | undefined;
  /** The last argument of the transform. */
  options: PlainObject = {};
  private readonly children = new Map<Link, WeakMap<object, Level>>();

  constructor(
    private readonly mongoose: Mongoose,
    private readonly schema: Schema,
    private readonly above?: { level: Level; link: Link },
  ) {
    const json = this.show((_, shown) => shown) as PlainObject;
    this.showsVirtuals = 'virtual' in json;
    this.showsVersion = '__v' in json;
    this.minimizes = !('empty' in json);
    this.flattensIds = typeof json.id1 === 'string';
    this.defaultsLead = Object.keys(json)[0] === 'missing';
    this.vanishesIfEmpty = above !== undefined && this.show(() => ({})) === undefined;
    this.noteTransform();
  }

  /** The level of the documents that these hold. `version` is replaced when their schema changes. */
  below(schema: Schema, link: Link, version: object = schema): Level {
    const known = cached(this.children, link, () => new WeakMap<object, Level>());
    return cached(known, version, () => new Level(this.mongoose, schema, { level: this, link }));
  }

  private noteTransform(): void {
    const { transform } = jsonSettingsOf(this.schema, this.mongoose);
    if (typeof transform !== 'function') return;
    this.transform = transform as Transform;
    this.show((_, __, options) => {
      this.options = { ...options, transform };
      // These hold the stand-ins, and Mongoose does without them.
      delete this.options._seen;
      delete this.options._parentOptions;
    });
  }

  /** The JSON of a stand-in at this level, as it is found in that of the topmost one. */
  private show(transform: Transform): unknown {
    const { Types } = this.mongoose;
    const schema = this.standIn(leafPaths(), transform);
    schema.virtual('virtual').get(() => true);
    const values = { mark: 'x', id1: new Types.ObjectId(), empty: {}, __v: 0 };
    return this.showInside({ schema, values });
  }

  private showInside(inner: StandIn): unknown {
    if (!this.above) return this.load(inner).toJSON();
    const { level, link } = this.above;
    const [type, child] = {
      partner: () => ['Mixed', this.load(inner)],
      element: () => [[inner.schema], [inner.values]],
      single: () => [inner.schema, inner.values],
      required: () => [{ type: inner.schema, required: true }, inner.values],
    }[link]();
    const schema = level.standIn({ mark: 'String', child: type }, () => undefined);
    const json = level.showInside({ schema, values: { mark: 'x', child } });
    const shown = isPlainObject(json) ? json.child : undefined;
    return link === 'element' ? (shown as unknown[])[0] : shown;
  }

  private load({ schema, values }: StandIn): Document {
    const Loaded = this.mongoose.Document as unknown as new (
      values: object,
      of: Schema,
    ) => Document;
    return new Loaded({}, schema).init(values);
  }

  private standIn(paths: PlainObject, transform: Transform): Schema {
    return new this.mongoose.Schema(
      paths as never,
      {
        _id: false,
        minimize: this.schema.get('minimize'),
        toJSON: { ...jsonSettingsOf(this.schema, this.mongoose), transform },
      } as never,
    ) as Schema;
  }
}
