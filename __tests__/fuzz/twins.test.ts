import fc from 'fast-check';
import { useDatabase } from '../support/database';
import { runs, seed, timeout } from '../support/fuzz';
import { answer, privilegedCursor } from './twins/answers';
import { cacheOf, conditions, under } from './twins/conditions';
import { fill } from './twins/documents';
import { defineModels } from './twins/models';
import { request, WAYS_TO_ROWS } from './twins/requests';
import { spell, SYNTAXES } from './twins/spellings';

const twins = [useDatabase(), useDatabase()].map(({ connection }) => defineModels(connection));
const caches = twins.map(cacheOf);

beforeAll(() => Promise.all(twins.map((models, n) => fill(models, seed, seed + n + 1))));

test('the twins do differ in what they store', async () => {
  for (const name of ['Guild', 'Keeper', 'Monster']) {
    const [one, other] = await Promise.all(
      twins.map((models) => models[name].collection.find().toArray()),
    );
    expect(one).not.toEqual(other);
  }
});

/** Leaves in each cache what callers with more rights, and then this one, were given. */
async function warmCaches(sent) {
  for (const { entries } of caches) entries.clear();
  for (const rights of [{ hidden: [], scope: {} }, { hidden: [] }, { scope: {} }, {}]) {
    await Promise.all(twins.map((models) => answer(models, sent, rights)));
  }
}

test(
  'databases that differ only in hidden values and out-of-scope documents answer alike',
  async () => {
    const asked = [];
    const answersAlike = fc.asyncProperty(request, conditions, async (generated, app) => {
      const cursor = generated.borrowsCursor && (await privilegedCursor(twins[0], generated));
      const sent = { ...generated, cursor };
      const url = decodeURIComponent(spell(sent));
      const [one, other] = await under(app, async () => {
        if (app.caches) await warmCaches(sent);
        return Promise.all(twins.map((models) => answer(models, sent)));
      });
      expect({ url, ...one }).toEqual({ url, ...other });
      // In a query of the app's own, nothing restores a copied clause, so it matches nothing.
      const losesSeal = sent.way === 'apiQueryParams' && app.rewrites === 'as a deep copy';
      // Twins would also agree on a wrong answer, such as none. `apiExplain` shows the rewriting.
      if ((app.logs || app.rewrites) && !app.caches && sent.way !== 'apiExplain' && !losesSeal) {
        const bare = await under({ populates: app.populates }, () => answer(twins[0], sent));
        expect({ url, ...one }).toEqual({ url, ...bare });
      }
      asked.push({ ...sent, hasRows: one.rows > 0 });
    });
    await fc.assert(answersAlike, { seed, numRuns: runs(700), includeErrorInReport: true });

    // Refusals and empty lists are alike too, and would prove nothing.
    const kinds = [...WAYS_TO_ROWS, ...Object.keys(SYNTAXES)];
    const shareWithRows = (kind) => {
      const ofKind = asked.filter(({ way, syntax }) => way === kind || syntax === kind);
      return ofKind.filter(({ hasRows }) => hasRows).length / ofKind.length;
    };
    expect(kinds.filter((kind) => !(shareWithRows(kind) > 0.2))).toEqual([]);
    expect(caches[0].hits).toBeGreaterThan(0);
  },
  timeout,
);
