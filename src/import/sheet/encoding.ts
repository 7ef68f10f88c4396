/** Makes UTF-8 of a file's bytes, or says why they are not text that can be trusted. */

import { isUtf8 } from 'node:buffer';
import { quote } from '../../errors';
import { notCsv, SAVE_AS_UTF8, unreadable } from './refusals';

/** Awaited between slices of work. */
export type Pause = () => Promise<void>;

const SLICE = 65_536;
const HEAD = 1024;
const CTRL_Z = 0x1a;

/* eslint-disable no-control-regex -- Files are told apart by their control characters. */

/** How other kinds of file begin, read as Latin-1. */
const OTHER_FILES: [RegExp, string][] = [
  [/^PK\x03\x04/, 'a workbook (.xlsx, .ods, .numbers) or a zip archive'],
  [/^\xd0\xcf\x11\xe0/, 'a workbook (.xls)'],
  [/^%PDF-/, 'a PDF'],
  [/^\x1f\x8b/, 'a gzip archive'],
  [/^(?:\xff\xfe\0\0|\0\0\xfe\xff)/, 'text in UTF-32'],
];

/** Many systems give such a file the name of a workbook. */
const MARKUP = /^\s*<(?:\?xml|!doctype|html|table)\b/i;

/** Cells may hold control characters, but no title or header does. */
const BINARY = /^[^\r\n]*[\0-\x08\x0e-\x19]|^\ufffdPNG/;

/* eslint-enable no-control-regex */

/**
 * UTF-8 that Windows-1252 would not give by chance, as it does in `Gruß“`: a Latin letter,
 * punctuation, an emoji, or two characters of any script.
 */
const SURELY_UTF8 =
  /[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\x84][\x80-\xbf]|\xf0\x9f[\x80-\xbf]{2}|(?:[\xc6-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}){2}/;

/** What other code pages look like when they are taken for Windows-1252. */
const OTHER_CODE_PAGE = new RegExp(
  [
    // Bytes that it does not define.
    /[\x81\x8d\x8f\x90\x9d]/,
    // Capitals and signs within a word: the Macintosh, MS-DOS and Central Europe.
    /[a-z][\x82-\x84\x88\x8a\x8c\x8e\x9f]|[a-z][\x86\x87\xa3\xa5\xb3\xb9\xbf][a-z]/,
    // A word of accented letters only: Cyrillic, Greek, Hebrew, Arabic and East Asia.
    /(?<![a-zA-Z\xa1-\xff])([\xc0-\xff])(?!\1)[\xc0-\xff]{3}/,
  ]
    .map(({ source }) => source)
    .join('|'),
);

/** 0x80 to 0x9F, which Node 20 decodes as Latin-1. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

const fromWindows1252 = (bytes: Buffer) =>
  bytes
    .toString('latin1')
    .replace(/[\x80-\x9f]/g, (byte) => WINDOWS_1252.charAt(byte.charCodeAt(0) - 0x80));

const ONE_BYTE_EACH = /^(?:windows|iso-8859|koi8|ibm|macintosh|x-mac)/;

function encodingNamed(charset: string): string {
  try {
    return new TextDecoder(charset).encoding;
  } catch {
    throw notCsv(`text in the unknown charset ${quote(charset)}`);
  }
}

/** With no byte order mark, UTF-16 shows by the zero that goes with each ASCII character. */
function utf16Of(head: Buffer): string | undefined {
  const units = head.length >> 1;
  for (const order of ['LE', 'BE'] as const) {
    const codes = Array.from({ length: units }, (_, at) => head[`readUInt16${order}`](at * 2));
    const ascii = codes.filter((code) => code > 0 && code < 0x80).length;
    const swapped = codes.filter((code) => code > 0 && code % 0x100 === 0).length;
    const hasLines = codes.includes(0x0a) || codes.includes(0x0d);
    if (codes[0] === 0xfeff || (ascii > swapped && ascii > units / (hasLines ? 16 : 2)))
      return `utf-16${order.toLowerCase()}`;
  }
  return undefined;
}

const notThroughout = (encoding: string) =>
  unreadable(
    `expected ${encoding.toUpperCase()} throughout, but the file is cut short or mixes encodings`,
    SAVE_AS_UTF8,
  );

async function transcode(bytes: Buffer, encoding: string, pause: Pause): Promise<Buffer> {
  const decoder = new TextDecoder(encoding, { fatal: true });
  const parts: Buffer[] = [];
  for (let at = 0; at < bytes.length; at += SLICE) {
    const slice = bytes.subarray(at, at + SLICE);
    const stream = at + SLICE < bytes.length;
    try {
      const text =
        encoding === 'windows-1252' ? fromWindows1252(slice) : decoder.decode(slice, { stream });
      parts.push(Buffer.from(text));
    } catch {
      throw notThroughout(encoding);
    }
    await pause();
  }
  return Buffer.concat(parts);
}

function fromUtf16(bytes: Buffer, encoding: string, pause: Pause): Promise<Buffer> {
  // Lines of ASCII that were added to the file would pass for Chinese.
  if (/[ -~\r]{7}\n$/.test(bytes.subarray(-8).toString('latin1'))) throw notThroughout(encoding);
  const hasCtrlZ = bytes.length % 2 === 1 && bytes.at(-1) === CTRL_Z;
  return transcode(hasCtrlZ ? bytes.subarray(0, -1) : bytes, encoding, pause);
}

/** The line, from 1, on which `pattern` first matches. */
async function lineOf(
  bytes: Buffer,
  pattern: RegExp,
  pause: Pause,
  encoding: 'latin1' | 'utf8' = 'latin1',
): Promise<number | undefined> {
  let line = 1;
  for (let start = 0, end: number; start < bytes.length; start = end) {
    // A slice ends after an ASCII character, if one is near, so that it splits no other.
    end = Math.min(start + SLICE, bytes.length);
    while (end < start + 2 * SLICE && (bytes[end] ?? 0) >= 0x80) end++;
    if (bytes[end] === 0x0a) end++;
    const text = bytes.toString(encoding, start, end);
    const at = text.search(pattern);
    line += (at < 0 ? text : text.slice(0, at)).match(/\r\n?|\n/g)?.length ?? 0;
    if (at >= 0) return line;
    await pause();
  }
  return undefined;
}

/** Any bytes can be read as Windows-1252, so look for signs that they are something else. */
async function checkWindows1252(bytes: Buffer, isMarked: boolean, pause: Pause): Promise<void> {
  if (isMarked || (await lineOf(bytes, SURELY_UTF8, pause))) {
    const line = await lineOf(bytes, /\ufffd/, pause, 'utf8');
    throw unreadable(
      `expected one encoding, but the file is UTF-8 in part and line ${line ?? 1} is not`,
      SAVE_AS_UTF8,
    );
  }
  const line = await lineOf(bytes, OTHER_CODE_PAGE, pause);
  if (line)
    throw unreadable(
      `expected the encoding UTF-8, UTF-16 or Windows-1252, but line ${line} seems to have another`,
      'Save the sheet as "CSV UTF-8", or name its charset in Content-Type.',
    );
}

function checkText(text: Buffer): void {
  const head = text.toString('utf8', 0, HEAD);
  if (BINARY.test(head)) throw notCsv('binary data');
  if (MARKUP.test(head)) throw notCsv('HTML or XML');
}

const hasMark = (text: Buffer) => text[0] === 0xef && text[1] === 0xbb && text[2] === 0xbf;

async function toUtf8(bytes: Buffer, charset: string | undefined, pause: Pause): Promise<Buffer> {
  const isMarked = hasMark(bytes);
  const utf16 = isMarked ? undefined : utf16Of(bytes.subarray(0, HEAD));
  if (utf16) return fromUtf16(bytes, utf16, pause);
  // Clients name a charset by default, so the bytes count for more where they can tell.
  const named = charset && !isMarked ? encodingNamed(charset) : 'utf-8';
  if (named.startsWith('utf-16') && bytes.includes(0)) return fromUtf16(bytes, named, pause);
  checkText(bytes);
  const isUnicode = named.startsWith('utf-');
  if ((isUnicode || ONE_BYTE_EACH.test(named)) && isUtf8(bytes)) return bytes;
  if (isUnicode) await checkWindows1252(bytes, isMarked, pause);
  return transcode(bytes, isUnicode ? 'windows-1252' : named, pause);
}

/** The file as UTF-8, with no byte order mark and no Ctrl-Z at its end. */
export async function decode(
  bytes: Buffer,
  charset: string | undefined,
  pause: Pause,
): Promise<Buffer> {
  const head = bytes.toString('latin1', 0, 8);
  const other = OTHER_FILES.find(([start]) => start.test(head));
  if (other) throw notCsv(other[1]);

  let text = await toUtf8(bytes, charset, pause);
  const isMarked = hasMark(text);
  if (isMarked) text = text.subarray(3);
  if (text.at(-1) === CTRL_Z) text = text.subarray(0, -1);
  checkText(text);
  // An export, which has the mark, holds whatever was stored. Elsewhere a zero is a sign of UTF-16.
  if (text.includes(isMarked ? '\r\0\n\0' : 0))
    throw unreadable(
      `expected text in one encoding, but line ${(await lineOf(text, /\0/, pause)) ?? 1} has zero bytes`,
      SAVE_AS_UTF8,
    );
  return text;
}
