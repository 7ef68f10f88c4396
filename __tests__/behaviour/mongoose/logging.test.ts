import { withLogging } from '../../support/apps';
import { objectId, useDatabase } from '../../support/database';
import { labelsOf } from '../../support/pages';

const db = useDatabase();
const [ann, bo] = [objectId(1), objectId(2)];
const Owner = db.model(
  { name: String },
  { ann: { _id: ann, name: 'Ann' }, bo: { _id: bo, name: 'Bo' } },
);
const definition = { owner: { type: 'ObjectId', ref: Owner }, due: Date, title: String };
const notes = {
  a: { owner: ann, due: '2020-01-01', title: 'milk' },
  b: { owner: bo, due: '2021-01-01', title: 'eggs' },
  c: { owner: bo, due: '2022-01-01', title: 'mint' },
};
const Note = db.model(definition, notes, { populate: ['owner'] });
const Scoped = db.model(definition, notes, { scope: { owner: { $ne: ann } } });
const Link = db.model(
  {
    owner: {
      type: 'ObjectId',
      ref: db.model(
        {},
        { ann: { _id: ann }, bo: { _id: bo } },
        { scope: { _id: { $nin: [ann] } } },
      ),
    },
  },
  { a: { owner: ann }, b: { owner: bo } },
  { populate: ['owner'] },
);

describe.each([
  ['true', true],
  ['shell style', { shell: true, color: false }],
])('with debug set to %s, and then off', (_, setting) => {
  /** The result with the logger on, which must also be the result afterwards. */
  async function onThenOff(action) {
    const { result, log } = await withLogging(action, setting);
    expect(log).toContain('find');
    expect(await action()).toEqual(result);
    return result;
  }

  describe.each([
    ['apiQuery', async (Model, ...args) => labelsOf({ data: await Model.apiQuery(...args) })],
    ['apiPage', async (Model, ...args) => labelsOf(await Model.apiPage(...args))],
  ])('%s', (_, list) => {
    test("keeps a plugin's scope", async () => {
      expect(await onThenOff(() => list(Scoped, 'sort_by=label'))).toEqual(['b', 'c']);
    });

    test.each([
      ['an id', { owner: { $ne: ann } }],
      ['a list of ids', { owner: { $nin: [ann] } }],
      ['a date', { $nor: [{ due: { $lt: new Date('2020-06-01') } }] }],
    ])("keeps a call's scope on %s", async (_, scope) => {
      expect(await onThenOff(() => list(Note, 'sort_by=label', { scope }))).toEqual(['b', 'c']);
    });

    test.each([
      ['owner.name=Bo', ['b', 'c']],
      [`owner={ne}${bo}`, ['a']],
      ['or[0][due]={lt}2020-06-01&or[1][title]=eggs', ['a', 'b']],
      ['title=milk,mint', ['a', 'c']],
    ])('filters by %s', async (query, labels) => {
      expect(await onThenOff(() => list(Note, `${query}&sort_by=label`))).toEqual(labels);
    });
  });

  test('totals and groups count only what is in scope', async () => {
    const counts = async () => [
      (await Scoped.apiPage('per_page=1')).total,
      await Scoped.apiQuery().countDocuments(),
      (await Scoped.apiAggregate('group_by=owner')).data.map(({ count }) => count),
    ];
    expect(await onThenOff(counts)).toEqual([2, 2, [2]]);
  });

  test('the filter of apiQueryParams can be used again', async () => {
    const { searchParams } = Scoped.apiQueryParams('due={lt}2021-06-01');
    const find = async () => labelsOf({ data: await Scoped.find(searchParams) });
    expect(await onThenOff(find)).toEqual(['b']);
  });

  test("a populate keeps the referenced model's scope", async () => {
    const owners = async () =>
      (await Link.apiQuery('populate=owner&sort_by=label')).map(({ owner }) => owner?.label);
    expect(await onThenOff(owners)).toEqual([undefined, 'bo']);
  });
});

test('the log shows the condition that is sent', async () => {
  const { log } = await withLogging(() => Scoped.apiQuery());
  expect(log).toContain('$nin');
  expect(log).toContain(String(ann));
});
