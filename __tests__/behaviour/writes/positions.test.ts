import mongoose from 'mongoose';
import { objectId, useDatabase } from '../../support/database';
import { ONE, scenesIn } from '../../support/records';

const db = useDatabase();
const scene = scenesIn(db);

describe('an edited element of a list stays in its position', () => {
  const Tag = db.model({}, { a: { _id: objectId(2) }, b: { _id: objectId(3) } });

  test('among elements that are shown alike', async () => {
    const { send, read } = await scene({ flags: [Boolean] }, { flags: [false, 0, 'no'] });
    await send('PATCH', ONE, { flags: [true, false, false] });
    expect((await read()).flags).toEqual([true, 0, 'no']);
  });

  test('before a reference that the populate leaves out', async () => {
    const { send, read } = await scene(
      { tags: [{ type: mongoose.Schema.Types.ObjectId, ref: Tag }] },
      { tags: [objectId(2), objectId(9)] },
      { populate: ['tags'], defaultPopulate: ['tags'] },
    );
    await send('PATCH', ONE, { tags: [objectId(3)] });
    expect((await read()).tags).toEqual([objectId(3), objectId(9)]);
  });
});

describe.each(['init', 'find'])('subdocuments with no id, under a post %s hook', (hook) => {
  const lines = [
    { sku: 'a', gone: true },
    { sku: 'b', legacy: 1 },
    { sku: 'c', tags: ['x'] },
  ];
  function sceneWith(display) {
    const line = new mongoose.Schema(
      { sku: String, n: Number, gone: Boolean, tags: [String] },
      { _id: false },
    );
    const schema = new mongoose.Schema({ lines: [line] }).post(hook, (result) => {
      for (const document of [result].flat()) document.lines = display([...document.lines]);
    });
    return scene(schema, { lines });
  }

  test.each([
    ['filters', (list) => list.filter(({ gone }) => !gone)],
    ['reverses', (list) => list.toReversed()],
  ])('that %s them, get an edit in the right one', async (_, display) => {
    const { send, read } = await sceneWith(display);
    const { body } = await send('GET', ONE);
    body.lines.find(({ sku }) => sku === 'c').n = 5;
    expect((await send('PUT', ONE, body)).status).toBe(200);
    expect((await read()).lines).toEqual([lines[0], lines[1], { ...lines[2], n: 5 }]);
  });
});
