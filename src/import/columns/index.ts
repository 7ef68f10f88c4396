/** Headers find their paths, and each column learns from all its cells how to read them. */
import {
  ApiQueryError,
  type ApiQueryErrorCode,
  type ApiQueryIssue,
  LONGEST_PARAM,
  quote,
  refuse,
} from '../../errors';
import { countSegments } from '../../limits';
import { UNPROCESSABLE } from '../../plan/write/body';
import type { Policy } from '../../policy/policy';
import { traverse } from '../../policy/references';
import { looksSecret } from '../../policy/secret-names';
import type { Field } from '../../schema/field';
import { customisesJson } from '../../schema/to-json';
import { restoreText } from '../../serialize/csv-cells';
import { Pace } from '../../util/pace';
import type { Sheet } from '../sheet';
import { lettersOf } from '../sheet/letters';
import type { Column, Forms, Reader, Target } from './column';
import type { HeaderFinder } from './headers';
import { cellReader, type ReaderSettings } from './readers';
import { isInsideArray } from './targets';

export { bodyOf } from './body';
export { type Column, type Forms, spellingsOf } from './column';
export { HeaderFinder } from './headers';

type Heading = Omit<Column, 'read'>;

const MOST_HEADER_ISSUES = 50;
const UNKNOWN = 'unknown header; expected the name of a field';
const BATCH_ROWS = 1000;
const TEXT: Field = { kind: 'string', depth: 0 };

class HeaderIssues {
  private readonly issues: ApiQueryIssue[] = [];

  constructor(private readonly sheet: Sheet) {}

  get isFull(): boolean {
    return this.issues.length >= MOST_HEADER_ISSUES;
  }

  add(code: ApiQueryErrorCode, index: number, expected: string, hint?: string): void {
    if (this.isFull) return;
    const { headers, headerRow: row } = this.sheet;
    const header = headers[index] ?? '';
    const name = header.trim() === '' ? lettersOf(index) : quote(header);
    const message = `Row ${row}, column ${name}: ${expected}.`;
    const param = header.slice(0, LONGEST_PARAM);
    this.issues.push({ code, param, message, ...(hint && { hint }), row });
  }

  throwIfAny(): void {
    if (this.issues.length > 0) throw new ApiQueryError(this.issues, UNPROCESSABLE);
  }
}

/** An export with virtuals has a path twice: `id` beside `_id`, and an alias beside its path. */
function isExportedTwice(a: Heading, b: Heading, policy: Policy): boolean {
  const [own, other] = a.header === a.path ? [a, b] : [b, a];
  if (own.header !== own.path || other.header === own.header) return false;
  const { view, rest, at } = traverse(policy.view, other.header);
  // A record's `toJSON` options reach the records that it has populated.
  const isCustom = [policy.view, view].some((one) => customisesJson(one.model, one.schemaInfo));
  return (at !== undefined || rest === 'id') && isCustom;
}

function findHeadings(
  sheet: Sheet,
  finder: HeaderFinder,
  settings: ReaderSettings,
  issues: HeaderIssues,
): Heading[] {
  const { policy, delimiter } = settings;
  const headings: Heading[] = [];
  const byPath = new Map<string, Heading>();
  for (const [index, header] of sheet.headers.entries()) {
    if (header.trim() === '' || issues.isFull) continue;
    const [target, rival] = finder.find(restoreText(header, delimiter));
    if (!target) {
      const hint = finder.hintFor(header) ?? 'Rename the column, or remove it.';
      const unknown = { code: 'unknown_field', expected: UNKNOWN, hint } as const;
      // An export also shows what old records hold beyond the schema. Only the rows can tell.
      if (settings.isExport && countSegments(header) <= policy.limits.pathSegments)
        headings.push({
          path: restoreText(header, delimiter),
          kind: 'shown',
          header,
          index,
          unknown,
        });
      else issues.add(unknown.code, index, UNKNOWN, hint);
      continue;
    }
    if (rival) {
      const expected = `expected a header that fits one field, but this fits ${quote(target.path)} and ${quote(rival.path)}`;
      issues.add('invalid_value', index, expected, 'Spell it just as one of them.');
      continue;
    }
    const heading = { ...target, header, index };
    const earlier = byPath.get(target.path);
    headings.push(heading);
    if (!earlier) byPath.set(target.path, heading);
    else if (!isExportedTwice(earlier, heading, policy)) {
      const expected = `expected one column for ${quote(target.path)}, but column ${lettersOf(earlier.index)}, ${quote(earlier.header)}, is for it too`;
      issues.add('invalid_value', index, expected, 'Remove one of them.');
    } else if (target.kind === 'id' || (target.partner && isIdOfPartner(target)))
      (/(?:^|\.)id$/.test(header) ? heading : earlier).kind = 'shown';
  }
  return headings;
}

const isIdOfPartner = ({ at, partner }: Target) =>
  (partner?.at.path ?? '_id') === at?.field.reference?.foreignField;

/** An export has a column for each path of a populated record. Where its id is one, that names it. */
function withOneKeyEach(headings: Heading[]): Heading[] {
  const keys = new Map<string | undefined, Heading>();
  for (const one of headings) {
    if (one.kind === 'shown' || one.path === one.at?.path) continue;
    if (one.at && isIdOfPartner(one)) keys.set(one.at.path, one);
  }
  return headings.map((one) =>
    one.kind === 'reference' && (keys.get(one.at?.path) ?? one) !== one
      ? { ...one, kind: 'shown' }
      : one,
  );
}

/** For what an export can hold and a file cannot set. A cell that is as exported is never read. */
const unsettable = (instead: string): Reader => ({
  read: () => refuse('not_allowed', 'expected this cell empty or as it was exported', instead),
});

function readerFor({ kind, at, partner, path }: Heading, settings: ReaderSettings): Reader {
  if (at && kind !== 'shown') {
    const list = at.arrays[0]?.path;
    if (list !== undefined && (partner ?? isInsideArray(at)))
      return unsettable(`Give the whole list in a column ${quote(list)}.`);
    if (partner && at.field.reference?.isVariable)
      return unsettable(`Give the record's id in a column ${quote(at.path)}.`);
  }
  const field = (partner?.at ?? at)?.field ?? TEXT;
  const isSecret = looksSecret(field, path.split('.').at(-1) ?? '');
  return cellReader(field, settings, settings.isExport || isSecret);
}

type Survey = NonNullable<Reader['survey']>;

async function surveyCells(sheet: Sheet, surveys: [index: number, Survey][]): Promise<void> {
  if (surveys.length === 0) return;
  const pace = new Pace();
  for (const rows of sheet.batches(BATCH_ROWS)) {
    for (const { cells, number, fault } of rows) {
      // The cells of such a row may be under the wrong headers.
      if (fault !== undefined) continue;
      for (const [index, survey] of surveys) {
        const cell = cells[index];
        if (cell) survey(cell, number);
      }
    }
    if (pace.isDue) await pace.turn();
  }
}

/** Refuses the first value under an empty header. */
function headerless(index: number, issues: HeaderIssues): Survey {
  let isRefused = false;
  return (cell, row) => {
    if (isRefused || cell.trim() === '') return;
    isRefused = true;
    const expected = `expected a header, since row ${row} has ${quote(cell)} in this column`;
    issues.add('invalid_value', index, expected, 'Name the column, or remove it.');
  };
}

/** The columns of a file. Throws a 422 for headers that are unknown, doubled or missing. */
export async function planColumns(
  sheet: Sheet,
  finder: HeaderFinder,
  forms: Forms,
): Promise<Column[]> {
  const { policy } = finder;
  const { options } = policy;
  const settings: ReaderSettings = {
    policy,
    forms: { decimal: forms.decimal, dateOrder: forms.dateOrder ?? options.dateOrder },
    isExport: sheet.headers.includes('_id'),
    // A file of one column does not show its delimiter.
    delimiter: sheet.headers.length > 1 ? sheet.delimiter : (options.csv?.delimiter ?? ','),
  };
  const issues = new HeaderIssues(sheet);
  const headings = withOneKeyEach(findHeadings(sheet, finder, settings, issues));
  issues.throwIfAny();

  const surveys = sheet.headers.flatMap((header, index): [number, Survey][] =>
    header.trim() === '' ? [[index, headerless(index, issues)]] : [],
  );
  const columns = headings.map((heading) => {
    const { survey, ...reader } = readerFor(heading, settings);
    if (survey && heading.kind !== 'shown') surveys.push([heading.index, survey]);
    return { ...heading, ...reader };
  });
  await surveyCells(sheet, surveys);
  issues.throwIfAny();
  return columns;
}
