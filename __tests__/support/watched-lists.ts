import { setMaxListeners } from 'node:events';
import { defineApi } from 'mongoose-api-query/api';
import { createClient } from 'mongoose-api-query/client';
import { until } from './http';

/** A poll that no test lasts for, so that only a stream can bring a change. */
export const NEVER = 3_600_000;

/** A test must end before the first recheck, which runs its list whatever the stream does. */
export const BEFORE_RECHECK = 58_000;

/** `serve(Model, options)` gives `watch(query)`, which follows the pages of a watched list. */
export function useWatchedLists() {
  const endings = [];
  afterEach(() => Promise.all(endings.splice(0).map((end) => end())));

  return function serve(Model, { live = {}, Partner = undefined, ...options } = {}) {
    const errors = [];
    const base = Partner
      ? defineApi({}).resource('partners', Partner, { access: true })
      : defineApi({});
    const api = base.resource('notes', Model, {
      operations: ['list', 'watch'],
      access: true,
      live: { throttleMs: 20, pollMs: NEVER, ...live },
      onError: (error) => errors.push(error),
      ...options,
    });
    const stop = new AbortController();
    setMaxListeners(0, stop.signal);
    endings.push(() => {
      stop.abort();
      return api.close();
    });

    async function watch(query = {}) {
      const pages = [];
      let [requests, failure] = [0, undefined];
      const client = createClient('http://localhost', {
        fetch(url, init) {
          requests++;
          return api.fetch(new Request(url, init));
        },
      });
      async function follow() {
        const { signal } = stop;
        for await (const page of client.notes.watch({ sort: ['rank'], ...query }, { signal }))
          pages.push(page);
      }
      follow().catch((error) => (failure = error));

      /** Waits for a page that passes the check. A client that had to reconnect proves nothing. */
      async function reaches(check) {
        await until(() => failure || requests > 1 || (pages.length > 0 && check(pages.at(-1))));
        expect({ failure, requests }).toEqual({ failure: undefined, requests: 1 });
      }
      const shows = (...titles) =>
        reaches(({ data }) => String(data.map(({ title }) => title)) === String(titles));
      await reaches(() => true);
      return { pages, reaches, shows };
    }

    return { watch, errors, leave: () => stop.abort() };
  };
}
