import mongoose from 'mongoose';
import { objectId, useDatabase } from '../../support/database';
import { resource } from '../../support/http';

const db = useDatabase();

test('an edit reaches its own element, where a hook leaves out one that is much like it', async () => {
  const schema = new mongoose.Schema({
    boxes: [{ _id: false, size: Number, items: [{ name: String }] }],
  });
  schema.post('find', (found) => {
    for (const one of found) one.boxes = one.boxes.slice(1);
  });
  const Shelf = db.define(schema);
  // An item with no stored id makes each read of its box differ from what is stored.
  const boxesWith = (name) => [
    { size: 1, items: [] },
    { size: 1, items: [{ _id: objectId(2), name }, { name: 'with no id' }] },
    { size: 2, items: [3, 4].map((n) => ({ _id: objectId(n), name: 'other' })) },
  ];
  await Shelf.collection.insertOne({ _id: objectId(1), boxes: boxesWith('old') });
  const send = resource(Shelf, { writable: ['boxes'] });

  const { body } = await send('GET', `/${objectId(1)}`);
  body.boxes[0].items[0].name = 'new';
  const { status } = await send('PATCH', `/${objectId(1)}`, body);
  const { boxes } = await Shelf.collection.findOne();
  expect({ status, boxes }).toMatchObject({ status: 200, boxes: boxesWith('new') });
});
