import { useDatabase } from '../../support/database';
import { useDesk } from '../../support/desk';
import { pageAfter, until } from './listeners';

const { desk, Ticket } = useDesk(useDatabase());

const LIVE = { operations: ['list', 'get', 'watch'], live: { throttleMs: 10, pollMs: 25 } };

/** The pages of the boss and the clerk for one URL, once both have seen a ticket renamed. */
async function pagesAfterWrite(more, query = '') {
  const { api } = desk(more);
  const listen = async (user) => {
    const headers = { 'x-user': user, accept: 'text/event-stream' };
    const response = await api.fetch(new Request(`http://localhost/tickets${query}`, { headers }));
    const listener = { text: '', ended: undefined };
    listener.ended = (async () => {
      for await (const bytes of response.body) listener.text += Buffer.from(bytes).toString();
    })();
    return listener;
  };
  const listeners = [await listen('boss'), await listen('clerk')];
  try {
    await Ticket.updateOne({ title: 'stray' }, { title: 'renamed' });
    await until(() => listeners.every(({ text }) => text.includes('renamed')));
  } finally {
    await api.close();
  }
  await Promise.all(listeners.map(({ ended }) => ended));
  const [boss, clerk] = listeners.map(({ text }) =>
    [...text.matchAll(/event: (\w+)\ndata: (.*)/g)]
      .map(([, name, data]) => ({ name, data: JSON.parse(data) }))
      .reduce(pageAfter, undefined),
  );
  return { boss, clerk };
}

test('each caller gets a populated record under its own access', async () => {
  const { boss, clerk } = await pagesAfterWrite({ tickets: LIVE }, '?populate=project');
  expect({ boss: boss.data[0].project.budget, clerk: clerk.data[0].project.budget }).toEqual({
    boss: 10,
    clerk: undefined,
  });
});

/** Both callers have the same rules here, so only the context tells them apart. */
const ALIKE = { people: { access: true }, projects: { access: true } };

test('computed values are worked out for each caller', async () => {
  const values = (rows, { user }) => rows.map(({ fans }) => fans.includes(user.id));
  const computed = { liked: { from: ['fans'], values } };
  expect(await pagesAfterWrite({ ...ALIKE, tickets: { ...LIVE, computed } })).toMatchObject({
    boss: { data: [{ liked: false }, { liked: false }] },
    clerk: { data: [{ liked: false }, { liked: true }] },
  });
});

test('a page is shaped for each caller', async () => {
  const shape = { page: ({ data }, { user }) => ({ data, reader: user.id }) };
  expect(await pagesAfterWrite({ ...ALIKE, tickets: { ...LIVE, shape } })).toMatchObject({
    boss: { reader: 'boss' },
    clerk: { reader: 'clerk' },
  });
});
