import mongoose from 'mongoose';
import apiQuery from 'mongoose-api-query';
import { listHandler } from 'mongoose-api-query/http';
import { direct, until, useServers } from '../support/http';

const UNAVAILABLE = {
  type: 'about:blank',
  title: 'Service Unavailable',
  status: 503,
  detail: 'The database did not answer in time. Try again later.',
};

const QUERIES = [
  '',
  '?facets=text&populate=parent',
  '?parent.text=first',
  '?group_by=text',
  '?format=csv',
  '?format=ndjson&group_by=text',
];

export function testOutage({ open, shutDown, restart }) {
  const serve = useServers();
  const connection = mongoose.createConnection();
  const parent = { type: mongoose.Schema.Types.ObjectId, ref: 'Note' };
  const schema = new mongoose.Schema({ text: String, parent }, { bufferTimeoutMS: 2000 });
  schema.plugin(apiQuery, { populate: ['parent'], facets: ['text'] });
  const Note = connection.model('Note', schema);

  beforeAll(async () => {
    await open(connection, { serverSelectionTimeoutMS: 2000 });
    const first = await Note.create({ text: 'first' });
    await Note.create({ text: 'second', parent: first });
  });
  afterAll(() => connection.close());

  test('answer 503 with no internals, and recover when it is back', async () => {
    const onError = jest.fn();
    const options = { groups: true, maxExport: 10, onError };
    const origin = await serve(listHandler(Note, options));
    const clients = [direct(Note, options), (query) => fetch(origin + query)];
    async function ask(get, query) {
      const response = await get(query);
      const headers = Object.fromEntries(response.headers);
      return {
        status: response.status,
        type: headers['content-type'],
        body: await response.text(),
      };
    }
    const askAll = () => Promise.all(clients.flatMap((get) => QUERIES.map((q) => ask(get, q))));
    // A busy machine may need more than the short time-outs above.
    async function healthyAnswers() {
      let answers;
      await until(async () => (answers = await askAll()).every(({ status }) => status !== 503));
      return answers;
    }

    const before = await healthyAnswers();
    expect(before.map(({ status }) => status)).toEqual(before.map(() => 200));

    await shutDown();
    // At first the driver may still trust its sockets; the second time it knows better.
    for (let round = 0; round < 2; round++) {
      onError.mockClear();
      for (const { status, type, body } of await askAll()) {
        expect(status).toBe(503);
        expect(type).toMatch('application/problem+json');
        expect(JSON.parse(body)).toEqual(UNAVAILABLE);
      }
      expect(onError).toHaveBeenCalledTimes(before.length);
    }

    await restart();
    expect(await healthyAnswers()).toEqual(before);
  });
}
