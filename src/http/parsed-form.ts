/** Back from what a body parser has made of a form to its query string. What may have meant something else is refused. */

import { failure } from '../errors';
import { limitMessage, type Limits } from '../limits';
import { isArray, isPlainObject } from '../util/objects';

/** What is known of a form beside its parsed value. */
interface Sent {
  limits: Limits;
  /** Its length before it was parsed. */
  bytes: number | undefined;
  /** Whether `keeper` and `keeper=` differ under the syntax. A parser makes the same of both. */
  hasBareNull: boolean;
}

/** qs closes the gaps between indexes. That is harmless for the branches of a group, but not in `foods[1][name]`. */
const GROUP = /(?:^|\[)[$_]?(?:and|or|nor|not)\]?$/i;

/** Where qs and `node:querystring` stop reading, and say nothing. */
const PARSER_LIMIT = 1000;

const unclear = (name: string, expected: string) =>
  failure(400, 'invalid_syntax', name, `expected ${expected}, since a parser has read the body`);

/** A parser leaves a text with a bad escape as it is, or puts U+FFFD in. */
function mayBeUndecoded(text: string): boolean {
  if (text.includes('\ufffd')) return true;
  if (!/%[\da-f]{2}/i.test(text)) return false;
  try {
    decodeURIComponent(text);
    return false;
  } catch {
    return true;
  }
}

class FormWriter {
  readonly pairs: string[] = [];
  /** The most bytes that an encoder would have sent for the pairs. */
  room = 0;

  constructor(private readonly sent: Sent) {}

  add(name: string, value: unknown, depth: number): void {
    const { limits } = this.sent;
    if (depth > limits.bodyDepth)
      throw failure(400, 'limit_exceeded', name, limitMessage(limits, 'bodyDepth'));
    if (typeof value === 'string') this.addText(name, value);
    else if (isArray(value) && value.length > 0) this.addItems(name, value, depth);
    else if (isPlainObject(value) && Object.keys(value).length > 0) {
      // Past its depth, qs leaves the remaining brackets in the name.
      for (const [key, child] of Object.entries(value))
        this.add(key.startsWith('[') ? name + key : `${name}[${key}]`, child, depth + 1);
    } else throw unclear(name, 'text, and a name either with brackets or without');
  }

  private addItems(name: string, items: unknown[], depth: number): void {
    const isGroup = GROUP.test(name) && items.every(isPlainObject);
    items.forEach((item, at) => {
      if (isGroup) this.add(`${name}[${at}]`, item, depth + 1);
      else if (typeof item === 'string') this.addText(name, item, `%5B${at}%5D`.length);
      else
        throw unclear(name, 'a position after a dot, and a name either with brackets or without');
    });
  }

  private addText(name: string, value: string, indexBytes = 0): void {
    const { limits, hasBareNull } = this.sent;
    if (this.pairs.length >= limits.parameters)
      throw failure(400, 'limit_exceeded', name, limitMessage(limits, 'parameters'));
    if (value === '' && hasBareNull) throw unclear(name, 'a value');
    // Older versions of qs end a name at `]=`, even inside the value.
    if (mayBeUndecoded(name) || mayBeUndecoded(value) || (name.includes('=') && name.endsWith(']')))
      throw unclear(name, 'percent-escapes in UTF-8, and no text that looks like a broken one');
    const pair = new URLSearchParams([[name, value]]).toString();
    this.pairs.push(pair);
    // Other encoders also escape these.
    this.room += pair.length + 2 * (pair.split(/[+*]/).length - 1) + indexBytes + '&'.length;
  }
}

export function restoreForm(parsed: unknown, sent: Sent): string {
  const writer = new FormWriter(sent);
  if (isPlainObject(parsed))
    for (const [name, value] of Object.entries(parsed))
      writer.add(name.replace(/^\?/, ''), value, 0);
  const { pairs, room } = writer;
  // Parsers and sanitizers drop parameters silently.
  const isPartial =
    pairs.length === PARSER_LIMIT ||
    (sent.bytes === undefined ? pairs.length === 0 : sent.bytes > room);
  if (isPartial) {
    const message = 'expected every parameter of the body, but a parser may have left some out';
    throw failure(400, 'invalid_syntax', 'body', message);
  }
  return pairs.join('&');
}
