import mongoose from 'mongoose';
import { useDatabase } from '../../support/database';
import { faultsOf, ONE, scenesIn } from '../../support/records';

const scene = scenesIn(useDatabase());

test('GET by id runs find hooks, and no findOne hooks', async () => {
  const ran = [];
  const schema = new mongoose.Schema({ n: Number });
  for (const name of ['find', 'findOne']) schema.pre(name, () => void ran.push(name));
  const { send } = await scene(schema, { n: 1 });
  const { body } = await send('GET', ONE);
  expect({ n: body.n, ran }).toEqual({ n: 1, ran: ['find'] });
});

test.each([
  ['GET', undefined],
  ['PATCH', { n: 5 }],
  ['PUT', { n: 5 }],
  ['DELETE', undefined],
])('%s by id finds only a record that meets the conditions', async (method, body) => {
  const { send, read } = await scene({ n: Number }, { n: 1 });
  expect({
    unmet: faultsOf(await send(method, `${ONE}?n=2`, body)),
    storedAfterUnmet: (await read()).n,
    met: (await send(method, `${ONE}?n=1`, body)).status,
  }).toEqual({ unmet: '404 not_found: id', storedAfterUnmet: 1, met: 200 });
});
