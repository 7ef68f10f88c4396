import mongoose from 'mongoose';
import { objectId, useDatabase } from '../../support/database';
import { finds, labels, lists, refuses } from '../../support/requests';

const db = useDatabase();
const { Schema } = mongoose;

describe('nested objects, subdocuments, aliases and id', () => {
  const Ship = db.model(
    {
      port: { city: String, dock: { number: Number } },
      engine: new Schema({ kw: { type: Number, alias: 'power' }, fuel: String }),
      fl: { type: String, alias: 'flag' },
    },
    {
      a: {
        _id: objectId(1),
        port: { city: 'Bergen', dock: { number: 4 } },
        engine: { kw: 900, fuel: 'diesel' },
        fl: 'Norway',
      },
      b: { _id: objectId(2), port: { city: 'Cork', dock: { number: 40 } }, fl: 'Ireland' },
    },
  );
  finds(Ship, [
    ['port.city=berg', 'a'],
    ['port[city]=berg', 'a'],
    ['port.dock.number=4', 'a'],
    ['port[dock][number][gt]=4', 'b'],
    ['port.dock[number]={gt}4', 'b'],
    ['engine.kw={gte}900', 'a'],
    ['engine.power=900', 'a'],
    ['engine={exists}false', 'b'],
    ['flag=ire', 'b'],
    ['flag=ire&fl=nor', ''],
    [`id=${objectId(2)}`, 'b'],
    [`_id={ne}${objectId(2)}`, 'a'],
  ]);
  lists(Ship, [
    ['sort_by=flag', 'b a'],
    ['sort_by=-id', 'b a'],
    ['sort_by=port.dock.number,desc', 'b a'],
  ]);
  refuses(Ship, [
    ['port.ctiy=x', 'unknown_field'],
    ['port[ctiy]=x', 'unknown_field'],
    ['engine.oil=x', 'unknown_field'],
    ['port.city.name=x', 'unknown_field'],
    ['port.city.0=x', 'unknown_field'],
    ['port.constructor=x', 'unknown_field'],
    ['port.dock.number=four', 'invalid_value'],
    ['port=Bergen', 'not_allowed'],
    ['engine={gt}1', 'not_allowed'],
    ['sort_by=port', 'not_allowed'],
  ]);
});

describe('arrays', () => {
  const crew = [{ name: String, age: Number, skills: [String] }];
  const Ship = db.model(
    { scores: [Number], tags: [String], crew, grid: [[Number]], decks: [[new Schema(crew[0])]] },
    {
      a: {
        scores: [1, 10],
        tags: ['red', 'fast'],
        crew: [
          { name: 'Ida', age: 20, skills: ['cook'] },
          { name: 'Max', age: 60, skills: ['helm', 'radio'] },
        ],
        grid: [[1, 2], [3]],
        decks: [[{ name: 'Ida', age: 20 }]],
      },
      b: {
        scores: [7],
        tags: ['fast'],
        crew: [{ name: 'Ida', age: 40, skills: ['helm'] }],
        grid: [[3, 4]],
        decks: [[{ name: 'Max', age: 40 }]],
      },
      c: {},
    },
  );

  describe('a range holds for one element', () => {
    finds(Ship, [
      ['scores={gt}5{lt}9', 'b'],
      ['scores[gt]=5&scores[lt]=9', 'b'],
      ['scores={gt}5&scores={lt}9', 'b'],
      ['crew.age={gt}30{lt}50', 'b'],
      ['crew.age={between}30,50', 'b'],
    ]);
  });

  describe('some', () => {
    finds(Ship, [
      ['crew.name=ida&crew.age={gt}30', 'a b'],
      ['crew[some][name]=ida&crew[some][age][gt]=30', 'b'],
      ['crew[some][name]=ida&crew[some][age]={gt}30', 'b'],
      ['crew[some][name]=ida&crew[some][age]=<gt>30', 'b'],
      ['crew[some][name]={ne}ida', 'a'],
      ['crew[some][skills]=helm&crew[some][age][lt]=50', 'b'],
      ['scores[some][gt]=5&scores[some][lt]=9', 'b'],
      ['not[crew][some][name]=max', 'b c'],
      ['or[0][crew][some][age]=60&or[1][scores]=7', 'a b'],
    ]);
    refuses(Ship, [
      ['crew[some][nmae]=ida', 'unknown_field'],
      ['crew[some][age]=old', 'invalid_value'],
      ['label[some][gt]=a', 'not_allowed'],
    ]);
  });

  describe('elements and positions', () => {
    finds(Ship, [
      ['crew.name={all}ida,max', 'a'],
      ['crew.name={ne}max', 'b c'],
      ['crew.skills=radio', 'a'],
      ['crew.age={mod}30,10', 'b'],
      ['crew={size}2', 'a'],
      ['crew={size}0', 'c'],
      ['tags.0=fast', 'b'],
      ['tags[0]=fast', 'a b'],
      ['tags.1={exists}true', 'a'],
      ['scores.0={gt}5', 'b'],
      ['crew.0.age={gt}30', 'b'],
      ['crew.1.skills.0=helm', 'a'],
    ]);
    refuses(Ship, [
      ['scores.0=x', 'invalid_value'],
      ['scores.first=1', 'unknown_field'],
      ['crew.0.rank=1', 'unknown_field'],
      ...['-1', '1.5', 'many'].map((size) => [`tags={size}${size}`, 'invalid_value']),
    ]);
  });

  describe('arrays of arrays', () => {
    finds(Ship, [
      ['grid.0.1=2', 'a'],
      ['grid.0=3', 'b'],
      ['grid.0={gt}3', 'b'],
      ['grid.0={ne}3', 'a c'],
      ['grid.0={size}2', 'a b'],
      ['grid=3', 'a b'],
      ['grid={gt}3', 'b'],
      ['grid={ne}4', 'a c'],
      ['decks.0.0.name=ida', 'a'],
      ['decks.0.age={gt}30', 'b'],
      ['decks.name=max', 'b'],
    ]);
    refuses(Ship, [
      ['grid.0.1=x', 'invalid_value'],
      ['decks.0.0.age=x', 'invalid_value'],
    ]);
  });
});

describe('Maps', () => {
  const Shop = db.model(
    {
      stock: { type: Map, of: Number },
      staff: { type: Map, of: new Schema({ age: Number, name: String }) },
    },
    {
      a: { stock: { nails: 5 }, staff: { boss: { age: 50, name: 'Una' } } },
      b: { stock: { nails: 50, glue: 1 }, staff: { boss: { age: 30, name: 'Vic' } } },
    },
  );
  finds(Shop, [
    ['stock.nails=5', 'a'],
    ['stock[nails][gt]=5', 'b'],
    ['stock.glue={exists}true', 'b'],
    ['stock.rope=1', ''],
    ['staff.boss.age={lt}40', 'b'],
    ['staff.boss.name=UN', 'a'],
  ]);
  lists(Shop, [['sort_by=staff.boss.age', 'b a']]);
  refuses(Shop, [
    ['stock.nails=few', 'invalid_value'],
    ['staff.boss.age=old', 'invalid_value'],
    ['staff.boss.pay=1', 'unknown_field'],
  ]);
});

describe('discriminators', () => {
  const schema = new Schema(
    { parts: [new Schema({}, { discriminatorKey: 'sort' })] },
    { discriminatorKey: 'kind' },
  );
  schema.path('parts').discriminator('Wheel', new Schema({ inches: Number }));
  const Vehicle = db.define(schema);
  const Truck = Vehicle.discriminator('Truck', new Schema({ tons: Number, built: Date }));
  const Bike = Vehicle.discriminator('Bike', new Schema({ gears: Number }));
  beforeAll(async () => {
    await db.seed(Truck, { van: { tons: 2, built: '2019-04-02' }, rig: { tons: 30 } });
    await db.seed(Bike, { racer: { gears: 22, parts: [{ sort: 'Wheel', inches: 28 }] } });
  });

  finds(Vehicle, [
    ['tons={gt}10', 'rig'],
    ['built=2019', 'van'],
    ['kind=Bike', 'racer'],
    ['kind=Truck&tons=2', 'van'],
    ['or[0][tons]=2&or[1][gears]=22', 'van racer'],
    ['parts.inches={gte}28', 'racer'],
    ['parts[some][inches]=28&parts[some][sort]=Wheel', 'racer'],
  ]);
  refuses(Vehicle, [
    ['tons=heavy', 'invalid_value'],
    ['parts.inches=big', 'invalid_value'],
  ]);

  test('a child model finds only its own kind', async () => {
    expect(await labels(Truck.apiQuery(''))).toBe('rig van');
    expect(await labels(Truck.apiQuery('tons={lt}10'))).toBe('van');
    expect(await labels(Truck.apiQuery('kind=Bike'))).toBe('');
  });
});

describe('a recursive schema', () => {
  const node = new Schema({ weight: Number });
  node.add({ kids: [node] });
  const tree = (depth, weight) => (depth ? { kids: [tree(depth - 1, weight)] } : { weight });
  const Tree = db.model({ root: node }, { a: { root: tree(1, 5) }, b: { root: tree(9, 5) } });
  finds(Tree, [
    ['root.kids.weight=5', 'a'],
    [`root.${'kids.'.repeat(9)}weight={gt}4{lt}6`, 'b'],
  ]);
  refuses(Tree, [[`root.${'kids.'.repeat(9)}weight=x`, 'invalid_value']]);
});

describe('null at an array position means null or missing', () => {
  const Meal = db.model(
    { scores: [Number], foods: [{ calories: Number, sizes: [Number] }] },
    {
      full: { scores: [1, 2], foods: [{ calories: 5, sizes: [1, 2] }, { sizes: [3, 4] }] },
      short: { scores: [1], foods: [{ sizes: [1] }] },
      nulls: { scores: [1, null], foods: [{ calories: null, sizes: [1, null] }] },
      absent: { scores: null, foods: null },
    },
  );
  finds(Meal, [
    ['scores.1=null', 'short nulls absent'],
    ['scores.1={ne}null', 'full'],
    ['scores.1=null,2', 'full short nulls absent'],
    ['foods.0.calories=null', 'short nulls absent'],
    ['foods.0.calories={ne}null', 'full'],
    ['foods.sizes.1=null', 'short nulls absent'],
    ['foods[some][sizes.1]=null', 'short nulls'],
  ]);
});

describe('bounds on an array make one range only within one branch', () => {
  const Game = db.model(
    { scores: [Number], rank: Number },
    { inside: { scores: [5], rank: 1 }, around: { scores: [1, 9], rank: 1 } },
  );
  finds(Game, [
    ['and[0][scores][gt]=3&and[0][scores][lt]=7', 'inside'],
    ['and[0][scores][gt]=3&and[1][scores][lt]=7', 'inside around'],
    ['and[0][scores][gt]=3&and[1][scores][lt]=7&and[1][rank]=1', 'inside around'],
    ['scores[gt]=3&or[0][scores][lt]=7', 'inside around'],
    ['scores[gt]=3&not[not][scores][lt]=7', 'inside around'],
  ]);
});
