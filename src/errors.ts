import { Hints, type LazyHint } from './util/suggest';

export const ERROR_CODES = [
  'unknown_field',
  'unknown_operator',
  'invalid_value',
  'invalid_syntax',
  'invalid_cursor',
  'missing_parameter',
  'not_allowed',
  'limit_exceeded',
  'not_found',
  'out_of_scope',
  'conflict',
  'precondition_failed',
  'unsupported_media_type',
  'partial_write',
  'unknown_outcome',
] as const;

/** Why a parameter was refused. */
export type ApiQueryErrorCode = (typeof ERROR_CODES)[number];

/** One bad parameter. */
export interface ApiQueryIssue {
  code: ApiQueryErrorCode;
  /** The parameter as the client wrote it. */
  param: string;
  /** What was expected. */
  message: string;
  /** What to write instead, where that can be guessed. */
  hint?: string;
  /** In an import: the file's row, as a spreadsheet numbers it. `param` is then the column's header. */
  row?: number;
}

const BRAND = Symbol.for('mongoose-api-query.error');

/**
 * A client's request was refused. It is safe to show to that client.
 *
 * @example
 * if (error instanceof ApiQueryError) res.status(400).json({ issues: error.issues });
 */
export class ApiQueryError extends Error {
  override readonly name = 'ApiQueryError';
  /** 400 for a URL. A record or a write can also give 403, 404, 409, 412, 413, 415 and 422. */
  readonly status: number;
  readonly statusCode: number;
  /** For a bulk write that failed with no transaction: how many records it had changed. */
  declare count?: number;
  /** For an import: how many more faults the file has than `issues` lists. */
  declare moreIssues?: number;
  readonly expose = true;
  /** The first issue's code. */
  readonly code: ApiQueryErrorCode;
  /** Every bad parameter. */
  readonly issues: ApiQueryIssue[];

  constructor(issues: ApiQueryIssue[], status = 400) {
    super(issues.map(({ message, hint }) => (hint ? `${message} ${hint}` : message)).join(' '));
    this.code = issues[0]?.code ?? 'invalid_value';
    this.issues = issues;
    this.status = this.statusCode = status;
  }

  static {
    Object.defineProperty(this.prototype, BRAND, { value: true });
    // `instanceof` holds for the errors of another copy of this package too.
    Object.defineProperty(this, Symbol.hasInstance, {
      value(this: unknown, value: unknown): boolean {
        if (this === ApiQueryError) return BRAND in Object(value);
        return Function.prototype[Symbol.hasInstance].call(this, value);
      },
    });
  }
}

/** Thrown by code that does not know which parameter it is reading; `Issues` adds that. */
class Refusal extends Error {
  constructor(
    readonly code: ApiQueryErrorCode,
    message: string,
    readonly hint: string | LazyHint | undefined,
  ) {
    super(message);
  }
}

export function refuse(code: ApiQueryErrorCode, message: string, hint?: string | LazyHint): never {
  throw new Refusal(code, message, hint);
}

/** An issue shows no more of a parameter's name. */
export const LONGEST_PARAM = 200;

export const shorten = (text: string, length: number) =>
  text.length > length ? `${text.slice(0, length)}…` : text;

/** A client's text, made fit for a message. */
export const quote = (text: string) => JSON.stringify(shorten(text, 60));

function issue(code: ApiQueryErrorCode, name: string, text: string, hint?: string): ApiQueryIssue {
  const param = shorten(name, LONGEST_PARAM);
  const message = param === '' ? `${text}.` : `${param}: ${text}.`;
  return hint === undefined ? { code, param, message } : { code, param, message, hint };
}

/** The error for a request with a single fault. */
export const failure = (
  status: number,
  code: ApiQueryErrorCode,
  param: string,
  message: string,
  hint?: string,
) => new ApiQueryError([issue(code, param, message, hint)], status);

/** Gathers the faults of one request, so that a client learns of them all at once. */
export class Issues {
  private found: ApiQueryIssue[] | undefined;

  /** `hints` is for a request whose faults are gathered in several parts. */
  constructor(private hints?: Hints) {}

  get count(): number {
    return this.found?.length ?? 0;
  }

  get all(): readonly ApiQueryIssue[] {
    return this.found ?? [];
  }

  add(code: ApiQueryErrorCode, param: string, message: string, hint?: string): void {
    (this.found ??= []).push(issue(code, param, message, hint));
  }

  /** Runs `read`, and records a refusal against `param`. */
  attempt<T>(param: string, read: () => T): T | undefined {
    try {
      return read();
    } catch (error) {
      this.record(param, error);
      return undefined;
    }
  }

  /** Records a caught refusal against `param`; any other error goes on up. */
  record(param: string, error: unknown): void {
    if (error instanceof Refusal)
      this.add(error.code, param, error.message, this.hintOf(param, error));
    else if (error instanceof ApiQueryError) (this.found ??= []).push(...error.issues);
    else throw error;
  }

  private hintOf(param: string, { message, hint }: Refusal): string | undefined {
    if (typeof hint !== 'function') return hint;
    return (this.hints ??= new Hints()).for(`${shorten(param, LONGEST_PARAM)} ${message}`, hint);
  }

  throwIfAny(status?: number): void {
    if (!this.found) return;
    throw new ApiQueryError(
      [...new Map(this.found.map((one) => [one.message, one])).values()],
      status,
    );
  }
}
