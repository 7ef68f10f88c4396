// Values as a grid's state holds them: of any type, and often not filled in.
import type { Scalar } from '../conditions';
import type { Where } from '../where';
import { anyOf } from './conditions';

/** What an empty input leaves behind. */
export const isMissing = (value: unknown) => value === undefined || value === null || value === '';

/** Equal to one of the values. Null needs its own test: on a text path it would be the word. */
export function oneOf(path: string, values: readonly unknown[]): Where {
  const present = values.filter((value) => value !== null && value !== undefined) as Scalar[];
  const listed: Where = { [path]: { in: present } };
  return present.length < values.length ? anyOf([listed, { [path]: { isnull: true } }]) : listed;
}
