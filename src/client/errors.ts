/** One bad parameter. */
export interface ApiIssue {
  code: string;
  /** The parameter, or the path in a body. Empty where the fault is no one parameter's. */
  param: string;
  /** What was expected. */
  message: string;
  /** What to write instead, where that can be guessed. */
  hint?: string;
  /** In an import: the file's row, as a spreadsheet numbers it. `param` is then the column's header. */
  row?: number;
}

const BRAND = Symbol.for('mongoose-api-query.client-error');

/** That of the server's `ApiQueryError`, which has the same members. */
const SERVER_BRAND = Symbol.for('mongoose-api-query.error');

/**
 * A call was refused, or its answer could not be used. `instanceof` also holds for what `api.as`
 * rejects with.
 *
 * @example
 * if (error instanceof ApiError && error.code === 'not_found') showMissing();
 */
export class ApiError extends Error {
  override readonly name: string = 'ApiError';
  /** The HTTP status. */
  readonly status: number;
  /** The first issue's code. */
  readonly code: string;
  /** Every bad parameter. There is at least one issue. */
  readonly issues: ApiIssue[];
  /** For a bulk write that failed with no transaction: how many records it had changed. */
  declare count?: number;
  /** For an import: how many more faults the file has than `issues` lists. */
  declare moreIssues?: number;

  constructor(issues: ApiIssue[], status = 400) {
    super(issues.map(({ message, hint }) => (hint ? `${message} ${hint}` : message)).join(' '));
    this.status = status;
    this.code = issues[0]?.code ?? 'invalid_value';
    this.issues = issues;
  }

  static {
    Object.defineProperty(this.prototype, BRAND, { value: true });
    // An app may load both the ES module and the CommonJS one.
    Object.defineProperty(this, Symbol.hasInstance, {
      value(this: unknown, value: unknown): boolean {
        if (this === ApiError) return BRAND in Object(value) || SERVER_BRAND in Object(value);
        return Function.prototype[Symbol.hasInstance].call(this, value);
      },
    });
  }
}
