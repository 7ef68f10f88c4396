import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import http2 from 'node:http2';
import net from 'node:net';
import { text } from 'node:stream/consumers';
import mongoose from 'mongoose';
import { fetchHandler, listHandler } from 'mongoose-api-query/http';
import { useDatabase } from '../../support/database';
import { until, useServers } from '../../support/http';

const { NGHTTP2_CANCEL, NGHTTP2_INTERNAL_ERROR, NGHTTP2_NO_ERROR } = http2.constants;
const SIZE = 1000;
const EXPORT = '/?format=ndjson';
const db = useDatabase();
const serve = useServers();

let [batches, onBatch] = [0, () => undefined];
const schema = new mongoose.Schema({ pad: String });
schema.post('find', async () => onBatch(++batches));
const Big = db.define(schema);
const options = { maxExport: SIZE, onError: () => undefined };

beforeAll(() =>
  Big.collection.insertMany(Array.from({ length: SIZE }, () => ({ pad: 'x'.repeat(1000) }))),
);
beforeEach(() => void ([batches, onBatch] = [0, () => undefined]));

function openCursors() {
  const ns = `${db.connection.name}.${Big.collection.collectionName}`;
  const stages = [{ $currentOp: { idleCursors: true } }, { $match: { ns, type: 'idleCursor' } }];
  return db.connection.getClient().db('admin').aggregate(stages).toArray();
}

/** A listener whose client leaves at a given moment. `done` settles when the handler returns. */
function leftAt(moment, leave) {
  let listener;
  const done = new Promise((resolve) => {
    listener = (req, res) => {
      const carrier = res.stream ?? req.socket;
      const pause = (now) => {
        if (now !== moment) return undefined;
        leave();
        return new Promise((closed) => carrier.once('close', closed));
      };
      onBatch = (batch) => pause(`in batch ${batch}`);
      const list = listHandler(Big, async () => {
        await pause('before the query');
        return options;
      });
      if (req.url === EXPORT) resolve(list(req, res));
    };
  });
  return { listener, done };
}

const MOMENTS = ['before the query', 'in batch 1'];

/** On a cancelled call, the driver closes the cursor by itself, and nothing can wait for that. */
const untilClosed = () => until(async () => (await openCursors()).length === 0);

async function expectStopped() {
  await untilClosed();
  expect(batches).toBeLessThanOrEqual(1);
}

describe.each(['h2c', 'TLS'])('over HTTP/2 with %s', (transport) => {
  const psk = randomBytes(32);
  const tls = { ciphers: 'PSK-AES128-GCM-SHA256', maxVersion: 'TLSv1.2' };
  let server, client;
  async function connect(listener) {
    const isSecure = transport === 'TLS';
    server = isSecure
      ? http2.createSecureServer({ ...tls, pskCallback: () => psk }, listener)
      : http2.createServer(listener);
    await once(server.listen(0, '127.0.0.1'), 'listening');
    client = http2.connect(`${isSecure ? 'https' : 'http'}://127.0.0.1:${server.address().port}`, {
      ...tls,
      pskCallback: () => ({ psk, identity: 'test' }),
      // A shared key stands in for the certificate.
      checkServerIdentity: () => undefined,
    });
  }
  const get = (path) => client.request({ ':path': path });
  afterEach(() => {
    client.destroy();
    server.close();
  });

  test('a failed export fails its own stream and no other', async () => {
    const list = listHandler(Big, options);
    let waiting;
    await connect((req, res) => (req.url === '/slow' ? (waiting = res) : list(req, res)));
    onBatch = (batch) => (batch === 2 ? Promise.reject(new Error('half-way')) : undefined);
    const [slow, failed] = [get('/slow'), get(EXPORT)];
    await expect(text(failed)).rejects.toThrow('NGHTTP2_INTERNAL_ERROR');
    expect(failed.rstCode).toBe(NGHTTP2_INTERNAL_ERROR);
    waiting.end('whole');
    expect(await text(slow)).toBe('whole');
    expect((await text(get(EXPORT))).trim().split('\n')).toHaveLength(SIZE);
    await until(async () => (await openCursors()).length === 0);
  });

  describe.each([NGHTTP2_CANCEL, NGHTTP2_NO_ERROR])('a reset with code %i', (code) => {
    test.each(MOMENTS)('%s closes the cursor', async (moment) => {
      const { listener, done } = leftAt(moment, () => stream.close(code));
      await connect(listener);
      const stream = get(EXPORT);
      await done;
      await expectStopped();
    });
  });

  test('a cancel while the export waits for the client closes the cursor', async () => {
    const { listener, done } = leftAt('never');
    await connect(listener);
    const stream = get(EXPORT);
    await once(stream, 'readable');
    stream.close(NGHTTP2_CANCEL);
    await done;
    await expect(untilClosed()).resolves.toBeUndefined();
  });
});

describe.each([
  ['alone', [EXPORT]],
  ['pipelined', ['/slow', EXPORT]],
])('over HTTP/1, %s', (_, paths) => {
  test.each(MOMENTS)('a hang-up %s closes the cursor', async (moment) => {
    const { listener, done } = leftAt(moment, () => socket.destroy());
    const socket = net.connect(new URL(await serve(listener)).port, '127.0.0.1');
    socket.write(paths.map((path) => `GET ${path} HTTP/1.1\r\nHost: localhost\r\n\r\n`).join(''));
    await done;
    await expectStopped();
  });
});

test('an abort in the first batch closes the cursor of fetchHandler', async () => {
  const controller = new AbortController();
  onBatch = () => controller.abort();
  const request = new Request(`http://localhost${EXPORT}`, { signal: controller.signal });
  const response = await fetchHandler(Big, options)(request);
  await until(async () => (await openCursors()).length === 0);
  await expect(response.text()).rejects.toThrow('The export failed.');
});
