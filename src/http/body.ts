/** From the bytes of a request to a value, whether or not a body parser has run. */
import { TextDecoder } from 'node:util';
import { failure, quote } from '../errors';
import { limitMessage, type Limits } from '../limits';
import { type Body, checkDepth, paramUnder, UNPROCESSABLE } from '../plan/write/body';
import type { Policy } from '../policy/policy';
import { syntaxOf } from '../syntax';
import { dotted } from '../syntax/build';
import { namesWithBadEscapes } from '../syntax/params';
import { toJson } from '../util/json';
import { cached, isArray, isPlainObject } from '../util/objects';
import { Pace } from '../util/pace';
import type { Incoming } from './incoming';
import { FORM_TYPE } from './reply';
import { parseJsonText } from '../plan/write/json-text';

/** What an adapter has of a body. */
export type RawBody =
  | {
      parsed: unknown;
      /** The text or bytes that the parser read, where it has kept them. */
      source?: unknown;
    }
  | { chunks: AsyncIterator<Uint8Array> | undefined; discard(): void };

const JSON_TYPE = /^application\/(?:[\w.-]+\+)?json$/;
const MERGE_PATCH = 'application/merge-patch+json';
const JSON_PATCH = 'application/json-patch+json';

export const unsupported = (header: string, message: string) =>
  failure(415, 'unsupported_media_type', header, message);
export const tooLarge = (limits: Limits, limit: keyof Limits = 'bodyBytes') =>
  failure(413, 'limit_exceeded', 'body', limitMessage(limits, limit));

export async function collect(
  chunks: AsyncIterator<Uint8Array> | undefined,
  limits: Limits,
  limit: keyof Limits = 'bodyBytes',
): Promise<Buffer> {
  const parts: Uint8Array[] = [];
  let size = 0;
  const cutOff = () =>
    Promise.reject(
      failure(400, 'invalid_syntax', 'body', 'expected a whole body, but it was cut off'),
    );
  for (
    let next = await chunks?.next().catch(cutOff);
    next && !next.done;
    next = await chunks?.next().catch(cutOff)
  ) {
    if ((size += next.value.length) > limits[limit]) throw tooLarge(limits, limit);
    parts.push(next.value);
  }
  return Buffer.concat(parts);
}

function decodeText(bytes: Buffer, charset: string): string {
  // A byte order mark says more than a header does.
  const marked = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)];
  let decoder: TextDecoder;
  try {
    decoder = new TextDecoder(
      marked ?? (bytes.toString('hex', 0, 3) === 'efbbbf' ? 'utf-8' : charset),
      { fatal: true },
    );
  } catch {
    throw unsupported(
      'Content-Type',
      `expected a known charset such as utf-8, got ${quote(charset)}`,
    );
  }
  try {
    // As a stream, since Node otherwise takes windows-1252 for Latin-1.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    throw failure(400, 'invalid_syntax', 'body', `expected text in ${decoder.encoding}`);
  }
}

/** Nests `home.city`, `home[city]`, `tags[]` and `foods[0][name]`. A repeated name makes an array. */
export function nestForm(pairs: [string, unknown][], limits: Limits): unknown {
  type Branch = Map<string, Branch> & { items?: unknown[]; isList?: boolean };
  const root: Branch = new Map();
  for (const [name, value] of pairs) {
    const keys = dotted(name.replace(/\[\]$/, '')).split('.');
    if (keys.length > limits.bodyDepth)
      throw failure(400, 'limit_exceeded', name, limitMessage(limits, 'bodyDepth'));
    const leaf = keys.reduce(
      (branch, key) => cached<string, Branch>(branch, key, () => new Map()),
      root,
    );
    (leaf.items ??= []).push(value);
    leaf.isList ||= name.endsWith('[]');
  }
  function valueOf(branch: Branch, name: string): unknown {
    const { items, isList, size } = branch;
    if (items && size > 0)
      throw failure(
        UNPROCESSABLE,
        'invalid_value',
        name,
        'expected a value or nested names, got both',
      );
    if (items) return isList || items.length > 1 ? items : items[0];
    const entries = [...branch].map(
      ([key, child]) => [key, valueOf(child, paramUnder(name, key))] as const,
    );
    const isNumbered = branch !== root && entries.every(([key]) => /^\d+$/.test(key));
    return isNumbered
      ? entries.toSorted(([a], [b]) => Number(a) - Number(b)).map(([, value]) => value)
      : Object.fromEntries(entries);
  }
  return valueOf(root, '');
}

export function checkFormCharset(charset: string): void {
  if (!/^utf-?8$/.test(charset))
    throw unsupported('Content-Type', `expected a form in utf-8, got ${quote(charset)}`);
}

function parseForm(text: string, charset: string, limits: Limits): unknown {
  checkFormCharset(charset);
  const [name] = namesWithBadEscapes(text);
  if (name !== undefined)
    throw failure(400, 'invalid_value', name, 'expected percent-escapes in UTF-8');
  return nestForm([...new URLSearchParams(text)], limits);
}

/** Only a PATCH takes a patch, and only a known type says how a patch is meant. */
function checkMediaType(type: string, method: string): void {
  const isPatch = type === MERGE_PATCH || type === JSON_PATCH;
  if (type === 'application/json') return;
  if (method === 'PATCH') {
    if (isPatch) return;
    throw unsupported(
      'Content-Type',
      `expected application/json, ${MERGE_PATCH} or ${JSON_PATCH}, got ${quote(type)}`,
    );
  }
  if (!JSON_TYPE.test(type) || (isPatch && method === 'PUT'))
    throw unsupported('Content-Type', `expected application/json, got ${quote(type)}`);
}

export function contentTypeOf(incoming: Incoming) {
  const contentType = (incoming.header('content-type') ?? '').toLowerCase();
  const statedCharset = /;\s*charset="?([^\s";]+)/.exec(contentType)?.[1];
  return {
    type: contentType.split(';', 1).join().trim(),
    charset: statedCharset ?? 'utf-8',
    statedCharset,
  };
}

export const isCompressed = (incoming: Incoming) =>
  !/^(?:identity)?$/i.test(incoming.header('content-encoding') ?? '');

/** The text of a body, or what a parser has made of it, within the limit on its size. */
export async function readContent(
  incoming: Incoming,
  raw: RawBody,
  charset: string,
  limits: Limits,
): Promise<unknown> {
  const length = incoming.header('content-length');
  if (Number(length) > limits.bodyBytes) throw tooLarge(limits);

  let given: unknown;
  if ('parsed' in raw) given = raw.parsed;
  else if (isCompressed(incoming))
    throw unsupported('Content-Encoding', 'expected a body that is not compressed');
  else given = await collect(raw.chunks, limits);
  if (Buffer.isBuffer(given)) given = decodeText(given, charset);

  if (typeof given === 'string') {
    if (Buffer.byteLength(given) > 3 * limits.bodyBytes) throw tooLarge(limits);
    return given;
  }
  // A parser gives an empty object for an empty body.
  if (given === undefined || length === '0') return undefined;
  if (length === undefined || isCompressed(incoming)) {
    checkDepth(given, limits);
    if (Buffer.byteLength(toJson(given)) > limits.bodyBytes) throw tooLarge(limits);
  }
  return given;
}

/** The value of a body, and its media type. */
export async function readBody(
  incoming: Incoming,
  raw: RawBody,
  { options, limits }: Policy,
): Promise<{ value: unknown; type: string; isForm: boolean }> {
  const { type, charset } = contentTypeOf(incoming);
  const isForm = type === FORM_TYPE && options.forms === true;
  if (!isForm) checkMediaType(type, incoming.method);
  const given = await readContent(incoming, raw, charset, limits);
  if (typeof given === 'string') {
    const pace = new Pace();
    const value = isForm ? parseForm(given, charset, limits) : parseJsonText(given);
    if (pace.isDue) await pace.turn();
    return { value, type, isForm };
  }
  if (given === undefined) return { value: isForm ? {} : parseJsonText(''), type, isForm };
  return {
    value: isForm && isPlainObject(given) ? nestForm(Object.entries(given), limits) : given,
    type,
    isForm,
  };
}

/** A body of records, out of any shape that the app gives it. A JSON Patch has only one form. */
export async function readRecords(incoming: Incoming, raw: RawBody, policy: Policy) {
  const body = await readBody(incoming, raw, policy);
  if (incoming.shaper && body.type !== JSON_PATCH)
    body.value = await incoming.shaper.body(body.value);
  return body;
}

/** The body of a PUT or a PATCH. */
export async function readUpdate(incoming: Incoming, raw: RawBody, policy: Policy): Promise<Body> {
  const { value, type, isForm } = await readRecords(incoming, raw, policy);
  if (incoming.method === 'PUT')
    return {
      value,
      isForm,
      keepsNulls: true,
      mode: syntaxOf(policy.options.syntax).dialect.putMerges ? 'merge' : 'replace',
    };
  const isJsonPatch = type === JSON_PATCH || (isArray(value) && type !== MERGE_PATCH);
  return { value, isForm, mode: isJsonPatch ? 'patch' : 'merge' };
}
