import type { PlainObject } from '../util/objects';

/** What a query would send to the server, after its hooks and casting. */
export interface FindCommand {
  filter: PlainObject;
  options: PlainObject;
}

/** The same find, with one more condition. */
export const narrowFind = (find: FindCommand, clause: PlainObject): FindCommand => ({
  ...find,
  filter: Object.keys(find.filter).length > 0 ? { $and: [find.filter, clause] } : clause,
});

/** The same find, with some options changed. */
export const withOptions = (find: FindCommand, changes: PlainObject): FindCommand => ({
  ...find,
  options: { ...find.options, ...changes },
});
