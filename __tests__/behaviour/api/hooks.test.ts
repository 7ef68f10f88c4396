import mongoose from 'mongoose';
import { apiError } from 'mongoose-api-query/api';
import { objectId, useDatabase } from '../../support/database';
import { hooked, NOTE, refusalIn } from '../../support/hooked';

const { define } = useDatabase();
const FIRST = `/${objectId(1)}`;
const softly = (doc) => doc.set({ gone: true }).save();

async function scene(options, prepare?) {
  const schema = new mongoose.Schema({ ...NOTE, pin: { type: Number, select: false } });
  prepare?.(schema);
  const Note = define(schema);
  await Note.createIndexes();
  await Note.insertMany(
    [1, 2].map((n) => ({ _id: objectId(n), title: `t${n}`, org: 'a', pin: n })),
  );
  return { Note, ...hooked(Note, options) };
}

describe.each(['beforeWrite', 'afterWrite', 'afterCommit'])('%s', (name) => {
  test.each([
    ['POST', '', { title: 'x' }, ['create: undefined > x']],
    [
      'POST',
      '',
      [{ title: 'x' }, { title: 'y' }],
      ['createMany: undefined > x', 'createMany: undefined > y'],
    ],
    ['PATCH', FIRST, { title: 'x' }, ['update: t1 > x']],
    ['PUT', FIRST, { title: 'x' }, ['update: t1 > x']],
    ['PUT', `/${objectId(3)}`, { title: 'x' }, ['create: undefined > x']],
    ['PATCH', '?org=a', { title: 'x' }, ['updateMany: t1 > x', 'updateMany: t2 > x']],
    ['DELETE', FIRST, undefined, ['delete: t1 > t1']],
    ['DELETE', '?org=a', undefined, ['deleteMany: t1 > t1', 'deleteMany: t2 > t2']],
  ])('is told of each record of %s %s %j', async (method, url, body, expected) => {
    const seen = [];
    const { send } = await scene({
      upsert: true,
      [name]: ({ context, operation, doc, before }) =>
        seen.push(`${context.user} ${operation}: ${before?.title} > ${doc.get('title')}`),
    });
    expect((await send(method, url, body)).status).toBeLessThan(300);
    expect(seen).toEqual(expected.map((line) => `ann ${line}`));
  });
});

describe('beforeWrite', () => {
  test('sees the body and `set`, and may change what no client can write', async () => {
    const { send, stored } = await scene({
      beforeWrite: ({ doc, context }) => doc.set({ by: `${context.user} ${doc.org} ${doc.title}` }),
    });
    await send('POST', '', { title: 'x' });
    await send('PATCH', FIRST, { title: 'y' });
    expect(new Set(await stored('by'))).toEqual(new Set(['ann a x', 'ann a y', undefined]));
  });

  test('runs before the validate and save hooks, and afterCommit after them all', async () => {
    const order = [];
    const note = (name) => () => void order.push(name);
    const { send } = await scene(
      { beforeWrite: note('beforeWrite'), afterCommit: note('afterCommit') },
      (schema) =>
        schema
          .pre('validate', note('validate'))
          .pre('save', note('pre'))
          .post('save', note('post')),
    );
    order.length = 0;
    await send('PATCH', FIRST, { title: 'x' });
    expect(order).toEqual(['beforeWrite', 'validate', 'pre', 'post', 'afterCommit']);
  });

  test.each([
    [{ title: 'far too long' }, { status: 422, issues: ['invalid_value title'] }],
    [{ org: 'b' }, { status: 403, issues: [expect.stringMatching(/^out_of_scope/)] }],
  ])('cannot store %j', async (values, refusal) => {
    const { send, stored } = await scene({
      remove: softly,
      beforeWrite: ({ doc }) => doc.set(values),
    });
    expect({
      create: refusalIn(await send('POST', '', { title: 'x' })),
      update: refusalIn(await send('PATCH', FIRST, { title: 'x' })),
      softDelete: refusalIn(await send('DELETE', FIRST)),
      titles: await stored(),
      orgs: await stored('org'),
    }).toEqual({
      create: refusal,
      update: refusal,
      softDelete: refusal,
      titles: ['t1', 't2'],
      orgs: ['a', 'a'],
    });
  });

  test('changes a `select: false` value once, in an update and in a soft delete', async () => {
    const beforeWrite = jest.fn(({ doc }) => (doc.pin += 10));
    const { send, stored } = await scene({ beforeWrite, remove: softly });
    await send('PATCH', FIRST, { title: 'x' });
    await send('DELETE', `/${objectId(2)}`);
    expect({
      calls: beforeWrite.mock.calls.length,
      pins: await stored('pin'),
      gone: await stored('gone'),
    }).toEqual({ calls: 2, pins: [11, 12], gone: [undefined, true] });
  });

  test.each([
    ['POST', '', [{ title: 'x' }, { title: 'y' }]],
    ['PATCH', '?org=a', { title: 'x' }],
    ['DELETE', '?org=a', undefined],
  ])('refuses the whole of a bulk %s by throwing for one record', async (method, url, body) => {
    let calls = 0;
    const afterCommit = jest.fn();
    const { send, stored } = await scene({
      afterCommit,
      beforeWrite() {
        if (++calls === 2) throw apiError(409, 'Locked.', { code: 'locked', param: 'title' });
      },
    });
    expect(refusalIn(await send(method, url, body))).toEqual({
      status: 409,
      issues: ['locked title'],
    });
    expect(await stored()).toEqual(['t1', 't2']);
    expect(afterCommit).not.toHaveBeenCalled();
  });
});

test.each(['afterWrite', 'afterCommit'])(
  'with no transaction, a failure of %s is only reported',
  async (name) => {
    const { send, stored, reported } = await scene({
      [name]: ({ before }) => Promise.reject(new Error(`no mail for ${before.title}`)),
    });
    const { status } = await send('PATCH', '?org=a', { title: 'x' });
    expect({ status, titles: await stored(), reported }).toEqual({
      status: 200,
      titles: ['x', 'x'],
      reported: ['no mail for t1', 'no mail for t2'],
    });
  },
);

describe('afterCommit', () => {
  test('runs once, with the newer record, when another writer forces a retry', async () => {
    const seen = [];
    const { Note, send } = await scene({
      async beforeWrite({ doc, before }) {
        if (before.title === 't1')
          await Note.updateOne({ _id: doc._id }, { title: 'other', $inc: { __v: 1 } });
      },
      afterCommit: ({ before, doc }) => seen.push(`${before.title} > ${doc.title}`),
    });
    await send('PATCH', '?org=a', { title: 'x' });
    expect(seen.sort()).toEqual(['other > x', 't2 > x']);
  });

  test('does not run for records that were taken back', async () => {
    const afterCommit = jest.fn();
    const { send, stored } = await scene({ afterCommit }, (schema) =>
      schema.index({ title: 1 }, { unique: true }),
    );
    const { status } = await send('POST', '', [{ title: 'x' }, { title: 'x' }]);
    expect({ status, titles: await stored() }).toEqual({ status: 409, titles: ['t1', 't2'] });
    expect(afterCommit).not.toHaveBeenCalled();
  });
});
