/** Decides whether a query's rows can skip hydration, and fetches the partners that they need. */
import type { Schema } from 'mongoose';
import { runFind } from '../../execute/commands';
import type { RowEncoder } from '../../execute/documents';
import { COMPUTED } from '../../ir/filter';
import { type FindCommand, withOptions } from '../../ir/find-command';
import { pickFromRow, RawRow, type Row } from '../../ir/row';
import { whyHydrate } from '../../mongoose/app-code';
import type { AnyQuery } from '../../mongoose/compat';
import { resultRulesOf } from '../../mongoose/chainable/document-guard';
import { execIntercepted } from '../../mongoose/internals';
import { buildPartnerQuery } from '../../mongoose/populate';
import type { ResultRules } from '../../mongoose/result-filter';
import type { Populate } from '../../plan/selection';
import { PathSet } from '../../policy/path-set';
import type { Policy } from '../../policy/policy';
import type { ResolvedPath, SchemaInfo } from '../../schema/schema-info';
import { jsonSettingsOf } from '../../schema/to-json';
import { type AnyModel, bsonTypeOf, isPlainObject, type PlainObject } from '../../util/objects';
import { valuesUnder } from '../../util/paths';
import { documentLayout, type Layout, type Partners } from './layout';
import { Output } from './output';
import { RawWriter } from './writer';

export interface RawSettings {
  policy: Policy;
  forCsv: boolean;
  /** Whether each record needs an `id`. */
  addsId: boolean;
}

const INHERITED = ['session', 'readPreference', 'readConcern'];

/** The ObjectIds at a path, by their text. */
function idsAt(rows: Row[], { keys }: ResolvedPath): Map<string, unknown> {
  const ids = new Map<string, unknown>();
  for (const row of rows) {
    for (const id of [valuesUnder(pickFromRow(row, keys[0] ?? ''), keys)].flat(Infinity)) {
      if (!isPlainObject(id) && bsonTypeOf(id) === 'ObjectId') ids.set(String(id), id);
    }
  }
  return ids;
}

/** Reads the partners of some rows, under their own hooks and rules. Undefined if they need Mongoose. */
async function fetchPartners(
  populate: Populate,
  rows: Row[],
  { options }: FindCommand,
  settings: RawSettings,
): Promise<Partners | undefined> {
  const ids = idsAt(rows, populate.at);
  if (ids.size > settings.policy.limits.populated) return undefined;
  if (ids.size === 0) return new Map();
  const inherited = Object.fromEntries(
    INHERITED.filter((name) => name in options).map((name) => [name, options[name]]),
  );
  const query = buildPartnerQuery(populate, [...ids.values()], settings.policy, inherited);
  let partners: Partners | undefined;
  await execIntercepted(query, async (find) => {
    const write = rawWriterFor(query, find, settings);
    if (!write) return [];
    const found = await runFind(
      query.model as AnyModel,
      withOptions(find, { raw: true, batchSize: ids.size + 1 }),
    );
    const written = await write(found);
    partners = new Map(found.map((row, at) => [String(pickFromRow(row, '_id')._id), written[at]]));
    return [];
  });
  return partners;
}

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

const lastLayouts = new WeakMap<SchemaInfo, { key: string; layoutFor: LayoutChooser }>();

/** Keeps a schema's latest layout, since most requests need the same one. */
function remembered(
  { selection, unshown }: ResultRules,
  more: unknown[],
  make: () => LayoutChooser,
): LayoutChooser {
  const { schemaInfo, model } = selection.view;
  const settings = schemaInfo.schemas.map((schema) => jsonSettingsOf(schema, model.base));
  const key = JSON.stringify([unshown.describe(), settings, more]);
  const last = lastLayouts.get(schemaInfo);
  if (last?.key === key) return last.layoutFor;
  const layoutFor = make();
  lastLayouts.set(schemaInfo, { key, layoutFor });
  return layoutFor;
}

/** The writer for a guarded query's rows, unless code of the app's would see them. */
export function rawWriterFor(
  query: AnyQuery,
  find: FindCommand,
  settings: RawSettings,
): RowEncoder | undefined {
  const rules = resultRulesOf(query);
  if (whyHydrate(query, rules)) return undefined;
  const { model } = rules.selection.view;
  const { forCsv, addsId } = settings;

  return async (rows) => {
    const partners = new Map<string, Partners>();
    for (const [path, populate] of rules.selection.populate) {
      const found = await fetchPartners(populate, rows, find, settings);
      if (!found) return rows.map(() => undefined);
      partners.set(path, found);
    }
    const projection = (find.options.projection ?? {}) as PlainObject;
    const make = () =>
      layoutChooser(model, (schema) => {
        const layout = documentLayout(schema, rules.unshown.with(PathSet.of([[COMPUTED]])), {
          mongoose: model.base,
          projection,
          partners,
          forCsv,
        });
        layout.showsId ||= addsId;
        return layout;
      });
    const layoutFor =
      partners.size > 0 ? make() : remembered(rules, [projection, forCsv, addsId], make);

    const size = rows.reduce((sum, row) => sum + (row instanceof RawRow ? row.bytes.length : 0), 0);
    const out = new Output(Math.ceil(size * 1.25));
    const writer = new RawWriter(out, model.base, forCsv);
    const ranges = rows.map((row) => {
      const start = out.length;
      const layout = row instanceof RawRow && layoutFor(row);
      return layout && writer.document(row.bytes, layout) ? [start, out.length] : undefined;
    });
    return ranges.map((range) => range && out.bytes.subarray(range[0], range[1]));
  };
}
