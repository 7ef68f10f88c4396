import { asJson } from '../support/pages';
import { keepsWritesExact } from './writes';

/** What must hold beside a plugin that encrypts `pin`, `note` and the array `codes`. */
export function keepsEncryption(db, Member, own: string[]) {
  const Card = db.define(
    { owner: { type: 'ObjectId', ref: Member.modelName } },
    { populate: ['owner'] },
  );
  const read = async () => (await Member.find()).map((member) => member.toObject());
  const { succeeds, seed, stored } = keepsWritesExact(() => Member, {
    own,
    read,
    options: { writable: ['label', 'rank', 'banned', 'note', 'codes'] },
  });
  const secrets = { note: 'PLAIN', codes: ['PLAIN 1', 'PLAIN 2'] };
  const expectNoPlainText = async () =>
    expect(JSON.stringify(await Member.collection.find().toArray())).not.toMatch(/PLAIN|HIDDEN/);

  describe('encrypted paths', () => {
    let before, id;
    beforeEach(async () => {
      before = await seed(secrets);
      id = before.one._id;
    });

    describe.each([
      ['fields=note,-_id', {}, { note: 'PLAIN' }],
      ['fields=codes:1,-_id', {}, { codes: ['PLAIN 1'] }],
      ['fields=rank,-_id', {}, { rank: 101 }],
      ['', { defaultFields: ['note', 'codes', '-_id'] }, secrets],
      ['fields=note,codes,-_id', { hidden: own }, secrets],
    ])('?%s with %j', (url, options, expected) => {
      test('gives plain text in each static and handler', async () => {
        const list = `rank=101&${url}`;
        const results = asJson({
          apiQuery: (await Member.apiQuery(list, options))[0],
          apiPage: (await Member.apiPage(list, options)).data[0],
          apiGet: await Member.apiGet(id, url, options),
          list: (await succeeds(200, 'GET', `/?${list}`, undefined, options)).body.data[0],
          get: (await succeeds(200, 'GET', `/${id}?${url}`, undefined, options)).body,
          update: (await succeeds(200, 'PATCH', `/${id}?${url}`, { label: 'x' }, options)).body,
        });
        const names = Object.keys(results);
        expect(results).toEqual(Object.fromEntries(names.map((name) => [name, expected])));
      });
    });

    test('are plain text where the paths of the plugin are left out', async () => {
      const member = await Member.apiGet(id, { fields: `-${own[0]}` });
      expect(asJson(member)).toMatchObject(secrets);
    });

    test('are plain text in a populated document', async () => {
      const card = await Card.create({ owner: id });
      const { owner } = asJson(await Card.apiGet(card.id, 'populate=owner&fields=owner.note'));
      expect(owner).toEqual({ _id: String(id), note: 'PLAIN' });
    });

    test("survive the app's save of a document that was read with `fields`", async () => {
      await (await Member.apiGet(id, 'fields=rank')).set('rank', 110).save();
      expect(await stored()).toEqual({ ...before, one: { ...before.one, rank: 110 } });
      await expectNoPlainText();
    });

    test.each([
      [{ rank: 110 }, { rank: 110 }],
      [{ note: 'PLAIN too' }, { note: 'PLAIN too' }],
      [[{ op: 'remove', path: '/codes/0' }], { codes: ['PLAIN 2'] }],
    ])('are stored encrypted, and once, after a PATCH of %j', async (body, changes) => {
      expect((await succeeds(200, 'PATCH', `/${id}`, body)).body).toMatchObject(changes);
      expect(await stored()).toEqual({ ...before, one: { ...before.one, ...changes } });
      await expectNoPlainText();
    });

    test('are stored encrypted after an import, which knows their plain text', async () => {
      const file = 'label,note\none,PLAIN\ntwo,PLAIN too\n';
      const counts = await Member.apiImport(file, 'match=label', { writable: ['label', 'note'] });
      expect(counts).toMatchObject({ updated: 1, unchanged: 1 });
      expect(await stored()).toEqual({ ...before, two: { ...before.two, note: 'PLAIN too' } });
      await expectNoPlainText();
    });

    test('are stored encrypted after a PUT, and after bulk writes', async () => {
      const { body } = await succeeds(200, 'GET', `/${id}`);
      await succeeds(200, 'PUT', `/${id}`, { ...body, note: 'PLAIN put' });
      await succeeds(200, 'PATCH', '/?rank=102', { note: 'PLAIN bulk' });
      await succeeds(201, 'POST', '/', [{ label: 'fresh', rank: 110, ...secrets }]);
      expect(await stored()).toEqual({
        one: { ...before.one, note: 'PLAIN put' },
        two: { ...before.two, note: 'PLAIN bulk' },
        barred: before.barred,
        fresh: expect.objectContaining(secrets),
      });
      await expectNoPlainText();
    });
  });
}
