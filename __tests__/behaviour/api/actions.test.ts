import mongoose from 'mongoose';
import { apiError } from 'mongoose-api-query/api';
import { z } from 'zod';
import { useDatabase } from '../../support/database';
import {
  BOSS_TICKET,
  LEA,
  OUR_PROJECT,
  OWN_TICKET,
  THEIR_PROJECT,
  THEIR_TICKET,
  useDesk,
} from '../../support/desk';

const { Schema } = mongoose;
const db = useDatabase();
const { desk, Person, Project, Ticket } = useDesk(db);
const Memo = db.define({
  org: String,
  home: { city: String, code: String },
  notes: [{ text: String, secret: String }],
});

const withActions = (actions, more = {}) => desk({ tickets: { actions, ...more } });
const OWN = `/tickets/${OWN_TICKET}`;
const stored = () => Ticket.findById(OWN_TICKET).lean();
const faults = ({ status, body }) => ({
  status,
  issues: body.issues.map(({ code, param }) => `${code} ${param}`),
});
const close = {
  input: new Schema({ reason: { type: String, required: true } }),
  run: ({ doc, input }) => doc.set({ open: false, note: input.reason }),
};
const echo = (input, more = {}) => ({
  on: 'collection',
  input,
  run: (call) => call.input,
  ...more,
});

describe('an action on a record', () => {
  test('saves the document that it returns, and answers as a GET', async () => {
    const { clerk } = withActions({ close }, { writable: undefined, operations: ['get'] });
    const { status, body, headers } = await clerk('POST', `${OWN}/close`, { reason: 'done' });
    const read = await clerk('GET', OWN);
    expect({ status, body, tag: headers.get('etag') }).toEqual({
      status: 200,
      body: read.body,
      tag: read.headers.get('etag'),
    });
    expect(await stored()).toMatchObject({ open: false, note: 'done', __v: 1 });
  });

  test('runs the hooks of an update, under its own name', async () => {
    const seen = [];
    const note =
      (hook) =>
      ({ operation, doc, before }) =>
        seen.push({ hook, operation, was: before.open, is: doc.open });
    const names = ['beforeWrite', 'afterWrite', 'afterCommit'];
    const { clerk } = withActions(
      { close },
      Object.fromEntries(names.map((one) => [one, note(one)])),
    );
    await clerk('POST', `${OWN}/close`, { reason: 'done' });
    expect(seen).toEqual(names.map((hook) => ({ hook, operation: 'close', was: true, is: false })));
  });

  test('is under the access of its name', async () => {
    const access = ({ context: { user }, operation }) =>
      (operation !== 'close' || user.id !== 'rival') && {
        scope: { org: user.org, ...(operation === 'close' && { owner: user.id }) },
      };
    const { clerk, rival } = withActions({ close }, { access });
    const post = async (as, id) =>
      (await as('POST', `/tickets/${id}/close`, { reason: 'x' })).status;
    expect({
      denied: await post(rival, THEIR_TICKET),
      onlyReadable: await post(clerk, BOSS_TICKET),
      unseen: await post(clerk, THEIR_TICKET),
      wrongMethod: (await clerk('GET', `${OWN}/close`)).status,
    }).toEqual({ denied: 403, onlyReadable: 403, unseen: 404, wrongMethod: 405 });
  });

  test.each([
    ['returns', (doc) => doc],
    ['saves by itself', (doc) => doc.save()],
  ])('a document that it %s is held to set, scope and validators', async (_, end) => {
    const edit = { input: z.any(), run: ({ doc, input }) => end(doc.set(input)) };
    const access = () => ({ scope: { org: 'a' }, set: { note: 'stamped' } });
    const { clerk } = withActions({ edit }, { access });
    const post = (body) => clerk('POST', `${OWN}/edit`, body);
    expect((await post({ org: 'b' })).body.code).toBe('out_of_scope');
    expect(faults(await post({ title: '' }))).toEqual({
      status: 422,
      issues: ['invalid_value title'],
    });
    expect((await post({ owner: 'boss', note: 'mine' })).status).toBe(200);
    expect(await stored()).toMatchObject({ org: 'a', owner: 'boss', note: 'stamped', __v: 1 });
  });

  test('saves nothing unless it returns the document', async () => {
    const { clerk } = withActions({
      touch: { run: ({ doc }) => void doc.set({ note: 'x' }) },
      peek: { method: 'GET', run: ({ doc }) => doc.set({ note: 'x' }) },
      refuse: {
        run() {
          throw apiError(409, 'Too late.');
        },
      },
    });
    expect({
      touch: (await clerk('POST', `${OWN}/touch`)).status,
      peek: (await clerk('GET', `${OWN}/peek`)).body.title,
      refuse: (await clerk('POST', `${OWN}/refuse`)).status,
      note: (await stored()).note,
    }).toEqual({ touch: 204, peek: 'own', refuse: 409, note: undefined });
  });

  test('runs once where the record changes meanwhile, and not at all under an old tag', async () => {
    const run = jest.fn(async ({ doc }) => {
      await Ticket.updateOne({ _id: doc._id }, { title: 'other' });
      return doc.set({ title: `${doc.title}!` });
    });
    const { clerk } = withActions({ shout: { run } });
    const tag = (await clerk('GET', OWN)).headers.get('etag');
    expect({
      raced: (await clerk('POST', `${OWN}/shout`)).body.code,
      oldTag: (await clerk('POST', `${OWN}/shout`, undefined, { 'if-match': tag })).status,
      runs: run.mock.calls.length,
      title: (await stored()).title,
    }).toEqual({ raced: 'conflict', oldTag: 412, runs: 1, title: 'other' });
  });

  test('may share a path with one of another method', async () => {
    const { clerk } = withActions({
      like: { path: 'fans', run: () => 'liked' },
      unlike: { path: '/:id/fans', method: 'DELETE', run: () => 'unliked' },
    });
    expect({
      post: (await clerk('POST', `${OWN}/fans`)).body,
      delete: (await clerk('DELETE', `${OWN}/fans`)).body,
    }).toEqual({ post: 'liked', delete: 'unliked' });
  });
});

describe('an input', () => {
  const input = new Schema({
    n: { type: Number, min: 1, default: 5 },
    tags: [String],
    password: { type: String, select: false },
    project: { type: 'ObjectId', ref: Project.modelName },
  });

  test('of a Mongoose schema is checked like a body', async () => {
    const { clerk } = withActions({ echo: echo(input) });
    const post = (body?) => clerk('POST', '/tickets/echo', body);
    expect((await post()).body).toEqual({ n: 5, tags: [] });
    const sound = { n: 2, tags: ['a'], password: 'p', project: OUR_PROJECT };
    expect((await post(sound)).body).toEqual(sound);
    expect(faults(await post({ n: 0 })).issues).toEqual(['invalid_value n']);
    expect(faults(await post({ org: 'b', _id: LEA }))).toEqual({
      status: 422,
      issues: ['unknown_field org', 'unknown_field _id'],
    });
    expect(faults(await post({ project: THEIR_PROJECT })).issues).toEqual([
      'invalid_value project',
    ]);
    expect(Ticket.db.modelNames()).not.toContain('Input');
  });

  test('of a GET is its query string', async () => {
    const { clerk } = withActions({ echo: echo(input, { method: 'GET' }) });
    const { body } = await clerk('GET', '/tickets/echo?n=3&tags=a&tags=b');
    expect(body).toEqual({ n: 3, tags: ['a', 'b'] });
    expect(faults(await clerk('GET', '/tickets/echo?n=x')).issues).toEqual(['invalid_value n']);
  });

  test('of a Standard Schema may be async, and gives its output', async () => {
    const name = z
      .string()
      .trim()
      .refine((text) => Promise.resolve(text !== 'x'), 'Taken');
    const { clerk } = withActions({ echo: echo(z.object({ to: z.array(z.object({ name })) })) });
    const post = (text) => clerk('POST', '/tickets/echo', { to: [{ name: text }] });
    expect((await post(' a ')).body).toEqual({ to: [{ name: 'a' }] });
    expect(await post('x')).toMatchObject({
      status: 422,
      body: { issues: [{ param: 'to.0.name', message: 'to.0.name: Taken.' }] },
    });
  });

  test('is refused by an action that declares none', async () => {
    const { clerk } = withActions({ echo: echo(undefined) });
    expect(faults(await clerk('POST', '/tickets/echo', { n: 1 }))).toEqual({
      status: 422,
      issues: ['not_allowed body'],
    });
  });
});

describe('documents in a value', () => {
  const giving = (run) => withActions({ give: { on: 'collection', run } });

  test("are under their models' get access, at any depth", async () => {
    const tickets = await Ticket.find()
      .sort('_id')
      .select('title project fans')
      .populate({ path: 'project', populate: 'lead' });
    const people = new Map([['lea', await Person.findById(LEA).select('name salary')]]);
    const { clerk, boss } = giving(() => ({ tickets, deep: [{ theirs: tickets[2], people }] }));
    const lead = { _id: LEA, org: 'a', name: 'Lea', __v: 0 };
    const project = { _id: OUR_PROJECT, org: 'a', name: 'Ours', lead, __v: 0 };
    expect((await clerk('POST', '/tickets/give')).body).toEqual({
      tickets: [
        { _id: OWN_TICKET, title: 'own', project },
        { _id: BOSS_TICKET, title: 'stray', project: null },
      ],
      deep: [{ theirs: null, people: { lea: { _id: LEA, name: 'Lea' } } }],
    });
    expect((await boss('POST', '/tickets/give')).body.tickets[0].project).toMatchObject({
      budget: 10,
      lead: { salary: 90 },
    });
  });

  test('and so are their parts', async () => {
    const values = { home: { city: 'Oslo', code: '1' }, notes: [{ text: 'hi', secret: 's' }] };
    const memo = await Memo.create({ org: 'a', ...values });
    const { api, clerk, rival } = giving(() => ({ home: memo.home, notes: memo.notes }));
    api.resource('memos', Memo, {
      hidden: ['home.code', 'notes.secret'],
      access: ({ context }) => ({ scope: { org: context.user.org } }),
    });
    expect({
      ours: (await clerk('POST', '/tickets/give')).body,
      theirs: (await rival('POST', '/tickets/give')).body,
    }).toEqual({
      ours: { home: { city: 'Oslo' }, notes: [{ _id: memo.notes[0].id, text: 'hi' }] },
      theirs: { home: null, notes: [] },
    });
  });

  test('of an undeclared model throw', async () => {
    const { clerk } = giving(() => [new Memo()]);
    await expect(clerk('POST', '/tickets/give')).rejects.toThrow(/is not declared/);
  });
});

describe('ready() refuses', () => {
  const run = () => undefined;
  const memo = new Schema({ memo: { type: 'ObjectId', ref: Memo.modelName } });
  test.each([
    [{ update: { run } }, /"update" has the name of an operation/],
    [{ aggregate: { run } }, /"aggregate" has the name of an operation or a client's method/],
    [{ a: {} }, /"actions.a.run" must be a function/],
    [{ a: { run, imput: {} } }, /unknown option "actions.a.imput"/],
    [{ a: { run, input: { n: Number } } }, /a Mongoose schema or a Standard Schema/],
    [{ a: { run, input: memo } }, /is not declared/],
    [{ a: { run }, b: { run, path: 'a' } }, /"b" has the route POST \/:id\/a, as "a" does/],
    [{ a: { run, method: 'PATCH', path: '' } }, /as "update" does/],
    [{ a: { run, on: 'collection', path: ':id/a' } }, /names no record/],
  ])('mistake %#', async (actions, message) => {
    await expect(withActions(actions).api.ready()).rejects.toThrow(message);
  });

  test("the route of a child's", async () => {
    const { api } = desk({ projects: { actions: { tickets: { run } } } });
    await expect(api.ready()).rejects.toThrow(
      /has the route POST \/:id\/tickets, as "tickets" does/,
    );
  });
});
