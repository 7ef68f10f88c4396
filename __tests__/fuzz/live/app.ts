import { AsyncLocalStorage } from 'node:async_hooks';
import { setMaxListeners } from 'node:events';
import { defineApi } from 'mongoose-api-query/api';
import { createClient } from 'mongoose-api-query/client';
import { optionsOf, schemaOf } from '../api-twins/twin';

/** The caller, as the app's middleware would keep it for hooks. */
const current = new AsyncLocalStorage<{ user: string; region: string; answers?: number }>();

/** A second kind of tenant, of which the API's rules know nothing. */
function byRegion(schema, { n }) {
  schema.add({ regions: [String] });
  schema.pre(['find', 'findOne'], function () {
    // Like a real tenant plugin, it throws outside a request.
    this.where({ regions: current.getStore().region });
  });
  if (n % 2 === 1 && !schema.get('toJSON')) {
    const transform = (_, json) => ({ ...json, shownIn: current.getStore().region });
    schema.set('toJSON', { transform });
  }
  return schema;
}

const computed = {
  greeting: {
    from: ['name'],
    values: (rows, { user }) => rows.map(({ name }) => `${name} for ${user}`),
  },
};

const shape = {
  page(page, caller) {
    caller.answers++;
    return { ...page, askedBy: caller.user };
  },
};

/** Declares a drawn API. A caller is `{ user, region }`. With no code of the app's, listeners share whole runs. */
export async function makeApp(connection, design, live, hasCode = true) {
  const errors = [];
  const onError = (error) => errors.push(error.stack);
  let api = defineApi({ context: () => current.getStore() });
  for (const resource of design.resources) {
    const schema = hasCode
      ? byRegion(schemaOf(resource, design.names, undefined), resource)
      : schemaOf({ ...resource, hook: undefined, hasTransform: false }, design.names, undefined);
    api = api.resource(resource.name, connection.model(resource.name, schema, resource.name), {
      ...optionsOf(design, resource),
      operations: ['list', 'get', 'watch'],
      ...(hasCode && { computed: resource.n % 2 === 0 ? computed : undefined, shape }),
      live,
      onError,
    });
  }
  await api.ready();

  const send = (caller, url, init?) =>
    current.run(caller, () => api.fetch(new Request(`http://localhost${url}`, init)));

  /** What a listener should hold: `{ page }`, or the `status` of a refusal. */
  async function list(caller, url) {
    const response = await send({ ...caller, answers: 0 }, url);
    return response.ok ? { page: await response.json() } : { status: response.status };
  }

  const stop = new AbortController();
  setMaxListeners(0, stop.signal);

  /** Follows a URL with the real client. `state` is like the result of `list`. */
  function listen(who, url) {
    const caller = { ...who, answers: 0 };
    const listener = { caller, url, state: undefined, text: '', pages: 0, connections: 0 };
    // The URL is drawn already, so the one that the client writes is set aside.
    async function fetch(_, init) {
      listener.connections++;
      const response = await send(caller, url, init);
      const decoder = new TextDecoder();
      const tap = new TransformStream({
        transform(bytes, controller) {
          listener.text += decoder.decode(bytes, { stream: true });
          controller.enqueue(bytes);
        },
      });
      return new Response(response.body.pipeThrough(tap), response);
    }
    async function follow() {
      const client = createClient('http://localhost', { fetch });
      for await (const page of client.records.watch({}, { signal: stop.signal })) {
        listener.state = { page: JSON.parse(JSON.stringify(page)) };
        listener.pages++;
      }
    }
    follow().catch((error) => (listener.state = { status: error.status ?? error.stack }));
    return listener;
  }

  async function close() {
    stop.abort();
    await api.close();
  }

  return { list, listen, close, errors };
}
