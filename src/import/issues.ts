/** The faults of a file, worded for the person who owns it. */

import {
  type ApiQueryErrorCode,
  type ApiQueryIssue,
  LONGEST_PARAM,
  quote,
  shorten,
} from '../errors';
import { UNFIT } from '../plan/write/leaves';

/** What is wrong with one row. */
export interface Fault {
  /** As a spreadsheet numbers it. */
  row: number;
  code: ApiQueryErrorCode;
  /** Empty where the whole row is at fault. */
  header: string;
  /** The cell's text. */
  value?: string | undefined;
  /** Such as `expected a number`, with no full stop. */
  expected: string;
  hint?: string | undefined;
}

/** Nobody mends more than this at once, and the rest are mostly alike. */
export const MOST_ISSUES = 100;

/** A validator's own message may quote a value of any length. */
const LONGEST_EXPECTATION = 400;

function quotesValue(text: string, value: string): boolean {
  const start = value.trim().slice(0, 20);
  const lower = text.toLowerCase();
  return [start, JSON.stringify(start).slice(1, -1)].some((form) =>
    lower.includes(form.toLowerCase()),
  );
}

/** As in `Row 4, column "Price", value "cheap": expected a number.` */
export function issueOf(fault: Fault, isSecret = false): ApiQueryIssue {
  const { row, code, header, hint } = fault;
  const value = fault.value?.trim() ? fault.value : undefined;
  let expected = fault.expected;
  if (value !== undefined) {
    expected = expected.replace(`, got ${quote(value)}`, '');
    // Messages end up in logs.
    if (isSecret && code === 'invalid_value' && quotesValue(expected, value)) expected = UNFIT;
  }
  const place = [
    `Row ${row}`,
    ...(header ? [`column ${quote(header)}`] : []),
    ...(value === undefined || isSecret ? [] : [`value ${quote(value)}`]),
  ];
  const message = `${place.join(', ')}: ${shorten(expected, LONGEST_EXPECTATION)}.`;
  return { code, param: shorten(header, LONGEST_PARAM), message, ...(hint && { hint }), row };
}

/** Keeps the first faults of a file, and counts the others. */
export class FaultList {
  private first: Fault[] = [];
  private count = 0;

  constructor(private readonly secretHeaders: ReadonlySet<string>) {}

  get isEmpty(): boolean {
    return this.count === 0;
  }

  add(faults: readonly Fault[]): void {
    if (faults.length === 0) return;
    this.count += faults.length;
    this.first = [...this.first, ...faults].sort((a, b) => a.row - b.row).slice(0, MOST_ISSUES);
  }

  issueOf(fault: Fault): ApiQueryIssue {
    return issueOf(fault, this.secretHeaders.has(fault.header));
  }

  get listing(): { issues: ApiQueryIssue[]; moreIssues?: number } {
    const moreIssues = this.count - this.first.length;
    const issues = this.first.map((fault) => this.issueOf(fault));
    return moreIssues > 0 ? { issues, moreIssues } : { issues };
  }
}
