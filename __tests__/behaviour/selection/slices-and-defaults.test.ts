import mongoose from 'mongoose';
import { objectId, useDatabase } from '../../support/database';
import { direct } from '../../support/http';
import { asJson, labelsOf, rejection } from '../../support/pages';
import { finds, refuses } from '../../support/requests';

const { Schema } = mongoose;
const db = useDatabase();
const dataOf = async (Model, query, options?) =>
  (await (await direct(Model, options)(`?${query}`)).json()).data;

describe('refPath', () => {
  const Cat = db.model(
    { name: String, lives: Number, chip: String },
    { cat: { _id: objectId(1), name: 'Tom', lives: 9, chip: 'HIDDEN' } },
    { hidden: ['chip'] },
  );
  const Dog = db.model(
    { name: String, wild: Boolean },
    { dog: { _id: objectId(1), name: 'Rex' }, wolf: { _id: objectId(2), name: 'Tom', wild: true } },
    { scope: { wild: { $ne: true } } },
  );
  const Vault = db.model({ name: String }, { vault: { _id: objectId(1), name: 'HIDDEN' } });
  const Like = db.define(
    {
      kind: { type: String, enum: [Cat.modelName, Dog.modelName] },
      on: { type: 'ObjectId', refPath: 'kind' },
    },
    { populate: ['on'] },
  );
  beforeAll(() =>
    Like.collection.insertMany(
      [
        ['cat', Cat, 1],
        ['dog', Dog, 1],
        ['wolf', Dog, 2],
        ['old', Vault, 1],
      ].map(([label, Model, n]) => ({ label, kind: Model.modelName, on: objectId(n) })),
    ),
  );

  test("populates under each model's rules, and only the models of the enum", async () => {
    const data = await dataOf(Like, 'populate=on');
    expect(data.map(({ on }) => on?.name)).toEqual(['Tom', 'Rex', undefined, undefined]);
    expect(JSON.stringify(data)).not.toContain('HIDDEN');
    expect((await dataOf(Like, 'populate=on&fields=on.name,-_id,-on._id')).slice(0, 2)).toEqual([
      { on: { name: 'Tom' } },
      { on: { name: 'Rex' } },
    ]);
  });
  finds(Like, [
    ['on.name=tom', 'cat'],
    ['on.name=rex', 'dog'],
    ['on.name={ne}tom', 'dog wolf old'],
    ['on.lives=9', 'cat'],
  ]);
  refuses(Like, [['on.chip={exists}true', 'unknown_field']]);
});

describe('places', () => {
  const at = (lat, lon) => ({ spot: { type: 'Point', coordinates: [lon, lat] }, pair: [lat, lon] });
  const schema = new Schema({
    spot: { type: { type: String }, coordinates: [Number] },
    pair: [Number],
  })
    .index({ spot: '2dsphere' })
    .index({ pair: '2d' });
  const Place = db.model(schema, { far: at(2, 0), close: at(1, 0), east: at(1, 5) });

  test.each(['spot', 'pair'])('near on %s gives metres', async (path) => {
    const query = `${path}={near}0,0,300km&fields=label`;
    const options = { distanceField: 'metres' };
    const rounded = (rows) =>
      rows.map(({ label, metres }) => `${label} ${Math.round(metres / 10_000)}`);
    expect(rounded(await dataOf(Place, query, options))).toEqual(['close 11', 'far 22']);
    expect(rounded(asJson(await Place.apiPage(`${query}&sort_by=-label`, options)).data)).toEqual([
      'far 22',
      'close 11',
    ]);
  });
  test.each(['label', 'label,metres'])('a CSV with fields=%s has the distance', async (fields) => {
    const get = direct(Place, { distanceField: 'metres' });
    const csv = await (await get(`?spot={near}0,0,150km&fields=${fields},-_id&format=csv`)).text();
    expect(csv).toMatch(/^label,metres\r\nclose,111\d{3}\.\d+\r\n$/);
  });
  finds(Place, [
    ['spot={within}0,-1,0,1,1.5,0', 'close'],
    ['pair={within}0,-1,0,1,1.5,0,0,-1', 'close'],
    ['not[spot][within]=0,-1,0,1,1.5,0', 'far east'],
  ]);
  refuses(Place, [
    ['spot={within}0,0,1,1,2', 'invalid_value'],
    ['spot={within}0,0,1,1,0,0', 'invalid_value'],
  ]);
  test('a polygon whose edges cross is a 400', async () => {
    expect(await rejection(Place.apiPage('spot={within}0,0,1,1,0,1,1,0'))).toBe(
      'invalid_value spot',
    );
  });
});

describe.each(['', '&sort=tags.length'])('parts of arrays%s', (sort) => {
  const Meal = db.model(
    {
      tags: [String],
      foods: [new Schema({ n: Number, recipe: { type: String, select: false } }, { _id: false })],
    },
    { a: { tags: ['x', 'y', 'z'], foods: [1, 2, 3].map((n) => ({ n, recipe: 'HIDDEN' })) } },
  );
  const comparison = { syntax: 'comparison' };
  test.each([
    ['fields=tags:2,-_id', {}, { tags: ['x', 'y'] }],
    ['fields=label,foods:-1,-_id', {}, { label: 'a', foods: [{ n: 3 }] }],
    [
      'fields={"tags":{"$slice":[1,1]},"_id":0,"foods":0,"__v":0}',
      comparison,
      { label: 'a', tags: ['y'] },
    ],
    ['fields={"foods":{"$elemMatch":{"n":{"$gt":1}}},"_id":0}', comparison, { foods: [{ n: 2 }] }],
    ['fields={"tags":{"$elemMatch":{"$gt":"x"}},"_id":0}', comparison, { tags: ['y'] }],
  ])('%s', async (query, options, expected) =>
    expect(await dataOf(Meal, query + sort, options)).toEqual([expected]),
  );

  refuses(Meal, [
    ['fields=label:2', 'not_allowed'],
    ['fields=-tags:2', 'not_allowed'],
    ['fields={"foods":{"$elemMatch":{"recipe":"H"}}}', 'unknown_field', comparison],
  ]);
});

describe('virtuals and defaults', () => {
  const Town = db.model({}, { oslo: { _id: objectId(1) } });
  const schema = new Schema(
    { first: String, last: String, town: { type: 'ObjectId', ref: Town.modelName } },
    { toJSON: { virtuals: true }, id: false },
  );
  schema.virtual('full').get(function () {
    return `${this.first} ${this.last}`;
  });
  schema.virtual('initial').get(function () {
    return this.first?.[0];
  });
  const Person = db.model(schema, { a: { first: 'Al', last: 'Bo', town: objectId(1) } });

  test('fields names a virtual, in a handler, in CSV and in apiPage', async () => {
    expect(await dataOf(Person, 'fields=full,-_id')).toEqual([{ full: 'Al Bo' }]);
    expect(await (await direct(Person)('?fields=full,last,-_id&format=csv')).text()).toBe(
      'full,last\r\nAl Bo,Bo\r\n',
    );
    expect(asJson((await Person.apiPage('fields=initial,-_id')).data)).toEqual([{ initial: 'A' }]);
  });
  refuses(Person, [['fields=full', 'not_allowed']]);

  test('defaults apply where the client gives none, and never unhide', async () => {
    const options = {
      defaultFields: ['first', 'last', 'town.label', '-_id'],
      defaultPopulate: ['town'],
      hidden: ['last'],
      lean: true,
    };
    const first = async (query) => asJson((await Person.apiPage(query, options)).data[0]);
    expect(await first('')).toEqual({
      first: 'Al',
      town: { _id: String(objectId(1)), label: 'oslo' },
    });
    expect(await first('fields=label,-_id')).toEqual({ label: 'a' });
    await expect(Person.apiPage('', { defaultFields: ['frist'] })).rejects.toThrow(
      /defaultFields.*first/,
    );
  });

  test("fields picks from a pipeline's rows", async () => {
    const rows = await Person.apiAggregate('fields=x,label,last,-_id', {
      pipeline: [{ $set: { x: 1 } }],
      hidden: ['last'],
    });
    expect({ data: rows.data, labels: labelsOf(rows) }).toEqual({
      data: [{ x: 1, label: 'a' }],
      labels: ['a'],
    });
  });
});

describe('a slice', () => {
  const schema = new Schema({ n: Number, tags: [String] }, { toJSON: { virtuals: true } });
  schema.virtual('tagCount').get(function () {
    return this.tags?.length;
  });
  const Tagged = db.model(schema, { a: { n: 1, tags: ['a', 'b', 'c'] } });
  const first = async (params, options?) =>
    (await Tagged.apiPage(params, options)).data[0].toJSON();

  test('beside an inclusion is included, as in MongoDB', async () => {
    const json = await first('fields={"n":1,"tags":{"$slice":[-2,1]}}', { syntax: 'comparison' });
    expect({ n: json.n, tags: json.tags, label: json.label }).toEqual({
      n: 1,
      tags: ['b'],
      label: undefined,
    });
  });

  test('does not shorten what a virtual sees', async () => {
    expect(await first('fields=tagCount,tags:-1')).toMatchObject({ tagCount: 3, tags: ['c'] });
  });
});

test("in a pipeline's rows, a hidden field is like a missing one", async () => {
  const Lair = db.define({ lair: { city: String, code: String } }, { hidden: ['lair.code'] });
  await db.seed(Lair, { a: { lair: { city: 'Oslo', code: 'H1' } } });
  const rows = async (fields) =>
    (await Lair.apiAggregate({ fields }, { pipeline: [{ $set: { z: 1 } }] })).data;
  expect(await rows('lair.code')).toEqual(await rows('lair.nope'));
  expect((await rows('lair'))[0].lair).toEqual({ city: 'Oslo' });
});
