import querystring from 'node:querystring';
import { RequestQueryBuilder, RequestQueryParser } from '@nestjsx/crud-request';
import rqlToMongo from 'arrest/dist/mongo/rql';
import fc from 'fast-check';
import qs from 'qs';
import queryParamsMongo from 'query-params-mongo';
import { any, onDistinctPaths, ordered, text, usePeerWorld, view } from './world';

const { agrees } = usePeerWorld();
const withOperator = (values, ...operators) =>
  fc
    .tuple(values, fc.constantFrom(...operators))
    .map(([given, operator]) => ({ ...given, operator }));

test('query-params-mongo', () => {
  const condition = fc.oneof(
    withOperator(any, '', '__eq', '__ne', '__in', '__nin'),
    withOperator(ordered, '__gt', '__gte', '__lt', '__lte'),
    withOperator(
      text,
      '__sw',
      '__isw',
      '__swin',
      '__iswin',
      '__co',
      '__ico',
      '__coin',
      '__icoin',
      '__re',
      '__ire',
      '__rein',
    ),
    withOperator(
      text.filter(({ path }) => path === 'tags'),
      '__all',
      '__eqa',
    ),
  );
  const urls = fc.tuple(onDistinctPaths(condition), view).map(([where, { sort, skip, limit }]) => {
    const spelled = where.map(
      ({ path, operator, one, other }) =>
        `${path}${operator}=${/in$|all|eqa/.test(operator) ? [one, other] : one}`,
    );
    return [...spelled, `__sort=${sort}`, `__offset=${skip}`, `__limit=${limit}`].join('&');
  });
  const process = queryParamsMongo();
  return agrees('suffix', urls, (url) =>
    process(querystring.parse(url), { born: { dataType: 'date' } }),
  );
});

test('arrest', () => {
  const leaf = fc
    .oneof(
      withOperator(any, 'eq', 'ne', 'in', 'contains'),
      withOperator(ordered, 'lt', 'le', 'gt', 'ge'),
      withOperator(text, 'matches'),
    )
    .map(({ path, operator, one, other }) => {
      const values = (operator === 'in' ? [one, other] : [one]).map(encodeURIComponent);
      return { path, text: `${operator}(${path},${values})` };
    });
  const group = (name) =>
    onDistinctPaths(leaf, 2).map((list) => `${name}(${list.map((one) => one.text)})`);
  const nested = fc.tuple(group('and'), group('or')).map((groups) => `or(${groups})`);
  const urls = fc
    .tuple(fc.oneof(group('and'), group('or'), nested), view)
    .map(([where, { sort, skip, limit, fields }]) => {
      const select = fields.length > 0 ? `,select(${fields})` : '';
      return `q=${encodeURIComponent(`and(${where},sort(${sort}),limit(${skip},${limit})${select})`)}`;
    });
  return agrees('rql', urls, (url) => {
    const options: Record<string, string[]> = {};
    const filter = rqlToMongo({}, options, querystring.parse(url).q);
    return { ...options, filter, sort: options.sort.join(' '), projection: options.fields };
  });
});

describe('@nestjsx/crud-request', () => {
  // The package builds and parses URLs but has no MongoDB side, so this states its operators.
  const is = (source, flags = '') => new RegExp(source, flags);
  const MEANINGS = {
    $eq: (value) => ({ $eq: value }),
    $ne: (value) => ({ $ne: value }),
    $gt: (value) => ({ $gt: value }),
    $lte: (value) => ({ $lte: value }),
    $in: (values) => ({ $in: values }),
    $notin: (values) => ({ $nin: values }),
    $between: ([$gte, $lte]) => ({ $gte, $lte }),
    $isnull: () => ({ $eq: null }),
    $notnull: () => ({ $ne: null }),
    $starts: (value) => is(`^${value}`),
    $endsL: (value) => is(`${value}$`, 'i'),
    $cont: (value) => is(value),
    $exclL: (value) => ({ $not: is(value, 'i') }),
    $eqL: (value) => is(`^${value}$`, 'i'),
    $notinL: (values) => ({ $nin: values.map((value) => is(`^${value}$`, 'i')) }),
  };
  const clause = ({ field, operator, value }) => ({ [field]: MEANINGS[operator](value) });
  const fromSearch = (search) =>
    Object.entries(search).map(([key, value]: [string, object[]]) =>
      key.startsWith('$')
        ? { [key]: value.map(fromSearch) }
        : clause({ field: key, operator: Object.keys(value)[0], value: Object.values(value)[0] }),
    )[0];

  function peer(url) {
    const parsed = RequestQueryParser.create().parseQuery(qs.parse(url)).getParsed();
    const [filters, ors] = [parsed.filter.map(clause), parsed.or.map(clause)];
    const both = filters.length > 0 && ors.length > 0;
    const lists = both
      ? { $or: [{ $and: filters }, { $and: ors }] }
      : ors.length > 0
        ? { $or: ors }
        : { $and: filters };
    return {
      filter: parsed.search ? fromSearch(parsed.search) : lists,
      sort: parsed.sort.map(({ field, order }) => [field, order.toLowerCase()]),
      skip: parsed.page ? (parsed.page - 1) * parsed.limit : parsed.offset,
      limit: parsed.limit,
      projection: parsed.fields,
    };
  }

  const condition = fc
    .oneof(
      withOperator(any, '$eq', '$ne', '$in', '$notin', '$isnull', '$notnull'),
      withOperator(ordered, '$gt', '$lte'),
      withOperator(
        ordered.filter(({ path }) => path !== 'scores'),
        '$between',
      ),
      withOperator(text, '$starts', '$endsL', '$cont', '$exclL', '$eqL', '$notinL'),
    )
    .map(({ path, operator, one, other }) => ({
      field: path,
      operator,
      value: /null/.test(operator) ? true : /inL?$|between/.test(operator) ? [one, other] : one,
    }));
  const list = (minLength) => fc.array(condition, { minLength, maxLength: 2 });
  const searched = (conditions) =>
    conditions.map(({ field, operator, value }) => ({ [field]: { [operator]: value } }));
  const where = fc.oneof(
    fc.record({ filter: list(0), or: list(0) }),
    fc
      .tuple(list(1), list(1))
      .map(([a, b]) => ({ search: { $or: [{ $and: searched(a) }, ...searched(b)] } })),
  );

  test('URLs from RequestQueryBuilder', () => {
    const urls = fc
      .tuple(where, view, fc.constantFrom(undefined, 1, 2))
      .map(([conditions, { sort, skip, limit, fields }, page]) => {
        const keys = sort.map((key) => ({
          field: key.replace('-', ''),
          order: key[0] === '-' ? 'DESC' : 'ASC',
        }));
        return RequestQueryBuilder.create({
          ...conditions,
          sort: keys,
          offset: skip,
          limit,
          page,
          fields,
        }).query();
      });
    return agrees('crud', urls, peer);
  });
});
