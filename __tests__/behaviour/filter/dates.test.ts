import { useDatabase } from '../../support/database';
import { finds, labels, refusal, refuses } from '../../support/requests';

const db = useDatabase();
const events = (times) =>
  db.model(
    { at: Date },
    Object.fromEntries(Object.entries(times).map(([label, at]) => [label, { at }])),
  );

describe('written dates', () => {
  const Event = events({
    old: '2023-12-31T23:59:59.999Z',
    leap: '2024-02-29T23:59:59.999Z',
    first: '2024-03-01T00:00:00.000Z',
    noon: '2024-03-01T12:30:00.000Z',
    second: '2024-03-02T00:00:00.000Z',
    april: '2024-04-01T00:00:00.000Z',
    none: undefined,
  });

  describe('an instant', () => {
    finds(
      Event,
      [
        '2024-03-01T12:30:00.000Z',
        '2024-03-01T12:30:00Z',
        '2024-03-01t12:30:00z',
        '2024-03-01T12:30',
        '2024-03-01 12:30:00',
        '2024-03-01T14:30:00%2B02:00',
        '2024-03-01T14:30:00+02:00',
        '2024-03-01 14:30:00+0200',
        '2024-03-01T07:00:00-05:30',
        '1709296200000',
      ].map((text) => [`at=${text}`, 'noon']),
    );
  });

  describe('a year, month or day is the whole period', () => {
    finds(Event, [
      ['at=2023', 'old'],
      ['at=2024-03', 'first noon second'],
      ['at=2024-03-01', 'first noon'],
      ['at=20240301', 'first noon'],
      ['at=2024-02-29', 'leap'],
      ['at={eq}2024-03-01', 'first noon'],
      ['at=2023,2024-04', 'old april'],
      ['at=2023,null', 'old none'],
      ['at={ne}2024-03', 'old leap april none'],
      ['at={nin}2023,2024-03', 'leap april none'],
      ['at={gt}2024-03-01', 'second april'],
      ['at={gte}2024-03-01', 'first noon second april'],
      ['at={lt}2024-03-01', 'old leap'],
      ['at={lte}2024-03-01', 'old leap first noon'],
      ['at={between}2024-02,2024-03-01', 'leap first noon'],
    ]);
  });

  describe('timeZone', () => {
    finds(Event, [
      ['at=2024-03-01', 'leap first noon', { timeZone: 'Asia/Tokyo' }],
      ['at=2024-03-01', 'noon second', { timeZone: 'America/Chicago' }],
      ['at=2023', '', { timeZone: 'Asia/Tokyo' }],
      ['at=2024-03-01T18:00', 'noon', { timeZone: 'Asia/Kolkata' }],
      ['at=2024-03-01T12:30Z', 'noon', { timeZone: 'Asia/Kolkata' }],
      ['at=1709296200000', 'noon', { timeZone: 'Asia/Kolkata' }],
    ]);
  });

  refuses(
    Event,
    [
      ...['2023-02-29', '2024-04-31', '2024-13', '2024-00-10', '2024-03-01T25:00', '03/04/2024'],
      ...['1709296200', 'soon', 'March 1', 'now-7x', '9'.repeat(20), 'now-999999999y'],
    ].map((text) => [`at=${text}`, 'invalid_value']),
  );

  test('an ambiguous date is told the form to use', () => {
    const [{ message, hint }] = refusal(Event, 'at=03/04/2024').issues;
    expect(`${message} ${hint}`).toMatch(/ISO|YYYY-MM-DD|\d{4}-\d\d-\d\d/);
  });
});

describe('days on which the clocks change', () => {
  const Event = events({
    springEve: '2024-03-30T22:59:59.999Z',
    springStart: '2024-03-30T23:00:00.000Z',
    springEnd: '2024-03-31T21:59:59.999Z',
    springAfter: '2024-03-31T22:00:00.000Z',
    autumnStart: '2024-10-26T22:00:00.000Z',
    autumnEnd: '2024-10-27T22:59:59.999Z',
    autumnAfter: '2024-10-27T23:00:00.000Z',
  });
  finds(Event, [
    ['at=2024-03-31', 'springStart springEnd', { timeZone: 'Europe/Berlin' }],
    ['at=2024-10-27', 'autumnStart autumnEnd', { timeZone: 'Europe/Berlin' }],
  ]);
});

describe('a period on an array holds for one element', () => {
  const Trip = db.model(
    { days: [Date] },
    { around: { days: ['2023-06-01', '2025-06-01'] }, inside: { days: ['2024-06-01'] } },
  );
  finds(Trip, [
    ['days=2024', 'inside'],
    ['days={ne}2024', 'around'],
    ['days={all}2023,2025', 'around'],
  ]);
});

describe('relative dates, on Thursday 16 May 2024 at 22:00 UTC', () => {
  const Event = events({
    lastYear: '2023-12-31T12:00Z',
    march: '2024-03-31T12:00Z',
    april: '2024-04-30T12:00Z',
    sunday: '2024-05-12T12:00Z',
    monday: '2024-05-13T00:00Z',
    morning: '2024-05-16T08:00Z',
    recent: '2024-05-16T21:45Z',
    tomorrow: '2024-05-17T08:00Z',
  });

  // The clock is only held while the query is built: the driver needs the real one.
  function queryThen(url, options) {
    jest.useFakeTimers({ now: new Date('2024-05-16T22:00Z') });
    try {
      return Event.apiQuery(url, options);
    } finally {
      jest.useRealTimers();
    }
  }

  test.each([
    ['at={gt}now', 'tomorrow', {}],
    ['at={gt}NOW', 'tomorrow', {}],
    ['at=today', 'morning recent', {}],
    ['at=today', 'recent tomorrow', { timeZone: 'Asia/Tokyo' }],
    ['at={between}now-30m,now', 'recent', {}],
    ['at={between}now-15h,now', 'morning recent', {}],
    ['at={between}now-4d,now-1d', 'monday', {}],
    ['at={between}now-1w,now-1d', 'monday sunday', {}],
    ['at={lt}now-1M', 'lastYear march', {}],
    ['at={between}now-1y,now-2M', 'lastYear', {}],
    ['at={gt}now{lt}now%2B1d', 'tomorrow', {}],
    ['at={gt}now{lt}now+1d', 'tomorrow', {}],
    ['at={gte}startOfWeek', 'monday morning recent tomorrow', {}],
    ['at={lt}startOfMonth', 'april lastYear march', {}],
    ['at={lt}startOfQuarter', 'lastYear march', {}],
    ['at={lt}startofyear', 'lastYear', {}],
  ])('?%s finds %s with %j', async (url, expected, options) => {
    expect(await labels(queryThen(url, options))).toBe(expected);
  });
});
