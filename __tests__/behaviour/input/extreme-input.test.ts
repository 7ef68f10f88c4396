import mongoose from 'mongoose';
import { useDatabase } from '../../support/database';
import { finds, refusal, refuses } from '../../support/requests';
import { times } from '../../support/sized-requests';

const Beast = useDatabase().model(
  {
    name: { type: String, alias: 'title' },
    born: Date,
    tags: [String],
    foods: [{ name: String }],
    counts: { type: Map, of: Number },
    data: mongoose.Schema.Types.Mixed,
  },
  {
    a: { tags: ['x', 'y'], foods: [{ name: 'kale' }], counts: { legs: 2 }, data: { size: 1 } },
    b: { counts: { legs: 8, a__b: 1 }, data: { size: 5 } },
  },
);

const comparison = { syntax: 'comparison' };
const list = (count, make = String) => times(count, make).join();

describe('a position does not make an array safe to sort beside another', () => {
  refuses(Beast, [
    ['sort_by=foods.0.name,tags', 'not_allowed'],
    ['sort_by=data.size,tags.0', 'not_allowed'],
  ]);
});

describe('a suffix is an operator under a Map or Mixed, where any name is a path', () => {
  const suffix = { syntax: 'suffix' };
  finds(Beast, [
    ['counts.legs__gt=4', 'b', suffix],
    ['counts.legs__ne=8', 'a', suffix],
    ['data.size__in=1,2', 'a', suffix],
    ['counts.a__b=1', 'b', suffix],
  ]);
});

describe('a line separator is refused in a pattern, but not in plain text', () => {
  const options = { ...comparison, regex: true };
  refuses(Beast, [
    ['name=a,/%E2%80%A8*/', 'invalid_value', options],
    ['name=a,/[%E2%80%A8-%E2%80%A9]/', 'invalid_value', options],
  ]);
  finds(Beast, [['name=a,/%E2%80%A8/', '', options]]);
});

test('too many segments in brackets are past a limit, not an unknown operator', () => {
  expect(refusal(Beast, `data${'[a]'.repeat(32)}=1`).code).toBe('limit_exceeded');
});

describe('a request within the limits cannot make a filter too large to send', () => {
  const longPath = `data.${'k'.repeat(8000)}`;
  const branches = times(800, (index) => `tags[some][or][${index}][gt]=${index}`);
  test.each([
    ['a long path for each item', `${longPath}=${`{all}${list(1000)}`.repeat(3)}`],
    [
      'a long list for each branch',
      [...branches, ...times(3, () => `tags[some][nin]=${'k'.repeat(16_000)}`)].join('&'),
    ],
  ])('%s', (_, url) => {
    expect(refusal(Beast, url).code).toBe('limit_exceeded');
  });
});

test.each([
  ['groups', `filter={"$or":[${list(901, () => '{}')}]}`],
  ['$elemMatch', `filter={"foods":{${list(901, () => '"$elemMatch":{}')}}}`],
])('empty %s count as conditions', (_, url) => {
  expect(refusal(Beast, url, comparison).code).toBe('limit_exceeded');
});

test('the issues of one request do not run into thousands', () => {
  const filter = times(5, (part) => `{${list(1000, (index) => `"n${part}_${index}":1`)}}`);
  expect(refusal(Beast, { filter }, comparison).issues.length).toBeLessThan(1000);
});

// No clock is needed: at this size, quadratic work would outlast any test run.
describe('long text takes linear time', () => {
  const SIZE = 1_000_000;
  const limits = { valueBytes: 2 * SIZE, totalBytes: 4 * SIZE };

  test('spaces in a relative date', () => {
    const born = `now${' '.repeat(SIZE)}x`;
    expect(refusal(Beast, { born }, { limits }).code).toBe('invalid_value');
  });

  test.each(['name', 'data'])('segments after %s', (root) => {
    const path = root + '.a'.repeat(SIZE / 4);
    expect(refusal(Beast, { [path]: '1' }, { limits }).code).toBe('limit_exceeded');
  });

  test('a hint for the name of a group', async () => {
    const [group_by, sort_by] = ['a', 'b'].map((letter) => `data.${letter.repeat(SIZE)}`);
    await expect(Beast.apiAggregate({ group_by, sort_by }, { limits })).rejects.toMatchObject({
      status: 400,
    });
  });
});
