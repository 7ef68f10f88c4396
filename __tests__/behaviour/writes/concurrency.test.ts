import mongoose from 'mongoose';
import { useDatabase } from '../../support/database';
import { ONE, scenesIn } from '../../support/records';

const { Schema } = mongoose;
const db = useDatabase();
const scene = scenesIn(db);

describe.each([
  ['a version key', {}],
  ['none', { versionKey: false }],
])('concurrent updates with %s', (_, settings) => {
  test('lose nothing', async () => {
    const { send, read } = await scene(new Schema({ tags: [String], any: {} }, settings), {
      tags: [],
    });
    const answers = await Promise.all(
      Array.from({ length: 16 }, (_, n) =>
        send(
          'PATCH',
          ONE,
          n % 2 ? [{ op: 'add', path: '/tags/-', value: `t${n}` }] : { any: { [`k${n}`]: n } },
        ),
      ),
    );
    const { tags, any } = await read();
    expect({
      failed: answers.filter(({ status }) => status !== 200),
      tags: tags.length,
      keys: Object.keys(any).length,
    }).toEqual({ failed: [], tags: 8, keys: 8 });
  });

  test('have one winner for one ETag, whatever fields it was read with', async () => {
    const { send } = await scene(new Schema({ n: Number, m: Number }, settings), { n: -1, m: 0 });
    const headers = { 'if-match': (await send('GET', `${ONE}?fields=m`)).headers.get('etag') };
    const answers = await Promise.all([1, 2, 3, 4].map((n) => send('PATCH', ONE, { n }, headers)));
    expect(answers.map(({ status }) => status).sort()).toEqual([200, 412, 412, 412]);
    expect((await send('DELETE', ONE, undefined, headers)).status).toBe(412);
    const etag = answers.find(({ status }) => status === 200).headers.get('etag');
    expect((await send('GET', ONE, undefined, { 'if-none-match': etag })).status).toBe(304);
  });
});
