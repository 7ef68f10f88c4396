import { useDatabase } from '../../support/database';
import { asJson } from '../../support/pages';
import { finds, lists, refuses } from '../../support/requests';
import { useStaff } from '../../support/staff';

const Staff = useStaff(useDatabase());
const SYNTAXES = ['native', 'comparison', 'suffix', 'rql', 'crud'];
const NO_GROUPS = { because: 'the suffix syntax has no groups' };

/** Each row: what is expected, the options, then the request in each syntax. */
function inEverySyntax(check, rows) {
  for (const [expected, options, ...urls] of rows) {
    if (urls.length !== SYNTAXES.length) throw new Error(`Expected five URLs in ${urls}.`);
    const spelled = urls.flatMap((url, at) =>
      url === NO_GROUPS ? [] : [[url, expected, { ...options, syntax: SYNTAXES[at] }]],
    );
    check(Staff, spelled);
  }
}

describe('the same filter', () => {
  // prettier-ignore
  inEverySyntax(finds, [
    ['a', {}, 'name={exact}Jo', 'name=Jo', 'name=Jo', 'q=eq(name,Jo)', 'filter=name||$eq||Jo'],
    ['b c d', {}, 'not[name][exact]=Jo', 'name!=Jo', 'name__ne=Jo', 'q=ne(name,Jo)', 'filter=name||$ne||Jo'],
    ['c', {}, 'name={exact}joan, sr.', 'name=string(joan, sr.)', 'name=joan, sr.', 'q=eq(name,joan%252C sr.)', 'filter=name||$eq||joan, sr.'],
    ['b', {}, 'age={gt}20{lt}40', 'age>20&age<40', 'age__gt=20&age__lt=40', 'q=and(gt(age,20),lt(age,40))', 'filter=age||$gt||20&filter=age||$lt||40'],
    ['a b', {}, 'age={between}20,30', 'age>=20&age<=30', 'age__gte=20&age__lte=30', 'q=ge(age,20),le(age,30)', 'filter=age||$between||20,30'],
    ['a c', {}, 'age=20,40', 'age=20,40', 'age__in=20,40', 'q=in(age,20,40)', 'filter=age||$in||20,40'],
    ['b d', {}, 'age={nin}20,40', 'age!=20,40', 'age__nin=20,40', 'q=out(age,(20,40))', 'filter=age||$notin||20,40'],
    ['d', {}, 'age=null', 'age=null', 'age=null', 'q=eq(age,null)', 'filter=age||$isnull'],
    ['a d', {}, 'active=true', 'active=true', 'active=true', 'q=eq(active,true)', 's={"active":true}'],
    ['a', {}, 'zip={exact}01', 'zip=01', 'zip=01', 'q=eq(zip,01)', 'filter=zip||$eq||01'],
    ['a', {}, 'big=9007199254740993', 'filter={"big":9007199254740993}', 'big=9007199254740993', 'q=eq(big,9007199254740993)', 's={"big":9007199254740993}'],
    ['b c', {}, 'hired={gt}2020-03-01T00:00Z', 'hired>2020-03-01', 'hired__gt=2020-03-01', 'q=gt(hired,2020-03-01)', 'filter=hired||$gt||2020-03-01'],
    ['a b c', {}, 'name={starts}jo', 'name=/^jo/i', 'name__isw=jo', 'q=matches(name,^jo,i)', 'filter=name||$startsL||jo'],
    ['c', {}, 'name={contains}.', 'name=/\\./', 'name__co=.', 'q=matches(name,\\.)', 'filter=name||$cont||.'],
    ['a b', {}, 'tags={all}x,y', 'tags:all=x,y', 'tags__all=x,y', 'q=contains(tags,x),contains(tags,y)', 'filter=tags||$eq||x&filter=tags||$eq||y'],
    ['c', {}, 'jobs.title=clerk', 'jobs.title=clerk', 'jobs.title=clerk', 'q=eq(jobs/title,clerk)', 'filter=jobs.title||$eq||clerk'],
    ['b', {}, 'boss.city=Lima', 'boss.city=Lima', 'boss.city=Lima', 'q=eq(boss.city,Lima)', 'filter=boss.city||$eq||Lima'],
    ['a d', {}, 'or[0][age]=20&or[1][name]=ann', 'filter={"$or":[{"age":20},{"name":"Ann"}]}', NO_GROUPS, 'q=or(eq(age,20),eq(name,Ann))', 'or=age||$eq||20&or=name||$eq||Ann'],
    ['b', {}, 'q=ohn', '$text=ohn', '__q=ohn', 'q=text(ohn)', 'q=ohn'],
    ['a', { scope: { active: true } }, 'age={gt}0', 'age>0', 'age__gt=0', 'q=gt(age,0)', 'or=age||$gt||0'],
    ['a b c d', {}, 'coffee=black', 'coffee=black', 'coffee=black', 'coffee=black', 'coffee=black'],
  ]);
});

describe('the same order and page', () => {
  // prettier-ignore
  inEverySyntax(lists, [
    ['b a', {}, 'sort_by=-age&skip=1&per_page=2', 'sort=-age&skip=1&limit=2', '__sort=-age&__offset=1&__limit=2', 'q=sort(-age),limit(1,2)', 'sort=age,DESC&offset=1&limit=2'],
    ['d a b c', {}, 'sort_by=-active,age', 'sort=-active&sort=%2Bage', '__sort=-active,age', 'q=sort(-active,+age)', 'sort[0]=active,DESC&sort[1]=age,ASC'],
  ]);
});

describe('the same refusal', () => {
  const deep = (open, core, close) => open.repeat(9) + core + close.repeat(9);
  // prettier-ignore
  inEverySyntax((Model, rows) => {
    test.each(rows)('?%s is %s', (url, code, options) => {
      expect(() => Model.apiQuery(url, options)).toThrow(expect.objectContaining({ code }));
    });
  }, [
    ['unknown_field', {}, 'pin={gt}1', 'pin>1', 'pin__gt=1', 'q=gt(pin,1)', 'filter=pin||$gt||1'],
    ['unknown_field', {}, 'or[0][not][pin]=1', 'filter={"$or":[{"$nor":[{"pin":"1"}]}]}', NO_GROUPS, 'q=or(not(eq(pin,1)))', 's={"$or":[{"$not":[{"pin":"1"}]}]}'],
    ['unknown_field', {}, 'sort_by=pin', 'sort=pin', '__sort=pin', 'q=sort(pin)', 'sort=pin,ASC'],
    ['unknown_field', {}, 'fields=pin', 'fields={"pin":1}', '__fields=pin', 'q=select(pin)', 'join=boss||phone'],
    ['unknown_field', { strict: true }, 'coffee=1', 'coffee=1', 'coffee=1', 'coffee=1', 'coffee=1'],
    ['unknown_operator', {}, 'age={above}1', 'filter={"age":{"$above":1}}', 'age__above=1', 'q=above(age,1)', 'filter=age||$above||1'],
    ['invalid_value', {}, 'age=old', 'age=old', 'age=old', 'q=eq(age,old)', 's={"age":"old"}'],
    ['invalid_value', {}, 'name=%00', 'filter={"name":"\\u0000"}', 'name__co=%00', 'q=eq(name,%2500)', 'filter=name||$cont||%00'],
    ['not_allowed', {}, 'name={regex}a.', 'name=/a./', 'name__re=a.', 'q=matches(name,a.)', 'filter=age||$cont||1'],
    ['not_allowed', { filterable: ['name'] }, 'age=1', 'filter={"$and":[{"age":1}]}', 'age=1', 'q=not(eq(age,1))', 'or=age||$eq||1'],
    ['not_allowed', { populate: [] }, 'populate=boss', 'populate=boss', '__populate=boss', 'populate=boss', 'join=boss'],
    ['limit_exceeded', { limits: { listItems: 2 } }, 'age=1,2,3', 'filter={"age":{"$in":[1,2,3]}}', 'age__in=1,2,3', 'q=in(age,1,2,3)', 'filter=age||$in||1,2,3'],
    ['limit_exceeded', {}, 'per_page=1001', 'limit=1001', '__limit=1001', 'q=limit(0,1001)', 'limit=1001'],
    ['limit_exceeded', {}, `not${'[not]'.repeat(8)}[age]=1`, `filter=${deep('{"$or":[', '{"age":1}', ']}')}`, NO_GROUPS, `q=${deep('not(', 'eq(age,1)', ')')}`, `s=${deep('{"$or":[', '{"age":1}', ']}')}`],
  ]);
});

test.each([
  ['native', 'age=20&populate=boss&fields=name,-_id,boss.city,-boss._id'],
  ['comparison', 'age=20&populate=boss.city&fields=name,-_id,-boss._id'],
  ['suffix', 'age=20&__populate=boss&__fields=name,-_id,boss.city,-boss._id'],
  ['rql', 'q=eq(age,20),select(name,-_id,boss/city,-boss/_id)&populate=boss'],
  ['crud', 'filter=age||$eq||20&join=boss||city,-_id&fields=name,-_id'],
])('the same selection in %s', async (syntax, url) => {
  expect(asJson(await Staff.apiQuery(url, { syntax }))).toEqual([
    { name: 'Jo', boss: { city: 'Oslo' } },
  ]);
});

describe("a reader of the app's own", () => {
  const syntax = (params) => ({
    where: params.map(({ key, value }) => ({
      type: 'condition',
      param: key,
      path: key,
      operator: 'exact',
      values: value.split('|'),
    })),
  });
  finds(Staff, [['age=20|40', 'a c', { syntax }]]);
  refuses(Staff, [
    ['pin=7', 'unknown_field', { syntax }],
    ['age=old', 'invalid_value', { syntax }],
  ]);
});
