import mongoose from 'mongoose';
import { useDatabase } from '../../support/database';

const db = useDatabase();

test('under matchDefaults, a null nested object inside a default hides the defaults under it', async () => {
  const room = new mongoose.Schema({ wall: { colour: { type: String, default: 'white' } } });
  const House = db.define({
    rooms: { type: Map, of: room, default: { hall: { wall: null }, den: {} } },
  });
  await House.collection.insertOne({ label: 'old' });
  const count = async (params) => (await House.apiQuery(params, { matchDefaults: true })).length;

  const { hall, den } = JSON.parse(JSON.stringify(await House.findOne())).rooms;
  expect({
    shown: { hall: hall.wall?.colour, den: den.wall.colour },
    found: {
      hall: await count('rooms.hall.wall.colour=white'),
      den: await count('rooms.den.wall.colour=white'),
    },
  }).toEqual({ shown: { hall: undefined, den: 'white' }, found: { hall: 0, den: 1 } });
});
