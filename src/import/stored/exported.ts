/** Tells whether a cell is what the caller's CSV export gives for a record. */

import { Issues } from '../../errors';
import type { Found } from '../../execute/record';
import { selectComputed } from '../../plan/computed-fields';
import { PlanContext } from '../../plan/context';
import { addPopulate, selectAll, type Selection } from '../../plan/selection';
import { referencePaths } from '../../policy/hidden';
import type { Policy } from '../../policy/policy';
import { traverse, pathOf } from '../../policy/references';
import { formatCells } from '../../serialize/csv-cells';
import { cached, isArray, isPlainObject, isUnder, joinPath } from '../../util/objects';
import { valuesUnder } from '../../util/paths';
import type { Column } from '../columns';
import type { SheetRow } from '../sheet';
import { exportReading } from './look-up';
import { isPartialCellOf } from './parts';

/** A record as one kind of export shows it. */
export type CellTest = (column: Column, cell: string) => boolean;

/** A spreadsheet saves the breaks inside a cell in its own way. */
const withLineFeeds = (text: string) => (text.includes('\r') ? text.replace(/\r\n?/g, '\n') : text);

/** The formula guard depends on the export's delimiter, which need not be the file's any more. */
function isCellOf(value: unknown, cell: string): boolean {
  const given = withLineFeeds(cell);
  return [',', ';'].some((delimiter) => {
    const exported = withLineFeeds(formatCells([value], delimiter)[0] as string);
    return given === exported || (exported.startsWith('-') && given === ` ${exported}`);
  });
}

/** One way to export records: with every visible path, and with some references populated. */
export class ExportView {
  readonly reading: ReturnType<typeof exportReading>;
  private readonly keys = new Map<Column, string[][]>();

  /** `inCells` are the references that cells of JSON show populated. */
  constructor(policy: Policy, columns: readonly Column[], inCells: readonly string[] = []) {
    const { view, options } = policy;
    const selection: Selection = selectAll(view);
    const [context, unreported] = [new PlanContext(policy), new Issues()];
    const named = columns.map(({ path }) => {
      const { hops, at } = traverse(view.withoutAllowLists, path);
      // A virtual has a column only where it was populated.
      return at?.field.reference?.virtual ? path : pathOf(hops);
    });
    for (const text of new Set([...named, ...inCells].filter(Boolean))) {
      const isDefault = options.defaultPopulate?.some((one) => isUnder(one, text));
      const start = isDefault ? view.withoutAllowLists : view;
      // What the caller may not populate, no export of theirs has shown.
      unreported.attempt(text, () => {
        addPopulate(selection, { param: 'populate', text }, start, context);
      });
    }
    const computed = options.computed?.own.filter(({ name }) =>
      columns.some(({ path }) => isUnder(path, name)),
    );
    if (computed) selectComputed(selection, computed, policy);
    this.reading = exportReading(policy, selection);
  }

  /** The record is serialized when the first cell is tested. */
  testOf({ result }: Found): CellTest {
    const { limits } = this.reading.plan.policy;
    let shown: unknown;
    const show = () => {
      const json = this.reading.serialize(result);
      return Buffer.isBuffer(json) ? (JSON.parse(String(json)) as unknown) : json;
    };
    return (column, cell) =>
      cached(this.keys, column, () => this.placesOf(column)).some((keys) => {
        const value = valuesUnder((shown ??= show()), keys);
        return isCellOf(value, cell) || isPartialCellOf(value, cell, limits);
      });
  }

  /** `toJSON` may have left a value only under its alias, or an `_id` only as `id`. */
  private placesOf({ path, header }: Column): string[][] {
    const isAlias = this.reading.plan.policy.view.locate(header)?.path === path;
    const paths = [path, path.replace(/(?<=^|\.)_id$/, 'id'), isAlias ? header : path];
    return [...new Set(paths)].map((one) => one.split('.'));
  }
}

/** Stops the search in a cell that no export has written. */
const MOST_PATHS = 1000;

/** The references that cells of JSON show as records, as `?populate=watchers` has them written. */
export function populatedInCells(
  rows: readonly SheetRow[],
  columns: readonly Column[],
  { view: { withoutAllowLists: view }, limits }: Policy,
): string[] {
  const places = new Map<string, 'reference' | 'above' | 'none'>();
  function placeOf(path: string) {
    const { at, view: last } = traverse(view, path);
    if (!at || at.remainder !== undefined) return 'none';
    if (at.field.reference) return 'reference';
    return referencePaths(last.schemaInfo).below(at.keys).isEmpty ? 'none' : 'above';
  }
  const leadsOn = (path: string) =>
    (places.has(path) || places.size < MOST_PATHS) &&
    cached(places, path, () => placeOf(path)) !== 'none';
  const populated = new Set<string>();
  function visit(value: unknown, path: string, depth: number): void {
    if (depth > limits.bodyDepth) return;
    if (isArray(value)) for (const item of value) visit(item, path, depth + 1);
    // A list is empty, too, when a populate has found none of its records.
    const isEmptied = isArray(value) && value.length === 0;
    if (!(isPlainObject(value) || isEmptied) || !leadsOn(path)) return;
    if (places.get(path) === 'reference') populated.add(path);
    for (const [key, inner] of Object.entries(value)) visit(inner, joinPath(path, key), depth + 1);
  }
  for (const { path, index } of columns.filter((column) => leadsOn(column.path)))
    for (const { cells } of rows) visit(objectsIn(cells[index] ?? ''), path, 0);
  return [...populated];
}

function objectsIn(cell: string): unknown {
  if (!cell.includes('{') && cell !== '[]') return undefined;
  try {
    return JSON.parse(cell);
  } catch {
    return undefined;
  }
}
