import mongoose from 'mongoose';
import { major, useDatabase } from '../../support/database';
import { expectInEveryShape, labels, refusal } from '../../support/requests';

const db = useDatabase();
const { Types } = mongoose.Schema;

const COMMON = ['in', 'nin', 'all', 'ne', 'not', 'exact', 'eq', 'exists'];
const ORDERED = [...COMMON, 'gt', 'gte', 'lt', 'lte', 'between'];
const NUMERIC = [...ORDERED, 'mod'];
const TEXTUAL = [...ORDERED, 'contains', 'starts', 'ends', 'regex'];

const uuid = (n) => `0000000${n}-aaaa-4bbb-8ccc-dddddddddddd`;
const day = (n) => `2021-05-0${n}T10:00:00.000Z`;

// Each type has three ascending values. Of the numbers, only the middle one leaves 2 by 10.
const TYPES = [
  ['String', String, ['ash', 'birch', 'cedar'], TEXTUAL],
  ['Number', Number, ['-3', '12', '100.5'], NUMERIC],
  ['BigInt', BigInt, ['-3', '9007199254740992', '9007199254740993'], NUMERIC],
  ['Decimal128', Types.Decimal128, ['0.1', '12', '100.25'], NUMERIC],
  ['Date', Date, [1, 2, 3].map(day), ORDERED],
  ['ObjectId', Types.ObjectId, ['a', 'b', 'c'].map((digit) => digit.repeat(24)), ORDERED],
  ['UUID', Types.UUID, [1, 2, 3].map(uuid), ORDERED],
  ...(major >= 8
    ? [
        ['Int32', Types.Int32, ['-3', '12', '2147483647'], NUMERIC],
        ['Double', Types.Double, ['-0.5', '12', '100.5'], NUMERIC],
      ]
    : []),
];

// operator, operand, what it finds on a single value, what it finds on an array
const cells = ([low, mid, high]) => [
  ['in', `${low},${high}`, 'high low', 'ends first'],
  ['nin', `${low},${high}`, 'mid none', 'empty middle none'],
  ['all', `${low},${high}`, '', 'ends'],
  ['all', mid, 'mid', 'middle'],
  ['ne', low, 'high mid none', 'empty middle none'],
  ['not', mid, 'high low none', 'empty ends first none'],
  ['exact', mid, 'mid', 'middle'],
  ['eq', high, 'high', 'ends'],
  ['gt', mid, 'high', 'ends'],
  ['gte', mid, 'high mid', 'ends middle'],
  ['lt', mid, 'low', 'ends first'],
  ['lte', mid, 'low mid', 'ends first middle'],
  ['between', `${low},${mid}`, 'low mid', 'ends first middle'],
  ['between', `${mid},${mid}`, 'mid', 'middle'],
  ['mod', '10,2', 'mid', 'middle'],
  ['contains', 'H', 'low mid', 'ends first middle'],
  ['starts', 'C', 'high', 'ends'],
  ['ends', 'CH', 'mid', 'middle'],
  ['regex', '^[ac]', 'high low', 'ends first'],
  ['exists', 'true', 'high low mid', 'empty ends first middle'],
  ['exists', 'false', 'none', 'none'],
  ['size', '2', undefined, 'ends'],
  ['size', '0', undefined, 'empty'],
  ['near', '10,20'],
  ['within', '0,0,10,10'],
];

function testCell(Model, operator, operand, expected) {
  const text = encodeURIComponent(operand);
  const urls = [`v={${operator}}${text}`, `v=<${operator}>${text}`, `v[${operator}]=${text}`];
  if (expected === undefined) {
    test.each(urls)('?%s is not_allowed', (url) =>
      expectInEveryShape(url, (params) => refusal(Model, params).code, 'not_allowed'),
    );
  } else {
    test.each(urls)(`?%s finds ${expected || 'nothing'}`, (url) =>
      expectInEveryShape(url, (params) => labels(Model.apiQuery(params)), expected),
    );
  }
}

describe.each(TYPES)('%s', (_name, type, values, operators) => {
  const [low, mid, high] = values;

  describe('single', () => {
    const Model = db.model(
      { v: type },
      { low: { v: low }, mid: { v: mid }, high: { v: high }, none: {} },
      { regex: true },
    );
    test('a plain value, and a plain list', async () => {
      expect(await labels(Model.apiQuery({ v: mid }))).toBe('mid');
      expect(await labels(Model.apiQuery({ v: `${low},${high}` }))).toBe('high low');
    });
    for (const [operator, operand, expected] of cells(values)) {
      testCell(Model, operator, operand, operators.includes(operator) ? expected : undefined);
    }
  });

  describe('array', () => {
    const Model = db.model(
      { v: { type: [type], default: undefined } },
      {
        first: { v: [low] },
        middle: { v: [mid] },
        ends: { v: [low, high] },
        empty: { v: [] },
        none: {},
      },
      { regex: true },
    );
    test('a plain value, and a plain list', async () => {
      expect(await labels(Model.apiQuery({ v: low }))).toBe('ends first');
      expect(await labels(Model.apiQuery({ v: `${mid},${high}` }))).toBe('ends middle');
    });
    for (const [operator, operand, , expected] of cells(values)) {
      const allowed = operator === 'size' || operators.includes(operator);
      testCell(Model, operator, operand, allowed ? expected : undefined);
    }
  });
});

describe('Boolean', () => {
  const Model = db.model(
    { v: Boolean },
    { yes: { v: true }, no: { v: false }, none: {} },
    { regex: true },
  );
  for (const [operator, operand, expected] of [
    ['in', 'true,false', 'no yes'],
    ['nin', 'true,false', 'none'],
    ['all', 'true', 'yes'],
    ['ne', 'true', 'no none'],
    ['not', 'false', 'none yes'],
    ['exact', 'false', 'no'],
    ['eq', 'true', 'yes'],
    ['exists', 'true', 'no yes'],
    ['exists', 'false', 'none'],
  ]) {
    testCell(Model, operator, operand, expected);
  }
  for (const [operator, operand] of cells(['false', 'true', 'true'])) {
    if (!COMMON.includes(operator)) testCell(Model, operator, operand, undefined);
  }
});

describe('Mixed', () => {
  describe.each([
    ['text', ['ash', 'birch', 'cedar'], TEXTUAL],
    ['numbers', [-3, 12, 100.5], NUMERIC],
  ])('holding %s', (_name, values, operators) => {
    const [low, mid, high] = values;
    const Model = db.model(
      { v: {} },
      { low: { v: low }, mid: { v: mid }, high: { v: high }, none: {} },
      { regex: true },
    );
    for (const [operator, operand, expected] of cells(values)) {
      if (operators.includes(operator)) testCell(Model, operator, operand, expected);
    }
  });

  describe('holding arrays', () => {
    const Model = db.model({ v: {} }, { one: { v: ['ash'] }, two: { v: ['ash', 7] } });
    testCell(Model, 'size', '2', 'two');
    testCell(Model, 'all', 'ash,7', 'two');
    testCell(Model, 'near', '10,20', undefined);
  });
});
