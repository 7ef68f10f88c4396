/** Joins a set of rows to its layouts, which outlive the request, and to its partners, which do not. */
import type { Mongoose, Schema } from 'mongoose';
import type { RowSet } from '../execute/row-set';
import { COMPUTED } from '../ir/filter';
import { idKeyOfRow, type RawRow, type Row } from '../ir/row';
import { serializerOf } from '../mongoose/app-code';
import { PathSet } from '../ir/path-set';
import { type AnyModel, cached, type PlainObject } from '../util/objects';
import { documentLayout, type Layout, type Shape } from './layout';
import { Level } from './level';

export interface Partners {
  source: Source;
  /** By the bytes of their ids, as Latin-1. */
  byId: Map<string, Row>;
}

/** By the value of the discriminator key. The model's own is under `undefined`. */
type Layouts = Map<unknown, Layout>;

/** Clients choose `fields`, so only so many projections are kept for one set of hidden paths. */
const KEPT_PROJECTIONS = 64;
const COMPUTED_PATHS = PathSet.of([[COMPUTED]]);

const topLevels = new WeakMap<object, WeakMap<Schema, Level>>();
const compiled = new WeakMap<object, WeakMap<object, WeakMap<PathSet, Map<string, Layouts>>>>();
const signatures = new WeakMap<PathSet, string>();
const ofSharedRules = new WeakMap<object, { version: object; layouts: Layouts }>();
/** Stands for the level above documents that are nobody's partners. */
const TOP = {};

/** All that a layout takes from a request, beside the hidden paths. */
function signatureOf({ rules: { unshown, selection }, projection }: RowSet): string {
  let signature =
    unshown === selection.view.rules.hidden
      ? ''
      : cached(signatures, unshown, () =>
          unshown
            .members()
            .members.map((keys) => keys.join('.'))
            .join('\0'),
        );
  for (const path in projection) {
    const flag = projection[path];
    signature += `\0\0${path}\0${flag === 1 ? 'in' : flag ? 'part' : 'out'}`;
  }
  return signature;
}

function compile({ rules, projection = {} }: RowSet, version: object, above?: Level): Layouts {
  const { model: base } = rules.selection.view;
  const mongoose = base.base;
  const unshown = rules.unshown.with(COMPUTED_PATHS);
  const levels = cached(topLevels, version, () => new WeakMap<Schema, Level>());
  const layoutOf = (model: AnyModel): Layout => {
    const schema = model.schema as Schema;
    const top = cached(levels, schema, () => new Level(mongoose, schema));
    const level = above ? above.below(schema, 'partner', top) : top;
    const layoutRules = { mongoose, projection: { ...projection } };
    return documentLayout(schema, level, unshown, layoutRules);
  };
  const layouts: Layouts = new Map([[undefined, layoutOf(base)]]);
  for (const child of Object.values(base.discriminators ?? {}) as AnyModel[]) {
    const { discriminatorMapping } = child.schema as { discriminatorMapping?: PlainObject };
    layouts.set(discriminatorMapping?.value, layoutOf(child));
  }
  return layouts;
}

function layoutsOf(set: RowSet, above: Level | undefined): Layouts {
  const { view } = set.rules.selection;
  // The choice is made anew whenever the model's schemas or the global options change.
  const version = serializerOf(view);
  const origin = above ? undefined : set.rules.origin;
  const known = origin && ofSharedRules.get(origin);
  if (known?.version === version) return known.layouts;
  const byLevel = cached(compiled, version, () => new WeakMap());
  const byHidden = cached(byLevel, above ?? TOP, () => new WeakMap());
  const kept = cached(byHidden, view.rules.hidden, () => new Map<string, Layouts>());
  const signature = signatureOf(set);
  const layouts = kept.get(signature) ?? compile(set, version, above);
  // A Map keeps its order, so the first key is the one that was used longest ago.
  kept.delete(signature);
  kept.set(signature, layouts);
  if (kept.size > KEPT_PROJECTIONS) kept.delete(kept.keys().next().value as string);
  if (origin) ofSharedRules.set(origin, { version, layouts });
  return layouts;
}

export class Source {
  readonly mongoose: Mongoose;
  private readonly layouts: Layouts;
  private readonly base: Layout | undefined;
  private partners: Map<Shape, Partners> | undefined;

  /** `above` is the level of the documents that these are populated in. */
  constructor(
    readonly set: RowSet,
    above?: Level,
  ) {
    this.mongoose = set.rules.selection.view.model.base;
    this.layouts = layoutsOf(set, above);
    this.base = this.layouts.get(undefined);
  }

  /** The model's own, or that of the discriminator which the row names. */
  layoutOf(row: RawRow): Layout | undefined {
    if (this.layouts.size === 1) return this.base;
    const key = this.set.rules.selection.view.model.schema.get('discriminatorKey') as string;
    return this.layouts.get(row.pick(key)[key]);
  }

  /** The documents that the ids of a shape stand for, if its path is populated. */
  partnersAt(shape: Shape): Partners | undefined {
    const { reference } = shape;
    if (!reference || this.set.partners.size === 0) return undefined;
    const set = this.set.partners.get(reference.path);
    return (
      set &&
      cached((this.partners ??= new Map<Shape, Partners>()), shape, () => ({
        source: new Source(set, reference.level),
        byId: new Map(set.rows.map((row) => [idKeyOfRow(row), row])),
      }))
    );
  }
}
