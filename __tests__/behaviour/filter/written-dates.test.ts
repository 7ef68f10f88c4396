import { useDatabase } from '../../support/database';
import { finds, labels, refuses } from '../../support/requests';

const db = useDatabase();
const at = (text) => ({ at: new Date(text) });
const Event = db.model(
  { at: Date },
  {
    feb: at('2020-02-29T23:59:59.999Z'),
    first: at('2020-03-01T00:00Z'),
    noon: at('2020-03-01T12:30Z'),
    monday: at('2020-03-02T00:00Z'),
    april: at('2020-04-01T00:00Z'),
  },
);

finds(Event, [
  ...[
    '2020/03/01',
    '2020.3.1',
    '2020-3-1',
    '1 Mar 2020',
    '01-mar-2020',
    'March 1st, 2020',
    'Sunday, March 1, 2020',
    'Sun Mar 01 2020',
  ].map((day) => [`at=${day}`, 'first noon']),
  ['at=March 2020', 'first noon monday'],
  ['at=2020-W09', 'feb first noon'],
  ['at=2020-q2', 'april'],
  ['at={between}March 1, 2020,March 2, 2020', 'first noon monday'],
  ['at=Feb 29, 2020,Apr 1, 2020', 'feb april'],
  ['at=Sun, 01 Mar 2020 12:30:00 GMT', 'noon'],
  ['at=Sun Mar 01 2020 13:30:00 GMT+0100 (Central European Standard Time)', 'noon'],
  [new URLSearchParams({ at: String(new Date('2020-03-01T12:30Z')) }).toString(), 'noon'],
  ['at=3/1/2020, 12:30:00\u202fPM', 'noon', { dateOrder: 'mdy' }],
  ['at=1.3.2020', 'first noon', { dateOrder: 'dmy' }],
  ['at=1 Mar 2020', 'feb first noon', { timeZone: 'Europe/Oslo' }],
  ['at>=March 2, 2020', 'monday april', { syntax: 'comparison' }],
]);

refuses(
  Event,
  [
    '01/03/2020',
    '30 Feb 2020',
    'Mon Mar 01 2020',
    '2021-W53',
    '2020/03-01',
    'March 1',
    '1 Mar 2020 13:00 PM',
    '1 Mar 2020 12:00 CET',
  ].map((text) => [`at=${text}`, 'invalid_value']),
);

test.each([
  ['yesterday', '2020-03-02T10:00Z', 'first noon'],
  ['tomorrow', '2020-03-01T10:00Z', 'monday'],
  ['endOfDay', '2020-02-29T10:00Z', 'feb'],
  ['endOfMonth-1M', '2020-03-31T10:00Z', 'feb'],
  ['{lte}endOfWeek', '2020-02-25T10:00Z', 'feb first noon'],
  ['{gt}endOfQuarter', '2020-01-05T10:00Z', 'april'],
])('%s, asked at %s', async (text, now, expected) => {
  const clock = jest.spyOn(Date, 'now').mockReturnValue(Date.parse(now));
  const query = Event.apiQuery({ at: text });
  clock.mockRestore();
  expect(await labels(query)).toBe(expected);
});

test('a comma in the name of a time zone does not split String(date)', async () => {
  const Model = db.define({ at: Date });
  await db.seed(Model, { a: { at: new Date('2020-01-01T00:00Z') }, b: { at: new Date(0) } });
  const found = await Model.apiQuery({
    at: 'Wed Jan 01 2020 03:00:00 GMT+0300 (Москва, стандартное время)',
  });
  expect(found.map(({ label }) => label)).toEqual(['a']);
});
