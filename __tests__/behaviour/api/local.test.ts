import mongoose from 'mongoose';
import { defineApi } from 'mongoose-api-query/api';
import { useDatabase } from '../../support/database';
import {
  BOSS_TICKET,
  OUR_PROJECT,
  OWN_TICKET,
  THEIR_TICKET,
  useDesk,
  USERS,
} from '../../support/desk';

const db = useDatabase();
const { desk, Ticket } = useDesk(db);

const ticketsOf = (user, more?) => desk(more).api.as({ user: USERS[user] }).tickets;
const titles = (records) => records.map(({ title }) => title);
async function collected(records) {
  const all = [];
  for await (const record of records) all.push(record);
  return all;
}

describe('api.as', () => {
  test('gives what the same caller gets over HTTP, without the context function', async () => {
    const { body } = await desk().clerk('GET', '/tickets?sort_by=title&populate=project.lead');
    const context = jest.fn();
    const tickets = ticketsOf('clerk', { api: { context } });
    const page = await tickets.list({ sort: 'title', populate: ['project.lead'] });
    expect(page).toEqual(body);
    expect(titles(page.data)).toEqual(['own', 'stray']);
    expect(JSON.stringify(page)).not.toMatch(/budget|salary|Theirs/);
    expect(context).not.toHaveBeenCalled();
  });

  test('writes under the access of the caller', async () => {
    const tickets = ticketsOf('boss');
    const made = await tickets.create({ title: 'new', project: OUR_PROJECT });
    expect(made).toMatchObject({ title: 'new', org: 'a', owner: 'boss' });
    await tickets.update(new mongoose.Types.ObjectId(made._id), { note: 'é' });
    expect(await tickets.get(made._id, { fields: ['note'] })).toMatchObject({ note: 'é' });
    expect(titles(await tickets.createMany([{ title: 'x' }, { title: 'y' }]))).toEqual(['x', 'y']);
    await tickets.delete(made._id);
    expect(await Ticket.distinct('title', { org: 'a' })).toEqual(['own', 'stray', 'x', 'y']);
  });

  test.each([
    ['a denied operation', (tickets) => tickets.delete(OWN_TICKET), 403, 'not_allowed'],
    [
      "another's record",
      (tickets) => tickets.update(BOSS_TICKET, { title: 'x' }),
      403,
      'not_allowed',
    ],
    ['another tenant', (tickets) => tickets.get(THEIR_TICKET), 404, 'not_found'],
    ['an array to create', (tickets) => tickets.create([{ title: 'x' }]), 422, 'invalid_value'],
    ['one to createMany', (tickets) => tickets.createMany({ title: 'x' }), 422, 'invalid_value'],
    ['no id', (tickets) => tickets.update(undefined, { title: 'x' }), 400, 'invalid_value'],
    ['an empty id', (tickets) => tickets.update('', { title: 'x' }), 404, 'not_found'],
    [
      'a stale tag',
      (tickets) => tickets.update(OWN_TICKET, { title: 'x' }, { ifMatch: '"old"' }),
      412,
      'precondition_failed',
    ],
  ])('rejects %s', async (_, call, status, code) => {
    await expect(call(ticketsOf('clerk'))).rejects.toMatchObject({
      status,
      code,
      issues: [{ code }],
    });
    expect(await Ticket.distinct('title')).toEqual(['own', 'stray', 'theirs']);
  });

  test('rejects an operation that is not offered', async () => {
    const { projects, people } = desk().api.as({ user: USERS.boss });
    await expect(projects.delete(OUR_PROJECT)).rejects.toMatchObject({ status: 405 });
    await expect(people.list()).rejects.toMatchObject({ status: 404, code: 'not_found' });
  });

  test('gives nothing for a record that the caller cannot get', async () => {
    const access = ({ operation }) => operation === 'create';
    const tickets = ticketsOf('clerk', { tickets: { access } });
    expect(await tickets.create({ title: 'blind' })).toBeUndefined();
    expect(await Ticket.countDocuments({ title: 'blind' })).toBe(1);
  });

  test('asks for access again on each call', async () => {
    const user = { ...USERS.clerk };
    const { tickets } = desk().api.as({ user });
    await tickets.list();
    user.org = 'b';
    expect(titles((await tickets.list()).data)).toEqual(['theirs']);
  });

  test.each([
    ['by cursor', { sort: 'title' }, ['a', 'b', 'c', 'own', 'stray']],
    ['from an offset', { sort: 'title', skip: 1 }, ['b', 'c', 'own', 'stray']],
    ['in an order with no cursors', { sort: ['fans', 'title'], page: 2 }, ['c', 'own', 'stray']],
  ])('walks every match %s', async (_, query, expected) => {
    const Tagged = db.define({ title: String, fans: [String] });
    await Tagged.insertMany(
      ['stray', 'own', 'c', 'b', 'a'].map((title) => ({ title, fans: ['x'] })),
    );
    const { tagged } = defineApi().resource('tagged', Tagged, { access: true }).as(undefined);
    expect(titles(await collected(tagged.all({ ...query, perPage: 2 })))).toEqual(expected);
  });

  test('runs actions', async () => {
    const actions = {
      close: {
        input: new mongoose.Schema({ note: String }),
        run: ({ doc, input }) => doc.set({ open: false, note: input.note }),
      },
      ping: { on: 'collection', run: () => undefined },
      echo: {
        on: 'collection',
        method: 'GET',
        input: new mongoose.Schema({ tags: [String], at: { floor: Number } }),
        run: ({ input }) => input,
      },
    };
    const tickets = ticketsOf('clerk', { tickets: { actions } });
    expect(await tickets.close(OWN_TICKET, { note: 'done' })).toMatchObject({
      open: false,
      note: 'done',
    });
    expect(await tickets.ping()).toBeUndefined();
    const input = { tags: ['a'], at: { floor: 2 } };
    expect(await tickets.echo(input)).toMatchObject(input);
    await expect(tickets.close(THEIR_TICKET, {})).rejects.toMatchObject({ status: 404 });
  });

  test('groups', async () => {
    const tickets = ticketsOf('clerk', { tickets: { groups: true } });
    expect((await tickets.aggregate({ groupBy: 'org' })).data).toEqual([{ org: 'a', count: 2 }]);
  });

  test.each([
    { syntax: 'json-server' },
    { envelope: false },
    { names: { sort_by: 'order' } },
    { path: '/help/desk' },
  ])('takes the same query under %j', async (options) => {
    const params = { by: { path: 'owner' } };
    const tickets = ticketsOf('clerk', { tickets: { ...options, params } });
    const sorted = await tickets.list({ where: { open: true }, sort: '-title' });
    expect({ titles: titles(sorted.data), total: sorted.total }).toEqual({
      titles: ['stray', 'own'],
      total: 2,
    });
    expect(titles((await tickets.list({ params: { by: 'boss' } })).data)).toEqual(['stray']);
  });

  test("rejects with a signal's reason", async () => {
    const signal = AbortSignal.abort('gone');
    await expect(ticketsOf('clerk').create({ title: 'x' }, { signal })).rejects.toBe('gone');
    expect(await Ticket.countDocuments()).toBe(3);
  });
});
