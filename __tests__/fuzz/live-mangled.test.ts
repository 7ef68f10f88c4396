import { fetchResourceHandler } from 'mongoose-api-query/http';
import { useDatabase } from '../support/database';
import { runs, seed, timeout } from '../support/fuzz';
import { FORM, longQuery, until } from '../support/http';
import { CORPUS } from './mangled/corpus';
import { diceFor } from './mangled/dice';
import { mangledUrl } from './mangled/mutate';
import { OPTION_SETS, useZoo } from './mangled/zoo';

const database = useDatabase();
const Beast = useZoo(database);
const Clock = database.model({}, { only: {} });

const EVENTS = 'text/event-stream';
/** So few that a listener which is not let go soon shows as a 503. */
const WATCHERS = 3;
const WATCHING = { operations: ['list', 'watch'], live: { pollMs: 20, throttleMs: 5 } };

function ask(handler, { url, isLong = false }, accept) {
  const request = isLong
    ? new Request('http://localhost/', { ...longQuery(url), headers: { ...FORM, accept } })
    : new Request(`http://localhost/?${url}`, { headers: { accept } });
  return handler(request);
}

/** The body of an answer. Of a stream, that is the first page, after which the client leaves. */
async function bodyOf(response) {
  if (!response.headers.get('content-type').startsWith(EVENTS)) return response.text();
  let text = '';
  for await (const more of response.body.pipeThrough(new TextDecoderStream())) {
    text += more;
    const page = /^event: page\ndata: (.*?)\n\n/ms.exec(text);
    if (page) return page[1];
  }
  return `No page in: ${text}`;
}

const outcomeOf = async (response) => ({ status: response.status, body: await bodyOf(response) });

/** Every place is free again, and the limit still holds. */
async function expectNoWatchers(handler) {
  const responses = [];
  for (let n = 0; n <= WATCHERS; n++) responses.push(await ask(handler, { url: '' }, EVENTS));
  await Promise.all(responses.map(({ body }) => body.cancel()));
  expect(responses.map(({ status }) => status)).toEqual([...Array(WATCHERS).fill(200), 503]);
}

/** The collections that are read while a list of another model is polled a few times. */
async function stillPolled() {
  let polls = 0;
  const count = ({ command }) => (polls += Number(command.find === Clock.collection.name));
  const client = database.connection.getClient().on('commandStarted', count);
  const { body } = await ask(fetchResourceHandler(Clock, WATCHING), { url: '' }, EVENTS);
  const reading = body.getReader();
  const drained = (async () => {
    while (!(await reading.read()).done);
  })();
  // The runs that were under way end first.
  await until(() => polls >= 3);
  const commands = await database.commands(() => until(() => polls >= 8));
  await reading.cancel();
  await drained;
  client.off('commandStarted', count);
  return [...new Set(commands.flatMap((command) => command.find ?? command.aggregate ?? []))];
}

test.each(Object.keys(CORPUS))(
  'a mangled watch in the %s syntax gets the answer of its list, and leaves nothing behind',
  async (syntax) => {
    const errors = [];
    const handlers = OPTION_SETS.map((options) =>
      fetchResourceHandler(Beast, {
        ...options,
        ...WATCHING,
        syntax,
        groups: true,
        limits: { watchers: WATCHERS },
        onError: (error) => errors.push(error.stack),
      }),
    );
    const tally = { 200: 0, 400: 0 };
    const count = runs(200);
    for (let number = 0; number < count; number++) {
      const dice = diceFor(`${seed} watch ${syntax} ${number}`);
      const input = { url: mangledUrl(syntax, dice), isLong: dice.oneIn(4) };
      const handler = dice.pick(handlers);
      const listed = await outcomeOf(await ask(handler, input, 'application/json'));
      const watched = await outcomeOf(await ask(handler, input, EVENTS));
      expect({ ...input, ...watched, errors }).toEqual({ ...input, ...listed, errors: [] });
      tally[watched.status]++;
    }

    expect(tally[200] + tally[400]).toBe(count);
    // Input that is nearly all refused, or nearly all harmless, would prove little.
    expect(Math.min(tally[200], tally[400]) / count).toBeGreaterThan(0.15);
    for (const handler of handlers) await expectNoWatchers(handler);
    expect(await stillPolled()).toEqual([Clock.collection.name]);
  },
  timeout,
);
