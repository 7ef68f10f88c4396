import { setTimeout } from 'node:timers/promises';
import { performAsJson } from '../../../src/http/answer';
import { jsonBody } from '../../../src/http/json-body';
import { subscribe } from '../../../src/live/subscription';
import { list } from '../../../src/resource/lists';
import { CompiledResource, LayeredResource } from '../../../src/resource/resource';

type Loose = ReturnType<typeof JSON.parse>;

export async function until(holds) {
  const deadline = Date.now() + 20_000;
  while (!holds()) {
    if (Date.now() > deadline) throw new Error(`Never came to hold: ${holds}`);
    await setTimeout(5);
  }
}

/** The page that a client has after an event. */
export function pageAfter(page, { name, data }) {
  if (name === 'page') return data;
  const { ids, records, ...others } = data;
  if (ids.length === records.length) return { data: records, ...others };
  const byId = new Map([...page.data, ...records].map((one) => [JSON.stringify(one._id), one]));
  return { data: ids.map((id) => byId.get(JSON.stringify(id))), ...others };
}

/** Subscriptions to a handler's list, which are closed after each test. */
export function useListeners() {
  const open = [];
  afterEach(() => {
    for (const subscription of open.splice(0)) subscription.close();
  });

  /** `rules` gives the caller's own options, and is asked again at each recheck. */
  function listsOf(Model, options = {}) {
    const base = new CompiledResource(Model, options, 'handler', true);
    return async function listen(
      params = '',
      { rules = () => ({}), reads = true, ...settings }: Loose = {},
    ) {
      let resource = new LayeredResource(base, [await rules()]);
      const listener: Loose = { runs: 0, events: [], errors: [] };
      const source = {
        async run(sharing) {
          await listener.beforeRun?.();
          const call = { resource, params, ...sharing };
          const { plan, presenter, outcome }: Loose = await performAsJson(list, call);
          const body = jsonBody(outcome.page, presenter, true);
          listener.lastRun = body.toString();
          await listener.afterRun?.();
          listener.runs++;
          return { body, request: { policy: plan.policy, params } };
        },
        recheck: async () => void (resource = new LayeredResource(base, [await rules()])),
      };
      const onError = (error) => listener.errors.push(error);
      const defaults = { throttleMs: 10, pollMs: 25, recheckMs: 600_000, onError };
      const subscription = await subscribe(source, { ...defaults, ...settings });
      open.push(subscription);

      listener.close = () => subscription.close();
      listener.shows = (path) => listener.page.data.map((record) => record[path]).join();
      listener.take = async () => {
        const event: Loose = await subscription.next();
        if (event?.data) {
          listener.events.push({ name: event.name, data: JSON.parse(event.data) });
          listener.page = pageAfter(listener.page, listener.events.at(-1));
        } else if (event) listener.problem = event.error;
        else listener.hasEnded = true;
        return event;
      };
      listener.runsAgain = (times = 2) => {
        const runs = listener.runs + times;
        return until(() => listener.runs >= runs);
      };
      await listener.take();
      const follow = async () => {
        while (await listener.take());
      };
      if (reads) void follow();
      return listener;
    };
  }
  return listsOf;
}
