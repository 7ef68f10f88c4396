import { objectId } from '../support/database';
import { resource } from '../support/http';
import { ONE } from '../support/records';
import { useFailPoints } from './fail-points';

const TIMED_OUT = {
  writeConcernError: {
    code: 64,
    errmsg: 'waiting for replication timed out',
    errInfo: { wtimeout: true },
  },
};
const UNKNOWN = { status: 503, code: 'unknown_outcome' };

export function testUnknownOutcomes(set) {
  const { define, failing } = useFailPoints(set, 'Outcome', {
    retryWrites: false,
    retryReads: false,
  });

  async function scene() {
    const Model = await define({ seats: Number });
    await Model.create({ _id: objectId(1), seats: 1 });
    const send = resource(Model, { writable: ['seats'], onError: () => {} });
    const seats = async () => (await Model.find().sort('seats').lean()).map((one) => one.seats);
    return { Model, send, seats };
  }

  test.each([
    ['POST', '', 'insert', [1, 2]],
    ['PATCH', ONE, 'update', [2]],
    ['DELETE', ONE, 'delete', []],
  ])('is a 503 when the write concern of a %s times out', async (method, url, command, stored) => {
    const { send, seats } = await scene();
    const { body } = await failing({ times: 1 }, { failCommands: [command], ...TIMED_OUT }, () =>
      send(method, url, method === 'DELETE' ? undefined : { seats: 2 }),
    );
    expect({ ...body, stored: await seats() }).toMatchObject({ ...UNKNOWN, stored });
  });

  test('is a 503 from a static when the connection is lost, and is not sent again', async () => {
    const { Model, seats } = await scene();
    const update = () => Model.apiUpdate(objectId(1), { seats: 2 }, { writable: ['seats'] });
    await expect(
      failing({ times: 1 }, { failCommands: ['update'], closeConnection: true }, update),
    ).rejects.toMatchObject(UNKNOWN);
    expect(await seats()).toEqual([1]);
  });

  test('is a 503 when every commit of a bulk write times out', async () => {
    const { Model, send, seats } = await scene();
    await Model.create({ seats: 1 });
    const { body } = await failing(
      'alwaysOn',
      { failCommands: ['commitTransaction'], ...TIMED_OUT },
      () => send('PATCH', '?seats=1', { seats: 2 }),
    );
    expect({ ...body, stored: await seats() }).toMatchObject({ ...UNKNOWN, stored: [2, 2] });
  });

  test('is not one whose read-back fails', async () => {
    const { send, seats } = await scene();
    const { status, body } = await failing(
      'alwaysOn',
      { failCommands: ['find'], errorCode: 50 },
      () => send('POST', '', { seats: 2 }),
    );
    expect({ status, body, stored: await seats() }).toMatchObject({
      status: 201,
      body: { seats: 2 },
      stored: [1, 2],
    });
  });
}
