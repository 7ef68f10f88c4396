import { isDeepStrictEqual } from 'node:util';
import mongoose from 'mongoose';
import { defineApi } from 'mongoose-api-query/api';
import { useDatabase } from '../support/database';
import { runs, seed, timeout } from '../support/fuzz';
import { diceFor } from './mangled/dice';
import { INPUTS, mangledInput } from './mangled/tool-inputs';
import { useZoo } from './mangled/zoo';

const db = useDatabase();
const Beast = useZoo(db);
const MAX_BYTES = 16_000;

let tools, failure, before, unfiltered;
const stored = () => Beast.collection.find().sort('_id').toArray();

async function reset() {
  await Beast.collection.deleteMany({});
  await Beast.collection.insertMany(before);
}

/** The conditions with which the beasts are read for a list. */
async function filtersOf(input) {
  const sent = await db.commands(() => tools.list_beasts.run(input));
  const read = sent.findLast(({ find }) => find === Beast.collection.name);
  return read?.filter;
}

beforeAll(async () => {
  const meal = new mongoose.Schema({ food: { type: String, required: true }, grams: Number });
  const api = defineApi()
    .resource('keepers', db.connection.models.Keeper, { access: true, operations: [] })
    .resource('beasts', Beast, {
      access: () => ({ scope: { label: { $ne: 'd' } } }),
      operations: ['list', 'get', 'create', 'update', 'delete'],
      writable: ['name', 'age', 'born', 'tags', 'data', 'keeper', 'foods', 'lair.city', 'counts'],
      groups: true,
      regex: true,
      params: { since: { path: 'born', operator: 'gte' } },
      actions: {
        feed: { input: meal, run: ({ doc, input }) => doc.set({ name: input.food }) },
        census: { on: 'collection', method: 'GET', input: meal, run: ({ input }) => input },
      },
      onError: (error) => (failure = error),
    });
  const all = await api.tools(undefined, { writes: true, maxBytes: MAX_BYTES });
  tools = Object.fromEntries(all.map((tool) => [tool.name, tool]));
  // Promotion would turn a Double or a Long into another type on its way back.
  before = await Beast.collection.find({}, { promoteValues: false }).sort('_id').toArray();
  unfiltered = await filtersOf({});
});
afterEach(reset);

test.each(INPUTS)('input %# of %s is valid before it is mangled', async (tool, input) => {
  expect(await tools[tool].run(input)).toEqual({
    content: expect.anything(),
    structuredContent: expect.anything(),
  });
});

test.each([['a\0'], ['\ud800'], [[null]]])('an action that is a GET refuses %j', async (food) => {
  expect(await tools.census_beasts.run({ input: { food } })).toMatchObject({
    isError: true,
    content: [{ text: expect.stringMatching(/^input: food\S*: expected text/) }],
  });
});

const OPPOSITES = { eq: 'ne', ne: 'eq', in: 'nin', nin: 'in' };

/** Whether each condition of a list was applied: alone it reaches the server, and its opposite finds none of the rows. */
async function isNarrow({ where }, { data }) {
  const idsOf = async (condition) => {
    const input = { where: [condition], fields: ['_id'] };
    return (await tools.list_beasts.run(input)).structuredContent?.data.map(({ _id }) => _id);
  };
  if (where != null && !Array.isArray(where)) return false;
  for (const condition of where?.slice(0, 3) ?? []) {
    if (isDeepStrictEqual(await filtersOf({ where: [condition] }), unfiltered)) return false;
    const opposite = OPPOSITES[condition.operator];
    const matching = await idsOf(condition);
    const others = (opposite && (await idsOf({ ...condition, operator: opposite }))) ?? [];
    if (data.some(({ _id }) => !matching?.includes(_id) || others.includes(_id))) return false;
  }
  return true;
}

/** Runs a tool. Gives its result, and the promise that was broken, if any. */
async function outcomeOf({ tool, input }, pristine) {
  failure = undefined;
  const given = JSON.stringify(input);
  const result = await tools[tool].run(input);
  const text = JSON.stringify(result);
  const isUntouched =
    tools[tool].annotations.readOnlyHint || isDeepStrictEqual(await stored(), pristine);
  if (!isUntouched) await reset();
  const isList = tool === 'list_beasts' && !result.isError;
  const promises = {
    'no condition is widened': !isList || (await isNarrow(input ?? {}, result.structuredContent)),
    'no internal error': !failure && !text.includes('could not be answered'),
    'an answer or a refusal': Boolean(result.isError) !== Boolean(result.structuredContent),
    'a refusal stores nothing': !result.isError || isUntouched,
    'nothing hidden shows': result.isError || !/"(secret":"s|key":"k)"|beast3@/.test(text),
    'the result fits': Buffer.byteLength(text) <= MAX_BYTES,
    'the input is unchanged': JSON.stringify(input) === given,
  };
  return { result, broken: Object.keys(promises).find((promise) => !promises[promise]) };
}

test(
  'a mangled input ends in an answer or a refusal',
  async () => {
    const count = runs(1200);
    const pristine = await stored();
    const faults = new Map();
    let refused = 0;
    for (let n = 0; n < count; n++) {
      const call = mangledInput(diceFor(`${seed} tool ${n}`));
      const { result, broken } = await outcomeOf(call, pristine);
      if (result.isError) refused++;
      const kind = `${call.tool} ${broken} ${failure?.name}`;
      const input = JSON.stringify(call.input) ?? '';
      if (!broken || faults.get(kind)?.size <= input.length) continue;
      faults.set(kind, {
        seed,
        broken,
        tool: call.tool,
        size: input.length,
        input: input.slice(0, 600),
        result: result.content[0].text.slice(0, 300),
        error: failure?.stack.slice(0, 800),
      });
    }

    expect([...faults.values()]).toEqual([]);
    expect(Object.keys(Object.prototype)).toEqual([]);
    // Input that is nearly all refused, or nearly all harmless, would prove little.
    expect(refused / count).toBeGreaterThan(0.15);
    expect(refused / count).toBeLessThan(0.85);
  },
  timeout,
);
