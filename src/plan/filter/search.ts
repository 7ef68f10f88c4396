import { Issues, refuse } from '../../errors';
import { allOf, anyOf, type Filter, forEachFilter } from '../../ir/filter';
import type { Policy } from '../../policy/policy';
import { traverse } from '../../policy/references';
import type { VisibleSchema } from '../../policy/visible-schema';
import { type Field, holdsText } from '../../schema/field';
import type { ResolvedPath } from '../../schema/schema-info';
import type { Search } from '../../syntax/ast';
import { parseWords } from '../../syntax/quotes';
import { castScalar } from '../cast/scalars';
import type { PlanContext } from '../context';
import { claimRanking, type ClauseContext } from './clause-context';
import { checkText, planCondition } from './condition';

/** Whether the text index would let a client probe a hidden path. */
function indexesHidden(view: VisibleSchema): boolean {
  const { hidden } = view.rules;
  return view.schemaInfo.indexes.textPaths.some(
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
  const visible = search.filter((path) => traverse(view.withoutAllowLists, path).at);
  return visible.length > 0 ? visible : undefined;
}

export function planSearch(
  { param, text, language }: Search,
  clauseContext: ClauseContext,
  context: PlanContext,
): Filter | undefined {
  const search = searchOf(context.policy);
  if (!search || clauseContext.view !== context.policy.view || clauseContext.element) {
    return refuse('not_allowed', 'searching is not offered here; filter by a path instead');
  }
  checkText(text);
  if (search === 'text') {
    claimRanking(param, 'relevance', clauseContext.isTopLevel, context);
    checkText(language ?? '');
    return { type: 'text', search: text.replace(/[“”„]/g, '"'), language };
  }
  const inside = { ...clauseContext, view: clauseContext.view.withoutAllowLists };
  function occurs(word: string, path: string): Filter[] {
    const { field } = traverse(inside.view, path).at as ResolvedPath;
    const isText = holdsText(field);
    const fits = ({ kind }: Field) =>
      new Issues().attempt(param, () => castScalar(kind, word, true, inside.view.model.base)) !==
      undefined;
    if (!isText && field.enum?.includes(Number(word)) === false) return [];
    if (!isText && !(field.members ?? [field]).some(fits)) return [];
    const filter = planCondition(
      {
        type: 'condition',
        param,
        path,
        operator: isText ? 'contains' : 'exact',
        values: [{ text: word, as: 'string' }],
      },
      inside,
      context,
    );
    // Its parts are marked too, since conditions through one reference are merged.
    if (filter) forEachFilter(filter, (part) => context.searched.add(part));
    return filter ? [filter] : [];
  }
  const words = [...new Set(parseWords(text))];
  if (words.length === 0) return undefined;
  return allOf(words.map((word) => anyOf(search.flatMap((path) => occurs(word, path)))));
}
