// Both run and compiled, so that each answer can be held to its type.
import { type Connection, Schema } from 'mongoose';
import { defineApi } from 'mongoose-api-query/api';
import { createClient } from 'mongoose-api-query/client';

const id = Schema.Types.ObjectId;

/** Every path of every record has a value. */
async function fill(connection: Connection) {
  const Person = connection.model(
    'Person',
    new Schema({ name: String, salary: Number, pin: String }),
  );
  const Project = connection.model(
    'Project',
    new Schema({ name: String, code: String, lead: { type: id, ref: 'Person' } }),
  );
  const Ticket = connection.model(
    'Ticket',
    new Schema({
      title: { type: String, required: true },
      org: String,
      price: Number,
      fee: Schema.Types.Decimal128,
      due: Date,
      tags: [String],
      scores: { type: Map, of: Number },
      place: { city: String, floor: Number },
      project: { type: id, ref: 'Project' },
      assignee: { type: id, ref: 'Person' },
      watchers: [{ type: id, ref: 'Person' }],
      comments: [{ body: String, flag: String, author: { type: id, ref: 'Person' } }],
    }),
  );
  const lea = await new Person({ name: 'Lea', salary: 9, pin: '1' }).save();
  const project = await new Project({ name: 'Ours', code: 'x', lead: lea }).save();
  const ticket = await new Ticket({
    title: 'a',
    org: 'a',
    price: 2,
    fee: '1.5',
    due: new Date(0),
    tags: ['x', 'y'],
    scores: { a: 1 },
    place: { city: 'Oslo', floor: 1 },
    project,
    assignee: lea,
    watchers: [lea],
    comments: [{ body: 'b', flag: 'f', author: lea }],
  }).save();
  return { Person, Project, Ticket, ticketId: ticket._id.toHexString() };
}

export async function answersOn(connection: Connection) {
  const { Person, Project, Ticket, ticketId } = await fill(connection);
  const api = defineApi({ context: (request: Request) => request.headers.has('x-admin') })
    .resource('people', Person, {
      hidden: ['pin'],
      access: ({ context: isAdmin }) => ({ hidden: isAdmin ? [] : ['salary'] }),
      computed: { isMe: { values: (rows) => rows.map(() => true) } },
    })
    .resource('projects', Project, {
      access: true,
      populate: ['lead'],
      refs: { lead: 'people' },
      defaultFields: ['name', 'lead.name'],
      defaultPopulate: ['lead'],
    })
    .resource('tickets', Ticket, {
      access: true,
      operations: ['list', 'get', 'update'],
      writable: ['title'],
      hidden: ['org', 'comments.flag', 'project.code'],
      populate: ['project.lead', 'assignee', 'watchers', 'comments.author'],
      refs: { project: 'projects', watchers: 'people', 'comments.author': 'people' },
      groups: true,
      summary: true,
      facets: ['place.floor'],
      computed: { liked: { values: (rows) => rows.map(() => true) } },
      actions: { touch: { run: ({ doc }) => doc } },
    });
  const clientWith = (headers: Record<string, string>) =>
    createClient<typeof api>('http://localhost', {
      headers,
      fetch: (url, init) => api.fetch(new Request(url, init)),
    });
  const { tickets, projects } = clientWith({ 'x-admin': '1' });

  return {
    /** These hold every key of their type. */
    full: {
      whole: await tickets.get(ticketId),
      included: await tickets.get(ticketId, {
        fields: ['title', 'place.city', 'comments.body', 'tags:1'],
      }),
      parent: await tickets.get(ticketId, { fields: ['place', 'comments'] }),
      excluded: await tickets.get(ticketId, {
        fields: ['-title', '-place.city', '-comments.body', '-liked'],
      }),
      withoutId: await tickets.get(ticketId, { fields: ['liked', '-_id'] }),
      populated: await tickets.get(ticketId, {
        populate: ['project.lead', 'watchers', 'comments.author'],
      }),
      partnersFields: await tickets.get(ticketId, {
        populate: ['project.lead', 'watchers', 'comments.author'],
        fields: ['project.lead.name', 'watchers.isMe', 'comments.author.name'],
      }),
      partnersExcluded: await tickets.get(ticketId, {
        populate: ['project', 'watchers'],
        fields: ['-project.name', '-watchers.salary'],
      }),
      partnersId: await tickets.get(ticketId, { populate: ['project'], fields: ['-project._id'] }),
      wholePartner: await tickets.get(ticketId, { populate: ['project'], fields: ['project'] }),
      partnerAndItsPath: await tickets.get(ticketId, {
        populate: ['project'],
        fields: ['project', 'project.name'],
      }),
      populatedNotSelected: await tickets.get(ticketId, {
        populate: ['project.lead', 'comments.author'],
        fields: ['title'],
      }),
      secondNotSelected: await tickets.get(ticketId, {
        populate: ['project.lead'],
        fields: ['project.name'],
      }),
      defaults: (await projects.list()).data,
      overDefaults: (await projects.list({ fields: ['code'] })).data,
      updated: await tickets.update(ticketId, { title: 'b' }),
      action: await tickets.touch(ticketId),
      groups: (await tickets.aggregate({ groupBy: ['place.city', 'due:year'] })).data,
      groupsThrough: (
        await tickets.aggregate({
          groupBy: 'project.name',
          aggregate: ['top:max(due)', 'values(tags)', 'sum(fee)'],
        })
      ).data,
    },
    /** These may lack optional keys. */
    partial: {
      page: await tickets.list({
        fields: ['title'],
        summary: ['count', 'avg(place.floor)'],
        facets: ['place.floor'],
      }),
      groupPage: await tickets.aggregate({ aggregate: 'sum(price)' }),
      unknownPartner: await tickets.get(ticketId, { populate: ['assignee'] }),
      restricted: await clientWith({}).tickets.get(ticketId, { populate: ['watchers'] }),
      local: await api.as(false).people.list(),
    },
  };
}

export type Answers = Awaited<ReturnType<typeof answersOn>>;

/** Only some schemas give these. */
type Occasional = 'id' | '__t';

/** Makes the optional keys required. */
export type Full<Value> = Value extends readonly (infer Item)[]
  ? Full<Item>[]
  : Value extends object
    ? { [Key in keyof Value as Exclude<Key, Occasional>]-?: Full<Value[Key]> }
    : Value;
