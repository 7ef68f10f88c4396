import { useDatabase } from '../support/database';
import { runs, seed, timeout } from '../support/fuzz';
import { drawDesign, OTHERS, SUBJECT } from './api-twins/design';
import { drawRequest, hasRows, KINDS } from './api-twins/requests';
import { makeTwin } from './api-twins/twin';
import { picker } from './twins/documents';

const databases = [useDatabase(), useDatabase()];

const REQUESTS_FOR_AN_API = 70;

/** The subject's answer from a twin, where other callers read the same URL meanwhile. */
async function amongOthers(twin, request, step) {
  const [before, after] = step % 2 ? OTHERS : OTHERS.toReversed();
  const read = (user) => twin.send(user, { method: 'GET', url: request.url });
  const [, answer] = await Promise.all([read(before), twin.send(SUBJECT, request), read(after)]);
  return answer;
}

/** Draws an API, and gives the requests on which its twins agreed. */
async function compareTwins(number) {
  const base = (seed * 100_000 + number) * 4;
  const pick = picker(base);
  const design = drawDesign(pick, `a${number}`);
  const twins = await Promise.all(
    databases.map(({ connection }, n) =>
      makeTwin(connection, design, picker(base + 1), picker(base + 2 + n)),
    ),
  );
  const [stored, otherStored] = await Promise.all(twins.map((twin) => twin.stored()));
  const differ = JSON.stringify(stored) !== JSON.stringify(otherStored);

  const asked = [];
  for (let step = 0; step < REQUESTS_FOR_AN_API; step++) {
    const request = drawRequest(pick, design, step);
    // Only one twin has company, so rules that stray between callers also show as a difference.
    const [one, other] = await Promise.all([
      amongOthers(twins[0], request, step),
      twins[1].send(SUBJECT, request),
    ]);
    const about = { resources: design.resources, ...request, url: decodeURIComponent(request.url) };
    const errors = twins.flatMap((twin) => twin.errors);
    try {
      expect({ ...one, errors, failed: one.status >= 500 }).toEqual({
        ...other,
        errors: [],
        failed: false,
      });
    } catch (error) {
      throw new Error(`${JSON.stringify(about)}\n${error.message}`, { cause: error });
    }
    const isPopulated = /"(one|many|any|backs|by|auto)":\[?\{/.test(one.text);
    asked.push({ kind: request.kind, proves: differ && hasRows(one), isPopulated });
  }
  return asked;
}

test(
  "no request tells apart databases that differ only in what the caller's get access denies",
  async () => {
    const asked = [];
    for (let number = 0; number < runs(7); number++) asked.push(...(await compareTwins(number)));

    // Refusals and empty lists are alike too, and would prove nothing.
    const share = (some, fact) => some.filter((one) => one[fact]).length / some.length;
    const ofKind = (kind) => asked.filter((one) => one.kind === kind);
    expect(KINDS.filter((kind) => !(share(ofKind(kind), 'proves') > 0.1))).toEqual([]);
    expect(share(asked, 'proves')).toBeGreaterThan(0.35);
    expect(share(asked, 'isPopulated')).toBeGreaterThan(0.1);
  },
  timeout,
);
