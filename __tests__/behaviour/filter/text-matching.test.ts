import { useDatabase } from '../../support/database';
import { finds, refuses } from '../../support/requests';

const db = useDatabase();

describe('text', () => {
  const Book = db.model(
    { title: String },
    {
      cpp: { title: 'C++ (2nd ed.)' },
      dots: { title: 'a.*z' },
      abz: { title: 'abz' },
      price: { title: '$5 [net] \\ ^' },
      comma: { title: 'War, Peace' },
      war: { title: 'The War of 1812' },
      quote: { title: 'The 12" Single' },
      brace: { title: '{gt} and <b>' },
      umlaut: { title: 'Über Öl' },
      empty: { title: '' },
    },
  );

  describe('is literal', () => {
    finds(Book, [
      ['title=c%2B%2B', 'cpp'],
      ['title=(2nd', 'cpp'],
      ['title=.*', 'dots'],
      ['title=a.z', ''],
      ['title=$5', 'price'],
      ['title=%5Bnet%5D', 'price'],
      ['title=%5C', 'price'],
      ['title=^', 'price'],
      ['title=war|abz', ''],
      ['title=/war/i', ''],
      ['title=181', 'war'],
      ['title=null', ''],
      ['title=üBER öL', 'umlaut'],
      ['title=<b>', 'brace'],
      ['title={ends}ed.)', 'cpp'],
      ['title={starts}$', 'price'],
    ]);
    refuses(Book, [
      ['title=a%00b', 'invalid_value'],
      ['title={exact}a%00b', 'invalid_value'],
      ['title={containz}war', 'unknown_operator'],
    ]);
  });

  describe('commas and quotes', () => {
    finds(Book, [
      ['title=war,abz', 'comma war abz'],
      ['title="War, Peace",abz', 'comma abz'],
      ['title={exact}War, Peace', 'comma'],
      ['title={exact}"War, Peace"', 'comma'],
      ['title={exact}war, peace', ''],
      ['title={exact}War', ''],
      ['title={contains}r, p', 'comma'],
      ['title={starts}war, p', 'comma'],
      ['title={ends}r, peace', 'comma'],
      ['title=" war "', 'war'],
      ['title="{gt}"', 'brace'],
      ['title=12" s', 'quote'],
      ['title="12\\" s"', 'quote'],
      ['title={exact}""', 'empty'],
      ['title={all}war,1812', 'war'],
      ['title={starts}the{ends}single', 'quote'],
    ]);
    refuses(Book, [['title="War, Peace', 'invalid_syntax']]);
  });

  describe('the match option', () => {
    finds(Book, [
      ['title=WAR', 'comma', { match: 'starts' }],
      ['title=WAR,the 1', 'comma quote', { match: 'starts' }],
      ['title=war', 'comma', { match: { title: 'starts' } }],
      ['title=war', 'comma war', { match: { label: 'exact' } }],
      ['title=abz', 'abz', { match: 'exact' }],
      ['title=ABZ,ab', '', { match: 'exact' }],
      ['title={contains}AB', 'abz', { match: 'exact' }],
      ['title={contains}war&title={nin}war,abz', 'war', { match: 'starts' }],
      ['title={contains}war&title={ne}war', 'comma war', { match: 'exact' }],
    ]);
  });

  describe('the regex option', () => {
    const regex = { regex: true };
    finds(Book, [
      ['title={regex}^a.*z$', 'dots abz', regex],
      ['title={regex}^war', '', regex],
      ['title={regex}/^war/i', 'comma', regex],
      ['title={regex}\\d{3,4}$', 'war', regex],
      ['title=^a.*z$', '', regex],
    ]);
    refuses(Book, [
      ['title={regex}^a', 'not_allowed'],
      ['title={regex}[a', 'invalid_value', regex],
    ]);
  });
});

describe('enums', () => {
  const Loan = db.model(
    { state: { type: String, enum: ['paid', 'unpaid', 'Overdue'] } },
    { paid: { state: 'paid' }, unpaid: { state: 'unpaid' }, late: { state: 'Overdue' } },
  );
  finds(Loan, [
    ['state=paid', 'paid'],
    ['state=PAID', 'paid'],
    ['state=aid', 'paid unpaid'],
    ['state=overdue,unp', 'late unpaid'],
    ['state={ne}paid', 'unpaid late'],
    ['state={nin}aid', 'late'],
    ['state={contains}paid', 'paid unpaid'],
    ['state={exact}overdue', ''],
    ['state=lost', ''],
    ['state={ne}lost', 'paid unpaid late'],
    ['state=PAID', 'paid', { strict: true }],
  ]);
  refuses(Loan, [
    ['state=lost', 'invalid_value', { strict: true }],
    ['state=paid,lost', 'invalid_value', { strict: true }],
  ]);
});

describe('string ids and references match exactly', () => {
  const Shelf = db.model(
    { _id: String, next: { type: String, ref: 'Shelf' } },
    { one: { _id: 's1', next: 's10' }, ten: { _id: 's10', next: 's1' } },
  );
  finds(Shelf, [
    ['_id=s1', 'one'],
    ['id=s1', 'one'],
    ['id=S1', ''],
    ['next=s1', 'ten'],
    ['next={ne}s1', 'one'],
    ['id={starts}s1', 'one ten'],
  ]);
});

describe('setters apply once', () => {
  const Item = db.model(
    {
      mail: { type: String, lowercase: true },
      tags: [{ type: String, lowercase: true }],
      code: { type: String, set: (text) => `x-${text}` },
      cents: { type: Number, set: (euros) => euros * 100 },
    },
    {
      a: { mail: 'Ann@Example.org', tags: ['Red'], code: '1', cents: 2 },
      b: { mail: 'bo@example.org', tags: ['42'], code: 'x-1', cents: 200 },
    },
  );
  finds(Item, [
    ['mail={exact}ANN@example.ORG', 'a'],
    ['tags={exact}RED', 'a'],
    ['tags={regex}^\\D', 'a', { regex: true }],
    ['code={exact}1', 'a'],
    ['cents=2', 'a'],
    ['cents=2,3', 'a'],
    ['cents={ne}2', 'b'],
    ['cents={gt}100{lt}300', 'a'],
    ['or[0][cents]=2&or[1][cents]=5', 'a'],
    ['not[cents]=2', 'b'],
  ]);

  test('also in a clone, a count and the searchParams', async () => {
    const query = Item.apiQuery('cents=2');
    expect(await query.clone().countDocuments()).toBe(1);
    expect(await query.clone()).toMatchObject([{ label: 'a' }]);
    expect(await query).toMatchObject([{ label: 'a' }]);
    const { searchParams } = Item.apiQueryParams('cents=2');
    expect(await Item.find(searchParams)).toMatchObject([{ label: 'a' }]);
  });
});

describe('an enum ignores case as any other string does', () => {
  const Word = db.model(
    { word: { type: String, enum: ['ΚΟΣΜΟΣ', 'ask'] } },
    { greek: { word: 'ΚΟΣΜΟΣ' }, latin: { word: 'ask' } },
  );
  finds(Word, [
    ['word=ΚΟΣ', 'greek'],
    ['word=ΚΟΣ', 'greek', { match: 'starts' }],
    ['word=κοσμοσ', 'greek', { strict: true }],
    ['word=aſk', 'latin'],
  ]);
});
