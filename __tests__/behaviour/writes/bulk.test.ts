import { useDatabase } from '../../support/database';
import { scenesIn } from '../../support/records';

const db = useDatabase();
const scene = scenesIn(db);

describe('bulk', () => {
  test('with no transaction, a failed update says how far it got', async () => {
    const { send, Model } = await scene(
      { code: { type: String, unique: true }, n: Number },
      { code: 'a', n: 1 },
    );
    await Model.create({ code: 'b', n: 1 });
    const { status, body } = await send('PATCH', '?n=1', { code: 'same' });
    const { setName } = await db.connection.db.admin().command({ hello: 1 });
    expect({ status, count: body.count }).toEqual({ status: 409, count: setName ? undefined : 1 });
  });

  test.each([
    '',
    '?n={gte}{lt}5',
    '?n=1&label=,',
    '?n=1&sort_by=n',
    '?n=1&perPage=1',
    '?n=1&label',
    '?label.length=1',
  ])('DELETE %s is refused', async (query) => {
    const { send, read } = await scene({ n: Number }, { n: 1 });
    expect({ status: (await send('DELETE', query)).status, stored: (await read()).n }).toEqual({
      status: 400,
      stored: 1,
    });
  });
});
