import type { VisibleSchema } from '../../policy/visible-schema';
import type { ResolvedPath } from '../../schema/schema-info';

/** What a header stands for. */
export interface Target {
  /** As an export names it. */
  path: string;
  /** A `reference` is such as `project.name`. What is `shown` is only in exports, and never stored. */
  kind: 'id' | 'value' | 'reference' | 'shown';
  /** The stored path; for a reference, the one that holds the id. A virtual has none. */
  at?: ResolvedPath;
  /** For a reference: the referenced model, and the path in it that the cells are values of. */
  partner?: { view: VisibleSchema; at: ResolvedPath };
}

export interface Column extends Target {
  /** As in the file. */
  header: string;
  index: number;
  /** Where the header names no field: the fault of any cell that is not as exported. */
  unknown?: { code: 'unknown_field'; expected: string; hint: string };
  /**
   * A body's value for a cell that is not empty, or a refusal that says what was expected.
   * Undefined for a cell of only spaces, where they cannot be meant.
   */
  read: (cell: string) => unknown;
  /** For text: the cell before `read` has tidied it, as an old record may hold it. */
  asWritten?: ((cell: string) => string) | undefined;
}

/** What the client says of the file's numbers and dates. */
export interface Forms {
  dateOrder?: 'dmy' | 'mdy' | undefined;
  decimal?: '.' | ',' | undefined;
}

/** Reads one column's cells. If it has `survey`, that is shown every cell before any is read. */
export interface Reader extends Pick<Column, 'asWritten'> {
  survey?: ((text: string, row: number) => void) | undefined;
  read: (text: string) => unknown;
}

/** The values by which a cell may name a record, the closest first. It refuses as `read` does. */
export function spellingsOf({ read, asWritten }: Column, cell: string): unknown[] {
  const value = read(cell);
  const written = asWritten?.(cell) ?? value;
  return written === value ? [value] : [written, value];
}
