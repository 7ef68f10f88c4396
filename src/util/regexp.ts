const SPECIAL = /[\\^$.*+?()[\]{}|]/;
const ALL_SPECIAL = new RegExp(SPECIAL, 'g');

/** Makes text match itself in a pattern. */
export const escapeRegExp = (text: string) =>
  SPECIAL.test(text) ? text.replace(ALL_SPECIAL, '\\$&') : text;
