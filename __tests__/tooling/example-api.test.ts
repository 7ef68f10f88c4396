import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import mongoose from 'mongoose';
import { createApp } from '../../examples/app';
import { createModels } from '../../examples/models';
import { SAMPLES } from '../../examples/samples';
import { seed } from '../../examples/seed';
import monsters from '../../fixtures/monsters.json';

let connection;
let server;

beforeAll(async () => {
  const dbName = `api_query_test_${randomUUID().slice(0, 8)}`;
  connection = await mongoose
    .createConnection(process.env.TEST_MONGODB_URI, { dbName })
    .asPromise();
  const models = createModels(connection);
  await seed(models);
  server = createApp(models).listen(0, '127.0.0.1');
  await once(server, 'listening');
});

afterAll(async () => {
  server?.close();
  server?.closeAllConnections();
  await connection.dropDatabase();
  await connection.close();
});

async function get(url) {
  const response = await fetch(`http://127.0.0.1:${server.address().port}${url}`);
  return { status: response.status, body: await response.json() };
}

describe('the example API', () => {
  test('answers a boolean, a range and a sort with the right monsters', async () => {
    const expected = monsters
      .filter((monster) => monster.eats_humans && monster.age >= 30 && monster.age < 50)
      .map((monster) => monster.name)
      .sort()
      .reverse();
    expect(expected.length).toBeGreaterThan(3);

    const { body } = await get('/monsters?eats_humans=y&age={gte}30{lt}50&sort_by=name,desc');
    expect(body.data.map((monster) => monster.name)).toEqual(expected);
  });

  test.each(SAMPLES)('has something to show for $url', async ({ url, status = 200 }) => {
    const response = await get(url);
    expect(response.status).toBe(status);
    expect((status === 200 ? response.body.data : response.body.issues).length).toBeGreaterThan(0);
  });

  test('answers bad input with the code and the issues as JSON', async () => {
    expect(await get('/monsters?age=old')).toMatchObject({
      status: 400,
      body: { code: 'invalid_value', issues: [{ code: 'invalid_value', param: 'age' }] },
    });
  });

  test.each([
    ['/monsters', /"(secret|door_code)"/, 60],
    ['/keepers', /"salary"/, 11],
    ['/guilds', /"password"/, 4],
  ])('lists all of %s without the hidden paths', async (url, hidden, count) => {
    const { body } = await get(`${url}?per_page=100`);
    expect(body.data).toHaveLength(count);
    expect(JSON.stringify(body)).not.toMatch(hidden);
  });
});
