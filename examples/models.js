const { Schema } = require('mongoose');
const apiQuery = require('mongoose-api-query');

const guildSchema = new Schema({
  name: { type: String, trim: true, required: true },
  city: String,
  founded: Number,
  password: { type: String, select: false },
});
guildSchema.plugin(apiQuery);

const keeperSchema = new Schema(
  {
    name: { type: String, trim: true, required: true },
    city: String,
    licensed: Boolean,
    hired: Date,
    salary: { type: Number, select: false },
    guild: { type: Schema.Types.ObjectId, ref: 'Guild' },
  },
  // Without this, a populated `monsters` would be left out of the response.
  { toJSON: { virtuals: true }, id: false },
);
keeperSchema.virtual('monsters', { ref: 'Monster', localField: '_id', foreignField: 'keeper' });
keeperSchema.plugin(apiQuery, { populate: ['guild', 'monsters'] });

const foodSchema = new Schema(
  { name: String, calories: Number, vegetarian: Boolean },
  { _id: false },
);

const monsterSchema = new Schema({
  name: { type: String, trim: true, required: [true, 'A monster needs a name.'] },
  bio: String,
  age: { type: Number, min: [0, 'A monster cannot be younger than 0.'] },
  weight: Number,
  eats_humans: Boolean,
  status: { type: String, enum: ['active', 'inactive', 'captured', 'escaped'] },
  born: Date,
  tags: [String],
  foods: [foodSchema],
  lair: {
    kind: String,
    city: String,
    country: String,
    door_code: { type: String, select: false },
  },
  // One place, stored twice: [latitude, longitude] here, [longitude, latitude] in GeoJSON below.
  latlon: { type: [Number], default: undefined },
  spot: {
    type: { type: String, enum: ['Point'] },
    coordinates: { type: [Number], default: undefined },
  },
  data: Schema.Types.Mixed,
  bounty: Schema.Types.Decimal128,
  secret: { type: String, select: false },
  keeper: { type: Schema.Types.ObjectId, ref: 'Keeper', index: true },
});
monsterSchema.index({ name: 1, _id: 1 });
monsterSchema.index({ age: 1, _id: 1 });
monsterSchema.index({ bio: 'text' });
monsterSchema.index({ latlon: '2d' });
monsterSchema.index({ spot: '2dsphere' });
monsterSchema.plugin(apiQuery, {
  populate: ['keeper.guild'],
  search: ['name', 'bio'],
  ignoreAccents: true,
  facets: ['status', 'tags', 'eats_humans', 'lair'],
});

function createModels(connection) {
  return {
    Guild: connection.model('Guild', guildSchema),
    Keeper: connection.model('Keeper', keeperSchema),
    Monster: connection.model('Monster', monsterSchema),
  };
}

module.exports = { createModels };
