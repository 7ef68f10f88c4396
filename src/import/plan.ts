/** The parameters of an import. */

import { Issues, quote, refuse } from '../errors';
import { castBoolean } from '../plan/cast/scalars';
import type { Policy } from '../policy/policy';
import { type ApiQueryInput, parseParams } from '../syntax/params';
import { didYouMean } from '../util/suggest';

export interface ImportParams {
  /** The path whose value finds a row's record, as the client wrote it. */
  match?: string | undefined;
  onError: 'stop' | 'skip';
  dryRun: boolean;
  /** The client's, or else the option `dateOrder`. */
  dateOrder?: 'dmy' | 'mdy' | undefined;
  decimal?: '.' | ',' | undefined;
}

function oneOf<const Value>(meanings: Record<string, Value>, text: string): Value {
  const word = text.trim().toLowerCase();
  if (Object.hasOwn(meanings, word)) return meanings[word] as Value;
  const words = Object.keys(meanings).filter((one) => one.length > 1);
  return refuse('invalid_value', `expected ${words.join(' or ')}, got ${quote(text)}`);
}

const READERS = new Map<string, (text: string) => Partial<ImportParams>>([
  ['match', (text) => ({ match: text.trim() || refuse('invalid_value', 'expected a path') })],
  ['on_error', (text) => ({ onError: oneOf({ stop: 'stop', skip: 'skip' }, text) })],
  // A bare `?dry_run` asks for one.
  ['dry_run', (text) => ({ dryRun: text === '' || castBoolean(text, true) })],
  ['date_order', (text) => ({ dateOrder: oneOf({ dmy: 'dmy', mdy: 'mdy' }, text) })],
  ['decimal', (text) => ({ decimal: oneOf({ point: '.', comma: ',', '.': '.', ',': ',' }, text) })],
]);

const snakeCase = (name: string) => name.replace(/(?<=[a-z])[A-Z]/g, (c) => `_${c.toLowerCase()}`);

/** An unknown parameter is refused even without `strict`: a misspelt `dry_run` must not store anything. */
export function planImport(input: ApiQueryInput, { limits, options }: Policy): ImportParams {
  const params: ImportParams = { onError: 'stop', dryRun: false, dateOrder: options.dateOrder };
  const issues = new Issues();
  const seen = new Set<string>();
  // For the same reason, `ignore` does not cover an import's own.
  const ignore = options.ignore?.filter((name) => !READERS.has(snakeCase(name)));
  for (const { key, value } of parseParams(input, limits, ignore)) {
    issues.attempt(key, () => {
      const name = snakeCase(key);
      const read = READERS.get(name);
      if (!read) {
        const known = [...READERS.keys()];
        refuse('unknown_field', `an import takes only ${known.join(', ')}`, didYouMean(key, known));
      }
      if (seen.has(name)) refuse('invalid_value', 'expected one value, got several');
      seen.add(name);
      Object.assign(params, read(value));
    });
  }
  issues.throwIfAny();
  return params;
}
