import type { RowSet, RowSetEncoder } from '../execute/row-set';
import { COMPUTED } from '../ir/filter';
import { pickFromRow, RawRow } from '../ir/row';
import { serializerOf } from '../mongoose/app-code';
import { copiesId } from '../policy/id-path';
import { PathSet } from '../policy/path-set';
import { layoutChooser } from './raw';
import { documentLayout, type Partners } from './raw/layout';
import { Output } from './raw/output';
import { RawWriter } from './raw/writer';
import type { Serializer } from './serializer';

export interface EncoderSettings {
  forCsv: boolean;
  /** Whether each record needs an `id`. */
  addsId: boolean;
}

function encode(set: RowSet, settings: EncoderSettings): (Buffer | undefined)[] {
  const { rules, rows, projection = {} } = set;
  const { model } = rules.selection.view;
  const { forCsv, addsId } = settings;
  const partners = new Map<string, Partners>();
  for (const [path, found] of set.partners) {
    const written = encode(found, settings);
    const ids = found.rows.map((row) => String(pickFromRow(row, '_id')._id));
    partners.set(path, new Map(ids.map((id, at) => [id, written[at]])));
  }
  const layoutFor = layoutChooser(model, (schema) => {
    const unshown = rules.unshown.with(PathSet.of([[COMPUTED]]));
    const layout = documentLayout(schema, unshown, {
      mongoose: model.base,
      projection,
      partners,
      forCsv,
    });
    layout.showsId ||= addsId;
    return layout;
  });
  const out = new Output(1024);
  const writer = new RawWriter(out, model.base, forCsv);
  const ranges = rows.map((row) => {
    const start = out.length;
    const layout = row instanceof RawRow && layoutFor(row);
    return layout && writer.document(row.bytes, layout) ? [start, out.length] : undefined;
  });
  return ranges.map((range) => range && out.bytes.subarray(range[0], range[1]));
}

/** The encoder for a serializer's documents, unless the serializer has work that none can do. */
export function encoderFor(
  { plan, readPlan }: Serializer,
  settings: EncoderSettings,
): RowSetEncoder | undefined {
  if (readPlan !== plan || (settings.addsId && copiesId(plan.policy))) return undefined;
  return {
    whyHydrate(view) {
      const { name, reason } = serializerOf(view);
      return name === 'hydrated' ? reason : undefined;
    },
    encode: (rows) => encode(rows, settings),
  };
}
