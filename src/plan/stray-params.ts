/** What to make of the parameters that are neither a path nor a control. */

import { countSegments } from '../limits';
import type { Policy } from '../policy/policy';
import { syntaxOf } from '../syntax';
import type { Param } from '../syntax/ast';
import type { ControlName } from '../syntax/control-table';
import { withoutStyle } from '../syntax/controls';
import { isGroupWord } from '../syntax/native/key';
import { namesWithBadEscapes } from '../syntax/params';
import { Hints } from '../util/suggest';
import type { PlanContext } from './context';
import { belongsToApp, controlNamed, pathTypeIn, spellingOf } from './reader-context';

/** A parameter that had no effect. */
export interface IgnoredParam {
  param: string;
  /** What the client may have meant. */
  hint?: string;
}

/** The words that other APIs use for a control. */
const USUAL_WORDS: [RegExp, ControlName][] = [
  [
    /^(?:pagesize|perpage|size|limit|count|take|top|max|maxresults|itemsperpage|page\[size\])$/,
    'per_page',
  ],
  [/^(?:p|page|pagenumber|pagenum|pageno|pageindex|currentpage|page\[number\])$/, 'page'],
  [/^(?:start|offset|skip)$/, 'skip'],
  [/^(?:order|orderby|ordering|sort|sortby|sortorder|sortfield|sortdir|dir|direction)$/, 'sort_by'],
  [/^(?:search|query|keyword|keywords|term|searchterm|s)$/, 'q'],
  [/^(?:include|expand|embed|with|join|relations)$/, 'populate'],
  [/^(?:select|attributes|columns|projection|only)$/, 'fields'],
  [/^(?:after|before|next|pagetoken)$/, 'cursor'],
  [/^groupby$/, 'group_by'],
];

const OTHER_SYNTAXES: [RegExp, string][] = [
  [/^_(?:start|end|sort|order|embed)$/, "'json-server'"],
  [/^(?:range|embed)$/, "'simple-rest'"],
  [/^filter$/, "'comparison', 'crud' or 'simple-rest'"],
  [/^(?:join|s)$/, "'crud'"],
];

function hintFor(param: string, policy: Policy): string | undefined {
  const [, path = '', operator = ''] = /^(.+?)[_.](gte?|lte?|ne|in|like)$/.exec(param) ?? [];
  if (pathTypeIn(policy.view, path) && syntaxOf(policy.options.syntax).keyOf(path, 'gt')) {
    const key = syntaxOf(policy.options.syntax).keyOf(
      path,
      operator === 'like' ? 'contains' : operator,
    );
    return `Write ${key ?? path}=value. The syntax 'json-server' reads suffixes like this one.`;
  }
  const word = withoutStyle(param.replace(/^[_$]/, ''));
  const control = USUAL_WORDS.find(([words]) => words.test(word))?.[1];
  const spelling = control && spellingOf(control, policy);
  const syntax = OTHER_SYNTAXES.find(([words]) => words.test(param))?.[1];
  const hints = [
    spelling &&
      (withoutStyle(spelling) === word
        ? `Give one valid value, as ${spelling}.`
        : `Use ${spelling}${control === 'sort_by' ? ', with - before a path to descend' : ''}.`),
    /^(?:filters?|where)$/.test(word) &&
      'Give each condition as a parameter of its own, such as path=value.',
    syntax && `The syntax ${syntax} reads this name.`,
  ].filter(Boolean);
  return hints.length > 0 ? hints.join(' ') : policy.view.hintFor(param);
}

/** Whether a name is a path, a control or a parameter of the app's, with or without an operator. */
function meansSomething(key: string, policy: Policy): boolean {
  const name = key.replace(/\[.*/s, '');
  const path = syntaxOf(policy.options.syntax).pathOf(name) ?? name;
  const isPath = (one: string) =>
    countSegments(one) <= policy.limits.pathSegments && pathTypeIn(policy.view, one) !== undefined;
  return (
    isPath(name) ||
    isPath(path) ||
    belongsToApp(name, policy) ||
    controlNamed(name, policy) !== undefined
  );
}

/** The parameters that had no effect. A blank value of a known name is a form's empty field, and is not one. */
export function listIgnored({ params, ignored, policy }: PlanContext): IgnoredParam[] {
  const isBlankStray = ({ key, value }: Param) =>
    value.trim() === '' && /^[\w.-]+$/.test(key) && !meansSomething(key, policy);
  const blanks = syntaxOf(policy.options.syntax).controls
    ? params.filter(isBlankStray).map(({ key }) => key)
    : [];
  if (ignored.size === 0 && blanks.length === 0) return [];
  const hints = new Hints();
  return [...new Set([...ignored, ...blanks])].filter(Boolean).map((name) => {
    const hint = name.length <= 64 ? hints.for(name, () => hintFor(name, policy)) : undefined;
    return { param: name.slice(0, 200), ...(hint && { hint }) };
  });
}

/** Refuses what a client's tools have mangled on the way, unless the parameter has no effect anyway. */
export function refuseMangled(
  { params, ignored, policy, issues }: PlanContext,
  query: string | undefined,
): void {
  for (const { key } of params) {
    const name = key.includes(';') && /^(?:amp;|#0?38;)+(.+)/.exec(key)?.[1];
    if (
      name &&
      !meansSomething(key, policy) &&
      (meansSomething(name, policy) || isGroupWord(name.replace(/\[.*/s, '')))
    ) {
      issues.add(
        'invalid_syntax',
        key,
        'expected & between parameters, but the URL is escaped for HTML',
        'Write & in place of &amp;.',
      );
    }
  }
  let keys: Set<string> | undefined;
  for (const name of query?.includes('%') ? namesWithBadEscapes(query) : []) {
    keys ??= new Set(params.map(({ key }) => key));
    if (ignored.has(name) || !keys.has(name)) continue;
    issues.add(
      'invalid_value',
      name,
      'expected percent-escapes in UTF-8',
      'Encode é as %C3%A9, and a percent sign as %25.',
    );
  }
}

/** For each parameter that is a control in another case style: that control's spelling. */
export function restyledControls(params: readonly Param[], policy: Policy): Map<string, string> {
  const { controls } = syntaxOf(policy.options.syntax);
  const spellings = new Map<string, string>();
  let given: Set<unknown> | undefined;
  for (const { key } of params) {
    const spelling = controls?.spellingLike(key, policy.options.names);
    if (!spelling || spelling === key || spellings.has(key) || meansSomething(key, policy))
      continue;
    const control = controlNamed(spelling, policy);
    if (
      !control ||
      policy.view.resembles(key) ||
      (given ??= new Set(params.map((other) => controlNamed(other.key, policy)))).has(control)
    )
      continue;
    spellings.set(key, spelling);
  }
  return spellings;
}

/** The `ignored` key of a result, which is absent when there is nothing to list. */
export const ignoredPart = (ignored: IgnoredParam[] = []) =>
  ignored.length > 0 ? { ignored } : {};
