import { listHandler } from 'mongoose-api-query/http';
import { useDatabase } from '../../support/database';
import { linksOf, useHandlers, useServers } from '../../support/http';

const db = useDatabase();
const serve = useServers();
const labels = ['a', 'b', 'c'];
const withBios = (length) =>
  db.model(
    { n: Number, bio: String },
    Object.fromEntries(labels.map((label, n) => [label, { n, bio: label.repeat(length) }])),
  );
const [Short, Long] = [withBios(1000), withBios(4000)];
const numbers = (length) => [...Array(length).keys()].join();
const sizeOf = ({ headers }) =>
  [...headers].map((pair) => `${pair.join(': ')}\r\n`).join('').length;

/** The labels that the `next` links lead to. */
async function follow(get, query) {
  const found = [];
  for (let target = query; target;) {
    const response = await get(target);
    expect(sizeOf(response)).toBeLessThan(3500);
    found.push(...(await response.json()).data.map(({ label }) => label));
    target = linksOf(response).next;
  }
  return found;
}

describe.each(useHandlers())('the headers of %s fit a proxy', (_, open) => {
  test.each([
    ['a cursor that fits', Short, '', /cursor=/],
    ['a long cursor', Long, '', /&page=2$/],
    ['a long cursor and an offset', Long, '&skip=0', /&skip=1$/],
    ['a long query', Short, `&n=${numbers(700)}`, /n=0,1,.*&page=2$/],
  ])('with %s', async (_, Model, more, next) => {
    const query = `?sort_by=bio&per_page=1${more}`;
    const get = open(Model);
    expect(linksOf(await get(query)).next).toMatch(next);
    expect(await follow(get, query)).toEqual(labels);
  });

  test('with no link where none fits', async () => {
    const response = await open(Short)(`?per_page=1&n=${numbers(1000)}`);
    expect({ links: linksOf(response), hasMore: (await response.json()).hasMore }).toEqual({
      links: {},
      hasMore: true,
    });
  });
});

test("the app's own headers count", async () => {
  const list = listHandler(Short);
  const origin = await serve((req, res) => list(req, res.setHeader('X-Own', 'x'.repeat(2500))));
  const get = (query) => fetch(`${origin}/${query}`);
  expect(await follow(get, '?sort_by=bio&per_page=1')).toEqual(labels);
});
