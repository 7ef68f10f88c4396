import mongoose from 'mongoose';
import apiQuery from 'mongoose-api-query';
import { resource } from '../support/http';

export function testBulkWrites({ connection, primary, stepDown }) {
  let beforeSave = async () => {};
  const schema = new mongoose.Schema({
    code: { type: String, unique: true },
    batch: Number,
    n: Number,
  });
  schema.pre(['save', 'deleteOne'], { document: true, query: false }, async function () {
    await beforeSave(this);
  });
  const Part = connection.model('Part', schema.plugin(apiQuery));
  const send = resource(Part, { writable: ['code', 'batch', 'n'] });
  const parts = (batch) => [0, 1, 2, 3].map((n) => ({ code: `${batch}-${n}`, batch, n }));
  beforeAll(() => Part.createIndexes());
  afterEach(() => void (beforeSave = async () => {}));

  test('is absent when it fails half-way', async () => {
    expect((await send('POST', '', [...parts(1), { code: '1-0' }])).status).toBe(409);
    expect((await send('POST', '', parts(1))).status).toBe(201);
    expect((await send('PATCH', '?batch=1', { code: 'same' })).body).toMatchObject({
      status: 409,
      code: 'conflict',
    });
    beforeSave = async ({ n }) => {
      if (n === 2) throw new Error('A hook failed.');
    };
    await expect(send('DELETE', '?batch=1')).rejects.toThrow('A hook failed.');
    expect(await Part.find({ batch: 1 }, '-_id -__v').sort('n').lean()).toEqual(parts(1));
  });

  test('is whole or absent across a step-down', async () => {
    await send('POST', '', parts(2));
    const oldPrimary = await primary();
    let election;
    beforeSave = async ({ n }) => {
      if (n === 2) await (election ??= stepDown());
    };
    const { status } = await send('PATCH', '?batch=2', { batch: 3 });
    expect({ status, stored: await Part.countDocuments({ batch: 3 }) }).toEqual(
      status === 200 ? { status: 200, stored: 4 } : { status: 503, stored: 0 },
    );
    expect(await primary()).not.toBe(oldPrimary);
  });
}
