import { type ApiQueryError, type ApiQueryIssue, Issues } from '../../errors';
import type { Fault } from '../issues';

/** A fault that has yet to be given its row and its column. */
export class Miss {
  constructor(
    readonly code: Fault['code'],
    readonly expected: string,
    readonly hint?: string | undefined,
  ) {}
}

/** What `read` gives, or what it refuses with. */
export function orMiss<Value>(read: () => Value): Value | Miss {
  const issues = new Issues();
  const value = issues.attempt('', read);
  try {
    issues.throwIfAny();
    return value as Value;
  } catch (error) {
    const { code, message, hint } = (error as ApiQueryError).issues[0] as ApiQueryIssue;
    return new Miss(code, message.replace(/\.$/, ''), hint);
  }
}
