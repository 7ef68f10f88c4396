import { isUtf8 } from 'node:buffer';
import { DAY } from '../../util/time-zone';

const [QUOTE, BACKSLASH, ZERO] = [0x22, 0x5c, 0x30];
/** The two hex digits of each byte, the first in the lower half. */
const HEX = Uint16Array.from({ length: 256 }, (_, byte) =>
  Buffer.from(byte.toString(16).padStart(2, '0')).readUInt16LE(),
);
const LAST_FOUR_DIGIT_YEAR = Date.UTC(10_000, 0, 1) - 1;
const FIRST_FOUR_DIGIT_YEAR = Date.UTC(1000, 0, 1);

/** How JSON writes each byte that needs an escape. */
const ESCAPES = Array.from({ length: BACKSLASH + 1 }, (_, byte) =>
  JSON.stringify(String.fromCharCode(byte)).slice(1, -1),
);

/** The letter after the backslash, or 0 where the escape is a long one. */
const SHORT_ESCAPES = Uint8Array.from(ESCAPES, (text) =>
  text.length === 2 ? text.charCodeAt(1) : 0,
);

export const viewOf = (bytes: Buffer) => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

/** Of four bytes, the lowest with its top bit set in the result is the first that needs an escape. */
const escapesIn = (word: number) =>
  ((word - 0x20202020) | ((word ^ 0x22222222) - 0x01010101) | ((word ^ 0x5c5c5c5c) - 0x01010101)) &
  ~word &
  0x80808080;

/** Room for a comma, the punctuation round a value, and any value of a fixed size. */
const SLACK = 64;

/** A growing buffer of JSON. It lives for one batch of rows, so nothing large is kept. */
export class Output {
  bytes: Buffer;
  length = 0;
  private view: DataView;

  constructor(capacity: number) {
    this.bytes = Buffer.allocUnsafe(capacity + SLACK);
    this.view = viewOf(this.bytes);
  }

  /** Makes room for `size` bytes and one value of a fixed size. The methods for those do not check. */
  reserve(size: number): void {
    const needed = this.length + size + SLACK;
    if (needed > this.bytes.length) this.grow(needed);
  }

  private grow(needed: number): void {
    const larger = Buffer.allocUnsafe(Math.max(needed, this.bytes.length * 2));
    this.bytes.copy(larger, 0, 0, this.length);
    this.bytes = larger;
    this.view = viewOf(larger);
  }

  byte(byte: number): void {
    this.bytes[this.length++] = byte;
  }

  ascii(text: string): void {
    const { bytes } = this;
    let end = this.length;
    for (let at = 0; at < text.length; at++) bytes[end++] = text.charCodeAt(at);
    this.length = end;
  }

  /** Appends the first `length` bytes of some words. */
  words(words: Int32Array, length: number): void {
    this.reserve(length);
    const { view, length: start } = this;
    for (let at = 0; at < words.length; at++)
      view.setInt32(start + 4 * at, words[at] as number, true);
    this.length = start + length;
  }

  /** Copies four bytes at a time, up to each one that needs an escape. False if the text is not UTF-8. */
  string(source: Buffer, words: DataView, start: number, stop: number): boolean {
    this.reserve(2 * (stop - start));
    let { bytes, view, length: end } = this;
    let seen = 0;
    let at = start;
    bytes[end++] = QUOTE;
    while (at < stop) {
      if (at + 4 <= stop) {
        const word = words.getInt32(at, true);
        const escapes = escapesIn(word);
        view.setInt32(end, word, true);
        seen |= word;
        if (escapes === 0) {
          at += 4;
          end += 4;
          continue;
        }
        const clean = (31 - Math.clz32(escapes & -escapes)) >> 3;
        at += clean;
        end += clean;
      }
      const byte = source[at++] as number;
      seen |= byte;
      if (byte >= 0x20 && byte !== QUOTE && byte !== BACKSLASH) {
        bytes[end++] = byte;
      } else if (SHORT_ESCAPES[byte]) {
        bytes[end++] = BACKSLASH;
        bytes[end++] = SHORT_ESCAPES[byte];
      } else {
        this.length = end;
        this.reserve(2 * (stop - at));
        this.ascii(ESCAPES[byte] as string);
        ({ bytes, view, length: end } = this);
      }
    }
    bytes[end++] = QUOTE;
    this.length = end;
    return (seen & 0x80808080) === 0 || isUtf8(source.subarray(start, stop));
  }

  objectId(source: Buffer, start: number): void {
    const { bytes, view } = this;
    let end = this.length;
    bytes[end++] = QUOTE;
    for (let at = start; at < start + 12; at += 2, end += 4) {
      const low = HEX[source[at] as number] as number;
      view.setInt32(end, low | ((HEX[source[at + 1] as number] as number) << 16), true);
    }
    bytes[end++] = QUOTE;
    this.length = end;
  }

  /** Whole numbers and prices are most numbers, and need no string on the way. */
  number(value: number): void {
    const cents = (value * 100 + 0.5) | 0;
    if (value < 0 || cents / 100 !== value) {
      this.ascii(String(value));
      return;
    }
    const whole = (cents / 100) | 0;
    let width = 1;
    for (let rest = whole; rest >= 10; rest = (rest / 10) | 0) width++;
    this.padded(whole, width);
    const fraction = cents % 100;
    if (fraction % 10 > 0) this.digits('.', fraction, 2);
    else if (fraction > 0) this.digits('.', fraction / 10, 1);
  }

  /** As `toISOString`, which takes ten times as long. False outside the years 1000 to 9999. */
  date(instant: number): boolean {
    if (instant < FIRST_FOUR_DIGIT_YEAR || instant > LAST_FOUR_DIGIT_YEAR) return false;
    const days = Math.floor(instant / DAY);
    const time = (instant - days * DAY) | 0;
    // Years are counted from March, in eras of 400, so that a leap day is a year's last.
    const sinceYearZero = (days + 719_468) | 0;
    const ofEra = sinceYearZero % 146_097;
    const yearOfEra =
      ((ofEra - ((ofEra / 1460) | 0) + ((ofEra / 36_524) | 0) - ((ofEra / 146_096) | 0)) / 365) | 0;
    const ofYear = ofEra - (365 * yearOfEra + (yearOfEra >> 2) - ((yearOfEra / 100) | 0));
    const fromMarch = ((5 * ofYear + 2) / 153) | 0;
    const month = ((fromMarch + 2) % 12) + 1;
    this.digits('"', yearOfEra + ((sinceYearZero / 146_097) | 0) * 400 + (month <= 2 ? 1 : 0), 4);
    this.digits('-', month, 2);
    this.digits('-', ofYear - (((153 * fromMarch + 2) / 5) | 0) + 1, 2);
    this.digits('T', (time / 3_600_000) | 0, 2);
    this.digits(':', ((time / 60_000) | 0) % 60, 2);
    this.digits(':', ((time / 1000) | 0) % 60, 2);
    this.digits('.', time % 1000, 3);
    this.ascii('Z"');
    return true;
  }

  private digits(before: string, value: number, width: number): void {
    this.byte(before.charCodeAt(0));
    this.padded(value, width);
  }

  private padded(value: number, width: number): void {
    const { bytes, length } = this;
    for (let at = width - 1, rest = value; at >= 0; at--, rest = (rest / 10) | 0)
      bytes[length + at] = ZERO + (rest % 10);
    this.length = length + width;
  }
}
