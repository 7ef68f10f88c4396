import { isDeepStrictEqual } from 'node:util';
import { until } from '../../support/http';

/** Only a failing test waits this long. */
const PATIENCE = 30_000;

/** Waits for a condition, and gives up quietly, so that an assertion can show what is wrong. */
export function patiently(isDone) {
  const deadline = Date.now() + PATIENCE;
  return until(async () => (await isDone()) || Date.now() > deadline);
}

/** Once the writes have stopped, each listener comes to hold what a fresh request gives. */
export async function expectFreshPages(app, listeners, about) {
  const fresh = await Promise.all(listeners.map(({ caller, url }) => app.list(caller, url)));
  const wanted = JSON.parse(JSON.stringify(fresh));
  const isFresh = ({ state }, at) => isDeepStrictEqual(state, wanted[at]);
  await patiently(() => listeners.every(isFresh) || app.errors.length > 0);

  expect({ about, errors: app.errors }).toEqual({ about, errors: [] });
  for (const [at, { caller, url, state, connections }] of listeners.entries()) {
    const which = `${caller.user} in the ${caller.region}, ${decodeURIComponent(url)}, ${about}`;
    // A client that had to reconnect would be fresh whatever the stream did.
    expect({ which, ...state, connections }).toEqual({ which, ...wanted[at], connections: 1 });
  }
}
