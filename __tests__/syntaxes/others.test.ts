import { useDatabase } from '../support/database';
import { finds, lists, refusal } from '../support/requests';
import { useStaff } from '../support/staff';

const Staff = useStaff(useDatabase());
const using = (syntax, rows) =>
  rows.map(([url, expected, options]) => [url, expected, { syntax, ...options }]);

function refusesSaying(syntax, rows) {
  test.each(rows)('refusal %#', (url, code, text) => {
    expect(refusal(Staff, url, { syntax })).toMatchObject({
      code,
      message: expect.stringContaining(text),
    });
  });
}

describe('suffix', () => {
  finds(
    Staff,
    using('suffix', [
      ['name=Jo,Ann', ''],
      ['name=Jo&name=Ann', 'a d'],
      ['name__in=joan, sr.&name__in=Jo', 'a c'],
      ['tags=x&tags=y', 'a'],
      ['tags__eqa=y,x', 'b'],
      ['zip__exists=false', 'd'],
      ['name__sw=Jo', 'a b'],
      ['name__iswin=a,joh', 'b d'],
      ['name__coin=oh,nn', 'b d'],
      ['name__irein=^a.n$,^j.$', 'a d', { regex: true }],
      ['age__gt=&name=&__mine=1', 'a b c d'],
    ]),
  );
});

describe('rql', () => {
  finds(
    Staff,
    using('rql', [
      ['q=age=gt=20%26age<40', 'b'],
      ['q=(age=20|age=30),active=true', 'a'],
      ['q=age=in=(20,30)', 'a b'],
      ['gt(age,20)&age=lt=40', 'b'],
      ['q=contains(tags,y,x)', 'b'],
      ['q=excludes(tags,x)', 'c d'],
      ['q=contains(jobs,and(eq(title,cook),gt(years,5)))', 'd'],
      ["q=eq(name,'joan, sr.')", 'c'],
      ['q=eq(data.v,string:1)', 'b'],
      ['q=eq(data.v,epoch:0)', 'c'],
      ['q=eq(hired,2020-03-01T12:00:00Z)', 'b'],
      ['q=eq(name,glob:JO*)', 'a b c'],
      ['q=eq(name,RE:^A)', 'd'],
    ]),
  );
  lists(
    Staff,
    using('rql', [
      ['q=or(eq(age,20),eq(age,40),sort(-age))', 'c a'],
      ['q=sort(age),limit(0,1)&skip=2&limit=2', 'b c'],
    ]),
  );
  refusesSaying('rql', [
    ['q=and(eq(age,1)', 'invalid_syntax', 'character 14'],
    ['q=eq(age,1))', 'invalid_syntax', 'character 10'],
    ['q=and(eq(age))', 'invalid_syntax', 'character 5'],
    ['q=age=1|age=2%26age=3', 'invalid_syntax', 'character 12'],
    ['q=kale', 'invalid_syntax', 'character 1'],
    ['q=eq(name,100%25)', 'invalid_syntax', '%25'],
    ['q=sum(age)', 'not_allowed', 'sum'],
    [`q=${'('.repeat(16_000)}`, 'limit_exceeded', 'nested'],
  ]);
});

describe('crud', () => {
  finds(
    Staff,
    using('crud', [
      ['filter=age||gt||20&filter=age||lt||40&or=name||eq||Ann&or=active||eq||true', 'b d'],
      ['filter=name||$inL||JO,ann', 'a d'],
      ['filter=name||$exclL||O', 'd'],
      ['filter=age||$notnull&cache=0', 'a b c'],
      ['s={"age":{"$or":{"$lt":30,"$isnull":true}}}', 'a d'],
      ['s={"age":{"$isnull":false},"$or":[{"active":true},{"zip":"1"}]}', 'a b'],
      ['s={"$and":[{"name":{}},{"$or":[]},{"age":20}]}', 'a'],
      ['s={"age":{"$gt":20}}&filter=age||$lt||40', 'b'],
      ['age=20', 'a'],
    ]),
  );
  lists(Staff, using('crud', [['sort=age,ASC&limit=2&page=2&offset=0', 'b c']]));
  refusesSaying('crud', [
    ['filter=age', 'invalid_syntax', 'character 4'],
    ['filter=age||$gt', 'invalid_syntax', 'character 9'],
    ['s={"age":{"$gt":}}', 'invalid_syntax', 'character 15'],
    ['s={"age":{"$in":1}}', 'invalid_value', '$in'],
    ['include_deleted=1', 'not_allowed', 'include_deleted'],
    [`s=${'{"$or":['.repeat(2000)}`, 'limit_exceeded', 'nested'],
  ]);
});
