import { objectId, useDatabase } from '../../support/database';
import { counts, importer } from '../../support/import-look-ups';

const db = useDatabase();

test.each([
  ['a Mixed value', {}, (note) => ({ note, none: null })],
  ['an object in a Mixed value', {}, (note) => ({ note, inner: { none: null } })],
  ['a list in a Mixed value', {}, (note) => ({ items: [{ note, none: null }] })],
  ['a list of Mixed values', [{}], (note) => [{ note, none: null }]],
  ['a Map of Mixed values', { type: Map, of: {} }, (note) => ({ a: { note, none: null } })],
])('an edit beside a stored null keeps that null in %s', async (_, type, valueWith) => {
  const { Model, send, load, stored } = await importer(db, { data: type }, []);
  await Model.collection.insertOne({ _id: objectId(1), data: valueWith('old') });
  const { body: file } = await send('GET', '?format=csv');
  expect((await load(file)).body).toEqual(counts({ unchanged: 1 }));
  expect((await load(file.replace('old', 'new'))).body).toEqual(counts({ updated: 1 }));
  expect(await stored('data')).toEqual([valueWith('new')]);
});
