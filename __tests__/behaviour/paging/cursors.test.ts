import mongoose from 'mongoose';
import { objectId, useDatabase } from '../../support/database';
import { labelsOf, rejection, walk } from '../../support/pages';
import { refuses } from '../../support/requests';

const db = useDatabase();

describe('while documents come and go', () => {
  test.each([false, true])('none that stays is repeated or missed (index: %s)', async (index) => {
    const Job = db.define({ rank: { type: Number, index } });
    const staying = Array.from({ length: 30 }, (_, n) => [`stay${n}`, { rank: n % 4 }]);
    await db.seed(Job, Object.fromEntries(staying));
    const between = async ({ data }) => {
      await Job.deleteMany({ _id: data.at(-1)._id });
      await Job.create([0, 3].map((rank) => ({ rank, label: 'new' })));
    };
    const pages = await walk(Job, { sort_by: '-rank', per_page: 5 }, {}, { between });
    const seen = pages.flatMap(labelsOf).filter((label) => label !== 'new');
    expect(seen.sort()).toEqual(staying.map(([label]) => label).sort());
  });

  test('an emptied page can turn back', async () => {
    const Job = db.define({ rank: Number });
    await db.seed(Job, { a: { rank: 1 }, b: { rank: 2 }, c: { rank: 3 } });
    const params = { sort_by: 'rank', per_page: 2 };
    const { next } = await Job.apiPage(params);
    await Job.deleteOne({ label: 'c' });
    const empty = await Job.apiPage({ ...params, cursor: next });
    const back = await Job.apiPage({ ...params, cursor: empty.previous });
    expect({
      empty: labelsOf(empty),
      afterEmpty: empty.next,
      back: labelsOf(back),
      backHasMore: back.hasMore,
    }).toEqual({ empty: [], afterEmpty: null, back: ['a', 'b'], backHasMore: false });
  });
});

describe('a cursor is input like any other', () => {
  const Note = db.model(
    {
      n: Number,
      text: String,
      tenant: String,
      tags: [String],
      data: {},
      pin: { type: String, select: false },
    },
    {
      a: { _id: objectId(17), n: 1, tenant: 'x', pin: 'HIDDEN1' },
      b: { _id: objectId(18), n: 2, tenant: 'y', pin: 'HIDDEN2' },
      c: { _id: objectId(19), n: 3, tenant: 'x', pin: 'HIDDEN3' },
    },
  );
  const params = { sort_by: 'n', per_page: 1 };

  /** Builds a cursor as the format's description says, with any contents. */
  function forge(contents) {
    const payload = mongoose.mongo.BSON.serialize({ f: 0, o: 1, ...contents });
    let hash = 0x811c9dc5;
    for (const byte of Buffer.concat([Buffer.from('n:1,_id:1'), payload]))
      hash = Math.imul(hash ^ byte, 0x01000193);
    const header = Buffer.from([1, 0, 0, 0, 0]);
    header.writeUInt32BE(hash >>> 0, 1);
    return Buffer.concat([header, payload]).toString('base64url');
  }

  test('version 1 is written and read as described', async () => {
    const cursor = forge({ v: [1, objectId(17)] });
    expect(labelsOf(await Note.apiPage({ ...params, cursor }))).toEqual(['b']);
    expect((await Note.apiPage(params)).next).toMatch(/^A[\w-]+$/);
  });

  test.each([
    { v: [{ $gt: 0 }, objectId(17)] },
    { v: [[1], objectId(17)] },
    { r: [{ $gt: 0 }] },
    { r: [1, 2] },
    {},
    { v: [/./, objectId(17)] },
    { v: [1] },
    { v: [1, objectId(17)], o: -1 },
    { v: 1 },
  ])('forged contents %p are refused', async (contents) => {
    expect(await rejection(Note.apiPage({ ...params, cursor: forge(contents) }))).toBe(
      'invalid_cursor cursor',
    );
  });

  test('a change to any one character is refused', async () => {
    const { next } = await Note.apiPage(params);
    for (let at = 0; at < next.length; at++) {
      const cursor = next.slice(0, at) + (next[at] === 'x' ? 'y' : 'x') + next.slice(at + 1);
      expect(await rejection(Note.apiPage({ ...params, cursor }))).toBe('invalid_cursor cursor');
    }
  });

  test.each(['-n', 'text', 'n,text', 'tags'])('it does not serve sort_by=%s', async (sort_by) => {
    const { next } = await Note.apiPage(params);
    expect(await rejection(Note.apiPage({ sort_by, cursor: next }))).toBe('invalid_cursor cursor');
  });

  test('it cannot widen the scope', async () => {
    const { next } = await Note.apiPage(params);
    const page = await Note.apiPage({ ...params, cursor: next }, { scope: { tenant: 'x' } });
    expect({ labels: labelsOf(page), total: page.total }).toEqual({ labels: ['c'], total: 2 });
  });

  test('it does not go with a page number', async () => {
    const { next } = await Note.apiPage(params);
    expect(await rejection(Note.apiPage({ ...params, cursor: next, page: 2 }))).toBe(
      'not_allowed cursor',
    );
  });

  test.each([
    ['sort_by=tags', {}],
    ['sort_by=data.x', {}],
    ['', { sort: '-pin' }],
    ['', { hidden: ['_id'] }],
  ])('there is none for ?%s with %j, and page numbers serve', async (url, options) => {
    const pages = await Promise.all(
      [1, 2, 3].map((page) => Note.apiPage(`${url}&per_page=1&page=${page}`, options)),
    );
    expect(pages.flatMap(({ next, previous }) => [next, previous])).toEqual(Array(6).fill(null));
    expect(pages.flatMap(labelsOf).sort()).toEqual(['a', 'b', 'c']);
  });

  test.each([false, true])(
    'a sort key that fields leaves out stays out (lean: %s)',
    async (lean) => {
      const { data } = await Note.apiPage({ ...params, fields: 'label,-_id' }, { lean });
      expect(JSON.stringify(data)).toBe('[{"label":"a"}]');
    },
  );

  refuses(Note, [['cursor=abc', 'not_allowed']]);
});
