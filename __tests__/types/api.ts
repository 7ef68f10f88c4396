import express, { type Request as ExpressRequest } from 'express';
import { model, type Model, Schema, type Types } from 'mongoose';
import type { OptionsFor } from 'mongoose-api-query';
import { apiError, defineApi } from 'mongoose-api-query/api';
import { type OptionsFor as HttpOptionsFor, resourceHandler } from 'mongoose-api-query/http';
import { expectType } from './expect-type';

interface User {
  id: string;
  org: string;
  isAdmin: boolean;
}
interface TicketRecord {
  org: string;
  title: string;
  owner: string;
  open: boolean;
  due: Date;
  project: Types.ObjectId;
  place: { city: string; floor: number };
}
declare const user: User;
declare function userOf(request: ExpressRequest): Promise<User | undefined>;
declare const Ticket: Model<TicketRecord>;
declare const days: {
  '~standard': { types?: { input: { days: string }; output: { days: number } } };
};
const Project = model('Project', new Schema({ org: String, name: String, budget: Number }));

const projects = defineApi({
  context: async (request) => {
    const user = await userOf(request);
    if (!user) throw apiError(401, 'Sign in first.');
    return { user };
  },
  openApi: { title: 'Desk', version: '1.0.0' },
}).resource('projects', Project, {
  access: ({ context: { user } }) => ({
    scope: { org: user.org },
    hidden: user.isAdmin ? [] : ['budget'],
  }),
});

export const api = projects.resource('tickets', Ticket, {
  operations: ['list', 'get', 'create', 'update'],
  writable: ['title', 'project', 'place.city'],
  hidden: ['org', 'rank'],
  populate: ['project.lead'],
  sort: '-due,title',
  parent: { resource: 'projects', path: 'project' },
  access: ({ context: { user }, operation }) =>
    (operation !== 'close' || user.isAdmin) && { scope: { org: user.org }, set: { org: user.org } },
  computed: {
    mine: {
      from: ['owner'],
      values: (rows, context) => rows.map((row) => row.owner === context.user.id),
    },
    // @ts-expect-error: a row holds only the paths in its own `from`
    rank: { values: (rows) => rows.map((row) => row.owner as string) },
  },
  afterCommit({ doc, before, context }) {
    expectType(doc.title).toBe<string>(true);
    expectType(before?.due).toBe<Date | undefined>(true);
    expectType(context).toBe<{ user: User }>(true);
  },
  actions: {
    close: {
      input: new Schema({ reason: String }),
      run: ({ doc, input }) => doc.set({ open: false, ...input }),
    },
    snooze: { input: days, run: ({ input }) => ({ days: input.days, until: new Date() }) },
    sweep: {
      on: 'collection',
      run({ doc }) {
        expectType(doc).toBe<undefined>(true);
      },
    },
  },
});

express().use('/api', api.handler);
defineApi({ context: (request: Request) => request.headers.get('x-user') });

export async function calls() {
  const { tickets, projects } = api.as({ user });
  const ticket = await tickets.get('1');
  expectType(ticket.due).toBe<string>(true);
  expectType(ticket.project).toBe<string>(true);
  expectType(ticket.mine).toBe<boolean>(true);
  expectType((await tickets.close('1', { reason: 'Done' }))?.open).toBe<boolean | undefined>(true);
  expectType((await tickets.snooze('1', { days: '2' })).days).toBe<number>(true);
  expectType(await tickets.sweep().then((none) => [none])).toBe<undefined[]>(true);
  const page = await tickets.list({ where: { open: true }, populate: ['project'] });
  expectType(page.data[0].project?.name ?? undefined).toBe<string | undefined>(true);
  for await (const one of tickets.all({ sort: '-due', params: { mode: 1 } }))
    expectType(one.title).toBe<string>(true);
  await tickets.aggregate({ groupBy: 'open' });
  await tickets.update('1', { place: { city: 'Oslo' } }, { ifMatch: '"1"' });

  // @ts-expect-error: hidden
  expectType(ticket.org);
  // @ts-expect-error: not offered
  expectType(tickets.delete);
  // @ts-expect-error: not offered by default
  expectType(projects.create);
  // @ts-expect-error: no such action
  expectType(tickets.clsoe);
  // @ts-expect-error: not writable
  await tickets.create({ owner: 'me' });
  // @ts-expect-error: only its sibling is writable
  await tickets.create({ place: { floor: 1 } });
  // @ts-expect-error: an array
  await tickets.create([{ title: 'a' }]);
  // @ts-expect-error: no such path
  await tickets.list({ where: { opne: true } });
  // @ts-expect-error: no such input
  await tickets.close('1', { raeson: 'Done' });
  // @ts-expect-error: not the context
  api.as({});
}

const access = true;
// @ts-expect-error: access is required
projects.resource('t', Ticket, {});
// @ts-expect-error: option
projects.resource('t', Ticket, { access, hiden: ['org'] });
// @ts-expect-error: hidden path
projects.resource('t', Ticket, { access, hidden: ['ogr'] });
// @ts-expect-error: nested path
projects.resource('t', Ticket, { access, sortable: ['place.ctiy'] });
// @ts-expect-error: writable path
projects.resource('t', Ticket, { access, writable: ['titel'] });
// @ts-expect-error: set path
projects.resource('t', Ticket, { access, set: { org: 'a', onwer: 'b' } });
// @ts-expect-error: operation
projects.resource('t', Ticket, { access, operations: ['lits'] });
// @ts-expect-error: parent resource
projects.resource('t', Ticket, { access, parent: { resource: 'project', path: 'project' } });
// @ts-expect-error: parent path
projects.resource('t', Ticket, { access, parent: { resource: 'projects', path: 'porject' } });
// @ts-expect-error: computed path
projects.resource('t', Ticket, { access, computed: { a: { from: ['onwer'], values: () => [] } } });
// @ts-expect-error: option of an action
projects.resource('t', Ticket, { access, actions: { a: { inptu: days, run: () => 1 } } });
// @ts-expect-error: action in access
projects.resource('t', Ticket, { access: ({ operation }) => operation === 'close' });
// @ts-expect-error: path in a grant
projects.resource('t', Ticket, { access: () => ({ hidden: ['ogr'] }) });
// @ts-expect-error: key of a grant
projects.resource('t', Ticket, { access: ({ context }) => ({ scope: context, hiden: ['org'] }) });
// @ts-expect-error: path that a grant sets
projects.resource('t', Ticket, { access: () => ({ set: { org: 'a', onwer: 'b' } }) });

export async function underAccess() {
  const { t } = projects
    .resource('t', Ticket, {
      operations: ['get', 'update'],
      access: ({ context }) => ({
        hidden: context.user.isAdmin ? [] : ['owner'],
        writable: ['open'],
      }),
    })
    .as({ user });
  const { owner, title } = await t.get('1');
  expectType({ owner, title }).toBe<{ owner: string | undefined; title: string }>(true);
  await t.update('1', { open: false });
  // @ts-expect-error: no caller may write it
  await t.update('1', { title: 'a' });
}

// An action that is only a function is typed too, and `access` may be async.
projects.resource('t', Ticket, {
  access: async ({ operation }) => (await Promise.resolve(operation === 'a')) && { hidden: ['b'] },
  computed: { b: { values: (rows) => rows.map(({ _id }) => _id.toHexString()) } },
  actions: { a: { run: ({ doc }) => doc.title } },
});

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- A loosely typed model is under test.
declare const Loose: Model<any>;
export const loose = defineApi({ context: () => 1 })
  .resource('things', Loose, {
    access: () => ({ hidden: ['any'], set: { other: 1 } }),
    operations: ['list', 'create'],
    writable: ['a.b'],
    sort: 'a',
  })
  .as(1).things;
void loose.create({ a: { b: 1 } });
void loose.list({ where: { a: 1 }, fields: ['a'] });

resourceHandler(Ticket, { hidden: ['org'], groups: true } satisfies HttpOptionsFor<TicketRecord>);
void Ticket.apiPage('', { sortable: ['place.city'] } satisfies OptionsFor<TicketRecord>);
// @ts-expect-error: no such path
export const misspelt = { hidden: ['ogr'] } satisfies OptionsFor<TicketRecord>;
