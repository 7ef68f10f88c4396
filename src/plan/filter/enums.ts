import { quote, refuse } from '../../errors';
import type { ApiQueryOptions, MatchMode } from '../../policy/options';
import { equivalentSource } from '../../util/equivalent-text';
import { didYouMean } from '../../util/suggest';

type Members = readonly (string | number)[];

export function refuseOutsideEnum(members: Members, text: string): never {
  const listed = members.slice(0, 30).join(', ') + (members.length > 30 ? ', …' : '');
  const hint = () => didYouMean(text, members.map(String));
  return refuse('invalid_value', `expected one of ${listed}, got ${quote(text)}`, hint);
}

/** The members that a plain value means. Naming them lets an index serve a partial match. */
export function membersMatching(
  members: Members,
  text: string,
  mode: MatchMode,
  { strict, ignoreAccents }: ApiQueryOptions,
) {
  if (members.includes(text)) return [text];
  // Decomposed, a character takes at most four.
  const candidates = members.filter((member) => String(member).length * 4 >= text.length);
  const where = (start: string, end: string) => {
    const pattern =
      candidates.length > 0 &&
      new RegExp(start + equivalentSource(text, ignoreAccents === true, !end) + end, 'iu');
    return candidates.filter((member) => pattern && pattern.test(String(member)));
  };
  const equal = where('^', '$');
  if (equal.length > 0) return equal;
  if (strict) refuseOutsideEnum(members, text);
  if (mode === 'exact' || mode === 'iexact' || text === '') return [];
  return where(mode === 'starts' ? '^' : '', '');
}
