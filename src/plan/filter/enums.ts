import { quote, refuse } from '../../errors';
import { escapeRegExp } from '../../util/regexp';
import { didYouMean } from '../../util/suggest';
import type { MatchMode } from '../../policy/options';

type Members = readonly (string | number)[];

export function refuseOutsideEnum(members: Members, text: string): never {
  const listed = members.slice(0, 30).join(', ') + (members.length > 30 ? ', …' : '');
  const hint = didYouMean(text, members.map(String));
  return refuse('invalid_value', `expected one of ${listed}, got ${quote(text)}`, hint);
}

const BEYOND_ASCII = /[^ -~]/;

/** Ignores case as the server does. Past ASCII, `toLowerCase` does not: it gives Σ two forms. */
function matches(member: string, text: string, mode: MatchMode): boolean {
  if (text.length > member.length || (mode === 'exact' && text.length < member.length))
    return false;
  if (BEYOND_ASCII.test(member + text)) {
    return new RegExp((mode === 'contains' ? '' : '^') + escapeRegExp(text), 'iu').test(member);
  }
  const at = member.toLowerCase().indexOf(text.toLowerCase());
  return mode === 'contains' ? at >= 0 : at === 0;
}

/** The members that a plain value means. Naming them lets an index serve a partial match. */
export function membersMatching(members: Members, text: string, mode: MatchMode, strict: boolean) {
  if (members.includes(text)) return [text];
  const where = (how: MatchMode) => members.filter((member) => matches(String(member), text, how));
  const equal = where('exact');
  if (equal.length > 0) return equal;
  if (strict) refuseOutsideEnum(members, text);
  if (mode === 'exact' || text === '') return [];
  return where(mode);
}
