/** Lays the refusal of a write at the cell of the file that caused it. */

import { ApiQueryError, type ApiQueryIssue, Issues, quote } from '../errors';
import { overlap } from '../util/objects';
import type { Column } from './columns';
import type { Fault } from './issues';
import type { SheetRow } from './sheet';

export const cellOf = ({ cells }: SheetRow, { index }: Column) => cells[index] ?? '';

export const isFilled = (row: SheetRow, column: Column) => cellOf(row, column).trim() !== '';

type Complaint = Pick<Fault, 'code' | 'expected' | 'hint'>;

export function faultAt(row: SheetRow, column: Column, complaint: Complaint): Fault {
  const { code, expected, hint } = complaint;
  const [header, value] = [column.header, cellOf(row, column)];
  return { row: row.number, code, header, value, expected, hint };
}

function complaintOf({ code, param, message, hint }: ApiQueryIssue): Complaint {
  const text = message.startsWith(`${param}: `) ? message.slice(param.length + 2) : message;
  const expected = text
    .replace(/\.$/, '')
    .replace(/^Path `.*` is required$/, 'expected a value')
    .replace(/^this path (cannot be written|is immutable);.*/, READ_ONLY);
  return { code, expected, hint };
}

export const READ_ONLY = 'expected an empty or unchanged cell, since this column cannot be changed';

/** The faults for what a cell's reader has thrown. An error that is no refusal goes on up. */
export function faultsOfCell(error: unknown, row: SheetRow, column: Column): Fault[] {
  const issues = new Issues();
  issues.record('', error);
  return issues.all.map((issue) => faultAt(row, column, complaintOf(issue)));
}

/** Whether an error is about what a record holds, and so would not come for every other as well. */
export const isRefusal = (error: unknown): error is ApiQueryError =>
  error instanceof ApiQueryError && error.status < 500;

const pathsOf = ({ at, path, kind }: Column) =>
  kind === 'reference' && at ? [at.path] : [at?.path ?? path, path];

/** The column that gives a path its value, or would if its cell were filled. */
export function columnFor(path: string, row: SheetRow, columns: readonly Column[]) {
  const near = columns.filter(
    (column) => column.kind !== 'shown' && pathsOf(column).some((own) => overlap(own, path)),
  );
  return near.find((column) => isFilled(row, column)) ?? near[0];
}

/** The faults for a refusal whose parameters are paths. */
export function faultsOfWrite(
  { issues }: Pick<ApiQueryError, 'issues'>,
  row: SheetRow,
  columns: readonly Column[],
): Fault[] {
  return issues.map((issue) => {
    const complaint = complaintOf(issue);
    const path = issue.param === 'body' ? '' : issue.param;
    const column = path ? columnFor(path, row, columns) : undefined;
    if (!column) {
      const isMissing = complaint.expected === 'expected a value';
      const hint = isMissing ? `The file has no column ${quote(path)}.` : complaint.hint;
      return { row: row.number, header: path, ...complaint, hint };
    }
    const isInside = !pathsOf(column).includes(path);
    const expected = isInside ? `${complaint.expected}, at ${path}` : complaint.expected;
    return faultAt(row, column, { ...complaint, expected });
  });
}
