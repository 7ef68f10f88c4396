import { ApiQueryError } from 'mongoose-api-query';
import { createModels } from '../../examples/models';
import { seed } from '../../examples/seed';
import { useDatabase } from '../support/database';
import { blocksIn } from './pages';

const models = createModels(useDatabase().connection);
const ROUTES = { '/monsters': models.Monster, '/keepers': models.Keeper, '/guilds': models.Guild };

beforeAll(async () => {
  await Promise.all(Object.values(ROUTES).map((Model) => Model.createIndexes()));
  await seed(models);
});

/** The requests in a block, each under the options and the static that a comment above it names. */
function requestsOf({ page, line, code }) {
  const settings = { options: '{}', static: 'apiQuery' };
  return code.split('\n').flatMap((raw, at) => {
    const text = raw.trim();
    if (text === '# With no options') settings.options = '{}';
    settings.options = /^# With the options (.+)$/.exec(text)?.[1] ?? settings.options;
    settings.static = /^# Through (\w+)$/.exec(text)?.[1] ?? settings.static;
    if (text === '' || text.startsWith('#')) return [];
    const [url, comment = ''] = text.split(/\s+# /);
    const expected = /^(?:400 \w+|no rows)/.exec(comment)?.[0] ?? 'rows';
    return [[`${page}:${line + at} ${url}`, { ...settings, url, expected }]];
  });
}

async function outcomeOf({ url, options, static: name }) {
  const [route, ...query] = url.split('?');
  const Model = ROUTES[route];
  if (!Model) throw new Error(`Expected a URL under one of ${Object.keys(ROUTES).join(', ')}.`);
  try {
    const result = await Model[name](query.join('?'), new Function(`return ${options}`)());
    const rows = result.searchParams
      ? await Model.find(result.searchParams)
      : (result.data ?? result);
    // A result that is not a list only has to arrive.
    return rows.length === 0 ? 'no rows' : 'rows';
  } catch (error) {
    if (error instanceof ApiQueryError) return `${error.status} ${error.code}`;
    throw error;
  }
}

test.each(blocksIn('http').flatMap(requestsOf))('%s', async (_, request) => {
  expect(await outcomeOf(request)).toBe(request.expected);
});
