import mongoose from 'mongoose';
import { objectId, useDatabase } from '../../support/database';
import { resource } from '../../support/http';
import { faultsOf, ONE, scenesIn } from '../../support/records';

const { Schema } = mongoose;
const db = useDatabase();
const scene = scenesIn(db);
const OUT = '403 out_of_scope';
const outcomeOf = ({ status, body }) => (status < 300 ? status : `${status} ${body.code}`);

describe('check', () => {
  const writable = ['region', 'clerk', 'stage'];
  const rules = { writable, scope: { clerk: 'ann', stage: 'open' }, check: { clerk: 'ann' } };
  const open = { region: 'north', clerk: 'ann', stage: 'open' };

  async function claims(pluginOptions = { scope: { region: 'north' } }) {
    const Claim = db.define({ region: String, clerk: String, stage: String }, pluginOptions);
    await Claim.create({ _id: objectId(1), ...open });
    return Claim;
  }

  test("replaces the scope beside it, and no other layer's", async () => {
    const send = resource(await claims(), rules);
    expect({
      otherClerk: outcomeOf(await send('PATCH', ONE, { clerk: 'bob' })),
      otherRegion: outcomeOf(await send('PATCH', ONE, { region: 'south' })),
      createdElsewhere: outcomeOf(await send('POST', '', { ...open, region: 'south' })),
      created: (await send('POST', '', { ...open, stage: 'filed' })).body.stage,
      filed: (await send('PATCH', ONE, { stage: 'filed' })).body.stage,
      reopened: outcomeOf(await send('PATCH', ONE, { stage: 'open' })),
    }).toEqual({
      otherClerk: OUT,
      otherRegion: OUT,
      createdElsewhere: OUT,
      created: 'filed',
      filed: 'filed',
      reopened: '404 not_found',
    });
  });

  test('does so for the statics', async () => {
    const Claim = await claims();
    const update = (body) => Claim.apiUpdate(objectId(1), body, rules);
    for (const body of [{ clerk: 'bob' }, { region: 'south' }])
      await expect(update(body)).rejects.toMatchObject({ status: 403, code: 'out_of_scope' });
    expect((await update({ stage: 'filed' })).stage).toBe('filed');
    const [created] = await Claim.apiCreate([{ ...open, stage: 'filed' }], rules);
    expect(created.stage).toBe('filed');
  });

  test("of the plugin leaves a handler's scope in force", async () => {
    const Claim = await claims({ scope: { stage: 'open' }, check: {} });
    const send = resource(Claim, { writable, scope: { clerk: 'ann' } });
    expect({
      otherClerk: outcomeOf(await send('PATCH', '?region=north', { clerk: 'bob' })),
      filed: (await send('PATCH', '?region=north', { stage: 'filed' })).body,
    }).toEqual({ otherClerk: OUT, filed: { count: 1 } });
  });

  test('holds where the body does not touch its paths', async () => {
    const send = resource(await claims(), { writable, check: { stage: 'filed' } });
    expect(outcomeOf(await send('PATCH', ONE, { clerk: 'bob' }))).toBe(OUT);
  });
});

describe('writable as a function', () => {
  const definition = { isPaid: Boolean, total: Number, memo: String };
  const writable = (bill) =>
    !bill ? ['total'] : bill.isPaid ? ['memo'] : ['total', 'memo', 'isPaid'];

  test('is given the stored record, and nothing on create', async () => {
    const { send } = await scene(definition, { isPaid: false }, { writable });
    expect({
      createdWithMemo: faultsOf(await send('POST', '', { total: 1, memo: 'a' })),
      paid: outcomeOf(await send('PATCH', ONE, { isPaid: true, total: 5 })),
      reopened: faultsOf(await send('PATCH', ONE, { isPaid: false, total: 6 })),
      replaced: (await send('PUT', ONE, { memo: 'b' })).body,
    }).toMatchObject({
      createdWithMemo: '422 not_allowed: memo',
      paid: 200,
      reopened: '422 not_allowed: isPaid total',
      replaced: { isPaid: true, total: 5, memo: 'b' },
    });
  });

  test('is asked for each record of a bulk update', async () => {
    const { send, Model } = await scene(definition, { isPaid: false, total: 1 }, { writable });
    await Model.create({ isPaid: true, total: 1 });
    expect({
      total: faultsOf(await send('PATCH', '?total=1', { total: 2 })),
      totals: await Model.distinct('total'),
      memo: (await send('PATCH', '?total=1', { memo: 'a' })).body,
    }).toEqual({ total: '422 not_allowed: total', totals: [1], memo: { count: 2 } });
  });
});

describe('a scope', () => {
  test('that a body leaves is refused before any save hook', async () => {
    let saves = 0;
    const schema = new Schema({ org: String, n: Number }).pre('save', () => void saves++);
    const { send } = await scene(schema, { org: 'a', n: 1 }, { scope: { org: 'a' } });
    const answers = [
      await send('POST', '', { org: 'b' }),
      await send('POST', '', [{ org: 'a' }, { org: 'b' }]),
      await send('PATCH', ONE, { org: 'b' }),
      await send('PATCH', '?n=1', { org: 'b' }),
    ];
    expect({ outcomes: answers.map(outcomeOf), saves }).toEqual({
      outcomes: [OUT, OUT, OUT, OUT],
      saves: 0,
    });
  });

  test('may be met by a save hook, and is tested after it', async () => {
    const schema = new Schema({ org: String, email: String }).pre('save', function () {
      this.org = this.email.split('@')[1];
    });
    const { send, Model } = await scene(schema, { org: 'a' }, { scope: { org: 'a' } });
    expect({
      filledIn: outcomeOf(await send('POST', '', { email: 'x@a' })),
      created: outcomeOf(await send('POST', '', { email: 'x@b' })),
      changed: outcomeOf(await send('PATCH', ONE, { email: 'x@b' })),
      orgs: await Model.distinct('org'),
    }).toEqual({ filledIn: 201, created: OUT, changed: OUT, orgs: ['a'] });
  });

  const point = (x) => ({ type: 'Point', coordinates: [x, 0] });
  const inside = { org: 'a', words: 'red kite', place: point(0) };
  test.each([
    ['$or', { $or: [{ org: 'a' }, { words: 'public' }] }, { org: 'b' }],
    ['$text', { $text: { $search: 'kite' }, org: 'a' }, { org: 'b' }],
    [
      '$near',
      { place: { $near: { $geometry: point(0), $maxDistance: 1000 } } },
      { place: point(9) },
    ],
  ])('with %s is tested without a database-level aggregate', async (_, scope, outside) => {
    const place = { type: { type: String }, coordinates: [Number] };
    const schema = new Schema({ org: String, words: String, place });
    schema.index({ words: 'text' }).index({ place: '2dsphere' });
    const { send } = await scene(schema, inside, { scope });
    let outcomes;
    const sent = await db.commands(async () => {
      outcomes = {
        createdInside: outcomeOf(await send('POST', '', inside)),
        createdOutside: outcomeOf(await send('POST', '', { ...inside, ...outside })),
        keptInside: outcomeOf(await send('PATCH', ONE, { words: 'kite', place: point(0.001) })),
        movedOutside: outcomeOf(await send('PATCH', ONE, outside)),
      };
    });
    expect({ ...outcomes, onDatabase: sent.filter(({ aggregate }) => aggregate === 1) }).toEqual({
      createdInside: 201,
      createdOutside: OUT,
      keptInside: 200,
      movedOutside: OUT,
      onDatabase: [],
    });
  });
});
