import mongoose from 'mongoose';
import { toQueryString } from 'mongoose-api-query/client';
import { objectId, useDatabase } from '../support/database';
import { expectInEveryShape, labels } from '../support/requests';

const { model } = useDatabase();
const { Decimal128, UUID } = mongoose.Types;
const SERIAL = '09190f70-3d30-11e5-8814-0f4df9a59c41';
const BORN = new Date('2020-03-01T12:00:00.001Z');

const expectFound = (Model, where, expected) =>
  expectInEveryShape(toQueryString({ where }), (given) => labels(Model.apiQuery(given)), expected);

describe('conditions', () => {
  const Monster = model(
    {
      ...{ name: String, age: Number, hungry: Boolean, born: Date, teeth: BigInt },
      ...{ bounty: 'Decimal128', serial: 'UUID', keeper: 'ObjectId', data: {} },
      ...{ page: Number, q: String, sort: String, tags: [String], scores: [Number] },
      foods: [{ name: String, size: Number, starts: Date }],
      spot: { type: [Number], index: '2dsphere', default: undefined },
    },
    {
      a: {
        ...{ name: 'Imp', age: -5, hungry: true, born: BORN, teeth: 2n ** 62n + 1n },
        ...{ bounty: '1.10', serial: SERIAL, keeper: objectId(1), data: { n: 1 } },
        ...{ page: 7, q: 'x', sort: 'x', tags: ['red', 'big'], scores: [1, 9] },
        foods: [
          { name: 'kale', size: 1, starts: BORN },
          { name: 'beet', size: 2 },
        ],
        spot: [10.7, 59.9],
      },
      b: {
        ...{ name: 'imp, jr', age: 1e21, hungry: false, data: { n: '10' } },
        ...{ tags: ['reddish', 'big'], scores: [5], foods: [{ name: 'kale', size: 2 }] },
        spot: [2.3, 48.8],
      },
      c: { name: 'null', age: 32, tags: ['red'] },
      d: { name: '', age: null },
      e: { name: null },
    },
    { regex: true },
  );

  test.each([
    [{ name: 'Imp' }, 'a'],
    [{ name: 'imp' }, ''],
    [{ name: '' }, 'd'],
    [{ name: ' ' }, ''],
    [{ name: 'null' }, 'c'],
    [{ not: { name: { gte: '' } } }, 'e'],
    [{ name: { in: ['imp', 'imp, jr', ''] } }, 'b d'],
    [{ name: { ne: 'Imp' }, age: { not: 32 } }, 'b d e'],
    [{ name: { nin: ['Imp', 'null'] }, not: { age: null } }, 'b'],
    [{ name: { exact: 'Imp', in: ['null'] } }, ''],
    [{ name: { contains: 'P, ', starts: 'IM', ends: 'jr' } }, 'b'],
    [{ name: { regex: /^i.p$/gi } }, 'a'],
    [{ name: { regex: '^i.{2},' } }, 'b'],
    [{ age: 1e21 }, 'b'],
    [{ age: null }, 'd e'],
    [{ age: { in: [-5, null] } }, 'a d e'],
    [{ age: { gt: -5, lte: 32 } }, 'c'],
    [{ age: { between: [-5, 32], mod: [10, 2] } }, 'c'],
    [{ age: { exists: false } }, 'e'],
    [{ age: { gte: undefined }, name: undefined, hungry: false }, 'b'],
    [{ born: BORN, teeth: 2n ** 62n + 1n, bounty: Decimal128.fromString('1.10') }, 'a'],
    [{ serial: new UUID(SERIAL), keeper: objectId(1) }, 'a'],
    [{ born: '2020-03', keeper: { in: [String(objectId(1)), String(objectId(2))] } }, 'a'],
    [{ 'data.n': { in: [1, 2] } }, 'a'],
    [{ tags: { all: ['red', 'big'] } }, 'a'],
    [{ tags: { some: { starts: 'r', ne: 'red' } } }, 'b'],
    [{ tags: { some: { in: ['red', 'x'] } } }, 'a c'],
    [{ tags: { some: { in: [] } } }, ''],
    [{ tags: { some: { nin: [] } } }, 'a b c'],
    [{ scores: { some: { gt: 1, lt: 9 } } }, 'b'],
    [{ foods: { size: 2 } }, 'a'],
    [{ foods: { some: { name: 'kale', size: 2 } } }, 'b'],
    [{ foods: { size: 2, some: { name: { ne: 'beet' }, starts: BORN } } }, 'a'],
    [{ spot: { near: { lat: 59.9, lon: 10.71, radius: '5km' } } }, 'a'],
    [{ spot: { within: { south: 48, west: -3, north: 49, east: 3 } } }, 'b'],
    [{ page: 7, q: 'x', sort: { starts: 'x' } }, 'a'],
    [{ name: { in: [] } }, ''],
    [{ name: { nin: [] }, and: [] }, 'a b c d e'],
    [{ or: [{ name: { in: [] } }, { age: 32 }] }, 'c'],
    [{ or: [{ name: { nin: [] } }, { age: 32 }] }, 'a b c d e'],
    [{ and: [{}, { tags: 'red' }, {}, { tags: 'big' }] }, 'a'],
    [{ or: [{ or: [{ not: { or: [{ age: { gt: 0, lt: 99 } }, { age: null }] } }] }] }, 'a b'],
    [{ or: Array.from({ length: 40 }, (_, age) => ({ age, tags: 'red' })) }, 'c'],
    [{ scores: { some: { in: Array.from({ length: 40 }, (_, n) => n + 6) } } }, 'a'],
  ])('%p finds "%s"', (where, expected) => expectFound(Monster, where, expected));
});

describe('paths named like groups', () => {
  const Gate = model({ or: String, not: Number }, { a: { or: 'x', not: 1 }, b: { or: 'x' } });

  test('are conditions', () => expectFound(Gate, { or: { starts: 'x' }, not: 1 }, 'a'));
});
