import mongoose from 'mongoose';
import { keepsTheRules, members, PATHS, RULES } from './rules';
import { keepsWritesExact } from './writes';

/** What must hold beside a plugin that numbers new records. `count(schema, path)` adds it. */
export function keepsCounting(db, count) {
  describe.each(['_id', 'number'])('counting in %s', (path) => {
    let Member;
    beforeAll(async () => {
      const schema = new mongoose.Schema({ ...PATHS, [path]: Number });
      count(schema, path);
      Member = db.define(schema, RULES);
      for (const member of members()) await Member.create(member);
    });

    keepsTheRules(() => Member);
    const { succeeds, stored } = keepsWritesExact(() => Member);

    test('each new record takes the next number, and an update takes none', async () => {
      const { body } = await succeeds(201, 'POST', '/', { label: 'x', rank: 100 });
      await succeeds(200, 'PATCH', `/${body._id}`, { rank: 101 });
      const more = ['y', 'z'].map((label) => ({ label, rank: 100 }));
      await succeeds(201, 'POST', '/', more);
      const first = body[path];
      expect(await stored()).toMatchObject({
        x: { [path]: first },
        y: { [path]: first + 1 },
        z: { [path]: first + 2 },
      });
    });

    test('an import takes one number for each row, and its dry run none', async () => {
      const { body } = await succeeds(201, 'POST', '/', { label: 'x', rank: 100 });
      const file = 'label,rank\ny,100\nz,100\n';
      for (const params of ['dry_run=true', ''])
        await Member.apiImport(file, params, { writable: ['label', 'rank'] });
      const { y, z } = await stored();
      expect([y, z].map((one) => one[path] - body[path]).sort()).toEqual([1, 2]);
    });

    test("an upsert's Location has the number that the plugin gave", async () => {
      const options = { upsert: true, idPath: path };
      const { headers } = await succeeds(201, 'PUT', '/9000', { label: 'x', rank: 100 }, options);
      const { pathname } = new URL(headers.get('location'), 'http://localhost/9000');
      expect(pathname).toBe(`/${(await stored()).x[path]}`);
      expect((await succeeds(200, 'GET', pathname, undefined, options)).body.label).toBe('x');
    });
  });
}
