import mongoose from 'mongoose';
import { useDatabase } from '../../support/database';
import { direct, resource } from '../../support/http';

const { Schema } = mongoose;
const db = useDatabase();
const limits = { responseBytes: 100_000 };
const REFUSAL = {
  code: 'limit_exceeded',
  message: expect.stringContaining('expected at most 100000 bytes in a response'),
  hint: 'Ask for a smaller page, fewer fields or fewer populated paths.',
};
const text = (size) => 'x'.repeat(size);
const times = (count, make) => Array.from({ length: count }, (_, n) => make(n));
const refTo = (Model) => ({ type: Schema.Types.ObjectId, ref: Model.modelName });

async function expectRefusal(answer) {
  const response = await answer;
  expect({ status: response.status, body: await response.json() }).toMatchObject({
    status: 400,
    body: { code: 'limit_exceeded', issues: [REFUSAL] },
  });
}

const SERIALIZERS = {
  raw: () => undefined,
  plain: (schema) => schema.set('toJSON', { transform: (_, json) => json }),
  hydrated: (schema) => schema.post('init', () => undefined),
  'a hook that reads': (schema) => schema.post('find', (all) => all.forEach((one) => one.id)),
};

describe.each(Object.entries(SERIALIZERS))('with %s', (_, prepare) => {
  const define = (paths, more?) => {
    const schema = new Schema(paths);
    prepare(schema);
    more?.(schema);
    return db.define(schema, { hidden: 'secrets' in paths ? ['secrets.$*.key'] : [] });
  };
  const secrets = { type: Map, of: new Schema({ key: String }) };
  const Team = define({ motto: String, secrets, members: [Schema.Types.ObjectId] }, (schema) =>
    schema.virtual('twins', {
      ref: () => Team.modelName,
      localField: 'motto',
      foreignField: 'motto',
    }),
  );
  const Member = define({ team: refTo(Team), teams: [refTo(Team)], bio: String, secrets });
  const Hooked = define({ team: refTo(Team) }, (schema) =>
    schema.pre('find', function () {
      this.populate('team');
    }),
  );
  const Club = define({ members: [refTo(Member)] });
  const options = { limits, populate: ['team', 'teams'] };
  let team;

  beforeAll(async () => {
    const hidden = { a: { key: text(20_000) } };
    team = (await Team.collection.insertOne({ motto: text(10_000), secrets: hidden })).insertedId;
    await Member.collection.insertMany(
      times(20, () => ({ team, teams: times(20, () => team), bio: text(6000), secrets: hidden })),
    );
    await Hooked.collection.insertMany(times(20, () => ({ team })));
    const members = await Member.collection.distinct('_id');
    await Club.collection.insertMany(times(4, () => ({ members: members.slice(0, 3) })));
  });

  describe.each(['json', 'ndjson', 'csv'])('as %s', (format) => {
    test.each([
      ['rows', Member, '', 15, 20],
      ['copies', Member, 'populate=team', 5, 7],
      ["a hook's copies", Hooked, '', 9, 11],
      ['copies in copies', Club, 'populate=members.team', 1, 3],
    ])('%s count, and hidden values do not', async (_, Model, query, fits, tooMany) => {
      const get = direct(
        Model,
        Model === Club ? { limits, populate: ['members.team'] } : { limits, populate: ['team'] },
      );
      const page = (size) => get(`?format=${format}&page=1&per_page=${size}&${query}`);
      expect((await page(fits)).status).toBe(200);
      await expectRefusal(page(tooMany));
    });
  });

  test.each([false, true])('apiPage and apiGet refuse, with lean: %s', async (lean) => {
    const { _id } = await Member.collection.findOne();
    const settings = { ...options, lean };
    const refused = { status: 400, issues: [REFUSAL] };
    expect((await Member.apiPage('populate=team&per_page=5', settings)).data).toHaveLength(5);
    await expect(Member.apiPage('populate=team&per_page=7', settings)).rejects.toMatchObject(
      refused,
    );
    await expect(Member.apiGet(_id, 'populate=teams', settings)).rejects.toMatchObject(refused);
  });

  test('a virtual counts', async () => {
    await Team.collection.insertMany(times(10, () => ({ motto: text(2000) })));
    const page = (size) =>
      Team.apiPage(`motto=${text(2000)}&populate=twins&per_page=${size}`, {
        limits,
        populate: ['twins'],
      });
    expect((await page(2)).data[1].twins).toHaveLength(10);
    await expect(page(10)).rejects.toMatchObject({ issues: [REFUSAL] });
  });

  test('a stored write is answered without its populates', async () => {
    const send = resource(Member, { ...options, writable: ['teams'], onError: () => undefined });
    const teams = times(20, () => String(team));
    const { status, body } = await send('POST', '?populate=teams', { teams });
    await Member.collection.deleteOne({ _id: new mongoose.Types.ObjectId(body._id) });
    expect({ status, teams: body.teams }).toEqual({ status: 201, teams });
  });
});

describe('with large values', () => {
  const Note = db.define(new Schema({ text: String }));
  beforeAll(() => Note.collection.insertMany(times(3, (n) => ({ text: n + text(60_000) }))));

  test('groups count', async () => {
    const get = direct(Note, { limits, groups: true });
    expect((await get('?group_by=text&per_page=1')).status).toBe(200);
    await expectRefusal(get('?group_by=text&per_page=2'));
  });

  test('a long page is refused before all of it is read', async () => {
    const Long = db.define(new Schema({ text: String }));
    await Long.collection.insertMany(times(50, () => ({ text: text(1_000_000) })));
    const cursors = [];
    const find = Long.collection.find.bind(Long.collection);
    Long.collection.find = (...args) => (cursors[0] = find(...args));
    await expectRefusal(direct(Long, { limits })('?per_page=50'));
    expect(cursors).toMatchObject([{ killed: true }]);
  });

  test('a record that is too large to read can still be mended', async () => {
    const { insertedId } = await Note.collection.insertOne({ text: text(200_000) });
    const send = resource(Note, { limits, writable: ['text'] });
    expect({
      read: (await send('GET', `/${insertedId}`)).status,
      mended: (await send('PATCH', `/${insertedId}`, { text: 'short' })).status,
    }).toEqual({ read: 400, mended: 200 });
  });
});
