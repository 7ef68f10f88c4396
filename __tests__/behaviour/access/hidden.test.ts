import mongoose from 'mongoose';
import { useDatabase } from '../../support/database';
import { finds, labels, lists, refusal, refuses } from '../../support/requests';

const db = useDatabase();
const { Schema } = mongoose;

// Every hidden value holds this word, so a leak anywhere in a document shows.
const SECRET = 'SECRET';
const secret = () => ({ type: String, select: false });

function neverLeaks(Model, visible, options?) {
  test.each([
    ['hydrated', (query) => query],
    ['lean', (query) => query.lean()],
    ['cloned', (query) => query.clone().lean()],
    ['read by cursor', async (query) => [await query.lean().cursor().next()]],
  ])('documents hold the visible values and no hidden one: %s', async (_name, run) => {
    const json = JSON.stringify(await run(Model.apiQuery('', options)));
    expect(json).not.toContain(SECRET);
    for (const value of visible) expect(json).toContain(value);
  });
}

/** A hidden path must be answered just like a path that does not exist. */
function looksAbsent(Model, paths, options?) {
  test.each(paths)('%s cannot be told from a path that does not exist', (path) => {
    const absent = `${path}x`;
    for (const url of ['@={starts}S', '@[exists]=true', 'or[0][@]=S', 'not[@]=S', 'sort_by=@']) {
      const [hidden, missing] = [path, absent].map((name) => {
        const { code, issues } = refusal(Model, url.replace('@', name), options);
        return { code, message: issues[0].message.replaceAll(name, '@') };
      });
      expect(hidden).toEqual({ ...missing, code: 'unknown_field' });
    }
  });
}

describe('select: false', () => {
  const schema = new Schema({
    password: { ...secret(), alias: 'pw' },
    late: String,
    codes: [secret()],
    profile: { town: String, ssn: secret() },
    card: new Schema({ brand: String, pin: secret() }),
    keys: [{ door: String, cut: secret() }],
    vault: { type: new Schema({ gold: String }), select: false },
  });
  schema.path('late').select(false);
  const User = db.model(schema, {
    a: {
      password: SECRET,
      late: SECRET,
      codes: [SECRET],
      profile: { town: 'Ghent', ssn: SECRET },
      card: { brand: 'Visa', pin: SECRET },
      keys: [{ door: 'Cellar', cut: SECRET }],
      vault: { gold: SECRET },
    },
  });

  neverLeaks(User, ['Ghent', 'Visa', 'Cellar']);
  looksAbsent(User, ['password', 'pw', 'late', 'codes', 'profile.ssn', 'card.pin']);
  looksAbsent(User, ['keys.cut', 'keys.0.cut', 'vault', 'vault.gold']);
  finds(User, [
    ['password=wrong', 'a'],
    ['vault.gold=wrong', 'a'],
    ['keys[some][door]=cellar', 'a'],
  ]);
  refuses(User, [
    ['password=wrong', 'unknown_field', { strict: true }],
    ['keys[some][cut]=S', 'unknown_field'],
    ['sort_by=card', 'not_allowed'],
    ['sort_by=keys', 'not_allowed'],
  ]);

  test.each([
    ['pasword={eq}x', 'password'],
    ['profile.sn=x', 'ssn'],
    ['sort_by=card.pim', 'pin'],
    ['card={gt}1', 'pin'],
  ])('the refusal of ?%s does not mention %s', (url, name) => {
    expect(JSON.stringify(refusal(User, url).issues)).not.toMatch(new RegExp(`\\b${name}\\b`));
  });

  test('a chained inclusion or exclusion works', async () => {
    expect(await User.apiQuery('').select('label -_id').lean()).toEqual([{ label: 'a' }]);
    const [user] = await User.apiQuery('').select('-profile -label').lean();
    expect(Object.keys(user).sort()).toEqual(['__v', '_id', 'card', 'keys']);
    expect(JSON.stringify(user)).not.toContain(SECRET);
  });
});

describe('the hidden option', () => {
  const User = db.model(
    {
      name: String,
      pay: String,
      note: String,
      home: { street: String, zip: String },
      data: {},
      logins: { type: Map, of: new Schema({ user: String, token: String }) },
      env: { type: Map, of: String },
    },
    {
      a: {
        name: 'Ines',
        pay: `${SECRET}2`,
        note: 'Likes tea',
        home: { street: SECRET, zip: SECRET },
        data: { open: 'Plain', inner: { key: SECRET, hue: 'Teal' } },
        logins: { git: { user: 'ines-g', token: SECRET }, mail: { user: 'i-m', token: SECRET } },
        env: { lang: 'Dutch', key: SECRET },
      },
      b: { name: 'Joop', pay: `${SECRET}1` },
    },
    { hidden: ['pay', 'home', 'data.inner.key', 'logins.$*.token', 'env.key'] },
  );

  neverLeaks(User, ['Ines', 'Plain', 'Teal', 'ines-g', 'i-m', 'Dutch']);
  looksAbsent(User, ['pay', 'home', 'home.zip', 'logins.git.token']);
  finds(User, [
    ['data.inner.hue=teal', 'a'],
    ['logins.git.user=ines', 'a'],
    ['env.lang=dutch', 'a'],
  ]);

  test.each(['data.inner.key', 'data.inner.key.0', 'data.inner.0.key', 'env.key'])(
    'a filter on %s tells nothing of the value',
    async (path) => {
      const answer = async (value) => {
        try {
          return await labels(User.apiQuery({ [path]: `{starts}${value}` }));
        } catch (error) {
          return error.code;
        }
      };
      expect(await answer('SEC')).toBe(await answer('XYZ'));
    },
  );
  refuses(User, [
    ['sort_by=data.inner', 'not_allowed'],
    ['sort_by=data', 'not_allowed'],
    ['sort_by=logins.git', 'not_allowed'],
  ]);

  describe("a call's list adds to the plugin's", () => {
    looksAbsent(User, ['note', 'pay'], { hidden: ['note'] });
    test('for that call alone', async () => {
      const [closed] = await User.apiQuery('name=ines', { hidden: ['note', 'home.zip'] }).lean();
      expect(JSON.stringify(closed)).not.toMatch(/Likes tea|SECRET/);
      expect(await User.apiQuery('note=tea').lean()).toMatchObject([{ note: 'Likes tea' }]);
    });
  });

  describe("the app's own options may name a hidden path", () => {
    lists(User, [
      ['', 'b a', { sort: 'pay' }],
      ['band=1', 'b', { params: { band: { path: 'pay', operator: 'ends' } } }],
      ['', 'a', { scope: { pay: `${SECRET}2` } }],
    ]);
  });

  test('a chained inclusion works', async () => {
    expect(await User.apiQuery('name=joop').select('name -_id').lean()).toEqual([{ name: 'Joop' }]);
  });
});

describe('hidden paths of discriminators', () => {
  const schema = new Schema({ steps: [new Schema({}, { discriminatorKey: 'sort' })] });
  schema.path('steps').discriminator('Login', new Schema({ host: String, otp: secret() }));
  const Account = db.define(schema);
  const Admin = Account.discriminator('Admin', new Schema({ desk: String, root: secret() }));
  beforeAll(() =>
    db.seed(Admin, {
      a: { desk: 'North', root: SECRET, steps: [{ sort: 'Login', host: 'Gate', otp: SECRET }] },
    }),
  );

  describe.each([
    ['through the base model', Account],
    ['through the child model', Admin],
  ])('%s', (_name, Model) => {
    neverLeaks(Model, ['North', 'Gate']);
    looksAbsent(Model, ['root', 'steps.otp']);
  });
});

describe('hidden paths of a recursive schema', () => {
  const reply = new Schema({ text: String, ip: secret() });
  reply.add({ replies: [reply] });
  const thread = (depth) => ({
    text: `Level ${depth}`,
    ip: SECRET,
    replies: depth < 12 ? [thread(depth + 1)] : [],
  });
  const Post = db.model({ top: reply }, { a: { top: thread(1) } });

  neverLeaks(Post, ['Level 1', 'Level 12']);
  looksAbsent(Post, ['top.ip', 'top.replies.ip', `top.${'replies.'.repeat(8)}ip`]);
});
