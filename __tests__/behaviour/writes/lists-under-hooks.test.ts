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

const reverse = (one) => void (one.list = [...one.list].reverse());

describe.each([
  ['an init hook', (schema) => schema.post('init', reverse)],
  ['a transform', (schema) => schema.set('toJSON', { transform: (_, json) => reverse(json) })],
])('a list that %s reverses, with an old value of another type', (_, change) => {
  test.each([
    ['text', String, [true, 'a', 'b', 'c'], 'new'],
    ['text beside an id', String, [objectId(9), 'a', 'b', 'c'], 'new'],
    ['numbers', Number, ['12', 1, 2, 3], 7],
  ])('an edit of %s reaches its own element', async (_, type, list, value) => {
    const schema = new mongoose.Schema({ list: [type] });
    change(schema);
    const Shelf = db.define(schema);
    await Shelf.collection.insertOne({ _id: objectId(1), list });
    const send = resource(Shelf, { writable: ['list'] });

    const { body } = await send('GET', `/${objectId(1)}`);
    body.list[2] = value;
    await send('PUT', `/${objectId(1)}`, body);
    expect((await Shelf.collection.findOne()).list).toEqual([list[0], value, list[2], list[3]]);
  });
});

test('of two values that are shown alike, an edit reaches the one in its position', async () => {
  const Shelf = db.define({ list: [String] });
  await Shelf.collection.insertOne({ _id: objectId(1), list: ['a', 12, '12'] });
  const send = resource(Shelf, { writable: ['list'] });
  await send('PUT', `/${objectId(1)}`, { list: ['a', '12', 'new'] });
  expect((await Shelf.collection.findOne()).list).toEqual(['a', 12, 'new']);
});

test('a reversed list that is sent back stays as it is, where an inner id is not stored', async () => {
  const inner = new mongoose.Schema({ tags: [String] });
  const schema = new mongoose.Schema({ list: [{ _id: false, inner }] });
  schema.post('find', (found) => found.forEach(reverse));
  const Shelf = db.define(schema);
  const stored = (n) => ({ inner: { _id: objectId(n), tags: [`t${n}`] } });
  const list = [stored(2), { inner: { tags: [] } }, { inner: null }, stored(3)];
  await Shelf.collection.insertOne({ _id: objectId(1), list });
  const send = resource(Shelf, { writable: ['list'] });

  const { body } = await send('GET', `/${objectId(1)}`);
  const { status } = await send('PUT', `/${objectId(1)}`, body);
  expect({ status, list: (await Shelf.collection.findOne()).list }).toEqual({ status: 200, list });
});

const { Decimal128 } = mongoose.Types;
const [early, late] = ['2001-01-01', '2031-01-01'].map((day) => new Date(day));

test.each([
  ['a number that is stored as text', Number, [1, '7'], 8],
  ['a number that is stored as a boolean', Number, [5, true], 8],
  ['a decimal that is stored as a number', 'Decimal128', [1, 7], '8', Decimal128.fromString('8')],
  ['a boolean that is stored as a word', Boolean, [true, 'no'], true],
  ['a date that is stored as text', Date, [early, '2020-02-03'], late],
  ['a date that is stored as a number', Date, [early, 1e12], late],
  ['bytes that are stored as text', Buffer, [Buffer.from('a'), 'old'], 'bmV3', 'new'],
  ['a row of numbers that are stored as text', [Number], [[1], ['7']], [8]],
])(
  'an edit reaches %s, where an init hook leaves out another',
  async (_, type, list, sent, saved = sent) => {
    const schema = new mongoose.Schema({ list: [type] });
    schema.post('init', (one) => void (one.list = one.list.slice(1)));
    const Shelf = db.define(schema);
    await Shelf.collection.insertOne({ _id: objectId(1), list });
    const send = resource(Shelf, { writable: ['list'] });
    const { status } = await send('PATCH', `/${objectId(1)}`, { list: [sent] });
    const stored = await Shelf.collection.findOne();
    expect({ status, list: stored.list.map(String) }).toEqual({
      status: 200,
      list: [list[0], saved].map(String),
    });
  },
);
