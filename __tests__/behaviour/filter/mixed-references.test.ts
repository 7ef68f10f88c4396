import mongoose from 'mongoose';
import { objectId, useDatabase } from '../../support/database';

const { model } = useDatabase();
const reference = { type: mongoose.Schema.Types.Mixed, ref: 'Owner' };
const [one, two] = [objectId(1), objectId(2)];
const holding = (...ids) => ({ owner: ids[0], owners: ids, outer: ids, data: ids[0] });
const Pet = model(
  {
    owner: reference,
    owners: [reference],
    outer: { type: [mongoose.Schema.Types.Mixed], ref: 'Owner' },
    data: {},
  },
  { id: holding(one, two), text: holding(String(one), String(two)), other: holding(two) },
);

test.each([
  ['native', `owner=${one}`, 'id text'],
  ['native', `owner[exact]=${String(one).toUpperCase()}`, 'id text'],
  ['native', `owner[in]=${one},${two}`, 'id other text'],
  ['native', `owner[ne]=${one}`, 'other'],
  ['native', `owner[nin]=${one}`, 'other'],
  ['native', `owners=${one}`, 'id text'],
  ['native', `outer=${one}`, 'id text'],
  ['native', `owners[all]=${one},${two}`, 'id text'],
  ['native', `owners[some][exact]=${one}`, 'id text'],
  ['native', `data=${one}`, 'text'],
  ['comparison', `filter={"owner":"${one}"}`, 'id text'],
  ['suffix', `owners__eqa=${one},${two}`, 'id text'],
  ['rql', `q=out(owner,(${one}))`, 'other'],
  ['crud', `filter=owner||$eq||${one}`, 'id text'],
])('a Mixed reference matches an id stored either way: %s %s', async (syntax, url, labels) => {
  const found = await Pet.apiQuery(url, { syntax });
  expect(found.map(({ label }) => label).sort()).toEqual(labels.split(' '));
});
