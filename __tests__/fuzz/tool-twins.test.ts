import { useDatabase } from '../support/database';
import { runs, seed, timeout } from '../support/fuzz';
import { drawDesign, OTHERS, SUBJECT } from './api-twins/design';
import { drawCall, VERBS } from './api-twins/tool-calls';
import { makeTwin } from './api-twins/twin';
import { picker } from './twins/documents';

// Two twins are asked through tools, and the third over HTTP.
const databases = [useDatabase(), useDatabase(), useDatabase()];

const CALLS_FOR_AN_API = 50;

async function toolsOf({ api }, user) {
  const tools = await api.tools({ user }, { writes: true, maxBytes: 1_000_000 });
  return Object.fromEntries(tools.map((tool) => [tool.name, tool]));
}

const pageOf = ({ data, total }, hasMore) => ({ data, total, hasMore });

/** What a result and an answer have in common. Their refusals name parameters in their own ways. */
function fromTool(result) {
  if (!result) return 'denied';
  if (result.isError) return 'refused';
  const body = result.structuredContent;
  return 'next' in body ? pageOf(body, body.next !== null) : body;
}

function fromHttp({ status, text }, hasTool) {
  if (status >= 400) return !hasTool && status === 403 ? 'denied' : 'refused';
  const body = status === 204 ? { done: true } : JSON.parse(text);
  return 'hasMore' in body ? pageOf(body, body.hasMore) : body;
}

/** Draws an API, and gives the calls on which its twins agreed. */
async function compareTwins(number) {
  const base = (seed * 100_000 + number) * 8;
  const pick = picker(base);
  const design = drawDesign(pick, `t${number}`);
  const twins = await Promise.all(
    databases.map(({ connection }, n) =>
      makeTwin(connection, design, picker(base + 1), picker(base + 2 + n)),
    ),
  );
  // Only one twin has company, so what strays between callers also shows as a difference.
  const company = await Promise.all(OTHERS.map((user) => toolsOf(twins[0], user)));
  const tools = await Promise.all(twins.slice(0, 2).map((twin) => toolsOf(twin, SUBJECT)));
  expect(JSON.stringify(tools[0], null, 1)).toBe(JSON.stringify(tools[1], null, 1));

  const asked = [];
  for (let step = 0; step < CALLS_FOR_AN_API; step++) {
    const { verb, tool, input, request } = drawCall(pick, design);
    const firstId = 0x10000 + step * 0x100;
    for (const twin of twins) twin.startIdsAt(firstId);
    const others = request.method === 'GET' ? company : [];
    const [one, other, answer] = await Promise.all([
      ...tools.map((own) => own[tool]?.run(input)),
      twins[2].send(SUBJECT, { ...request, firstId }),
      ...others.map((own) => own[tool].run(input)),
    ]);
    const content = fromTool(one);
    try {
      expect({ result: one, content, errors: twins.flatMap(({ errors }) => errors) }).toEqual({
        result: other,
        content: fromHttp(answer, one !== undefined),
        errors: [],
      });
    } catch (error) {
      const about = JSON.stringify({ tool, input, one, answer: answer.text, ...design });
      throw new Error(`${about}\n${error.message}`, { cause: error });
    }
    asked.push({ verb, proves: typeof content === 'object' && content.data?.length !== 0 });
  }
  return asked;
}

test(
  'tools are alike on twin databases, and give what the same request gives over HTTP',
  async () => {
    const asked = [];
    for (let number = 0; number < runs(6); number++) asked.push(...(await compareTwins(number)));

    // Refusals and empty lists are alike too, and would prove nothing.
    const share = (some) => some.filter(({ proves }) => proves).length / some.length;
    const ofVerb = (verb) => asked.filter((one) => one.verb === verb);
    expect(VERBS.filter((verb) => !(share(ofVerb(verb)) > 0.1))).toEqual([]);
    expect(share(asked)).toBeGreaterThan(0.3);
  },
  timeout,
);
