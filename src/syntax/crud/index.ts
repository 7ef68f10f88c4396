import type { Clause, Param, QueryAst, Reader, ReaderContext, SortRequest } from '../ast';
import { Equalities, implicit, refuseByName } from '../build';
import { parseControl, parseFields } from '../control-table';
import { COMMON_SPELLINGS, Controls, parseEach } from '../controls';
import { parseJsonObject } from '../json';
import { parseCrudCondition } from './operators';
import { parseSearch } from './search';

export const CRUD_CONTROLS = new Controls(
  {
    ...COMMON_SPELLINGS,
    skip: ['offset'],
    populate: ['join'],
    filter: ['filter'],
    or: ['or'],
    s: ['s'],
  },
  ['fields', 'select', 's', 'filter', 'or', 'join', 'sort', 'limit', 'per_page', 'offset', 'page'],
);

/** Reads `keeper` or `keeper||name,city`. */
function parseJoin(request: QueryAst, { key: param, value }: Param): void {
  const [name = '', ...lists] = value.split('||');
  const text = name.trim();
  (request.populate ??= []).push({ param, text });
  for (const field of parseFields(param, lists.join())) {
    (request.fields ??= []).push({ ...field, path: `${text}.${field.path}`, local: true });
  }
}

/** Alone, the `or`s are alternatives. Beside `filter`s, all of the one list or all of the other. */
function combine(filters: Clause[], ors: Clause[]): Clause[] {
  if (ors.length === 0) return filters;
  return [
    implicit('or', filters.length > 0 ? [implicit('and', filters), implicit('and', ors)] : ors),
  ];
}

/** After `join=keeper.guild`, `guild.name` means `keeper.guild.name`, unless `guild` is a path itself. */
function expandShortNames(
  { where, sort = [], populate = [] }: QueryAst,
  context: ReaderContext,
): void {
  const joins = new Map(populate.map(({ text }) => [text.slice(text.lastIndexOf('.') + 1), text]));
  function expand(item: Clause | SortRequest): void {
    if (!('path' in item)) {
      if ('of' in item) item.of.forEach(expand);
      return;
    }
    const [name = ''] = item.path.split('.', 1);
    const join = joins.get(name);
    if (join && !context.typeOf(name)) item.path = join + item.path.slice(name.length);
  }
  [...where, ...sort].forEach(expand);
}

/** Reads `filter=age||$gt||30&or=…&s={"$or":[…]}&sort=age,DESC&join=keeper`. */
export const parseCrud: Reader = (params, context) => {
  const request: QueryAst = { where: [], mongoMeaning: true };
  const equalities = new Equalities(request.where);
  const lists = { filter: [] as Clause[], or: [] as Clause[] };
  parseEach(params, context, CRUD_CONTROLS, {
    control(control, param) {
      const { key, value } = param;
      if (control === 'filter' || control === 'or')
        lists[control].push(parseCrudCondition(key, value, context));
      else if (control === 's')
        request.where.push(...parseSearch(key, parseJsonObject(value, context.limits), context));
      else if (control === 'populate') parseJoin(request, param);
      else parseControl(request, control, param);
    },
    other(param) {
      const { key, value } = param;
      if (key === 'include_deleted' && value !== '0') refuseByName(key);
      // Nothing is cached, so a request to bypass the cache is met already.
      if (key !== 'cache' && key !== 'include_deleted') equalities.addParam(param);
    },
  });
  request.where.push(...combine(lists.filter, lists.or));
  if (request.page) delete request.skip;
  expandShortNames(request, context);
  return request;
};
