import { refuse } from '../errors';
import { allOf, anyOf, type Filter } from '../operators/filter';
import type { Policy } from '../policy/policy';
import { traverse } from '../policy/references';
import type { View } from '../policy/view';
import { readWords } from '../syntax/quotes';
import type { Search } from '../syntax/request';
import { checkText, planCondition } from './condition';
import type { PlanContext } from './context';
import { claimRanking, type Place } from './place';

/** Whether the text index would let a client probe a hidden path. */
function indexesHidden(view: View): boolean {
  const { hidden } = view.rules;
  return view.catalog.indexes.textPaths.some(
    (path) => !hidden.below(path.split('.').filter((key) => key !== '$**')).isEmpty,
  );
}

/** What `q` searches once the hidden paths are left out; undefined if that is nothing. */
export function searchOf({
  options: { search = [] },
  view,
  source,
}: Policy): 'text' | string[] | undefined {
  if (search === 'text') return source || indexesHidden(view) ? undefined : search;
  const visible = search.filter((path) => traverse(view.unlisted, path).at);
  return visible.length > 0 ? visible : undefined;
}

export function planSearch(
  { param, text }: Search,
  place: Place,
  context: PlanContext,
): Filter | undefined {
  const search = searchOf(context.policy);
  if (!search || place.view !== context.policy.view || place.element) {
    return refuse('not_allowed', 'searching is not offered here; filter by a path instead');
  }
  checkText(text);
  if (search === 'text') {
    claimRanking(param, 'relevance', place.binding, context);
    return { type: 'text', search: text };
  }
  const inside = { ...place, view: place.view.unlisted };
  const occurs = (word: string, path: string) =>
    planCondition(
      { type: 'condition', param, path, operator: 'contains', values: [word] },
      inside,
      context,
    ) ?? [];
  const words = [...new Set(readWords(text))];
  if (words.length === 0) return undefined;
  return allOf(words.map((word) => anyOf(search.flatMap((path) => occurs(word, path)))));
}
