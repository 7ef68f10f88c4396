import { useDatabase } from '../../support/database';
import { resource } from '../../support/http';
import { faultsOf } from '../../support/records';

const db = useDatabase();

describe('an id that the client chooses', () => {
  const sendFor = () =>
    resource(db.define({ _id: String, label: String }), {
      writable: ['_id', 'label'],
      upsert: true,
    });

  test('is required where nothing else gives one', async () => {
    const send = sendFor();
    expect(faultsOf(await send('POST', '', { label: 'a' }))).toBe('422 invalid_value: _id');
    expect(faultsOf(await send('POST', '', [{ _id: 'a' }, {}]))).toBe('422 invalid_value: 1._id');
    expect((await send('GET', '')).body.data).toEqual([]);
  });

  test('is the same in the URL and the body of an upsert', async () => {
    const send = sendFor();
    expect(faultsOf(await send('PUT', '/a', { _id: 'b' }))).toBe('422 invalid_value: _id');
    expect((await send('PUT', '/a', { _id: 'a' })).status).toBe(201);
    expect((await send('GET', '')).body.data).toEqual([{ _id: 'a', __v: 0 }]);
  });
});
