// A server with one listener, in a process of its own. Nothing here calls `process.exit`.
import { once } from 'node:events';
import http from 'node:http';
import { createRequire } from 'node:module';
import type { AddressInfo } from 'node:net';
import apiQuery from '../../src';
import { defineApi } from '../../src/api';

const [mongoosePath, uri, ending] = process.argv.slice(2);
const mongoose = createRequire(mongoosePath)(mongoosePath);

async function main() {
  const connection = await mongoose.createConnection(uri).asPromise();
  const Note = connection.model('Note', new mongoose.Schema({ title: String }).plugin(apiQuery));
  await Note.init();
  const api = defineApi({}).resource('notes', Note, {
    operations: ['list', 'watch'],
    access: true,
    live: { pollMs: 3_600_000 },
  });
  const server = http.createServer(api.handler).listen(0, '127.0.0.1');
  await once(server, 'listening');

  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/notes`;
  const request = http.get(url, { headers: { accept: 'text/event-stream' }, agent: false });
  const [response] = await once(request, 'response');
  let text = '';
  response.on('data', (chunk) => (text += chunk));
  async function event(name) {
    while (!text.includes(`event: ${name}`)) await once(response, 'data');
    console.log(name);
  }
  await event('page');
  await Note.create({ title: 'a' });
  await event('change');

  if (ending === 'the connection closes first') await connection.close();
  if (ending === 'api.close()') await api.close();
  else response.destroy();
  await once(server.close(), 'close');
  await connection.close();
  process.once('beforeExit', () => console.log('exit'));
}

void main();
