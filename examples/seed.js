const guilds = require('../fixtures/guilds.json');
const keepers = require('../fixtures/keepers.json');
const monsters = require('../fixtures/monsters.json');

/** Fills an empty database with the fixtures. */
async function seed({ Guild, Keeper, Monster }) {
  // `near` fails until its index is built.
  await Promise.all([Guild.init(), Keeper.init(), Monster.init()]);
  await Promise.all([
    Guild.insertMany(guilds),
    Keeper.insertMany(keepers),
    Monster.insertMany(monsters),
  ]);
}

module.exports = { seed };
