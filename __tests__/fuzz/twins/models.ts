import mongoose from 'mongoose';
import apiQuery from 'mongoose-api-query';
import { withHooks } from './conditions';

const { Schema } = mongoose;
const hidden = (type) => ({ type, select: false });
const ref = (to) => ({ type: Schema.Types.ObjectId, ref: to });
const part = (definition) => new Schema(definition, { _id: false });

/** Has no plugin: only `select: false` and a hook protect it. */
function guildSchema() {
  const schema = new Schema({ name: String, vault: hidden(String), disbanded: Boolean });
  return schema.pre('find', function () {
    this.where({ disbanded: { $ne: true } });
  });
}

function keeperSchema() {
  const schema = new Schema({
    name: String,
    age: { type: Number, default: 2 },
    nickname: String,
    salary: Number,
    diary: hidden(String),
    home: { city: { type: String, default: 'ash' }, alarm: { ...hidden(String), default: 'bog' } },
    banned: hidden(Boolean),
    guild: ref('Guild'),
    mentor: ref('Keeper'),
  });
  // Both indexes hold a hidden path, which neither a search nor the order of ties may give away.
  schema.index({ name: 'text', diary: 'text' }).index({ banned: 1, age: 1, salary: 1 });
  const pets = { ref: 'Monster', localField: '_id', foreignField: 'keeper' };
  schema.virtual('pets', { ...pets, options: { sort: '_id' } });
  schema.virtual('petCount', { ...pets, count: true });
  schema.set('toJSON', { virtuals: true });
  return schema.plugin(apiQuery, { hidden: ['salary'], scope: { banned: false } });
}

function monsterSchema() {
  const schema = new Schema(
    {
      name: String,
      bio: String,
      age: Number,
      born: Date,
      tags: [String],
      secret: { type: String, select: false, alias: 'whisper' },
      bounty: Number,
      rating: { type: Number, default: 2 },
      aliases: hidden([String]),
      lair: { city: String, code: hidden(String), depth: Number },
      medical: hidden(part({ blood: String })),
      foods: [part({ name: String, poison: hidden(String), price: Number, cook: ref('Keeper') })],
      notes: { type: Map, of: String },
      rooms: { type: Map, of: part({ size: { type: Number, default: 2 }, key: String }) },
      data: Schema.Types.Mixed,
      tenant: String,
      deleted: Boolean,
      draft: Boolean,
      keeper: ref('Keeper'),
      sitters: [ref('Keeper')],
      rival: ref('Monster'),
      informant: { ...ref('Keeper'), select: false },
    },
    { discriminatorKey: 'kind' },
  );
  schema.index({ bio: 'text' }).index({ age: 1 });
  schema.pre('find', function () {
    this.where({ draft: { $ne: true } });
  });
  return schema.plugin(apiQuery, {
    hidden: [
      'bounty',
      'lair.depth',
      'foods.price',
      'notes.private',
      'rooms.$*.key',
      'data.token',
      'data.inner.pin',
    ],
    scope: { deleted: { $ne: true } },
  });
}

export function defineModels(connection) {
  const Guild = connection.model('Guild', guildSchema());
  const Keeper = connection.model('Keeper', withHooks(keeperSchema(), 'guild'));
  const Monster = connection.model(
    'Monster',
    withHooks(monsterSchema(), 'keeper sitters foods.cook'),
  );
  const dragon = new Schema({ wings: Number, hoard: hidden(Number) });
  return { Guild, Keeper, Monster, Dragon: Monster.discriminator('Dragon', dragon) };
}
