import { useDatabase } from '../../support/database';
import { labels } from '../../support/requests';

const db = useDatabase();

describe('a prefix on an indexed path', () => {
  const NAMES = [
    'kale',
    'KALE',
    '\u212Aale',
    'ſka',
    'Ska',
    'Ærø',
    'ærØ',
    'ΣΟΦΌΣ',
    'ςοφ',
    'İz',
    'iz',
    'ız',
    'ßa',
    'ẞa',
    'ǅa',
    'ǆa',
    'µm',
    'Μm',
    '𐐀x',
    '𐐨x',
    'a|b',
    '(a',
    '12 Ab',
    'k',
  ];
  const documents = NAMES.map((name, n) => [`n${n}`, { name, plain: name, names: ['x', name] }]);
  const Word = db.model(
    { name: { type: String, index: true }, names: { type: [String], index: true }, plain: String },
    Object.fromEntries(documents),
    { perPage: 99 },
  );

  test.each(NAMES)('%s finds the same as with no index', async (text) => {
    const found = (path, key = `${path}[starts]`) => labels(Word.apiQuery({ [key]: text }));
    const expected = await found('plain');
    expect(expected).not.toBe('');
    expect({ single: await found('name'), inArray: await found('names') }).toEqual({
      single: expected,
      inArray: expected,
    });
    expect(await found('name', 'not[name][starts]')).toBe(
      await found('plain', 'not[plain][starts]'),
    );
  });

  test('k and s find their third forms', async () => {
    expect(await labels(Word.apiQuery('name=kal,SK', { match: 'starts' }))).toBe('n0 n1 n2 n3 n4');
  });
});

test('every letter finds the same through an index as the server does ignoring case', async () => {
  const Letter = db.define({ text: { type: String, index: true }, plain: String });
  const letters = Array.from({ length: 0x1f000 }, (_, code) => String.fromCodePoint(code)).filter(
    (letter) => letter.toLowerCase() !== letter.toUpperCase(),
  );
  await Letter.createIndexes();
  await Letter.collection.insertMany(letters.map((text) => ({ text, plain: text })));
  // Letters far apart share a request, so that none stands in for its own partner.
  for (let start = 0; start < 97; start++) {
    const some = letters.filter((_, at) => at % 97 === start);
    const { total } = await Letter.apiPage({ text: some }, { match: 'starts' });
    const $in = some.map((letter) => new RegExp(`^${letter}`, 'i'));
    expect(total).toBeGreaterThanOrEqual(await Letter.collection.countDocuments({ text: { $in } }));
    expect(total).toBe((await Letter.apiPage({ plain: some }, { match: 'starts' })).total);
  }
});
