import { failure, type ApiQueryErrorCode } from '../errors';
import type { Plan } from '../plan/plan';

/** Something that a server may refuse, and that only it can judge. */
interface Fault {
  /** The server's codes, and its words where those codes have other causes too. */
  codes: number[];
  words?: RegExp;
  /** The parameter behind it. With none, the fault is the app's. */
  param(plan: Plan): string | undefined;
  code: ApiQueryErrorCode;
  message: string;
  hint?(plan: Plan): string | undefined;
}

const searchParam = ({ blame }: Plan) => blame.ranking;

const sortParam = ({ blame }: Plan) => blame.request.sort?.[0]?.param;

function bucketParam({ blame: { request } }: Plan): string | undefined {
  return [...(request.groupBy ?? []), ...(request.facets ?? [])].find(({ bucket }) => bucket)
    ?.param;
}

/** Names the keys before the text in the declared index, but none that is hidden. */
function leadingKeysHint({ policy: { view } }: Plan): string | undefined {
  const paths = view.schemaInfo.indexes.textPrefix.filter((path) => view.locate(path));
  return paths.length > 0 ? `Filter by one exact value of ${paths.join(' and ')}.` : undefined;
}

const FAULTS: Fault[] = [
  {
    codes: [2, 51091],
    words: /regular expression/i,
    param: ({ blame }) => blame.pattern,
    code: 'limit_exceeded',
    message: 'expected a shorter text or a simpler pattern, which the database can compile',
  },
  {
    codes: [2, 291, 9751502],
    words: /failed to use text index|in the given text node/,
    param: searchParam,
    code: 'not_allowed',
    message: 'expected a search together with an equality on each leading key of the text index',
    hint: leadingKeysHint,
  },
  {
    // The Stable API's strict mode has no text search. The server acts as if the index were gone.
    codes: [291, 323],
    words: /need exactly one text index|textScore|\$text.*API/,
    param: searchParam,
    code: 'not_allowed',
    message: 'the database offers no text search here; filter by a path instead',
  },
  {
    // A text search needs its own index, and the app has named another.
    codes: [2, 291],
    words: /text and hint/,
    param: searchParam,
    code: 'not_allowed',
    message: 'this endpoint reads by a fixed index, so it takes no text search',
  },
  {
    codes: [2],
    words: /loop|polygon/i,
    param: ({ blame }) => blame.polygon,
    code: 'invalid_value',
    message: 'expected a polygon whose edges do not cross',
  },
  {
    codes: [2],
    words: /unsupported language/,
    param: searchParam,
    code: 'invalid_value',
    message: 'expected a language that the text index knows, such as en',
  },
  {
    codes: [40485],
    param: bucketParam,
    code: 'not_allowed',
    message: 'expected no date bucket, since the database does not know the time zone',
  },
  {
    codes: [2, 96],
    words: /parallel arrays/,
    param: sortParam,
    code: 'not_allowed',
    message: 'expected at most one path that holds an array',
  },
  {
    codes: [13103],
    param: sortParam,
    code: 'limit_exceeded',
    message: 'expected fewer sort keys, since the database takes 32 with the tie-breaker',
  },
  {
    codes: [96, 292],
    words: /Sort (?:exceeded memory|operation used more)/,
    param: sortParam,
    code: 'limit_exceeded',
    message: 'expected a sort that the database can hold in memory',
    hint: () => 'Narrow the filter, or ask for an earlier page.',
  },
];

/** The 400 for what the server refused because of a client's input. Any other error, unchanged. */
export function asRefusal(error: unknown, plan: Plan): unknown {
  const { name, code, message } = (error ?? {}) as Record<string, unknown>;
  // By name, since the class belongs to the app's copy of the driver.
  if (name !== 'MongoServerError') return error;
  for (const fault of FAULTS) {
    const fits = fault.codes.includes(Number(code)) && (fault.words?.test(String(message)) ?? true);
    const param = fits ? fault.param(plan) : undefined;
    if (param === undefined) continue;
    const refusal = failure(400, fault.code, param, fault.message, fault.hint?.(plan));
    // The server's words may show the scope, so they stay out of the error's JSON.
    return Object.defineProperty(refusal, 'cause', { value: error, configurable: true });
  }
  return error;
}
