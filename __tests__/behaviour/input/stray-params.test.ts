import { objectId, useDatabase } from '../../support/database';
import { direct } from '../../support/http';
import { labelsOf } from '../../support/pages';
import { finds, lists, refusal, refuses } from '../../support/requests';

const db = useDatabase();
const Guild = db.model({}, { ropes: { _id: objectId(1) } });
const Keeper = db.model(
  { guild: { type: 'ObjectId', ref: Guild.modelName } },
  { ann: { _id: objectId(1), guild: objectId(1) } },
);
const Thing = db.model(
  {
    price: Number,
    name: { type: String, index: 'text' },
    tags: [String],
    pin: { type: String, select: false },
    keeper: { type: 'ObjectId', ref: Keeper.modelName },
  },
  {
    a: { price: 0, name: 'horses', keeper: objectId(1) },
    b: { price: 1, tags: ['x'] },
    c: { price: 1000 },
  },
);

describe('a control in another case style', () => {
  lists(Thing, [
    ['sortBy=-price&per-page=2', 'c b'],
    ['sortBy=relevance&perPage=1&sort=price', 'a'],
    ['sort_by=price&perPage=all&groupBy=price', 'a b c'],
    ['sort_by=price&per_page=2&perPage=1', 'a b'],
    ['sort_by=price&perPage=1', 'a b c', { ignore: ['perPage'] }],
    ['sortBy=-price&perPage=1', 'c', { strict: true }],
  ]);
  refuses(Thing, [['perPage=all', 'unknown_field', { strict: true }]]);
  finds(db.model({ perPage: Number }, { one: { perPage: 1 }, two: { perPage: 2 } }), [
    ['perPage=2', 'two'],
  ]);
});

test('ignored parameters are named, with hints, and a hidden path like any other', async () => {
  const response = await direct(Thing, { ignore: ['key'] })(
    '?pin=1&coffee=&price=&order=desc&price_gte=5&prcie=1&filter=x&key=1&a%0D%0Ab=1',
  );
  const { ignored, total } = await response.json();
  expect({
    total,
    hints: Object.fromEntries(ignored.map(({ param, hint }) => [param, hint ?? null])),
  }).toEqual({
    total: 3,
    hints: {
      pin: null,
      coffee: null,
      'a\r\nb': null,
      order: expect.stringContaining('sort_by'),
      price_gte: expect.stringContaining('price[gte]'),
      prcie: 'Did you mean "price"?',
      filter: expect.stringContaining("'comparison'"),
    },
  });
  expect(response.headers.get('x-ignored-parameters')).toBe(
    'pin, order, price_gte, prcie, filter, a%0D%0Ab, coffee',
  );
  expect(await Thing.apiPage('price=1')).not.toHaveProperty('ignored');
  expect((await Thing.apiAggregate('aggregate=count&tea=1')).ignored).toEqual([{ param: 'tea' }]);
});

test('many ignored names do not make a large header', async () => {
  const { headers } = await direct(Thing)(
    `?${Array.from({ length: 500 }, (_, n) => `é${n}=1`).join('&')}`,
  );
  expect(headers.get('x-ignored-parameters')).toMatch(/^.{400,510}$/);
});

describe('what would lose a condition is refused', () => {
  refuses(Thing, [
    ['price=1,000', 'invalid_value'],
    ['price=1,050.5', 'invalid_value', { syntax: 'comparison' }],
    ['price=1&amp;name=x', 'invalid_syntax'],
    ['tags={size}{gt}1', 'invalid_syntax'],
    ['price={not}{gt}1', 'invalid_syntax'],
    ['tags?=x', 'unknown_operator', { syntax: 'comparison' }],
    ['|name=x', 'unknown_operator', { syntax: 'comparison' }],
    ['filter={"name":"${who}"}', 'not_allowed', { syntax: 'comparison' }],
  ]);
  finds(Thing, [
    ['price=1&price=000', 'a b'],
    ['price={gte}{lt}5', 'a b'],
    ['price=1&amp;utm=x', 'b'],
    ['price=1&utm=Jos%E9', 'b'],
    ['name=100%', ''],
  ]);

  test('percent-escapes that are not UTF-8', async () => {
    expect(refusal(Thing, 'name=Jos%E9').message).toMatch(/^name: .*UTF-8/);
    expect((await direct(Thing)('?name=Jos%E9')).status).toBe(400);
  });
});

describe("other libraries' forms", () => {
  const comparison = { syntax: 'comparison' };
  finds(Thing, [
    ['filter[$or][0][price][$gt]=5&filter[$or][1][tags][$in][]=x', 'b c', comparison],
    ['q=text(horse,en)', 'a', { syntax: 'rql', search: 'text' }],
    [
      'join=keeper.guild&filter=guild.label||$eq||ropes',
      'a',
      { syntax: 'crud', populate: ['keeper.guild'] },
    ],
  ]);
  refuses(Thing, [['filter[$where]=1', 'not_allowed', comparison]]);

  test('filter as an object', async () => {
    expect(
      labelsOf(
        await Thing.apiPage({ filter: { price: { $in: [1, 1000] }, name: null } }, comparison),
      ),
    ).toEqual(['b', 'c']);
  });
});

describe('CSV settings', () => {
  const Cell = db.model(
    { text: String, n: Number, list: [String] },
    { a: { text: 'x;y,=1', n: -1.5, list: ['a,=2'] } },
  );
  const csv = async (query, options) =>
    (await direct(Cell, options)(`?format=csv&${query}`)).text();

  test('a delimiter and headings, with formulas defused for any splitter', async () => {
    expect(
      await csv('fields=text,n,list,-_id', { csv: { delimiter: ';', names: { n: '=Tall' } } }),
    ).toBe(`text;'=Tall;list\r\n"x;y,'=1";-1.5;"[""a\\u002c=2""]"\r\n`);
  });

  test("arrest's parameters", async () => {
    const rql = { syntax: 'rql' };
    expect(await csv('csv_fields=n,label&csv_names=N,L&csv_options=separator=|', rql)).toBe(
      'N|L\r\n-1.5|a\r\n',
    );
    expect(await csv('csv_fields=n&csv_options=header,false', rql)).toBe('-1.5\r\n');
    for (const query of ['csv_fields=nope', 'csv_names=A', 'csv_options=unwind=list'])
      expect(JSON.parse(await csv(query, rql)).status).toBe(400);
  });
});
