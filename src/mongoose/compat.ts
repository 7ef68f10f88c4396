import type { Query } from 'mongoose';

export type AnyQuery = Query<unknown, unknown>;

/** A private part of Mongoose. Its absence is an error, so that no rule is skipped in silence. */
export function required<T>(part: T | undefined, name: string): T {
  if (part) return part;
  throw new Error(
    `apiQuery: this version of Mongoose has no ${name}, so access rules cannot hold.`,
  );
}
