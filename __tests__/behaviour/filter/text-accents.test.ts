import { toQueryString } from 'mongoose-api-query/client';
import { objectId, useDatabase } from '../../support/database';
import { finds, labels, refusal, refuses } from '../../support/requests';

const db = useDatabase();
const accents = { ignoreAccents: true };

describe.each([true, false])('with index: %s', (index) => {
  const NAMES = {
    jose: 'Jose',
    nfc: 'José',
    nfd: 'JOSE\u0301',
    neil: 'O’Neil',
    red: 'big\u00a0red',
    izmir: 'İzmir',
    street: 'Straße',
    lodz: 'Łódź',
    aero: 'Ærø',
    viet: 'Nguyễn',
    greek: 'Αθήνα',
    blank: '',
    none: null,
  };
  const Person = db.model(
    { name: { type: String, index }, kind: { type: String, enum: ['café', 'bar'] } },
    Object.fromEntries(
      Object.entries(NAMES).map(([label, name]) => [
        label,
        { name, kind: label === 'jose' ? 'café' : 'bar' },
      ]),
    ),
    { perPage: 99, search: ['name'] },
  );
  finds(Person, [
    ['name=josé', 'nfc nfd'],
    ['name={starts}jose\u0301', 'nfc nfd'],
    ["name={starts}o'n", 'neil'],
    ['q=“big red”', 'red'],
    ['name={iexact}JOSE,straße', 'jose street'],
    ['name=jos', '', { match: 'iexact' }],
    ['name={exact}Jose\u0301', ''],
    ['kind=cafe\u0301', 'jose'],
    ['name={isnull}true', 'none'],
    ['name={isempty}true', 'none blank'],
    ['name={starts}jose', 'jose nfc nfd', accents],
    ['name={iexact}josé', 'jose nfc nfd', accents],
    ['name={starts}izm', 'izmir', accents],
    ['name={starts}ızm', 'izmir', accents],
    ['name={iexact}STRASSE', 'street', accents],
    ['name={starts}stras', 'street', accents],
    ['name={starts}lodz', 'lodz', accents],
    ['name={starts}aero', 'aero', accents],
    ['name={ends}yen', 'viet', accents],
    ['name={starts}αθηνα', 'greek', accents],
    ['kind=cafe', 'jose', { ...accents, strict: true }],
    ['filter=name||$contL||lodz', 'lodz', { ...accents, syntax: 'crud' }],
    [toQueryString({ where: { name: { iexact: ['jose', 'a,b'], isnull: false } } }), 'jose'],
  ]);

  test('the longest text that is accepted runs, and a longer one is refused', async () => {
    expect(await labels(Person.apiQuery({ name: 'ao'.repeat(80) }, accents))).toBe('');
    expect(await labels(Person.apiQuery({ name: "é' ".repeat(2000) }))).toBe('');
    expect(refusal(Person, { name: 'ao'.repeat(500) }, accents).code).toBe('limit_exceeded');
  });
});

test('every Latin letter with an accent is found by its plain letter, through an index too', async () => {
  const Word = db.define({ text: { type: String, index: true } });
  const letters = Array.from({ length: 0x2000 }, (_, code) => String.fromCharCode(code)).filter(
    (one) => /^[a-z][\u0300-\u036f]+$/i.test(one.normalize('NFD')),
  );
  await Word.createIndexes();
  await Word.collection.insertMany(
    letters.flatMap((one) =>
      [one, one.normalize('NFD')].flatMap((form) => [{ text: `${form}-` }, { text: `t${form}1` }]),
    ),
  );
  for (const plain of 'abcdefghijklmnopqrstuvwxyz') {
    const expected =
      2 * letters.filter((one) => one.normalize('NFD')[0].toLowerCase() === plain).length;
    for (const text of [`${plain}-`, `t${plain}1`]) {
      expect({
        text,
        total: (await Word.apiPage({ text: `{starts}${text}` }, accents)).total,
      }).toEqual({ text, total: expected });
    }
  }
});

describe('null and empty, on arrays and through references', () => {
  const Owner = db.model(
    { tags: { type: [String], default: undefined } },
    { full: { _id: objectId(1), tags: ['x'] } },
  );
  const Box = db.model(
    {
      tags: { type: [String], default: undefined },
      owner: { type: 'ObjectId', ref: Owner.modelName },
    },
    {
      missing: {},
      nulled: { tags: null },
      empty: { tags: [] },
      holds: { tags: [null, ''], owner: objectId(1) },
    },
    { populate: ['owner'] },
  );
  finds(Box, [
    ['tags={isnull}true', 'missing nulled'],
    ['tags={isempty}true', 'missing nulled empty'],
    ['tags={isempty}no', 'holds'],
    ['owner.tags={isempty}true', 'missing nulled empty'],
    ['owner.tags={isnull}false', 'holds'],
  ]);
  refuses(Box, [['tags={isnull}maybe', 'invalid_value']]);
});

describe('a search over numbers and ids', () => {
  const Order = db.model(
    { name: String, number: Number },
    { a: { _id: objectId(1), name: 'tea', number: 1042 }, b: { name: 'no. 10420' } },
    { search: ['name', 'number', '_id'] },
  );
  finds(Order, [
    ['q=1042', 'a b'],
    ['q=1042 tea', 'a'],
    [`q=${objectId(1)}`, 'a'],
    ['q=null', ''],
    ['q=tea', '', { search: ['number'] }],
  ]);
});

test.each([...'aiks'])('a prefix on %s skips other words with that initial', async (initial) => {
  const Word = db.define({ text: { type: String, index: true } }, accents);
  await Word.createIndexes();
  const others = Array.from({ length: 200 }, (_, n) => `${initial}z${n}`);
  await Word.insertMany([...others, `${initial}ále`].map((text) => ({ text })));
  const query = `text={starts}${initial}ale`;
  expect((await Word.apiQuery(query)).map(({ text }) => text)).toEqual([`${initial}ále`]);
  expect((await Word.apiExplain(query)).keysExamined).toBeLessThan(50);
});
