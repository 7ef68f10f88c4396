import mongoose from 'mongoose';
import { fetchResourceHandler } from 'mongoose-api-query/http';
import { objectId, useDatabase } from '../../support/database';

const db = useDatabase();
const { Schema } = mongoose;

const room = () =>
  new Schema({
    area: { type: Number, default: 7 },
    uses: [String],
    wall: { colour: { type: String, default: 'white' }, height: Number },
    lamp: new Schema({ watts: Number, shade: { type: String, default: 'none' } }),
  });
const hall = {
  _id: objectId(1),
  area: 3,
  uses: ['a', 'b'],
  wall: { colour: 'red', height: 2 },
  lamp: { _id: objectId(2), watts: 40, shade: 'silk' },
};
const STORED = {
  rooms: { hall, den: hall, old: { uses: [] } },
  wings: { east: [hall] },
  annex: { rooms: { hall } },
};

const inHall = (values) => ({ rooms: { hall: values } });
const CASES: [string, object][] = [
  ['rooms.hall.uses', inHall({ uses: ['a', 'b'] })],
  ['rooms.hall.uses:1', inHall({ uses: ['a'] })],
  ['rooms.hall._id', inHall({ _id: String(hall._id) })],
  ['rooms.hall.wall.height', inHall({ wall: { height: 2 } })],
  ['rooms.hall.lamp.watts', inHall({ lamp: { watts: 40 } })],
  ['rooms.hall.uses&sort=rooms.hall.area', inHall({ uses: ['a', 'b'] })],
  ['rooms.hall', inHall(JSON.parse(JSON.stringify(hall)))],
  ['rooms.hall.area,rooms.den.uses', { rooms: { hall: { area: 3 }, den: { uses: ['a', 'b'] } } }],
  ['rooms.old.area', { rooms: { old: { area: 7 } } }],
  ['wings.east.uses', { wings: { east: [{ uses: ['a', 'b'] }] } }],
  ['annex.rooms.hall.uses', { annex: inHall({ uses: ['a', 'b'] }) }],
];

describe.each([
  ['no code', () => undefined],
  ['a find hook', (schema) => schema.post('find', (found) => found.map((one) => one.label))],
  ['an init hook', (schema) => schema.post('init', () => undefined)],
])('fields inside a Map, on a model with %s', (_, change) => {
  const schema = new Schema({
    rooms: { type: Map, of: room() },
    wings: { type: Map, of: [room()] },
    annex: new Schema({ rooms: { type: Map, of: room() } }, { _id: false }),
  });
  change(schema);
  const House = db.define(schema);
  beforeAll(() => House.collection.insertOne({ _id: objectId(0), ...STORED }));
  const handler = fetchResourceHandler(House, {});

  test.each(CASES)('%s shows no default for what was not read', async (fields, values) => {
    const params = `fields=${fields}`;
    const response = await handler(new Request(`http://localhost/?${params}`));
    const documents = await House.apiQuery(new URLSearchParams(params));
    const expected = [{ _id: String(objectId(0)), ...values }];
    expect({
      ofHandler: ((await response.json()) as { data: unknown }).data,
      ofQuery: JSON.parse(JSON.stringify(documents)),
    }).toEqual({ ofHandler: expected, ofQuery: expected });
  });
});
