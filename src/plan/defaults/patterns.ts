/** Matches a pattern in memory as the server would. */

import { type Context, createContext, Script } from 'node:vm';
import { failure } from '../../errors';
import type { Pattern, RegexPattern, TextPattern } from '../../ir/filter';
import { equivalentSource } from '../../util/equivalent-text';

/** For all the patterns of a request. One that backtracks would otherwise stall the process. */
const MAX_MILLISECONDS = 100;

function hasText(value: string, pattern: TextPattern): boolean {
  const { text, atStart, atEnd, ignoreCase, ignoreAccents = false } = pattern;
  if (!ignoreCase) {
    if (atStart) return atEnd ? value === text : value.startsWith(text);
    return atEnd ? value.endsWith(text) : value.includes(text);
  }
  // Decomposed, a character takes at most four.
  if (!ignoreAccents && text.length > value.length * 4) return false;
  const source = equivalentSource(text, ignoreAccents, !atEnd);
  return new RegExp((atStart ? '^' : '') + source + (atEnd ? '$' : ''), 'iu').test(value);
}

/** The server reads code points, knows only `\n` as a line's end, and lets `$` stand before a last one. */
function toServerLikeRegExp({ source, flags }: RegexPattern): RegExp {
  const isMultiline = flags.includes('m');
  const spellings: Record<string, string | undefined> = {
    '.': '[^\\n]',
    '^': isMultiline ? '(?<![^\\n])' : '^',
    $: isMultiline ? '(?![^\\n])' : '(?=\\n?$)',
  };
  const spelled = source
    .replace(/\\([^])/gu, (escape, sign: string) =>
      /[\da-z]/i.test(sign) ? escape : `\\u{${Number(sign.codePointAt(0)).toString(16)}}`,
    )
    .replace(/\[[^\]]*\]|\\u\{\w+\}|\{\d+(?:,\d*)?\}|[.^$\]{}]/g, (token) =>
      token.length > 1 ? token : (spellings[token] ?? `\\${token}`),
    );
  try {
    return new RegExp(spelled, flags.includes('i') ? 'iu' : 'u');
  } catch {
    // Such as a repeated lookahead, which JavaScript takes only without the flag `u`.
    return new RegExp(source, flags);
  }
}

let sandbox: { script: Script; context: Context } | undefined;

/** Tests texts against the patterns of one request. */
export class PatternMatcher {
  private millisecondsLeft = MAX_MILLISECONDS;

  matches(value: string, pattern: Pattern): boolean {
    if ('text' in pattern) return hasText(value, pattern);
    // Only a script can be given a time limit. The pattern is data to it, never code.
    sandbox ??= { script: new Script('pattern.test(value)'), context: createContext() };
    Object.assign(sandbox.context, { pattern: toServerLikeRegExp(pattern), value });
    // The limit is by the clock, so a busy machine gets another try.
    while (this.millisecondsLeft > 0) {
      const before = process.cpuUsage();
      try {
        const timeout = Math.ceil(this.millisecondsLeft);
        return sandbox.script.runInContext(sandbox.context, { timeout }) === true;
      } catch (error) {
        if ((error as { code?: string }).code !== 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw error;
      } finally {
        const { user, system } = process.cpuUsage(before);
        this.millisecondsLeft -= (user + system) / 1000;
      }
    }
    const message = `expected patterns that take at most ${MAX_MILLISECONDS} ms to test against the defaults`;
    throw failure(400, 'limit_exceeded', pattern.param ?? '', message);
  }
}
