import { quote, refuse } from '../../errors';
import { textOf } from '../../ir/value';
import { joinPath } from '../../util/objects';
import type { Clause, Param, QueryAst, Reader, ReaderContext } from '../ast';
import { equalsAny, refuseByName } from '../build';
import { parseControl } from '../control-table';
import { COMMON_SPELLINGS, Controls, parseEach } from '../controls';
import { type JsonEntries, parseJson, parseJsonObject, scalarsOf } from '../json';
import { isDescending, PlainConditions, setWindow, splitSuffix, suffixClause } from './conditions';

export const SIMPLE_REST_CONTROLS = new Controls(
  { ...COMMON_SPELLINGS, filter: ['filter'], range: ['range'], populate: ['embed'] },
  ['filter', 'range', 'sort', 'embed'],
);

function parseFilter(
  param: string,
  entries: JsonEntries,
  parent: string,
  context: ReaderContext,
): Clause[] {
  return entries.flatMap(([key, json]): Clause[] => {
    const name = joinPath(parent, key);
    if (key === '' || key.startsWith('$')) refuseByName(key);
    if (json.type === 'object') return parseFilter(param, json.entries, name, context);
    const values = json.type === 'array' ? scalarsOf(json, quote(name)) : [json.value];
    if (name === 'q' && !context.typeOf(name)) {
      const text = values
        .map((value) => (value === null ? '' : textOf(value)))
        .join(' ')
        .trim();
      return text === '' ? [] : [{ type: 'search', param, text }];
    }
    const { path, suffix } = splitSuffix(name, context);
    const clause = suffix
      ? suffixClause({ param, path }, suffix, values)
      : equalsAny({ param, path }, values);
    return clause.type === 'and' && clause.of.length > 0 ? clause.of : [clause];
  });
}

/** Reads `filter={"age_gte":3,"q":"text"}&range=[0,9]&sort=["age","DESC"]&embed=["keeper"]`. */
export const parseSimpleRest: Reader = (params, context) => {
  const request: QueryAst = { where: [] };
  const conditions = new PlainConditions(request.where, context);
  const textsOf = ({ key, value }: Param) =>
    scalarsOf(parseJson(value, context.limits), key).map(textOf);

  parseEach(params, context, SIMPLE_REST_CONTROLS, {
    control(control, param) {
      const { key, value } = param;
      const isList = value.trimStart().startsWith('[');
      if (control === 'filter') {
        request.where.push(
          ...parseFilter(key, parseJsonObject(value, context.limits), '', context),
        );
      } else if (control === 'range') {
        const [first = '', last = '', ...more] = textsOf(param);
        if (more.length > 0 || request.perPage)
          refuse('invalid_value', 'expected one [first,last], and no page size beside it');
        setWindow(request, key, first, last, true);
      } else if (control === 'sort_by' && isList) {
        const [path, order = 'ASC', ...more] = textsOf(param);
        if (path === undefined || more.length > 0)
          refuse('invalid_value', 'expected ["path","ASC"] or ["path","DESC"]');
        (request.sort ??= []).push({ param: key, path, descending: isDescending(order) });
      } else {
        parseControl(
          request,
          control,
          control === 'populate' && isList ? { key, value: textsOf(param).join() } : param,
        );
      }
    },
    other(param) {
      conditions.add(param);
    },
  });
  conditions.finish();
  return request;
};
