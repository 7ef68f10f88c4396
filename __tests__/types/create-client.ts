import { model, type Model, type PopulatedDoc, Schema, type Types } from 'mongoose';
import { defineApi } from 'mongoose-api-query/api';
import { createClient, fromAgGrid } from 'mongoose-api-query/client';
import { expectKeys, expectType } from './expect-type';

const id = Schema.Types.ObjectId;
const text = { type: String, required: true } as const;
const access = true;
declare const isAdmin: boolean;
declare const names: string[];

// Models typed by inference
const Person = model(
  'Person',
  new Schema({ name: text, salary: { type: Number, required: true }, pin: String }),
);
const Project = model(
  'Project',
  new Schema({ name: text, code: text, lead: { type: id, ref: 'Person' } }),
);
const Ticket = model(
  'Ticket',
  new Schema({
    title: text,
    org: text,
    open: { type: Boolean, required: true },
    price: Number,
    due: { type: Date, required: true },
    tags: [String],
    place: { city: String, floor: Number },
    project: { type: id, ref: 'Project', required: true },
    assignee: { type: id, ref: 'Person' },
    watchers: [{ type: id, ref: 'Person' }],
    comments: [{ body: text, flag: String, author: { type: id, ref: 'Person' } }],
  }),
);

export const api = defineApi()
  .resource('people', Person, {
    operations: [],
    hidden: ['pin'],
    access: () => ({ hidden: isAdmin ? [] : ['salary'] }),
    computed: { isMe: { values: (rows) => rows.map(() => true) } },
  })
  .resource('projects', Project, { access, refs: { lead: 'people' } })
  .resource('tickets', Ticket, {
    access,
    operations: ['list', 'get', 'create', 'update'],
    writable: ['title', 'due', 'project', 'comments.body'],
    hidden: ['org', 'comments.flag', 'project.code'],
    populate: ['project.lead', 'assignee', 'watchers', 'comments.author'],
    refs: { project: 'projects', watchers: 'people', 'comments.author': 'people' },
    computed: { liked: { values: (rows) => rows.map(() => true) } },
    actions: {
      close: { input: new Schema({ at: Date }), run: ({ doc }) => doc },
      sweep: { on: 'collection', run: () => ({ at: new Date() }) },
    },
  });

const client = createClient<typeof api>('/api');
const { tickets } = client;

export async function fields() {
  const whole = await tickets.get('1');
  expectType([whole._id, whole.due, whole.project]).toBe<string[]>(true);
  expectType(whole.liked).toBe<boolean>(true);
  expectKeys({ ...whole.comments[0], _id: '' }).toBe<'_id' | 'body' | 'author'>(true);

  const some = await tickets.get('1', {
    fields: ['title', 'place.city', 'comments.body', 'tags:2'],
  });
  expectKeys(some).toBe<'_id' | 'title' | 'place' | 'comments' | 'tags'>(true);
  expectKeys(some.place).toBe<'city'>(true);
  expectKeys(some.comments[0]).toBe<'body'>(true);
  expectKeys(await tickets.get('1', { fields: ['liked', '-_id'] })).toBe<'liked'>(true);
  expectKeys(await tickets.get('1', { fields: 'title' })).toBe<'_id' | 'title'>(true);

  const rest = await tickets.get('1', { fields: ['-title', '-place.city'] });
  expectKeys(rest).toBe<Exclude<keyof typeof whole, 'title' | 'id' | '__v' | '__t'>>(true);
  expectKeys(rest.place).toBe<'floor'>(true);

  const either = await tickets.get('1', { fields: isAdmin ? ['title'] : ['open'] });
  expectType(either).toBe<{ _id: string; title: string } | { _id: string; open: boolean }>(true);
  const chosen = await tickets.get('1', { fields: names });
  expectType({ id: chosen._id, title: chosen.title }).toBe<{
    id: string;
    title: string | undefined;
  }>(true);

  // @ts-expect-error: hidden
  expectType(whole.org);
  // @ts-expect-error: hidden
  await tickets.list({ fields: ['org'] });
  // @ts-expect-error: no such path
  await tickets.list({ fields: ['title', 'place.ctiy'] });
  // @ts-expect-error: not populated
  await tickets.list({ fields: ['project.name'] });
}

export async function populate() {
  const page = await tickets.list({
    where: { open: true },
    fields: ['title', 'project.name'],
    populate: ['project'],
  });
  expectType(page.data[0].project).toBe<{ _id: string; name: string } | null>(true);
  expectType(page.total).toBe<number>(true);

  const deep = await tickets.get('1', {
    populate: ['project.lead', 'watchers', 'comments.author'],
  });
  expectKeys(deep.project).toBe<'_id' | 'name' | 'lead'>(true);
  expectKeys(deep.project?.lead).toBe<'_id' | 'name' | 'salary' | 'isMe'>(true);
  expectType(deep.watchers[0].name).toBe<string>(true);
  expectType(deep.watchers[0].salary).toBe<number | undefined>(true);
  expectType(deep.comments[0].author?.isMe).toBe<boolean | undefined>(true);
  expectType(deep.assignee ?? undefined).toBe<string | undefined>(true);

  // Nothing says where `assignee` leads, so it may be any resource.
  const loose = await tickets.get('1', { populate: 'assignee', fields: ['assignee.name'] });
  expectType(loose.assignee).toBe<{ _id: string; name?: string } | null | undefined>(true);

  const maybe = await tickets.get('1', { populate: names, fields: ['project.name'] });
  expectType(maybe.project).toBe<string | { _id: string; name: string } | null>(true);

  // @ts-expect-error: no resource has it
  await tickets.list({ populate: ['assignee'], fields: ['assignee.nmae'] });
  // @ts-expect-error: a path of another resource
  await tickets.list({ populate: ['project'], fields: ['project.title'] });
  // @ts-expect-error: hidden by the partner's resource
  await tickets.list({ populate: ['watchers'], fields: ['watchers.pin'] });
  // @ts-expect-error: no reference
  await tickets.list({ populate: ['title'] });
  // @ts-expect-error: a subdocument
  await tickets.list({ populate: ['comments'] });
  // @ts-expect-error: not allowed
  await client.projects.list({ populate: ['lead'] });
  // @ts-expect-error: no such path
  defineApi().resource('t', Ticket, { access, refs: { porject: 'projects' } });
}

export async function conditions(grid: Parameters<typeof fromAgGrid>[0]) {
  await tickets.list({
    where: {
      'project.lead.name': 'Lea',
      'assignee.name': 'Al',
      watchers: { some: { name: 'Bo' } },
      project: '1',
    },
    sort: ['-project.name', 'tags.length', 'due:nullslast'],
    facets: ['project.name'],
    params: { mode: 1 },
  });
  await tickets.list(fromAgGrid(grid));
  await tickets.list({ where: { and: [fromAgGrid(grid).where ?? {}, { open: true }] } });
  const page = await tickets.list({
    ...fromAgGrid(grid),
    populate: ['project'],
    summary: ['sum(price)'],
  });
  expectType(page.summary).toBe<{ sum_price: number }>(true);
  expectType(page.data[0].project?.name).toBe<string | undefined>(true);

  // @ts-expect-error: computed
  await tickets.list({ where: { liked: true } });
  // @ts-expect-error: computed
  await tickets.list({ sort: '-liked' });
  // @ts-expect-error: hidden
  await tickets.list({ where: { org: 'a' } });
  // @ts-expect-error: no such path
  await tickets.list({ where: { or: [{ 'project.nmae': 'a' }] } });
  // @ts-expect-error: not a boolean
  await tickets.list({ where: { open: 'yes' } });
  // @ts-expect-error: not a number
  await tickets.list({ summary: ['sum(title)'] });
  // @ts-expect-error: no such key
  await tickets.list({ limit: 1 });
}

export async function facets() {
  const page = await tickets.list({ facets: ['project.name', 'due:month'] });
  type Values = { value: string | null; count: number }[];
  expectType(page.facets).toBe<{ 'project.name': Values; due: Values }>(true);
  expectType(page.facetsCapped).toBe<string[]>(true);
  expectType((await tickets.list({ facets: 'project.name' })).facets['project.name']).toBe<Values>(
    true,
  );
  expectType((await tickets.list({ facets: names })).facets).toBe<
    Record<string, { value: unknown; count: number }[]> | undefined
  >(true);
}

export async function groups() {
  const counted = await tickets.aggregate({
    groupBy: 'project.name',
    having: { count: { gte: 5 } },
    sort: '-count',
  });
  expectType(counted.data).toBe<{ project_name: string | null; count: number }[]>(true);
  const { data } = await tickets.aggregate({
    groupBy: ['due:month'],
    aggregate: ['mean:avg(price)', 'max(due)'],
  });
  expectType(data).toBe<{ due: string | null; mean: number | null; max_due: string | null }[]>(
    true,
  );
  expectType((await tickets.aggregate({ groupBy: names })).data).toBe<Record<string, unknown>[]>(
    true,
  );
  // @ts-expect-error: not a key of the rows
  await tickets.aggregate({ groupBy: 'open', having: { total: 1 } });
  // @ts-expect-error: not for groups
  await tickets.aggregate({ where: { open: true } });
}

export async function writes() {
  await tickets.create({ title: 'a', due: new Date(), project: '1', comments: [{ body: 'b' }] });
  expectType((await tickets.close('1', { at: '2020-01-01' }))?.due).toBe<string | undefined>(true);
  expectType(await tickets.sweep()).toBe<{ at: string }>(true);
  // @ts-expect-error: not writable
  await tickets.update('1', { open: false });
  // @ts-expect-error: not offered
  expectType(tickets.delete);
  // @ts-expect-error: not offered
  expectType(client.people.listOptions);
  // @ts-expect-error: no such resource
  expectType(client.tikets);
}

// Models typed by an interface
interface Author {
  name: string;
  secret: string;
  mentor?: PopulatedDoc<Author>;
}
interface Post {
  title: string;
  author: PopulatedDoc<Author>;
  readers: (Types.ObjectId | Author)[];
  editor: Schema.Types.ObjectId;
}
type Event = { at: Date } & ({ kind: 'click'; url: string } | { kind: 'sale'; sum: number });
declare const Author: Model<Author>;
declare const Post: Model<Post, object, object, { slug: string; replies: Post[] }>;
declare const Event: Model<Event>;

export const blog = defineApi()
  .resource('posts', Post, { access, populate: ['author.mentor', 'readers', 'replies'] })
  .resource('authors', Author, { access, hidden: ['secret'], count: false })
  .resource('teasers', Post, {
    access,
    populate: ['author'],
    defaultFields: ['author.name'],
    defaultPopulate: ['author'],
  })
  .resource('events', Event, { access });

export async function interfaces() {
  const { posts, authors, teasers, events } = createClient<typeof blog>('/api');
  const plain = await posts.get('1');
  expectType([plain.editor, ...plain.readers]).toBe<string[]>(true);
  expectType([plain.author, plain.slug]).toBe<(string | undefined)[]>(true);
  const post = await posts.get('1', { populate: ['author.mentor', 'readers', 'replies'] });
  expectType(post.author?.mentor?.name).toBe<string | undefined>(true);
  expectType(post.replies[0].title).toBe<string>(true);
  expectKeys(post.readers[0]).toBe<'_id' | 'name' | 'mentor'>(true);
  // @ts-expect-error: there only when populated
  expectType(plain.replies);

  expectType((await authors.list()).total).toBe<number | undefined>(true);
  expectType((await teasers.get('1')).author).toBe<
    { _id: string; name: string } | null | undefined
  >(true);

  const { data } = await events.list({ where: { sum: { gt: 1 } }, fields: ['kind', 'url', 'sum'] });
  for (const event of data) {
    if (event.kind === 'click') expectKeys(event).toBe<'_id' | 'kind' | 'url'>(true);
    else expectType(event.sum).toBe<number>(true);
  }
}

// A discriminator as a resource of its own
interface Bug {
  title: string;
  severity: number;
}
export const bugs = defineApi().resource('bugs', Ticket.discriminator<Bug>('Bug', new Schema()), {
  access,
});
void bugs.as(undefined).bugs.list({ where: { severity: 1 } });

// Routes
export const moved = defineApi()
  .resource('projects', Project, { access, path: '/projects' })
  .resource('tickets', Ticket, {
    access,
    path: '/v2/issues',
    names: { page: 'p' },
    actions: { stats: { on: 'collection', method: 'GET', run: () => 1 }, close: { run: () => 1 } },
  });
const route = {
  path: '/v2/issues',
  names: { page: 'p' },
  actions: { stats: { method: 'GET' } },
} as const;
createClient<typeof moved>('/api', { routes: { tickets: route } });
createClient<typeof api>('/api', { fetch, headers: { a: 'b' }, routes: { tickets: {} } });
// @ts-expect-error: routes are needed
createClient<typeof moved>('/api');
// @ts-expect-error: another path
createClient<typeof moved>('/api', { routes: { tickets: { ...route, path: '/issues' } } });
// @ts-expect-error: the action's method is needed
createClient<typeof moved>('/api', { routes: { tickets: { ...route, actions: {} } } });

export async function untyped() {
  const { things } = createClient('/api', { routes: { things: { path: '/stuff' } } });
  const page = await things.list({
    where: { a: { gt: 1 } },
    fields: ['a.b'],
    populate: ['c'],
    sort: '-a',
    summary: 'sum(a)',
  });
  expectType(page.total).toBe<number>(true);
  await things.update(page.data[0]._id, { a: page.data[0].c.name });
  await things.aggregate({ groupBy: 'a', having: { count: 1 } });
  await things.close('1', { reason: 'Done' });
}

export async function imports(file: File) {
  const importing = defineApi()
    .resource('people', Person, { access })
    .resource('tickets', Ticket, { access, operations: ['import'], columns: { Subject: 'title' } });
  const { people, tickets } = createClient<typeof importing>('/api');
  const { created, issues } = await tickets.import(file, { match: 'title', dryRun: true });
  expectType(created).toBe<number>(true);
  expectType(issues?.[0]?.row).toBe<number | undefined>(true);
  await importing.as(undefined).tickets.import('title\nx', { on_error: 'skip' });
  // @ts-expect-error: not a parameter
  await tickets.import(file, { dryrun: true });
  // @ts-expect-error: not offered
  await people.import(file);
  // @ts-expect-error: not a path
  defineApi().resource('tickets', Ticket, { access, columns: { Subject: 'titel' } });
}

export const live = defineApi()
  .resource('people', Person, { access, operations: ['list', 'watch'], hidden: ['pin'] })
  .resource('projects', Project, { access, actions: { watch: { run: () => ({ fans: 1 }) } } });

export async function liveLists(signal: AbortSignal) {
  const { people, projects } = createClient<typeof live>('/api');
  for await (const page of people.watch({ fields: ['name'], sort: ['-salary'] }, { signal })) {
    expectKeys(page.data[0]).toBe<'_id' | 'name'>(true);
    expectType(page.hasMore).toBe<boolean>(true);
  }
  expectType(await projects.watch('1')).toBe<{ fans: number }>(true);
  // @ts-expect-error -- The path is hidden.
  people.watch({ where: { pin: '1' } });
  // @ts-expect-error -- The resource does not offer it.
  tickets.watch();
}
