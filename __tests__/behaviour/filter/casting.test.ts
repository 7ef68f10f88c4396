import mongoose from 'mongoose';
import { major, useDatabase } from '../../support/database';
import { finds, refuses } from '../../support/requests';

const db = useDatabase();
const { Types } = mongoose.Schema;
const invalid = (path, values) => values.map((value) => [`${path}=${value}`, 'invalid_value']);

describe('numbers', () => {
  const Part = db.model(
    { n: Number, big: BigInt, exact: Types.Decimal128 },
    {
      zero: { n: 0, big: 0n, exact: '0.1' },
      half: { n: 0.5, big: 9007199254740992n, exact: '0.10000000000000000001' },
      minus: { n: -7, big: -9223372036854775808n, exact: '-7' },
      kilo: { n: 1000, big: 9223372036854775807n, exact: '1000.00' },
      nil: { n: null, big: null },
      none: {},
    },
  );
  finds(Part, [
    ['n=0', 'zero'],
    ['n=-0', 'zero'],
    ['n=.5', 'half'],
    ['n=0.50', 'half'],
    ['n=5e-1', 'half'],
    ['n=1E3', 'kilo'],
    ['n=%2B1000', 'kilo'],
    ['n=-007', 'minus'],
    ['n=null', 'nil none'],
    ['n=0,null', 'zero nil none'],
    ['n={ne}null', 'zero half minus kilo'],
    ['n={nin}0,null', 'half minus kilo'],
    ['n={exists}no', 'none'],
    ['big=9007199254740993', ''],
    ['big=9223372036854775807', 'kilo'],
    ['big=-9223372036854775808', 'minus'],
    ['big=null', 'nil none'],
    ['exact=0.1', 'zero'],
    ['exact={gt}0.1{lt}1', 'half'],
    ['exact=1e3', 'kilo'],
  ]);
  refuses(Part, [
    ...['n', 'big', 'exact'].flatMap((path) =>
      invalid(path, ['ten', '10px', '0x1F', 'Infinity', 'NaN', '1 2', '1.2.3', '-', '1,two']),
    ),
    ...invalid('n', ['9007199254740993', '1e999', '{between}1', '{between}1,2,3', '{exists}maybe']),
    ...invalid('n', ['{mod}0,0', '{mod}0.5,0', '{mod}5', '{mod}5,1,1', '{mod}a,b', '{gt}null']),
    ...invalid('big', ['1.5', '9223372036854775808', '-9223372036854775809']),
    ...invalid('exact', ['1e9999', '1'.repeat(40)]),
  ]);
});

if (major >= 8) {
  describe('Int32 and Union', () => {
    const Part = db.model(
      { small: Types.Int32, either: { type: Types.Union, of: [Number, String] } },
      { num: { small: -2147483648, either: 5 }, text: { small: 1, either: 'five' } },
    );
    finds(Part, [
      ['small=-2147483648', 'num'],
      ['either=5', 'num'],
      ['either=five', 'text'],
      ['either=5,five', 'num text'],
      ['either={ne}5', 'text'],
      ['either={exists}true', 'num text'],
    ]);
    refuses(Part, invalid('small', ['1.5', '2147483648', '-2147483649']));
  });
}

describe('booleans', () => {
  const Lamp = db.model({ lit: Boolean }, { on: { lit: true }, off: { lit: false }, none: {} });
  const strict = { strict: true };
  finds(Lamp, [
    ...['true', 't', 'yes', 'y', 'on', '1', 'TRUE', 'On'].map((w) => [`lit=${w}`, 'on', strict]),
    ...['false', 'f', 'no', 'n', 'off', '0', 'False', 'NO'].map((w) => [`lit=${w}`, 'off', strict]),
    ['lit=perhaps', 'off'],
    ['lit=2', 'off'],
    ['lit=null', 'none'],
  ]);
  refuses(Lamp, [['lit=perhaps', 'invalid_value', strict]]);
});

describe('ObjectId and UUID', () => {
  const owner = '64b7f0c2a1d3e4f5a6b7c8d9';
  const key = '3f2504e0-4f89-41d3-9a0c-0305e82c3301';
  const Door = db.model({ owner: Types.ObjectId, key: Types.UUID }, { a: { owner, key }, b: {} });
  finds(Door, [
    [`owner=${owner.toUpperCase()}`, 'a'],
    [`key=${key.toUpperCase()}`, 'a'],
    [`key=${key.replaceAll('-', '')}`, 'a'],
    ['owner=null', 'b'],
    ['key=null', 'b'],
  ]);
  refuses(Door, [
    ...invalid('owner', ['twelve-chars', '42', owner.slice(1), `${owner}0`, 'z'.repeat(24)]),
    ...invalid('key', ['42', key.slice(1), key.replace('3', 'z')]),
  ]);
});

describe('Mixed', () => {
  const Note = db.model(
    { data: {} },
    {
      nine: { data: { v: 9 } },
      ten: { data: { v: 10 } },
      digits: { data: { v: 'No. 10' } },
      yes: { data: { v: true } },
      word: { data: { v: 'True North', deep: { er: 'Moss' } } },
      nullText: { data: { v: 'null' } },
      nil: { data: { v: null } },
    },
  );
  finds(Note, [
    ['data.v=north', 'word'],
    ['data.v=10', 'ten digits'],
    ['data.v={exact}10', 'ten'],
    ['data.v=true', 'yes word'],
    ['data.v={gt}9', 'ten'],
    ['data.v={nin}10,true', 'nine nullText nil'],
    ['data.v=null', 'nullText'],
    ['data.deep.er=moss', 'word'],
    ['data[deep][er]=moss', 'word'],
    ['data.deep={exists}true', 'word'],
    ['data.unheard=x', ''],
  ]);
});
