import mongoose from 'mongoose';
import { fetchHandler } from 'mongoose-api-query/http';
import { objectId, useDatabase } from '../../support/database';

const { Schema } = mongoose;
const db = useDatabase();

let emit;
beforeEach(() => {
  emit = jest.spyOn(process, 'emitWarning').mockImplementation(() => undefined);
});
afterEach(() => emit.mockRestore());
const warnings = () =>
  emit.mock.calls.filter(([, about]) => about?.code === 'API_QUERY_SECRET').map(([text]) => text);
const named = () =>
  warnings().map((text) => text.split(' of the model')[0].match(/(?<=")[\w.$*]+(?=")/g));

describe.each(['private', 'hide', 'hideJSON'])('%s: true', (word) => {
  const pin = { type: String, [word]: true };
  const part = () => new Schema({ pin, name: String });
  const Base = db.define({
    pin,
    shown: { type: String, [word]: false },
    nested: { pin, name: String },
    one: part(),
    many: [part()],
    list: [pin],
    wholeList: { type: [String], [word]: true },
    wholePart: { type: part(), [word]: true },
    wholeParts: [{ type: part(), [word]: true }],
    texts: { type: Map, of: pin },
    parts: { type: Map, of: part() },
  });
  Base.discriminator(`Open_${word}`, new Schema({ code: String }));
  const Child = Base.discriminator(`Shut_${word}`, new Schema({ code: pin }));
  const [hidden, both] = ['HIDDEN', { pin: 'HIDDEN', name: 'seen' }];
  beforeAll(() =>
    Child.create({
      ...{ pin: hidden, code: hidden, shown: 'seen', nested: both, one: both, many: [both] },
      ...{ list: [hidden], wholeList: [hidden], texts: { a: hidden }, parts: { a: both } },
      ...{ wholePart: { name: hidden }, wholeParts: [{ name: hidden }] },
    }),
  );

  test.each([true, false])('keeps the values out of results, lean: %s', async (lean) => {
    for (const Model of [Base, Child]) {
      const json = JSON.stringify(await Model.apiPage('', { lean, exposed: ['pin'] }));
      expect(json).not.toContain('HIDDEN');
      expect(json.match(/seen/g)).toHaveLength(5);
    }
  });

  test('makes the paths unknown to a filter', () => {
    const paths =
      'pin code nested.pin one.pin many.pin many.0.pin list wholeList wholePart.name ' +
      'wholeParts.name texts.a parts.a.pin';
    for (const path of paths.split(' ')) {
      expect(() => Base.apiQuery(`${path}={starts}H`)).toThrow(
        expect.objectContaining({ code: 'unknown_field' }),
      );
    }
  });
});

describe('the warning of a visible secret', () => {
  const texts = (names) => Object.fromEntries(names.map((name) => [name, String]));

  test('comes once for a model, with the paths and the cure', async () => {
    const names = (
      'password passwordHash password_digest hashedPassword passwordConfirm password2 hash salt ' +
      'resetToken refresh_tokens accesstoken clientSecret apiKey APIKey API_KEY apikey privateKey'
    ).split(' ');
    const User = db.define(texts(names));
    await User.apiQuery('');
    await User.apiPage('');
    expect(named()).toEqual([names]);
    expect(warnings()[0]).toMatch(new RegExp(`${User.modelName}.*"hidden".*"exposed"`));
  });

  test('is not set off by a harmless name or type', async () => {
    const names =
      'hashtag hashTags sortKey key keywords publicKey tokenCount tokenType secretary basalt ' +
      'commitHash geohash passport boardingPass nextPageToken';
    await db
      .define({
        ...texts(names.split(' ')),
        passwordChangedAt: Date,
        isSecret: Boolean,
        salt: Number,
        tokens: { input: Number, output: Number },
        token: { type: String, enum: ['gold', 'silver'] },
      })
      .apiQuery('');
    expect(warnings()).toEqual([]);
  });

  test('finds paths at any depth', async () => {
    const node = new Schema({ secret: String });
    node.add({ children: [node] });
    const User = db.define({
      local: { password: String },
      tokens: [{ token: String, device: String }],
      apps: { type: Map, of: new Schema({ apiKey: String }) },
      tree: node,
    });
    User.discriminator('Admin', new Schema({ otp: Number }));
    await User.apiQuery('');
    expect(named()).toEqual([
      ['local.password', 'tokens.token', 'apps.$*.apiKey', 'tree.secret', 'otp'],
    ]);
  });

  test('leaves out what is hidden or exposed, by the schema, the plugin or the call', async () => {
    const link = new Schema({ token: String });
    const User = db.define(
      {
        ...texts(['aToken', 'bToken', 'cToken', 'dToken']),
        password: { type: String, select: false },
        salt: { type: String, private: true },
        link,
      },
      { hidden: ['aToken'], exposed: ['bToken', 'link'] },
    );
    const options = { hidden: ['cToken'], exposed: ['dToken'] };
    await User.apiQuery('', options);
    await User.apiAggregate('aggregate=count', options);
    await fetchHandler(User, options)(new Request('http://localhost/'));
    expect(warnings()).toEqual([]);
    await User.apiQuery('', { exposed: ['dToken'] });
    expect(named()).toEqual([['cToken']]);
  });

  test('covers a populated model that has no plugin', async () => {
    const Owner = db.connection.model('Owner', new Schema(texts(['password', 'shareToken'])));
    const Pet = db.define(
      { owner: { type: Schema.Types.ObjectId, ref: 'Owner' } },
      { populate: ['owner'], exposed: ['owner.shareToken'] },
    );
    await Owner.create({ _id: objectId(1) });
    await Pet.create({ owner: objectId(1) });
    await Pet.apiQuery('populate=owner');
    expect(named()).toEqual([['password']]);
  });

  test('a misspelt path in `exposed` is refused', () => {
    expect(() => db.define({ token: String }, { exposed: ['tokne'] }).apiQuery('')).toThrow(
      /"exposed" names "tokne"/,
    );
  });
});
