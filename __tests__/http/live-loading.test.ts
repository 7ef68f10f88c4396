import { AsyncLocalStorage } from 'node:async_hooks';
import { defineApi } from 'mongoose-api-query/api';
import { useDatabase } from '../support/database';

const mockRequest = new AsyncLocalStorage();
const mockLoads = [];
jest.mock('../../src/live/changes', () => {
  mockLoads.push({ request: mockRequest.getStore() });
  return jest.requireActual('../../src/live/changes');
});

const Note = useDatabase().define({ text: String });

test("live lists are loaded by the first watch, and outside that request's context", async () => {
  const operations = ['list', 'watch'];
  const api = defineApi().resource('notes', Note, { access: true, operations });
  const ask = (accept) =>
    mockRequest.run('first', () =>
      api.fetch(new Request('http://localhost/notes', { headers: { accept } })),
    );
  expect(await (await ask('application/json')).json()).toMatchObject({ total: 0 });
  expect(mockLoads).toEqual([]);
  await ask('text/event-stream');
  await api.close();
  expect(mockLoads).toEqual([{ request: undefined }]);
});
