import { quote, refuse } from '../errors';
import type { MatchMode } from '../policy/options';
import { didYouMean } from '../suggest';

type Members = readonly (string | number)[];

export function refuseOutsideEnum(members: Members, text: string): never {
  const listed = members.slice(0, 30).join(', ') + (members.length > 30 ? ', …' : '');
  const hint = didYouMean(text, members.map(String));
  return refuse('invalid_value', `expected one of ${listed}, got ${quote(text)}`, hint);
}

/** The members that a plain value means. Naming them lets an index serve a partial match. */
export function membersMatching(members: Members, text: string, mode: MatchMode, strict: boolean) {
  if (members.includes(text)) return [text];
  const lower = text.toLowerCase();
  const where = (test: (member: string) => boolean) =>
    members.filter((member) => test(String(member).toLowerCase()));
  const equal = where((member) => member === lower);
  if (equal.length > 0) return equal;
  if (strict) refuseOutsideEnum(members, text);
  if (mode === 'exact' || text === '') return [];
  return where((member) => (mode === 'starts' ? member.startsWith(lower) : member.includes(lower)));
}
