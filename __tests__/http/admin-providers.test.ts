// Every method of the real data providers, against the real handlers.
import refineCrud from '@refinedev/nestjsx-crud';
import refineRest from '@refinedev/simple-rest';
import axios from 'axios';
import express from 'express';
import { resourceHandler } from 'mongoose-api-query/http';
import jsonServer from 'ra-data-json-server';
import raCrud from 'ra-data-nestjsx-crud';
import simpleRest from 'ra-data-simple-rest';
import { objectId, useDatabase } from '../support/database';
import { EVERY_OPERATION, linksOf, resource, useServers } from '../support/http';

const db = useDatabase();
const serve = useServers();
const Keeper = db.model({}, { ann: { _id: objectId(1) }, bo: { _id: objectId(2) } });
const Post = db.define({
  n: { type: Number, min: 0 },
  name: String,
  keeper: { type: 'ObjectId', ref: Keeper.modelName },
});
const options = {
  operations: EVERY_OPERATION,
  writable: ['n', 'name', 'keeper'],
  populate: ['keeper'],
  search: ['name'],
};
const ids = Array.from({ length: 30 }, (_, n) => String(objectId(n)));
const numbers = ({ data }) => data.map(({ n }) => n);
const open = (syntax) =>
  serve(express().use('/posts', resourceHandler(Post, { ...options, syntax })));

beforeEach(async () => {
  await Post.deleteMany();
  await Post.insertMany(
    ids.map((_id, n) => ({
      _id,
      n,
      name: ['Al', 'Alma', 'Cy, Jr'][n % 3],
      keeper: n < 28 ? objectId(1 + (n % 2)) : undefined,
    })),
  );
});

describe.each([
  ['ra-data-simple-rest', simpleRest, 'simple-rest'],
  ['ra-data-json-server', jsonServer, 'json-server'],
  ['ra-data-nestjsx-crud', raCrud, 'crud'],
])('%s', (_, create, syntax) => {
  let provider;
  beforeEach(async () => {
    provider = create(await open(syntax));
  });
  const page = {
    pagination: { page: 2, perPage: 3 },
    sort: { field: 'n', order: 'DESC' },
    filter: {},
  };

  test('reads', async () => {
    const list = await provider.getList('posts', { ...page, filter: { name: 'Cy, Jr' } });
    expect({ numbers: numbers(list), total: list.total, firstId: list.data[0].id }).toEqual({
      numbers: [20, 17, 14],
      total: 10,
      firstId: ids[20],
    });
    expect((await provider.getList('posts', { ...page, filter: { keeper: ids[2] } })).total).toBe(
      14,
    );
    expect((await provider.getOne('posts', { id: ids[4] })).data).toMatchObject({
      id: ids[4],
      n: 4,
    });
    expect((await provider.getMany('posts', { ids: ids.slice(5) })).data).toHaveLength(25);
    expect(
      numbers(await provider.getManyReference('posts', { ...page, target: 'keeper', id: ids[1] })),
    ).toEqual([20, 18, 16]);
    if (syntax !== 'json-server')
      expect((await provider.getMany('posts', { ids: [] })).data).toEqual([]);
    if (syntax === 'crud') return;
    const filter = { n_gte: 3, n_lte: 20, n_ne: 4, name_like: 'AL', q: 'ma' };
    const found = await provider.getList('posts', {
      pagination: { page: 1, perPage: 9 },
      sort: { field: 'keeper.label', order: 'DESC' },
      filter,
      meta: { embed: syntax === 'simple-rest' ? ['keeper'] : 'keeper' },
    });
    expect({ numbers: numbers(found), keeper: found.data[0].keeper.id }).toEqual({
      numbers: [19, 13, 7, 16, 10],
      keeper: ids[2],
    });
    expect((await provider.getList('posts', { ...page, filter: { keeper: null } })).total).toBe(2);
  });

  test('writes', async () => {
    const { data } = await provider.create('posts', { data: { n: 50, name: 'Di' } });
    expect(
      (
        await provider.update('posts', {
          id: data.id,
          data: { ...data, n: 51 },
          previousData: data,
        })
      ).data,
    ).toMatchObject({ id: data.id, n: 51, name: 'Di' });
    expect(
      (await provider.updateMany('posts', { ids: ids.slice(0, 2), data: { name: 'Ed' } })).data,
    ).toHaveLength(2);
    expect((await Post.find({ name: 'Ed' }).sort('n')).map(({ n }) => n)).toEqual([0, 1]);
    await expect(provider.create('posts', { data: { n: -1 } })).rejects.toMatchObject({
      status: 422,
      body: { errors: { n: expect.stringContaining('minimum') } },
    });
    expect((await provider.delete('posts', { id: data.id, previousData: data })).data.id).toBe(
      data.id,
    );
    await provider.deleteMany('posts', { ids: ids.slice(0, 2) });
    expect(await Post.countDocuments()).toBe(28);
  });
});

describe.each([
  ['@refinedev/simple-rest', refineRest, 'json-server'],
  ['@refinedev/nestjsx-crud', refineCrud, 'crud'],
])('%s', (_, create, syntax) => {
  let provider;
  beforeEach(async () => {
    provider = create(await open(syntax), axios.create({ proxy: false }));
  });
  const posts = { resource: 'posts' };

  test('reads', async () => {
    const filters = [
      { field: 'n', operator: 'gte', value: 3 },
      { field: 'n', operator: 'ne', value: 4 },
      { field: 'name', operator: 'contains', value: 'al' },
      { field: 'q', operator: 'eq', value: 'ma' },
    ];
    const sorters = [
      { field: 'name', order: 'asc' },
      { field: 'n', order: 'desc' },
    ];
    const list = await provider.getList({
      ...posts,
      filters,
      sorters,
      pagination: { currentPage: 2, pageSize: 3 },
    });
    expect({ numbers: numbers(list), total: list.total }).toEqual({
      numbers: [19, 16, 13],
      total: 8,
    });
    expect((await provider.getList({ ...posts, pagination: { mode: 'off' } })).data).toHaveLength(
      30,
    );
    expect((await provider.getMany({ ...posts, ids: ids.slice(5) })).data).toHaveLength(25);
    expect((await provider.getOne({ ...posts, id: ids[4] })).data.id).toBe(ids[4]);
    const url = `${provider.getApiUrl()}/posts`;
    expect(
      numbers(
        await provider.custom({
          url,
          method: 'get',
          filters: [{ field: 'n', operator: 'eq', value: 7 }],
        }),
      ),
    ).toEqual([7]);
  });

  test('writes', async () => {
    const { data } = await provider.create({ ...posts, variables: { n: 50, name: 'Di' } });
    expect(
      (await provider.update({ ...posts, id: data.id, variables: { n: 51 } })).data,
    ).toMatchObject({ n: 51, name: 'Di' });
    expect((await provider.deleteOne({ ...posts, id: data.id })).data.id).toBe(data.id);
    if (syntax !== 'crud') return;
    await expect(provider.create({ ...posts, variables: { n: -1 } })).rejects.toMatchObject({
      statusCode: 422,
      errors: { n: [expect.stringContaining('minimum')] },
    });
    expect(
      numbers(await provider.createMany({ ...posts, variables: [{ n: 60 }, { n: 61 }] })),
    ).toEqual([60, 61]);
    await provider.updateMany({ ...posts, ids: ids.slice(0, 2), variables: { name: 'Ed' } });
    await provider.deleteMany({ ...posts, ids: ids.slice(1, 3) });
    expect({
      named: await Post.countDocuments({ name: 'Ed' }),
      all: await Post.countDocuments(),
    }).toEqual({ named: 1, all: 30 });
  });
});

test.each([
  ['json-server', '?_start=0&_end=12&_sort=n'],
  ['simple-rest', '?range=[0,11]&sort=["n","ASC"]'],
])('under %s, links lead through the list', async (syntax, first) => {
  const send = resource(Post, { ...options, syntax });
  const seen = [];
  for (let url = first; url;) {
    const answer = await send('GET', url);
    seen.push(...answer.body.map(({ n }) => n));
    url = linksOf(answer).next;
  }
  expect(seen).toEqual([...ids.keys()]);
});

test('with an idPath, that is the id that clients see and send', async () => {
  const send = resource(Post, { ...options, syntax: 'simple-rest', idPath: 'n' });
  expect(
    (await send('GET', '?filter={"id":[3,4]}&sort=["id","DESC"]')).body.map(({ id }) => id),
  ).toEqual([4, 3]);
  expect((await send('PUT', '/3', { id: 3, name: 'x' })).body).toMatchObject({ id: 3, name: 'x' });
});

test.each([
  ['json-server', '?_start=5&_end=5'],
  ['json-server', '?_sort=n&_order=up'],
  ['json-server', '?nope_gte=1'],
  ['simple-rest', '?range=[1]'],
  ['simple-rest', '?filter={"nope":1}'],
  ['simple-rest', '?filter={"n":{"$gt":1}}'],
])('under %s, %s is refused', async (syntax, url) => {
  expect((await resource(Post, { ...options, syntax })('GET', url)).body).toMatchObject({
    status: 400,
    message: expect.any(String),
  });
});
