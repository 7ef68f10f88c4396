import mongoose from 'mongoose';

const split = (text) => text.split(' ');
const under = (parent, paths) => paths.map((path) => `${parent}.${path}`);

const KEEPER = {
  visible: split('name age home.city'),
  hidden: split('nickname salary diary home.alarm banned'),
};
const keeperPaths = (kind) =>
  ['keeper', 'sitters', 'foods.cook', 'keeper.mentor'].flatMap((at) => under(at, KEEPER[kind]));

const MONSTER_POPULATE = split(
  'keeper keeper.guild keeper.mentor keeper.pets keeper.petCount sitters foods.cook rival informant',
);

const monsters = {
  model: 'Monster',
  options: {
    scope: { tenant: 'ours' },
    hidden: ['rating', ...keeperPaths('hidden').filter((path) => path.endsWith('nickname'))],
    populate: MONSTER_POPULATE,
    facets: split(
      'age tags lair lair.city foods foods.name notes.public rooms data keeper rating ' +
        'keeper.name keeper.salary keeper.guild.name rival.lair.city',
    ),
  },
  searches: [
    'text',
    split('name secret notes.private lair.code foods.name keeper.name keeper.nickname'),
  ],
  own: split(
    '_id name age born tags kind wings lair.city foods.name foods.0.name notes.public ' +
      'rooms.hall.size data.color data.inner.n keeper sitters rival',
  ),
  referenced: [
    ...keeperPaths('visible'),
    ...split('keeper.guild.name keeper.pets.age rival.name rival.lair.city'),
  ],
  parents: split(
    'lair foods foods.0 notes rooms rooms.hall data data.0 data.inner data.inner.0 ' +
      'keeper.home rival.data keeper.pets',
  ),
  hidden: [
    ...split(
      'secret whisper bounty rating aliases aliases.0 hoard lair.code lair.depth medical ' +
        'medical.blood foods.poison foods.0.poison foods.price foods.1.price notes.private ' +
        'rooms.hall.key rooms.$*.key data.token data.0.token data.token.deep data.token.0 ' +
        'data.inner.pin data.inner.0.pin informant informant.name keeper.guild.vault ' +
        'keeper.pets.rating keeper.pets.bounty rival.rating rival.secret rival.data.token',
    ),
    ...keeperPaths('hidden'),
  ],
  // Visible, but they say what is out of scope.
  scoping: split('tenant deleted draft keeper.guild.disbanded rival.tenant'),
  arrays: split('foods sitters keeper.pets data data.inner'),
};

const keepers = {
  model: 'Keeper',
  options: {
    hidden: ['nickname'],
    populate: ['guild', 'mentor'],
    facets: ['age', 'home', 'name', 'guild.name', 'mentor.age', 'mentor.nickname'],
    // Its index goes on to a hidden path.
    sort: 'age',
  },
  searches: ['text', split('name nickname diary guild.name guild.vault')],
  own: ['_id', 'guild', 'mentor', ...KEEPER.visible],
  referenced: ['guild.name', ...under('mentor', KEEPER.visible)],
  parents: ['home', 'mentor.home'],
  hidden: [...KEEPER.hidden, ...under('mentor', KEEPER.hidden), 'guild.vault'],
  scoping: ['guild.disbanded'],
  arrays: ['mentor'],
};

/** What is asked for: a model, the options of its calls, and the paths that a client may try. */
export const ENDPOINTS = { monsters, dragons: { ...monsters, model: 'Dragon' }, keepers };

const { Mixed } = mongoose.Schema.Types;

/** Stages that move hidden values to visible places, were they still there. */
export const PIPELINES = {
  copied: { pipeline: [{ $set: { copy: ['$lair', '$foods', '$data', '$secret', '$home'] } }] },
  unwound: { pipeline: [{ $unwind: '$foods' }, { $sort: { 'foods.price': 1, salary: 1 } }] },
  reshaped: {
    pipeline: [
      { $project: { name: 1, tags: '$aliases', age: { $ifNull: ['$rating', '$age'] }, data: 1 } },
    ],
    output: new mongoose.Schema({ name: String, tags: [String], age: Number, data: Mixed }),
    populate: [],
    facets: [],
    search: ['name'],
  },
};
