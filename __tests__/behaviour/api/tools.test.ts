import { defineApi } from 'mongoose-api-query/api';
import { z } from 'zod';
import { useDatabase } from '../../support/database';
import { OWN_TICKET, THEIR_TICKET, useDesk, USERS } from '../../support/desk';
import { EVERY_OPERATION } from '../../support/http';

const db = useDatabase();
const { desk, Ticket } = useDesk(db);
const Item = db.define({
  name: String,
  limit: Number,
  sizes: [Number],
  note: String,
  labels: { type: Map, of: String },
  extra: {},
});
beforeEach(() => Item.deleteMany());

const byName = (tools) => Object.fromEntries(tools.map((tool) => [tool.name, tool]));

async function itemTools(more = {}, options = {}) {
  const writable = ['name', 'limit', 'note', 'labels', 'extra'];
  const settings = { access: true, operations: EVERY_OPERATION, groups: true, writable } as const;
  const api = defineApi().resource('items', Item, { ...settings, ...more });
  return byName(await api.tools(undefined, { writes: true, ...options }));
}

const is = (path, operator, value) => ({ path, operator, value });
const refusal = (text) => ({
  isError: true,
  content: [{ type: 'text', text: expect.stringContaining(text) }],
});

test("offers only the caller's operations and paths, and asks access at each run", async () => {
  const user = { ...USERS.clerk };
  const tools = byName(await desk().api.tools({ user }, { writes: true }));
  expect(Object.keys(tools).sort().join(' ')).toBe(
    'create_tickets get_projects get_tickets list_projects list_tickets update_tickets',
  );
  expect(JSON.stringify(tools)).toContain('project.lead.name');
  expect(JSON.stringify(tools)).not.toMatch(/budget|salary|fans/);
  expect(await tools.get_tickets.run({ id: THEIR_TICKET })).toEqual(refusal('none has it'));
  user.org = 'b';
  expect((await tools.list_tickets.run()).structuredContent.data).toMatchObject([
    { title: 'theirs' },
  ]);
});

test.each([
  [[is('name', 'eq', '{gt}1')], ['{gt}1']],
  [[is('name', 'eq', 'a,b')], ['a,b']],
  [[is('name', 'eq', 'null')], ['null']],
  [[is('name', 'in', 'a,"a,b"')], ['a', 'a,b']],
  [[is('name', 'ne', 'a')], ['a,b', 'null', '{gt}1']],
  [[is('name', 'eq', 'a'), is('name', 'eq', 'a,b')], []],
  [[is('limit', 'eq', '2')], ['a']],
  [[is('sizes', 'gt', '5'), is('sizes', 'lt', '3')], ['a']],
  [[{ ...is('labels', 'eq', 'red'), key: 'colour' }], ['a']],
])('takes %j literally, under any syntax', async (where, names) => {
  await Item.insertMany([
    { name: 'a', limit: 2, sizes: [1, 9], labels: { colour: 'red' } },
    ...['a,b', 'null', '{gt}1'].map((name) => ({ name })),
  ]);
  const tools = await itemTools({ syntax: 'json-server', shape: { page: () => [] } });
  const { structuredContent } = await tools.list_items.run({ where, sort: ['name'], limit: null });
  expect(structuredContent.data.map(({ name }) => name)).toEqual(names);
});

test.each([
  [{ filter: {} }, 'unknown key "filter"'],
  [{ q: 'a' }, 'unknown key "q"'],
  [{ where: [is('nmae', 'eq', 'a')] }, 'Did you mean "name"?'],
  [{ where: [is('name', 'like', 'a')] }, 'unknown operator "like"'],
  [{ where: [is('limit', 'eq', 2)] }, 'where[0].value: expected text'],
  [{ where: [is('limit', 'eq', 'null')] }, 'where[0]: expected'],
  [{ where: [is('name', 'in', '["a"]')] }, 'with no brackets'],
  [{ where: [is('note', 'eq', 'a')] }, 'does not filter by "note"'],
  [{ sort: ['nmae'] }, 'sort[0]'],
  [{ cursor: '00000000.5' }, 'the "next" of an earlier result'],
])('refuses %j', async (input, text) => {
  const tools = await itemTools({ ignore: ['note'] });
  expect(await tools.list_items.run(input)).toEqual(refusal(text));
});

test.each([
  ['list_items', { sort: ['-limit'] }],
  ['list_items', { sort: ['sizes'] }],
  ['aggregate_items', { groupBy: [{ path: 'name' }], having: [is('count', 'gte', '1')] }],
])('%s walks %j within maxBytes', async (name, input) => {
  const names = Array.from({ length: 20 }, (_, n) => `${n + 10}${'é'.repeat(n * 10)}`);
  await Item.insertMany(names.map((name, n) => ({ name, limit: n % 3, sizes: [n % 2] })));
  const tool = (await itemTools({}, { maxBytes: 3000 }))[name];
  const seen: string[] = [];
  let cursor = null;
  do {
    const result = await tool.run({ ...input, limit: 15, cursor });
    expect(Buffer.byteLength(JSON.stringify(result))).toBeLessThanOrEqual(3000);
    seen.push(...result.structuredContent.data.map((row) => row.name));
    cursor = result.structuredContent.next;
  } while (cursor);
  expect(seen.sort()).toEqual(names);
});

test('a record that is too large is an error to read, but not to write', async () => {
  const tools = await itemTools({}, { maxBytes: 1024 });
  const { structuredContent } = await tools.create_items.run({ data: { note: 'x'.repeat(2000) } });
  expect(structuredContent).toMatchObject({ done: true, id: (await Item.findOne()).id });
  expect(await tools.list_items.run({})).toEqual(refusal('Use fields'));
  expect(await tools.get_items.run({ id: structuredContent.id })).toEqual(refusal('Use fields'));
});

test('null leaves a path alone, and unset removes it', async () => {
  const { id } = await Item.create({ name: 'a', note: 'b', limit: 1 });
  const data = { name: null, limit: 2, extra: '{"a":[1]}' };
  await (await itemTools()).update_items.run({ id, data, unset: ['note'] });
  const { name, note, limit, extra } = await Item.findById(id).lean();
  expect({ name, note, limit, extra }).toEqual({ name: 'a', limit: 2, extra: { a: [1] } });
});

describe('a body that is nested too deeply', () => {
  const text = '['.repeat(20_000) + ']'.repeat(20_000);
  const run = () => ({ ran: true });
  const input = z.object({ extra: z.any() });
  const actions = {
    post: { on: 'collection', input, run },
    peek: { on: 'collection', method: 'GET', input, run },
  };

  test.each([
    ['create_items', 'data'],
    ['post_items', 'input'],
    ['peek_items', 'input'],
  ])('is refused by %s, as JSON text or as it is', async (name, key) => {
    const tools = await itemTools({ actions });
    for (const extra of [text, JSON.parse(text)])
      expect(await tools[name].run({ [key]: { extra } })).toEqual(refusal('32 levels of nesting'));
  });

  test('is refused by api.as', async () => {
    const settings = { access: true, operations: ['create'], writable: ['extra'] } as const;
    const { items } = defineApi().resource('items', Item, settings).as(undefined);
    await expect(items.create({ extra: JSON.parse(text) })).rejects.toMatchObject({
      status: 400,
      issues: [{ code: 'limit_exceeded', param: 'body' }],
    });
  });
});

test.each([
  { extra: '9007199254740993' },
  { extra: '{"a":[0.1234567890123456789012]}' },
  { extra: '1e999' },
  { limit: JSON.parse('9007199254740993') },
])('a number that was or would be rounded is refused: %j', async (data) => {
  const tools = await itemTools();
  expect(await tools.create_items.run({ data })).toEqual(refusal('expected a number'));
  expect(await Item.countDocuments()).toBe(0);
});

test('a long number that a double holds is stored', async () => {
  const tools = await itemTools();
  await tools.create_items.run({ data: { limit: 0.1 + 0.2, extra: '[0.30000000000000004]' } });
  expect(await Item.findOne().lean()).toMatchObject({ limit: 0.1 + 0.2, extra: [0.1 + 0.2] });
});

test('a fault of the app shows no internals, and is no error once the write is stored', async () => {
  const onError = jest.fn();
  const fault = new Error('internals');
  const fail = () => Promise.reject(fault);
  const late = ({ doc }) => doc.set({ note: 'kept' }).save().then(fail);
  const actions = { early: { run: fail }, late: { run: late } };
  const { api } = desk({ tickets: { onError, actions } });
  const tools = byName(await api.tools({ user: USERS.boss }, { writes: true }));
  expect(await tools.early_tickets.run({ id: OWN_TICKET })).toEqual(refusal('not be answered'));
  expect((await tools.late_tickets.run({ id: OWN_TICKET })).structuredContent.done).toBe(true);
  expect((await Ticket.findById(OWN_TICKET)).note).toBe('kept');
  expect(onError.mock.calls).toEqual([[fault], [fault]]);
});

test('a recursive input has a plain schema, and refuses unknown keys', async () => {
  const input = z.object({
    kind: z.enum(['a', 'b']),
    get children() {
      return z.array(input).optional();
    },
  });
  const actions = { echo: { on: 'collection', input, run: (call) => call.input } };
  const { echo_items: tool } = await itemTools({ actions });
  expect(JSON.stringify(tool.inputSchema)).not.toMatch(/\$ref|anyOf|additionalProperties/);
  const result = await tool.run({ input: { kind: 'a', children: null } });
  expect(result.structuredContent).toEqual({ kind: 'a' });
  expect(await tool.run({ input: { kind: 'a', kid: 1 } })).toEqual(refusal('unknown key "kid"'));
});

test('long names stay valid and unique, and 1,000 paths stay small and usable', async () => {
  const paths = Array.from({ length: 1000 }, (_, n) => `path${n}`);
  const Wide = db.define(Object.fromEntries(paths.map((path) => [path, Number])));
  const settings = { access: true, operations: ['list', 'create'], writable: paths } as const;
  const api = defineApi()
    .resource(`${'w'.repeat(70)}a`, Wide, settings)
    .resource(`${'w'.repeat(70)}b`, Wide, settings);
  const tools = await api.tools(undefined, { writes: true });
  expect(new Set(tools.map(({ name }) => /^[\w-]{64}$/.exec(name)![0])).size).toBe(4);
  for (const tool of tools) expect(JSON.stringify(tool).length).toBeLessThan(10_000);
  await tools[1].run({ data: { path999: 7 } });
  const { structuredContent } = await tools[0].run({ where: [is('path999', 'eq', '7')] });
  expect(structuredContent).toMatchObject({ data: [{ path999: 7 }], next: null });
});
