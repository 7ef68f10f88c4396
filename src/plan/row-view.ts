/** Describes the rows of a grouping as a schema would, so that conditions on them are planned like any. */

import { PathSet } from '../ir/path-set';
import type { MatchMode } from '../policy/options';
import { traverse } from '../policy/references';
import { VisibleSchema } from '../policy/visible-schema';
import type { Field, Kind } from '../schema/field';
import { SchemaInfo } from '../schema/schema-info';
import { type Column, storedPathOf } from './grouping';

/** Columns go by position in a pipeline, so that no name from a client is ever a field there. */
export const slot = (index: number) => `c${index}`;

/** Where a pipeline's row holds a column's value. */
export const cellPath = (index: number) => `${slot(index)}.value`;

const plain = (kind: Kind): Field => ({ kind, depth: 0 });

/** A row shows what is stored, so no setter or default applies, and it leads to no other model. */
const asStored = ({ kind, members, enum: values, convert, maybeArray }: Field): Field => ({
  ...plain(kind),
  members: members?.map(asStored),
  enum: values,
  maybeArray,
  convert: kind === 'custom' ? convert : undefined,
});

/** Arithmetic keeps the digits of wide numbers in a decimal. It may make fractions of any. */
const calculatedFrom = ({ kind }: Field) =>
  plain(kind === 'decimal' || kind === 'bigint' ? 'decimal' : 'number');

/** The type of a column's values. */
export function fieldOfColumn(column: Column): Field {
  if (!column.at) return plain('number');
  const { field } = column.at;
  if (!('function' in column)) {
    if (!column.bucket) return asStored(field);
    return 'unit' in column.bucket ? plain('date') : calculatedFrom(field);
  }
  switch (column.function) {
    case 'count':
    case 'distinct':
    case 'stddev':
    case 'variance':
      return plain('number');
    case 'sum':
    case 'avg':
      return calculatedFrom(field);
    case 'median':
      return field.kind === 'date' ? plain('date') : calculatedFrom(field);
    case 'values':
      return { ...asStored(field), depth: 1 };
    case 'min':
    case 'max':
    case 'first':
    case 'last':
      return asStored(field);
  }
}

const objectOf = (fields: [string, Field][]): Field => ({
  ...plain('object'),
  shape: { fields: new Map(fields), aliases: new Map(), schemas: [] },
});

/** Text matches as it does at the path that it comes from, which may be another model's. */
function matchModeOf(column: Column, view: VisibleSchema): MatchMode | undefined {
  const owner = 'links' in column ? traverse(view, storedPathOf(column)).view : view;
  return column.at && owner.matchMode(column.at);
}

/** The view of rows with these columns. */
export function viewOfColumns(columns: readonly Column[], view: VisibleSchema): VisibleSchema {
  const root = objectOf(
    columns.map((column, index) => [slot(index), objectOf([['value', fieldOfColumn(column)]])]),
  );
  const modes = columns.map((column) => matchModeOf(column, view));
  const matching = (mode: MatchMode) =>
    PathSet.of(modes.flatMap((one, index) => (one === mode ? [[slot(index)]] : [])));
  return new VisibleSchema(view.model, new SchemaInfo(view.schemaInfo.schema, root), {
    hidden: PathSet.EMPTY,
    exposed: PathSet.EMPTY,
    filterable: [],
    sortable: [],
    facets: PathSet.EMPTY,
    populate: PathSet.EMPTY,
    references: [],
    match: undefined,
    matchByPath: {
      exact: matching('exact'),
      iexact: matching('iexact'),
      starts: matching('starts'),
      contains: matching('contains'),
    },
    geo: new Map(),
  });
}
