import mongoose from 'mongoose';
import { ApiQueryError } from 'mongoose-api-query';
import { DEFAULT_LIMITS, limitMessage } from '../../../src/limits';
import { objectId, useDatabase } from '../../support/database';
import { refusal } from '../../support/requests';
import { nested, SPELLINGS, times } from '../../support/sized-requests';

const db = useDatabase();
const toNode = { type: mongoose.Schema.Types.ObjectId, ref: () => Node };
const Node = db.model(
  {
    age: Number,
    name: String,
    data: mongoose.Schema.Types.Mixed,
    counts: { type: Map, of: Number },
    boss: toNode,
    pals: [toNode],
  },
  { a: { _id: objectId(1), age: 1, name: 'x', boss: objectId(1), pals: [objectId(1)] } },
  { populate: ['boss.boss.boss.boss', 'pals'], facets: ['counts'], search: ['name'] },
);

async function expectExceeded(answer, message = '') {
  const error = await answer.then(
    () => 'accepted',
    (reason) => reason,
  );
  expect(error).toBeInstanceOf(ApiQueryError);
  expect(error.code).toBe('limit_exceeded');
  expect(error.message).toContain(message);
}

/** Escaping doubles a text of punctuation, and some builds of the server stop at 16 KB. */
const compiles = ($regex) =>
  Node.collection.findOne({ name: { $regex } }).then(
    () => true,
    () => false,
  );

const RUN_TIME = {
  populated: (team) => `name=${team}&populate=members`,
  referenceIds: (team) => `members.team=${team}`,
};

test('every limit is tested, here or with its feature', () => {
  const withTheirFeatures = [
    'buckets',
    'responseBytes',
    'values',
    'bodyBytes',
    'bodyDepth',
    'subdocuments',
    'bulk',
    'watchers',
    'importRows',
    'importColumns',
    'importBytes',
  ];
  expect([...Object.keys({ ...SPELLINGS, ...RUN_TIME }), ...withTheirFeatures].sort()).toEqual(
    [...Object.keys(DEFAULT_LIMITS), 'maxPerPage'].sort(),
  );
});

describe.each(Object.keys(SPELLINGS))('%s', (limit) => {
  const most = DEFAULT_LIMITS[limit] ?? 1000;
  const message = limit === 'maxPerPage' ? 'at most 1000' : limitMessage(DEFAULT_LIMITS, limit);

  describe.each(Object.entries(SPELLINGS[limit]))('in %s', (spelling, urlOf) => {
    const [syntax] = spelling.split(' ');
    function ask(size) {
      const url = urlOf(size);
      const method = /group_by|aggregate/.test(url) ? 'apiAggregate' : 'apiPage';
      return Node[method](url, { syntax });
    }

    test(`accepts ${most}`, async () => {
      if (spelling === 'native punctuation' && !(await compiles('\\.'.repeat(most))))
        await expectExceeded(ask(most), 'which the database can compile');
      else expect((await ask(most)).data).toBeInstanceOf(Array);
    });

    test('refuses one more', () => expectExceeded(ask(most + 1), message));

    // By then another limit may be the first to refuse.
    test('refuses a hundred times as much', () => expectExceeded(ask(most * 100)));
  });
});

describe.each(Object.entries(RUN_TIME))('%s, lowered to 3', (limit, urlOf) => {
  const limits = { [limit]: 3 };
  const sizes = { full: 3, over: 4, huge: 300 };
  const Member = db.define({ team: String });
  const Team = db.define(
    { name: String, members: [{ type: mongoose.Schema.Types.ObjectId, ref: Member }] },
    { populate: ['members'], limits },
  );
  beforeAll(async () => {
    for (const [name, size] of Object.entries(sizes)) {
      const members = await Member.insertMany(times(size, () => ({ team: name })));
      await Team.create({ name, members });
    }
  });

  describe.each(['apiQuery', 'apiPage'])('%s', (method) => {
    test('accepts 3', async () => {
      const answer = await Team[method](urlOf('full'));
      expect((answer.data ?? answer).map(({ members }) => members.length)).toEqual([3]);
    });

    test.each(['over', 'huge'])('refuses the %s team', (team) =>
      expectExceeded(Team[method](urlOf(team)), limitMessage(limits, limit)),
    );
  });
});

describe('deep nesting is refused, and never overflows the stack', () => {
  const DEPTH = 50_000;
  // Otherwise the size of the text would refuse it before any reader saw it.
  const limits = { valueBytes: 1e7, totalBytes: 1e7 };

  test.each(Object.entries(SPELLINGS.groupDepth))('in %s', (spelling, urlOf) => {
    const [syntax] = spelling.split(' ');
    expect(refusal(Node, urlOf(DEPTH), { syntax, limits }).code).toBe('limit_exceeded');
  });

  test.each([
    ['native', 'data=', '{some}'],
    ['comparison', 'filter={"age":', '['],
    ['comparison', 'fields=', '{"a":'],
    ['crud', 's={"age":', '['],
    ['rql', 'q=', '('],
    ['rql', 'q=', 'a=('],
  ])('in %s, %s and a run of %s', (syntax, start, opener) => {
    const url = start + opener.repeat(DEPTH);
    expect(refusal(Node, url, { syntax, limits }).code).toBe('limit_exceeded');
  });

  test('in a pattern', () => {
    const url = `name={regex}${nested(DEPTH, '(', 'x', ')')}`;
    expect(refusal(Node, url, { regex: true, limits }).code).toBe('limit_exceeded');
  });

  test.each([
    ['objects', (inner) => ({ not: inner })],
    ['arrays', (inner) => [inner]],
  ])('in %s', (_, wrap) => {
    const age = times(DEPTH, () => wrap).reduce((inner, around) => around(inner), '1');
    expect(refusal(Node, { age }).code).toBe('limit_exceeded');
  });
});
