import { useDatabase } from '../../support/database';
import { finds, labels, lists, refusal, refuses } from '../../support/requests';

const Row = useDatabase().model(
  { price: Number, ok: Boolean, born: Date, data: {} },
  {
    a: { price: -5, ok: true, born: '2020-03-01T10:00Z', data: -2 },
    b: { price: 7, ok: false, born: '2021-01-01', data: 3 },
  },
);

describe('what phones and word processors make of a value', () => {
  finds(Row, [
    ['price=\u22125', 'a'],
    ['price=\u00a0{gt}5', 'b'],
    ['data={lt}\u22121', 'a'],
    ['ok=“true”', 'a'],
    ['ok=true\u200b', 'a'],
    ['born=2020\u201303\u201301\u00a010:00', 'a'],
  ]);
  lists(Row, [['sort_by=\u2212price', 'b a']]);

  test('a no-break space between thousands gets the hint', () => {
    expect(refusal(Row, 'price=1\u00a0000').issues[0].hint).toContain('thousands');
  });
});

describe('what would otherwise filter nothing', () => {
  refuses(Row, [
    ['price>=5', 'invalid_syntax'],
    ['price>5', 'invalid_syntax'],
    ['price!=5', 'invalid_syntax'],
    ['price__gt=5', 'invalid_syntax'],
    ['price\u200b=5', 'invalid_syntax'],
    ['born={gt}202003', 'invalid_value'],
    ['born={gt}01032020', 'invalid_value'],
  ]);
  finds(Row, [['utm__source=x&a>b', 'a b']]);

  test.each([
    '/rows?price=7',
    'https://x.test/rows?price=7',
    '\ufeff ?price=7',
    new URL('http://x.test/?price=7'),
  ])('%s is read for its query', async (url) => expect(await labels(Row.apiQuery(url))).toBe('b'));

  test('a promise is a TypeError', () => {
    expect(() => Row.apiQuery(Promise.resolve({}))).toThrow('params must be');
  });
});
