/** Takes JSON apart as text, so that no number loses a digit and no key moves. */

const [QUOTE, BACKSLASH, COMMA] = [34, 92, 44];
const [OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = [91, 93, 123, 125];

/** The position of the quote that closes the string which opens at `start`. */
function endOfString(json: string, start: number): number {
  let at = start + 1;
  while (at < json.length && json.charCodeAt(at) !== QUOTE)
    at += json.charCodeAt(at) === BACKSLASH ? 2 : 1;
  return at;
}

/** The elements of an array, or the `"key":value` members of an object. The text has no spare spaces. */
export function partsOf(json: string): string[] {
  const parts: string[] = [];
  const end = json.length - 1;
  let [start, depth] = [1, 0];
  for (let at = 1; at < end; at++) {
    const code = json.charCodeAt(at);
    if (code === QUOTE) at = endOfString(json, at);
    else if (code === OPEN_ARRAY || code === OPEN_OBJECT) depth++;
    else if (code === CLOSE_ARRAY || code === CLOSE_OBJECT) depth--;
    else if (code === COMMA && depth === 0) {
      parts.push(json.slice(start, at));
      start = at + 1;
    }
  }
  if (start < end) parts.push(json.slice(start, end));
  return parts;
}

export const isMember = (member: string, key: string) => member.startsWith(`"${key}":`);

export const valueIn = (members: readonly string[], key: string) =>
  members.find((member) => isMember(member, key))?.slice(key.length + 3);
