import serverlessExpress from '@codegenie/serverless-express';
import express from 'express';
import mongoose from 'mongoose';
import { listHandler } from 'mongoose-api-query/http';
import { useDatabase } from '../../support/database';
import { direct } from '../../support/http';

const { Schema } = mongoose;
const db = useDatabase();
const MIB = 1024 * 1024;
const times = (count, make) => Array.from({ length: count }, (_, n) => make(n));
const linesOf = (text) =>
  text
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

async function chunksOf(Model, query, options) {
  const response = await direct(Model, { maxExport: 1000, ...options })(`?format=ndjson&${query}`);
  const chunks = [];
  for await (const chunk of response.body) chunks.push(chunk);
  return {
    largest: Math.max(...chunks.map(({ length }) => length)),
    rows: linesOf(Buffer.concat(chunks).toString()),
  };
}

describe.each([
  ['raw', () => undefined],
  ['hydrated', (schema) => schema.post('init', () => undefined)],
])('the batches of a %s export', (_, prepare) => {
  const Team = db.define(new Schema({ motto: String }));
  const schema = new Schema({
    n: Number,
    bio: String,
    team: { type: Schema.Types.ObjectId, ref: Team.modelName },
  });
  prepare(schema);
  const Member = db.define(schema);
  const motto = 'x'.repeat(200_000);
  const ALL = times(50, (n) => n);

  beforeAll(async () => {
    const { insertedId: team } = await Team.collection.insertOne({ motto });
    await Member.collection.insertMany(ALL.map((n) => ({ n, team, bio: n > 0 ? motto : '' })));
  });

  test('are bounded in bytes', async () => {
    const { largest, rows } = await chunksOf(Member, '', {});
    expect(largest).toBeLessThan(1.1 * MIB);
    expect(rows.map(({ n }) => n)).toEqual(ALL);
  });

  test.each([64 * MIB, 500_000])(
    'count populated copies, under a limit of %i',
    async (responseBytes) => {
      const options = { populate: ['team'], limits: { responseBytes } };
      const { largest, rows } = await chunksOf(Member, 'fields=n,team&populate=team', options);
      expect(largest).toBeLessThan(Math.min(4 * MIB, responseBytes));
      expect(rows.map(({ n, team }) => team.motto === motto && n)).toEqual(ALL);
    },
  );
});

describe('under serverless-express', () => {
  let [batches, failAt] = [0, 0];
  const schema = new Schema({ n: Number, pad: String });
  schema.post('find', () => {
    if (++batches === failAt) throw new Error('half-way');
  });
  const Row = db.define(schema);
  beforeAll(() => Row.collection.insertMany(times(500, (n) => ({ n, pad: 'x'.repeat(200) }))));

  function invoke() {
    batches = 0;
    const app = express().get('/', listHandler(Row, { maxExport: 500, onError: () => undefined }));
    const event = {
      version: '2.0',
      rawPath: '/',
      rawQueryString: 'format=ndjson',
      headers: {},
      requestContext: { http: { method: 'GET', path: '/' } },
    };
    return serverlessExpress({ app, logSettings: { level: 'none' } })(event, {});
  }

  test('an export comes whole', async () => {
    failAt = 0;
    const { statusCode, body } = await invoke();
    expect({ statusCode, numbers: linesOf(body).map(({ n }) => n) }).toEqual({
      statusCode: 200,
      numbers: times(500, (n) => n),
    });
  });

  test('an export that fails half-way is a 500', async () => {
    failAt = 2;
    expect(await invoke()).toMatchObject({ statusCode: 500 });
  });
});
