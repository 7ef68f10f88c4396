import { httpTransport } from './calls/http';
import { actionOf, isFile, methodsOf } from './calls/methods';
import type { Client, ClientArguments, ClientOptions } from './types/client';
import { scalarText } from './url/params';
import type { Fields } from './url/values';

/** What `await`, `JSON.stringify`, frameworks and test runners look for on any object. */
const PROBE = /^(?:[_$@]|(?:then|toJSON|asymmetricMatch|nodeType)$)/;

/** Tells an id from the text of a file, which has a line break if it has any row. */
const isId = (value: unknown) => typeof value === 'string' && /^.+$/.test(value);

/** An object that makes each further member when it is first asked for. */
function withAnyMember(known: Fields, make: (name: string) => unknown): Fields {
  const made = new Map<string, unknown>();
  return new Proxy(known, {
    get(target, name): unknown {
      if (typeof name === 'symbol' || name in target || PROBE.test(name))
        return Reflect.get(target, name);
      if (!made.has(name)) made.set(name, make(name));
      return made.get(name);
    },
  });
}

/**
 * A client for the resources of `defineApi`. It takes only their type, so a bundle holds nothing
 * of the server.
 *
 * @typeParam Api - `typeof api`.
 * @param baseUrl - Where the API is mounted. In a browser it may be a path.
 * @example
 * const client = createClient<typeof api>('/api', { headers: { Authorization: `Bearer ${token}` } });
 * const page = await client.tickets.list({ where: { open: true }, sort: ['-due'] });
 */
export function createClient<Api = unknown>(
  baseUrl: string | URL,
  ...options: ClientArguments<Api>
): Client<Api>;
export function createClient(baseUrl: unknown, options: ClientOptions = {}): unknown {
  const url = baseUrl instanceof URL ? baseUrl.href : baseUrl;
  if (typeof url !== 'string' || /[?#]/.test(url))
    throw new TypeError('createClient: expected a base URL with no query or fragment.');
  function resourceOf(name: string) {
    const transport = httpTransport((url as string).replace(/\/+$/, ''), name, options);
    const methods = methodsOf(transport);
    const importFile = methods.import as (...given: unknown[]) => unknown;
    // The app may have actions of these names, which take an id or an input.
    methods.import = (...given: unknown[]) =>
      (isFile(given[0]) && !isId(given[0]) ? importFile : actionOf(transport, 'import'))(...given);
    const watch = methods.watch as (...given: unknown[]) => unknown;
    methods.watch = (...given: unknown[]) =>
      (scalarText(given[0]) === undefined ? watch : actionOf(transport, 'watch'))(...given);
    return withAnyMember(methods, (action) => actionOf(transport, action));
  }
  const routed = Object.keys(options.routes ?? {}).map((name) => [name, resourceOf(name)] as const);
  return withAnyMember(Object.fromEntries(routed), resourceOf);
}
