import mongoose from 'mongoose';
import { objectId, useDatabase } from '../support/database';
import { ONE, scenesIn } from '../support/records';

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
