/** The body of an import: a file's bytes, whether or not a body parser has run. */

import { quote } from '../errors';
import { optionError } from '../policy/check-options';
import type { Policy } from '../policy/policy';
import type { FileContent } from '../resource/call';
import { collect, contentTypeOf, isCompressed, tooLarge, unsupported } from './body';
import type { Incoming } from './incoming';

/** What browsers and systems call a `.csv`, `.tsv` or `.txt` file. With Excel installed, Windows calls it Excel's. */
const CSV_TYPE =
  /^(?:(?:text|application)\/(?:x-)?(?:csv|tsv|(?:comma|tab)-separated-values)|application\/(?:vnd\.ms-excel|(?:x-)?(?:ms)?excel|octet-stream)|text\/plain|)$/;

const WORKBOOK_TYPE = /spreadsheet|ms-excel\.|numbers/;

/** Whether a browser says that a page of another origin made the request. Other clients say nothing. */
function isFromElsewhere(incoming: Incoming): boolean {
  const site = incoming.header('sec-fetch-site');
  if (site !== undefined) return site !== 'same-origin' && site !== 'none';
  const origin = incoming.header('origin');
  if (origin === undefined) return false;
  const hostIn = (url: string) => /^https?:\/\/([^/?#]+)/.exec(url)?.[1];
  const host = incoming.header('host') ?? hostIn(incoming.url);
  return host === undefined || hostIn(origin) !== host;
}

function checkMediaType(type: string, incoming: Incoming, { options }: Policy): void {
  const refusal = (expected: string) =>
    unsupported('Content-Type', `expected ${expected}, got ${type ? quote(type) : 'no type'}`);
  if (WORKBOOK_TYPE.test(type)) throw refusal('text/csv (save the workbook as CSV)');
  if (type.startsWith('multipart/'))
    throw refusal('text/csv, with the file itself as the body and no form around it');
  if (!CSV_TYPE.test(type)) throw refusal('text/csv');
  // Any site can make a browser send these with its cookies and no preflight, as it can a form.
  if ((type === '' || type === 'text/plain') && !options.forms && isFromElsewhere(incoming))
    throw refusal('text/csv from a page of another origin');
}

/** A text parser puts U+FFFD in place of the bytes that it cannot read, which changes the length. */
function isMisread(text: string, incoming: Incoming): boolean {
  if (!text.includes('\ufffd')) return false;
  const lost = Number(incoming.header('content-length')) - Buffer.byteLength(text);
  // It may have dropped a byte order mark.
  return isCompressed(incoming) || (lost !== 0 && lost !== 3);
}

export async function readFile(incoming: Incoming, policy: Policy): Promise<FileContent> {
  const { limits } = policy;
  const raw = incoming.body();
  const { type, statedCharset: charset } = contentTypeOf(incoming);
  checkMediaType(type, incoming, policy);
  const length = incoming.header('content-length');
  if (Number(length) > limits.importBytes) throw tooLarge(limits, 'importBytes');

  if (!('parsed' in raw)) {
    if (isCompressed(incoming))
      throw unsupported('Content-Encoding', 'expected a body that is not compressed');
    return { bytes: await collect(raw.chunks, limits, 'importBytes'), charset };
  }
  const given = Buffer.isBuffer(raw.source) ? raw.source : raw.parsed;
  if (Buffer.isBuffer(given)) return { bytes: given, charset };
  if (typeof given === 'string') {
    if (!isMisread(given, incoming)) return { bytes: given };
    throw unsupported('body', 'expected text in UTF-8; save the file as "CSV UTF-8"');
  }
  if (length === '0' || (length === undefined && given === undefined)) return { bytes: '' };
  throw optionError('the file was read before the handler got it. Leave its body unparsed, or raw');
}
