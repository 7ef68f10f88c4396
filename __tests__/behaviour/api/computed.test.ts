import mongoose from 'mongoose';
import { defineApi } from 'mongoose-api-query/api';
import { useDatabase } from '../../support/database';
import { BOSS_TICKET, OUR_PROJECT, OWN_TICKET, ticketAccess, useDesk } from '../../support/desk';
import { sender } from '../../support/http';

const db = useDatabase();
const { desk, Ticket } = useDesk(db);

const from = (path, value) => ({
  from: [path],
  values: jest.fn(async (rows, context) => rows.map((row) => value(row[path], context))),
});

function computing(more: Record<string, object> = {}) {
  const liked = from('fans', (fans, { user }) => fans.includes(user.id));
  const isLarge = from('budget', (budget) => budget > 5);
  const band = from('salary', (salary) => Math.floor(salary / 50));
  const apis = desk({
    tickets: { computed: { liked }, sort: '_id', maxExport: 100, ...more.tickets },
    projects: { computed: { isLarge }, ...more.projects },
    people: { computed: { band } },
  });
  return { ...apis, liked, isLarge };
}

const list = async (send, query) => (await send('GET', `/tickets?${query}`)).body.data;

describe('computed values', () => {
  it('are worked out once for a page, from paths that are not shown, with no document built', async () => {
    const { clerk, boss, liked } = computing();
    const init = jest.spyOn(Ticket.prototype, '$__init');
    const data = await list(clerk, '');
    expect({ built: init.mock.calls.length, hasFans: data.some((one) => 'fans' in one) }).toEqual({
      built: 0,
      hasFans: false,
    });
    init.mockRestore();
    expect(data).toMatchObject([{ liked: false }, { liked: true }]);
    expect(JSON.parse(JSON.stringify(liked.values.mock.calls.map(([rows]) => rows)))).toEqual([
      [
        { _id: OWN_TICKET, fans: [] },
        { _id: BOSS_TICKET, fans: ['clerk'] },
      ],
    ]);
    expect(await list(boss, '')).toMatchObject([{ liked: false }, { liked: false }]);
  });

  it('obey fields, and are not worked out unless selected', async () => {
    const { clerk, liked } = computing();
    expect((await list(clerk, 'fields=title'))[1]).toEqual({ _id: BOSS_TICKET, title: 'stray' });
    expect((await list(clerk, 'fields=-liked'))[1]).not.toHaveProperty('liked');
    expect(liked.values).not.toHaveBeenCalled();
    expect((await list(clerk, 'fields=liked'))[1]).toEqual({ _id: BOSS_TICKET, liked: true });
    expect(await list(clerk, 'fields=liked,-_id')).toEqual([{ liked: false }, { liked: true }]);
  });

  it('obey defaultFields, also through a populate', async () => {
    const { clerk } = computing({
      tickets: { defaultFields: ['liked', 'project.isLarge'], defaultPopulate: ['project'] },
    });
    expect((await list(clerk, ''))[0]).toEqual({
      _id: OWN_TICKET,
      liked: false,
      project: { _id: OUR_PROJECT, isLarge: true },
    });
  });

  it('show in populated records, under the access of their own resource', async () => {
    const { clerk, isLarge } = computing();
    const [own, stray] = await list(clerk, 'populate=project.lead');
    expect({ own: own.project, stray: stray.project }).toMatchObject({
      own: { isLarge: true, lead: { band: 1 } },
      stray: null,
    });
    expect(JSON.stringify(own)).not.toMatch(/budget|salary/);
    expect(isLarge.values.mock.calls.map(([rows]) => rows.length)).toEqual([1]);
    const hiding = computing({ projects: { access: () => ({ hidden: ['isLarge'] }) } });
    expect((await list(hiding.clerk, 'populate=project'))[0].project).not.toHaveProperty('isLarge');
  });

  it.each([
    ['the resource', { hidden: ['liked'] }],
    ['access', { access: (call) => ({ ...ticketAccess(call), hidden: ['liked'] }) }],
  ])('are like unknown names where %s hides them', async (_, tickets) => {
    const { clerk, liked } = computing({ tickets });
    expect((await list(clerk, ''))[0]).not.toHaveProperty('liked');
    for (const query of ['fields=NAME', 'NAME=true', 'sort_by=NAME']) {
      const answerFor = async (name) => {
        const { status, body } = await clerk('GET', `/tickets?${query.replace('NAME', name)}`);
        return JSON.stringify({ status, body }).replaceAll(name, 'NAME');
      };
      expect(await answerFor('liked')).toBe(await answerFor('lxked'));
    }
    expect(liked.values).not.toHaveBeenCalled();
  });

  it.each([
    ['liked=true', 'not_allowed'],
    ['liked[ne]=true', 'not_allowed'],
    ['project.isLarge=true', 'not_allowed'],
    ['group_by=owner&liked=true', 'not_allowed'],
    ['sort_by=liked', 'not_allowed'],
    ['facets=liked', 'not_allowed'],
    ['group_by=liked', 'not_allowed'],
    ['aggregate=sum(liked)', 'not_allowed'],
    ['summary=count(liked)', 'not_allowed'],
  ])('are refused in %s', async (query, code) => {
    const { clerk } = computing({ tickets: { groups: true, summary: true, facets: ['owner'] } });
    const { status, body } = await clerk('GET', `/tickets?${query}`);
    expect({ status, code: body.code }).toEqual({ status: 400, code });
  });

  it('show in exports', async () => {
    const { api } = computing();
    const headers = { 'x-user': 'clerk' };
    const text = async (query) =>
      (await api.fetch(new Request(`http://localhost/tickets?${query}`, { headers }))).text();
    expect(await text('format=ndjson&fields=liked')).toBe(
      `{"_id":"${OWN_TICKET}","liked":false}\n{"_id":"${BOSS_TICKET}","liked":true}\n`,
    );
    expect(await text('format=csv&fields=liked,title')).toContain(
      `liked,title,_id\r\nfalse,own,${OWN_TICKET}\r\ntrue,stray,`,
    );
    expect(await text('format=csv&populate=project')).toMatch(/project\.isLarge,.*liked\r\n/);
  });

  it('show in the answers to writes, and count neither in a body nor in If-Match', async () => {
    const { boss } = computing();
    const url = `/tickets/${OWN_TICKET}?populate=project`;
    const { body, headers } = await boss('GET', url);
    await Ticket.collection.updateMany({}, { $set: { fans: ['boss'] } });
    const put = await boss('PUT', url, { ...body, note: 'x' }, { 'if-match': headers.get('etag') });
    expect({ before: body.liked, status: put.status, after: put.body }).toMatchObject({
      before: false,
      status: 200,
      after: { liked: true, note: 'x', project: { isLarge: true } },
    });
    expect({
      created: (await boss('POST', '/tickets', { title: 'new', liked: true })).body.liked,
      deleted: (await boss('DELETE', url)).body.liked,
    }).toEqual({ created: false, deleted: true });
  });

  it.each([
    ['a transform', (schema) => schema.set('toJSON', { transform: (_, { name }) => ({ name }) })],
    [
      'a virtual',
      (schema) =>
        schema
          .set('toJSON', { virtuals: true })
          .virtual('kind')
          .get(() => 'pet'),
    ],
    ['an init hook', (schema) => schema.post('init', (pet) => pet.name)],
    [
      'a find hook',
      (schema) => schema.post('find', (pets) => pets.reverse().map((one) => one.name)),
    ],
  ])('reach the right records under %s', async (label, change) => {
    const name = `Pet ${label}`;
    const schema = new mongoose.Schema({
      name: String,
      secret: { type: String, select: false },
      pals: [{ type: 'ObjectId', ref: name }],
    });
    change(schema);
    const Pet = db.connection.model(name, schema);
    const pals = await Pet.create(['a', 'b'].map((one) => ({ name: one, secret: one })));
    await Pet.create({ name: 'c', secret: 'c', pals });
    const computed = { loud: from('secret', (secret) => secret.toUpperCase()) };
    const api = defineApi().resource('pets', Pet, { access: true, populate: ['pals'], computed });
    const send = sender('http://localhost', api.fetch);
    for (const query of ['', '?populate=pals']) {
      const { data } = (await send('GET', `/pets${query}`)).body;
      const pets = [...data, ...(query ? data.flatMap((pet) => pet.pals ?? []) : [])];
      expect(new Set(pets.map((pet) => `${pet.name}${pet.loud}${pet.secret ?? ''}`))).toEqual(
        new Set(['aA', 'bB', 'cC']),
      );
    }
  });

  it('must be one for each row', async () => {
    const onError = jest.fn();
    const { clerk } = computing({ tickets: { onError, computed: { odd: { values: () => [1] } } } });
    const outcome = await clerk('GET', '/tickets').catch((error) => error);
    expect(onError.mock.calls[0]?.[0] ?? outcome).toMatchObject({
      name: 'TypeError',
      message: expect.stringContaining('one value for each row: expected 2, got 1'),
    });
  });

  it.each([
    [{ title: from('note', String) }, '"title", which the schema has already'],
    [{ 'a.b': from('note', String) }, 'not "a.b"'],
    [{ liked: from('fnas', String) }, 'fnas'],
    [{ liked: { from: ['fans'] } }, 'computed.liked.values'],
  ])('are checked by ready: %j', async (computed, message) => {
    await expect(desk({ tickets: { computed } }).api.ready()).rejects.toThrow(message);
  });
});
