// Time and readers are under the tests' control here, so no database takes part.
import { getEventListeners } from 'node:events';
import { createClient } from 'mongoose-api-query/client';
import { EventStream } from '../../src/http/event-stream';

beforeEach(() => jest.useFakeTimers());
afterEach(() => jest.useRealTimers());

describe('a stream', () => {
  function open() {
    const stop = new AbortController();
    const asked = [];
    const stream = new EventStream({
      next: () => new Promise((resolve) => asked.push(resolve)),
      problemOf: async () => Buffer.from('{}'),
      close: async () => stop.abort(),
      closed: stop.signal,
    });
    const chunks = [];
    const reading = (async () => {
      for (let chunk; (chunk = await stream.next());) chunks.push(chunk.toString());
    })();
    const send = (text) => asked.shift()({ name: 'page', data: Buffer.from(text) });
    return { chunks, send, asked, close: () => stream.close().then(() => reading) };
  }

  test('sends a heartbeat after each 15 seconds of silence, and leaves no timer', async () => {
    const { chunks, send, asked, close } = open();
    await jest.advanceTimersByTimeAsync(14_000);
    send('1');
    await jest.advanceTimersByTimeAsync(14_999);
    expect(chunks.splice(0)).toEqual(['event: page\ndata: 1\n\n']);
    await jest.advanceTimersByTimeAsync(15_001);
    expect({ chunks, asked: asked.length }).toEqual({ chunks: [':\n\n', ':\n\n'], asked: 1 });
    send('2');
    await jest.advanceTimersByTimeAsync(0);
    expect(chunks.at(-1)).toBe('event: page\ndata: 2\n\n');
    await close();
    expect(jest.getTimerCount()).toBe(0);
  });
});

describe('the client', () => {
  const page = (total) =>
    `event: page\ndata: {"data":[],"total":${total},"page":1,"perPage":9,"hasMore":false}\n\n`;

  /** A server whose each connection starts with a page that counts the connections. */
  function connect() {
    const connections = [];
    const fetch = async (_, { signal }) => {
      const start = (controller) => {
        const send = (text) => controller.enqueue(Buffer.from(text));
        send(page(connections.push({ send, signal })));
      };
      const headers = { 'Content-Type': 'text/event-stream' };
      return new Response(new ReadableStream({ start }), { headers });
    };
    return { connections, notes: createClient('/api', { fetch }).notes };
  }

  test('stays while heartbeats come, and connects again after 50 seconds of silence', async () => {
    const { connections, notes } = connect();
    const pages = notes.watch();
    await pages.next();
    const second = pages.next();
    for (let beats = 0; beats < 3; beats++) {
      await jest.advanceTimersByTimeAsync(49_000);
      connections[0].send(':\n\n');
    }
    await jest.advanceTimersByTimeAsync(49_000);
    expect(connections.map(({ signal }) => signal.aborted)).toEqual([false]);
    await jest.advanceTimersByTimeAsync(2000);
    expect(connections.map(({ signal }) => signal.aborted)).toEqual([true, false]);
    expect((await second).value).toMatchObject({ total: 2 });
    await pages.return();
    expect(jest.getTimerCount()).toBe(0);
  });

  test('puts one listener on a signal, however many watches end at it', async () => {
    const { notes } = connect();
    const stop = new AbortController();
    const listeners = () => getEventListeners(stop.signal, 'abort').length;
    const [first, ...rest] = Array.from({ length: 20 }, () => notes.watch({}, stop));
    await Promise.all([first, ...rest].map((pages) => pages.next()));
    await first.return();
    expect(listeners()).toBe(1);
    const ends = Promise.all(rest.map((pages) => pages.next()));
    stop.abort();
    await jest.advanceTimersByTimeAsync(1);
    expect(await ends).toEqual(rest.map(() => ({ done: true, value: undefined })));
    expect(listeners()).toBe(0);
  });
});
