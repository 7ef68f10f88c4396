// The models of the overload run, and their documents.
const { Schema, Types } = require('mongoose');
const apiQuery = require('mongoose-api-query');

const EVENTS = 50_000;
const MEMBERS = 100;
const FACETS = Array.from({ length: 32 }, (_, n) => `facet${n}`);

const eachFacet = (valueOf) => Object.fromEntries(FACETS.map((path, n) => [path, valueOf(n)]));
const ref = (name) => ({ type: Schema.Types.ObjectId, ref: name });

function defineModels(connection) {
  const model = (name, paths) =>
    connection.model(name, new Schema(paths).plugin(apiQuery), `overload_${name}`);
  return {
    Event: model('Event', {
      serial: { type: Number, index: true },
      text: String,
      ...eachFacet(() => Number),
    }),
    Team: model('Team', { charter: String, members: [ref('Member')] }),
    Member: model('Member', { name: String, team: ref('Team') }),
    Order: model('Order', { lines: [{ count: Number }] }),
  };
}

async function fill({ Event, Team, Member }) {
  const event = (serial) => ({
    serial,
    text: `entry ${serial} `.repeat(10),
    ...eachFacet((n) => serial % (n + 2)),
  });
  for (let from = 0; from < EVENTS; from += 10_000) {
    await Event.collection.insertMany(Array.from({ length: 10_000 }, (_, n) => event(from + n)));
  }
  await Event.createIndexes();

  // Members and their team refer to each other, so each level of a populate multiplies the answer.
  const team = new Types.ObjectId();
  const members = await Member.insertMany(
    Array.from({ length: MEMBERS }, (_, n) => ({ name: `Member ${n}`, team })),
  );
  await Team.create({ _id: team, charter: 'x'.repeat(50_000), members });
}

module.exports = { EVENTS, FACETS, defineModels, fill };
