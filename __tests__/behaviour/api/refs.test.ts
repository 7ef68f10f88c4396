import { defineApi } from 'mongoose-api-query/api';
import { useDatabase } from '../../support/database';

const db = useDatabase();
const Person = db.define({ name: String });
const Team = db.define({ name: String, lead: { type: 'ObjectId', ref: Person.modelName } });
const Note = db.define({
  title: String,
  team: { type: 'ObjectId', ref: Team.modelName },
  replies: [{ by: { type: 'ObjectId', ref: Person.modelName } }],
  kind: { type: String, enum: [Person.modelName, Team.modelName] },
  about: { type: 'ObjectId', refPath: 'kind' },
});

const ready = (refs) =>
  defineApi()
    .resource('notes', Note, { access: true, refs })
    .resource('people', Person, { access: true })
    .resource('staff', Person, { access: true })
    .resource('teams', Team, { access: true })
    .ready();

test('refs may name later resources, paths in arrays, and each model of a refPath', async () => {
  const refs = { team: 'teams', 'replies.by': 'people', about: ['people', 'teams'] };
  await expect(ready(refs)).resolves.toBeUndefined();
});

test.each([
  [{ team: 'people' }, 'says that "team" leads to "people", but it leads to "teams"'],
  [{ team: 'taems' }, 'but it leads to "teams"'],
  [{ 'replies.by': 'staff' }, 'but it leads to "people"'],
  [{ about: 'people' }, 'but it leads to "people", "teams"'],
  [{ title: 'teams' }, '"title", which is no reference of its own'],
  [{ 'team.lead': 'people' }, '"team.lead", which is no reference of its own'],
  [{ taem: 'teams' }, '"taem"'],
  [{ team: 1 }, "a resource's name"],
])('ready() refuses the refs %j', async (refs, message) => {
  await expect(ready(refs)).rejects.toThrow(message);
});
