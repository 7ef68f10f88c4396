/** The query string of a QUERY request (RFC 10008): that of its URL, and then its body. */

import { failure, quote } from '../errors';
import type { Policy } from '../policy/policy';
import { syntaxOf } from '../syntax';
import { dotted } from '../syntax/build';
import { parseParams, queryTextOf } from '../syntax/params';
import { checkFormCharset, contentTypeOf, isCompressed, readContent, unsupported } from './body';
import { type Incoming, queryOf } from './incoming';
import { restoreForm } from './parsed-form';
import { FORM_TYPE } from './reply';

/** The body as a URL would hold it. */
async function bodyQueryOf(incoming: Incoming, { limits, options }: Policy): Promise<string> {
  const { type, charset } = contentTypeOf(incoming);
  if (type !== FORM_TYPE)
    throw unsupported('Content-Type', `expected ${FORM_TYPE}, got ${quote(type)}`);
  checkFormCharset(charset);
  let raw = incoming.body();
  if ('source' in raw && (typeof raw.source === 'string' || Buffer.isBuffer(raw.source)))
    raw = { parsed: raw.source };
  const content = await readContent(incoming, raw, charset, limits);
  if (typeof content === 'string') {
    // Node misreads other characters in a value that also has a stray percent sign.
    return (queryTextOf(content) ?? '')
      .replace(/^\?/, '')
      .replace(/[\u0080-\uffff]+/g, (run) => encodeURIComponent(Buffer.from(run).toString()));
  }
  const length = incoming.header('content-length');
  return restoreForm(content, {
    limits,
    bytes: length === undefined || isCompressed(incoming) ? undefined : Number(length),
    hasBareNull: syntaxOf(options.syntax).hasBareNull === true,
  });
}

/** In the native syntax, with one of these in braces, each value of a repeated name is a condition of its own. */
const NARROWS = /^\{(?:gte?|lte?|ne|nin)\}[^{]*$/;

/** The values of these operators and those of the plain name are alternatives. */
const EQUALS = /\.\$?(?:in|eq|i?exact)$/;

/** A repeated name can mean "either", as can the branches of one group. The body would then widen the URL's condition. */
function refuseSharedNames(ofUrl: string, ofBody: string, { limits, options }: Policy): void {
  const isNative = syntaxOf(options.syntax) === syntaxOf('native');
  const widening = (query: string) =>
    parseParams(query, limits, options.ignore)
      .filter(({ value }) => !(isNative && NARROWS.test(value)))
      .map(({ key }) => dotted(key.replace(/\[\d*\].*/s, '')).replace(EQUALS, ''));
  const inUrl = new Set(widening(ofUrl));
  const shared = widening(ofBody).find((name) => inUrl.has(name));
  if (shared !== undefined)
    throw failure(400, 'invalid_syntax', shared, 'expected it in the URL or in the body, not both');
}

/** The start of an object or an array, but not of a name in brackets, as in `[name]=x`. */
const JSON_START = /^\s*(?:\{|\[(?:[\s\d"[\]{-]|true\b|false\b|null\b))/;

function looksLikeJson(query: string): boolean {
  const [firstName = ''] = new URLSearchParams(query.split('&', 1)[0]).keys();
  return JSON_START.test(firstName);
}

export async function readLongQuery(incoming: Incoming, policy: Policy): Promise<string> {
  const ofBody = await bodyQueryOf(incoming, policy);
  // As a form, JSON is one unknown name, which would filter nothing.
  if (looksLikeJson(ofBody))
    throw failure(400, 'invalid_syntax', 'body', 'expected a query string, got JSON');
  const ofUrl = queryOf(incoming);
  if (ofUrl.length <= 1) return `?${ofBody}`;
  refuseSharedNames(ofUrl, `?${ofBody}`, policy);
  return `${ofUrl}&${ofBody}`;
}
