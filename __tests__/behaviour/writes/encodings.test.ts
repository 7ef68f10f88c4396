import { fetchResourceHandler } from 'mongoose-api-query/http';
import { useDatabase } from '../../support/database';
import { ONE, scenesIn } from '../../support/records';

const db = useDatabase();
const scene = scenesIn(db);

describe('bodies', () => {
  const latin = Buffer.from('{"label":"é€"}'.replace('€', '\x80'), 'latin1');
  const typed = (charset) => ({ 'content-type': `application/json; charset=${charset}` });
  test.each([
    ['a byte order mark', Buffer.from('\ufeff{"label":"é€"}'), {}, 'é€'],
    ['UTF-16', Buffer.from('\ufeff{"label":"é€"}', 'utf16le'), {}, 'é€'],
    ['a declared charset', latin, typed('windows-1252'), 'é€'],
    ['an undeclared one', latin, {}, 400],
    ['an unknown one', latin, typed('klingon'), 415],
    ['compression', '{}', { 'content-encoding': 'gzip' }, 415],
    ['deep nesting', '['.repeat(100_000) + ']'.repeat(100_000), {}, 400],
    ['no object', '5', {}, 422],
  ])('with %s', async (_, bytes, headers, expected) => {
    const { status, body } = await (await scene({}, {})).send('POST', '', bytes, headers);
    expect(status === 201 ? body.label : status).toBe(expected);
  });

  test('an endless one is refused after the limit', async () => {
    const { Model } = await scene({}, {});
    let sent = 0;
    const body = new ReadableStream({
      pull: (controller) => controller.enqueue((sent++, new Uint8Array(1000).fill(32))),
    });
    const handler = fetchResourceHandler(Model, {
      operations: ['create'],
      writable: ['label'],
      limits: { bodyBytes: 5000 },
    });
    const { status } = await handler(
      new Request('http://localhost/', {
        method: 'POST',
        body,
        duplex: 'half',
        headers: typed('utf-8'),
      }),
    );
    expect({ status, hasStoppedEarly: sent < 10 }).toEqual({ status: 413, hasStoppedEarly: true });
  });

  test('a JSON Patch cannot grow a record by copying', async () => {
    const { send } = await scene({ any: {} }, { any: { list: ['x'.repeat(1000)] } });
    const patch = Array.from({ length: 40 }, () => ({
      op: 'copy',
      from: '/any/list',
      path: '/any/list/-',
    }));
    expect((await send('PATCH', ONE, patch)).body.code).toBe('limit_exceeded');
  });

  test('a form has lists, nested names and blank fields', async () => {
    const { send } = await scene(
      { n: Number, tags: [String], parts: [{ n: Number }] },
      { n: 1 },
      { forms: true },
    );
    const { body } = await send('PATCH', ONE, 'n=&tags=a&parts[0][n]=5', {
      'content-type': 'application/x-www-form-urlencoded',
    });
    expect({ n: body.n, tags: body.tags, part: body.parts[0].n }).toEqual({
      n: undefined,
      tags: ['a'],
      part: 5,
    });
  });
});
