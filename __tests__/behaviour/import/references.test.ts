import mongoose from 'mongoose';
import { objectId, useDatabase } from '../../support/database';
import { OUR_PROJECT, useDesk } from '../../support/desk';
import { counts, CSV, fault, faultsOf, importer, WITH_IMPORT } from '../../support/import-look-ups';

const db = useDatabase();

async function withTeams(definition, teams, options?) {
  const Team = db.define(definition, options);
  await Team.insertMany(teams.map((team, at) => ({ _id: objectId(at), ...team })));
  const team = { type: 'ObjectId', ref: Team.modelName };
  return { Team, ...(await importer(db, { n: Number, team }, [], { populate: ['team'] })) };
}

describe('a reference by value', () => {
  it('is found by the whole value, after its setters', async () => {
    const definition = { code: { type: String, uppercase: true } };
    const { load, stored } = await withTeams(definition, [{ code: 'RED' }, { code: 'REDS' }]);
    expect((await load('n,team.code\n1,reds\n2,RED\n3,\n')).body).toEqual(counts({ created: 3 }));
    expect(await stored('team')).toEqual([objectId(1), objectId(0), undefined]);
  });

  it('is found where the stored value is untidy', async () => {
    const names = [' Red ', 'Café'.normalize('NFD'), 'Blue'];
    const { load, stored } = await withTeams(
      { name: String },
      names.map((name) => ({ name })),
    );
    const file = `n,team.name\n1, Red \n2,${names[1]}\n3,Café\n4, Blue\n`;
    expect((await load(file)).body).toEqual(counts({ created: 4 }));
    expect(await stored('team')).toEqual([0, 1, 1, 2].map(objectId));
  });

  it.each(['team.name', 'Team name', 'team.nothing'])(
    'needs populate, as the hint for %s says',
    async (header) => {
      const team = { type: 'ObjectId', ref: db.define({ name: String }).modelName };
      const { load } = await importer(db, { n: Number, team });
      expect((await load(`n,${header}\n1,Red\n`)).body.issues).toMatchObject([
        {
          code: 'unknown_field',
          hint: expect.stringContaining('list "team" in its option populate'),
        },
      ]);
    },
  );

  it('is a fault where none or several have the value', async () => {
    const { load, all } = await withTeams({ name: String }, [{ name: 'Red' }, { name: 'Red' }]);
    expect(faultsOf(await load('n,team.name\n1,Red\n2,Re\n'))).toEqual([
      fault(2, 'team.name', 'invalid_value', 'several'),
      fault(3, 'team.name', 'invalid_value', 'an existing record'),
    ]);
    expect(await all()).toEqual([]);
  });

  it("keeps to the partner's scope, find hooks and collation", async () => {
    const schema = new mongoose.Schema(
      { name: String, gone: Boolean, org: String },
      { collation: { locale: 'en', strength: 2 } },
    );
    schema.pre('find', function () {
      this.where({ gone: { $ne: true } });
    });
    const teams = [{ org: 'a', gone: true }, { org: 'b' }, { org: 'a' }];
    const { load, stored } = await withTeams(
      schema,
      teams.map((team) => ({ ...team, name: 'Red' })),
      { scope: { org: 'a' } },
    );
    expect((await load('n,team.name\n1,RED\n')).body).toEqual(counts({ created: 1 }));
    expect(await stored('team')).toEqual([objectId(2)]);
  });

  it('is not found by a path that the partner does not let be filtered', async () => {
    const teams = [{ name: 'Red', size: 3 }];
    const { load } = await withTeams({ name: String, size: Number }, teams, {
      filterable: ['name'],
    });
    expect(faultsOf(await load('n,team.size\n1,3\n'))).toEqual([
      fault(2, 'team.size', 'not_allowed', 'filtering by "team.size"'),
    ]);
  });

  it('is looked up once, however many batches name it', async () => {
    const { load, Team } = await withTeams({ name: String }, [{ name: 'Red' }, { name: 'Blue' }]);
    const file = `n,team.name\n${'1,Red\n2,Blue\n'.repeat(1500)}`;
    const sent = await db.commands(async () => {
      expect((await load(file)).body).toEqual(counts({ created: 3000 }));
    });
    const byName = sent.filter(
      ({ find, filter }) => find === Team.collection.name && /Red/.test(JSON.stringify(filter)),
    );
    expect(byName).toHaveLength(1);
  });
});

describe('in an API', () => {
  const { desk, Ticket, Project } = useDesk(db);
  const load = (file, more = {}) =>
    desk({ tickets: { operations: WITH_IMPORT }, ...more }).clerk(
      'POST',
      '/tickets/import',
      file,
      CSV,
    );

  it("neither finds nor counts another tenant's records", async () => {
    await Project.create({ org: 'b', name: 'Ours' });
    expect((await load('title,project.name\nnew,Ours\n')).body.created).toBe(1);
    expect(String((await Ticket.findOne({ title: 'new' })).project)).toBe(OUR_PROJECT);
    const answer = async (name) =>
      JSON.stringify((await load(`title,project.name\nt,${name}\n`)).body).replaceAll(name, '');
    expect(await answer('Theirs')).toBe(await answer('Nobody'));
  });

  it('finds nothing by a hidden path, or without get access', async () => {
    expect((await load('title,project.budget\nt,10\n')).body.issues[0].code).toBe('unknown_field');
    const denied = await load('title,project.name\nt,Ours\n', {
      projects: { access: () => false },
    });
    expect(faultsOf(denied)).toEqual([fault(2, 'project.name', 'invalid_value', 'existing')]);
  });
});
