import { AbilityBuilder, createMongoAbility } from '@casl/ability';
import { accessibleBy } from '@casl/mongoose';
import dataProvider from '@refinedev/nestjsx-crud';
import axios from 'axios';
import { listHandler } from 'mongoose-api-query/http';
import { useDatabase } from '../support/database';
import { direct, useServers } from '../support/http';

const db = useDatabase();
const serve = useServers();
const Item = db.model(
  { n: Number, owner: String, secret: { type: Boolean, select: false } },
  Object.fromEntries(
    Array.from({ length: 40 }, (_, n) => [`Item ${n}`, { n, owner: `o${n % 10}`, secret: n > 25 }]),
  ),
);
const numbers = ({ data }) => data.map(({ n }) => n);

describe("Refine's nestjsx-crud provider", () => {
  let provider;
  beforeEach(async () => {
    const origin = await serve(listHandler(Item, { syntax: 'crud', strict: true }));
    provider = dataProvider(origin, axios.create({ proxy: false }));
  });

  test('getList filters, sorts and pages', async () => {
    const either = [
      { field: 'n', operator: 'lt', value: 4 },
      { field: 'label', operator: 'contains', value: 'ITEM 3' },
    ];
    const result = await provider.getList({
      resource: 'items',
      filters: [
        { operator: 'or', value: either },
        { field: 'owner', operator: 'ne', value: 'o1' },
      ],
      sorters: [{ field: 'n', order: 'desc' }],
      pagination: { currentPage: 2, pageSize: 7 },
    });
    expect({ numbers: numbers(result), total: result.total }).toEqual({
      numbers: [32, 30, 3, 2, 0],
      total: 12,
    });
  });

  test('getList with paging off, and getMany, get more than a page', async () => {
    const all = await provider.getList({ resource: 'items', pagination: { mode: 'off' } });
    expect(all.total).toBe(40);
    const ids = all.data.slice(5, 35).map(({ id }) => id);
    const many = await provider.getMany({ resource: 'items', ids });
    expect(many.data.map(({ id, _id }) => [id, _id])).toEqual(ids.map((id) => [id, id]));
  });
});

test.each([
  [
    'its rules',
    (can, cannot) => (
      can('read', 'Item', { owner: 'o3' }),
      cannot('read', 'Item', { secret: true })
    ),
    [3, 13, 23],
  ],
  ['no rule', () => {}, []],
])('a CASL ability with %s is a scope', async (_, define, expected) => {
  const { can, cannot, build } = new AbilityBuilder(createMongoAbility);
  define(can, cannot);
  const get = direct(Item, () => ({ scope: accessibleBy(build(), 'read').ofType('Item') }));
  expect(numbers(await (await get('?or[0][owner]=o4&or[1][n][gte]=0')).json())).toEqual(expected);
});
