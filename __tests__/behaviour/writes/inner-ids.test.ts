import mongoose from 'mongoose';
import { objectId, useDatabase } from '../../support/database';
import { resource } from '../../support/http';

const db = useDatabase();

const REVERSALS = {
  toJSON: (schema) =>
    schema.set('toJSON', { transform: (_, json) => ({ ...json, days: json.days.toReversed() }) }),
  'an init hook': (schema) =>
    schema.post('init', (trip) => {
      trip.days = trip.days.toObject().toReversed();
    }),
};

test.each(Object.keys(REVERSALS))(
  'elements without ids that %s reorders are known by the ids inside them',
  async (by) => {
    const day = new mongoose.Schema({ stops: [{ town: String }] }, { _id: false });
    const schema = new mongoose.Schema({ days: [day] });
    REVERSALS[by](schema);
    const Trip = db.define(schema);
    // Mongoose makes up an id for each old stop that has none, on every read.
    const stored = {
      _id: objectId(1),
      days: [
        { stops: [{ town: 'a' }, { _id: objectId(2), town: 'b' }, { town: 'c' }] },
        { stops: [{ _id: objectId(3), town: 'd' }, { town: 'e' }] },
      ],
    };
    await Trip.collection.insertOne(stored);
    const send = resource(Trip, { writable: ['days'] });
    const { body } = await send('GET', `/${stored._id}`);
    const { status } = await send('PUT', `/${stored._id}`, body);
    const { days } = await Trip.collection.findOne();
    expect({ status, days }).toEqual({ status: 200, days: stored.days });
  },
);
