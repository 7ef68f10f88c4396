import mongoose from 'mongoose';
import { fetchResourceHandler } from 'mongoose-api-query/http';
import { objectId, useDatabase } from '../../support/database';
import { EVERY_OPERATION, resource, sender } from '../../support/http';
import { ONE, scenesIn } from '../../support/records';

const { Schema } = mongoose;
const { BSONRegExp, Long } = mongoose.mongo.BSON;
const db = useDatabase();
const scene = scenesIn(db);
const STALE = { status: 412, code: 'precondition_failed', issues: [{ param: 'If-Match' }] };
const ifMatch = ({ headers }) => ({ 'if-match': headers.get('etag') });

/** A schema whose next save is overtaken by the app's own `updateOne`, which raises no version. */
function overtaken(definition, update, options?) {
  let rivals = 1;
  return new Schema(definition, options).pre(
    ['save', 'deleteOne'],
    { document: true, query: false },
    async function () {
      if (rivals-- > 0) await this.constructor.updateOne({ _id: this._id }, update);
    },
  );
}

describe('If-Match', () => {
  const Port = db.model({ name: String }, { oslo: { _id: objectId(2), name: 'Oslo' } });
  const ship = { name: String, crew: Number, port: { type: Schema.Types.ObjectId, ref: Port } };
  const stored = { name: 'Fram', crew: 12, port: objectId(2) };

  /** The tag is good for one update, and stale after it. */
  async function expectGoodOnce(send, headers, query = '') {
    expect({
      first: (await send('PATCH', ONE + query, { name: 'Maud' }, headers)).status,
      second: (await send('PATCH', ONE + query, { name: 'Gjoa' }, headers)).body,
    }).toMatchObject({ first: 200, second: STALE });
  }

  test.each([
    ['?fields=crew', ''],
    ['', '?fields=crew'],
    ['?populate=port', ''],
    ['?populate=port&fields=port', '?fields=name'],
  ])('takes the tag of GET "%s" for PATCH "%s"', async (read, written) => {
    const { send } = await scene(ship, stored, { populate: ['port'] });
    await expectGoodOnce(send, ifMatch(await send('GET', ONE + read)), written);
  });

  test('takes the tag that a write answered with', async () => {
    const { send } = await scene(ship, stored);
    await expectGoodOnce(send, ifMatch(await send('PATCH', `${ONE}?fields=name`, { crew: 13 })));
  });

  test('is not failed by a changed partner, though the GET is no longer fresh', async () => {
    const { send } = await scene(ship, stored, { populate: ['port'], defaultPopulate: ['port'] });
    const seen = await send('GET', ONE);
    await Port.updateOne({}, { name: 'Christiania' });
    const again = await send('GET', ONE, undefined, { 'if-none-match': seen.headers.get('etag') });
    expect(again.body.port.name).toBe('Christiania');
    await expectGoodOnce(send, ifMatch(seen));
  });

  test.each(['get', 'update'])('is not failed by paths hidden only from %s', async (narrower) => {
    const { Model } = await scene(ship, stored);
    const handler = fetchResourceHandler(Model, (request, { operation }) => ({
      operations: EVERY_OPERATION,
      writable: ['name'],
      hidden: operation === narrower ? ['crew'] : [],
    }));
    const send = sender('http://localhost', handler);
    await expectGoodOnce(send, ifMatch(await send('GET', ONE)));
  });

  test('tells nothing of a hidden value', async () => {
    const { send, Model } = await scene(ship, stored, { hidden: ['crew'], writable: ['name'] });
    const seen = await send('GET', ONE);
    await Model.updateOne({}, { crew: 99 });
    await expectGoodOnce(send, ifMatch(seen));
  });

  test.each(['-gzip', '-br'])("takes a proxy's suffix %s", async (suffix) => {
    const { send } = await scene(ship, stored);
    const tag = (await send('GET', ONE)).headers.get('etag');
    await expectGoodOnce(send, { 'if-match': `W/${tag.slice(0, -1)}${suffix}"` });
  });

  test('holds for an old record that lacks generated defaults', async () => {
    const { send } = await scene(
      { name: String, luck: { type: Number, default: Math.random }, masts: [{ height: Number }] },
      { name: 'Fram', masts: [{ height: 30 }] },
    );
    await expectGoodOnce(send, ifMatch(await send('GET', ONE)));
  });

  test.each([
    ['PATCH', { name: 'Maud' }],
    ['DELETE', undefined],
  ])("of a %s notices the app's updateOne between read and write", async (method, body) => {
    const { send, read } = await scene(overtaken(ship, { crew: 13 }), { ...stored, __v: 0 });
    const answer = await send(method, ONE, body, ifMatch(await send('GET', ONE)));
    expect({ answer: answer.body, stored: await read() }).toMatchObject({
      answer: STALE,
      stored: { name: 'Fram', crew: 13 },
    });
  });

  test.each([
    ['PATCH', '?crew=12', { name: 'Maud' }],
    ['DELETE', '?crew=12', undefined],
    ['POST', '', [{ name: 'Maud' }]],
  ])('is a 412 on a bulk %s', async (method, url, body) => {
    const { send, Model } = await scene(ship, stored);
    const answer = await send(method, url, body, ifMatch(await send('GET', ONE)));
    expect({ answer: answer.body, names: await Model.distinct('name') }).toMatchObject({
      answer: STALE,
      names: ['Fram'],
    });
  });
});

describe('inc', () => {
  const inc = [{ op: 'inc', path: '/stock', value: 1 }];

  test.each([
    [ONE, {}],
    [ONE, { versionKey: false }],
    ['?stock[gt]=0', {}],
  ])("on %s loses nothing to the app's own $inc, under %j", async (url, options) => {
    const schema = overtaken({ stock: Number }, { $inc: { stock: 10 } }, options);
    const { send, read } = await scene(schema, { stock: 100 });
    const { status } = await send('PATCH', url, inc);
    expect({ status, ...(await read()) }).toMatchObject({ status: 200, stock: 111 });
  });

  test('is validated against the value that it does change', async () => {
    const schema = overtaken({ stock: { type: Number, max: 2 } }, { $inc: { stock: 1 } });
    const { send, read } = await scene(schema, { stock: 1 });
    const { status } = await send('PATCH', ONE, inc);
    expect({ status, ...(await read()) }).toMatchObject({ status: 422, stock: 2 });
  });
});

describe('an unusual record can be updated and deleted', () => {
  async function expectWritable(send, url, read) {
    const seen = await send('GET', url);
    const updated = await send('PATCH', url, { n: 2 }, ifMatch(seen));
    const { n } = await read();
    const deleted = await send('DELETE', url, undefined, ifMatch(updated));
    expect({ updated: updated.status, n, deleted: deleted.status, left: await read() }).toEqual({
      updated: 200,
      n: 2,
      deleted: 200,
      left: null,
    });
  }

  test.each(['schema', 'increment'])('with a path named %s', async (name) => {
    const schema = new Schema({ n: Number, [name]: String }, { suppressReservedKeysWarning: true });
    const { send, read } = await scene(schema, { n: 1, [name]: 'a' });
    expect((await send('PATCH', ONE, { [name]: 'b' })).body[name]).toBe('b');
    await expectWritable(send, ONE, read);
  });

  test.each(['5', '9007199254740993'])('with the BigInt id %s', async (id) => {
    const Model = db.define({ _id: BigInt, n: Number });
    await Model.collection.insertOne({ _id: Long.fromString(id), n: 1, __v: 3 });
    const send = resource(Model, { writable: ['n'] });
    await expectWritable(send, `/${id}`, () => Model.collection.findOne());
  });

  // JavaScript can write neither of the last two, so the server makes them.
  test.each([
    ['NaN', { $literal: NaN }],
    ['a regular expression', { $literal: new BSONRegExp('^a b', 'imsx') }],
    ['an object like a DBRef', { $literal: { note: 'a', $id: 1, $ref: 'ports' } }],
    ['a date out of range', { $toDate: Long.fromString('9000000000000000000') }],
    [
      'integer keys out of order',
      {
        $arrayToObject: {
          $literal: [
            ['b', 1],
            ['2', 1],
            ['1', 1],
          ],
        },
      },
    ],
  ])('with no version key and %s', async (_, odd) => {
    const schema = new Schema({ n: Number, data: {} }, { versionKey: false });
    const { send, read, Model } = await scene(schema, { n: 1 });
    await Model.collection.updateOne({}, [{ $set: { data: { odd } } }]);
    const bytes = () => Model.collection.findOne({}, { projection: { data: 1 }, raw: true });
    const before = Buffer.from(await bytes());
    const { status } = await send('PATCH', ONE, { n: 3 });
    expect({ status, bytes: Buffer.from(await bytes()) }).toEqual({ status: 200, bytes: before });
    await expectWritable(send, ONE, read);
  });
});
