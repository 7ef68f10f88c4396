/** Tells Mongoose's and the driver's own methods from those that an app or a plugin has put in their place. */
import { dirname, sep } from 'node:path';
import type { Mongoose } from 'mongoose';
import { cached } from '../util/objects';

type Method = (this: unknown, argument: object) => unknown;

/** The files of the functions on the stack, innermost first. */
function filesOnStack(): string[] {
  const { prepareStackTrace, stackTraceLimit } = Error as {
    prepareStackTrace?: typeof Error.prepareStackTrace;
    stackTraceLimit: number;
  };
  try {
    Error.stackTraceLimit = 20;
    Error.prepareStackTrace = (_, sites) => sites.map((site) => site.getFileName() ?? '');
    const files: unknown = new Error().stack;
    return Array.isArray(files) ? (files as string[]) : [];
  } finally {
    Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  }
}

/** The other files whose code is running when a method first uses `this`. It is stopped there. */
function filesBehind(method: Method): string[] {
  let stack: string[] | undefined;
  const stop = () => {
    stack ??= filesOnStack();
    throw new Error('apiQuery: this call was made only to learn whose method it is.');
  };
  try {
    Promise.resolve(method.call(new Proxy({}, { get: stop, set: stop }), {})).catch(() => null);
  } catch {
    // That is the stop.
  }
  const [here, ...files] = stack ?? [];
  const start = files.findIndex((file) => file !== here);
  const end = files.indexOf(here ?? '', start);
  // In a bundle every function has the same file, and then nothing is known.
  return start === 1 && end > 0 ? files.slice(start, end) : [];
}

const verdicts = new WeakMap<Method, boolean>();

/**
 * Whether a method is from the same package as a landmark, which nobody would patch. A patch may be
 * older than this package, so there is no original to compare with. Each function is judged once.
 */
function livesBeside(method: Method, landmarkOf: () => Method): boolean {
  return cached(verdicts, method, () => {
    const [known] = filesBehind(landmarkOf());
    const files = filesBehind(method);
    const isBesideKnown = (file: string) => file.startsWith(dirname(known ?? '') + sep);
    return known !== undefined && files.length > 0 && files.every(isBesideKnown);
  });
}

const methodOf = (owner: object, name: string) =>
  (owner as Record<string, Method | undefined>)[name];

/** Whether an object has Mongoose's own method under a name. */
export function hasOwnMethod(owner: object, shared: object, name: string, base: Mongoose): boolean {
  const method = methodOf(owner, name);
  if (!method || method !== methodOf(shared, name)) return false;
  return livesBeside(method, () => Reflect.get(base.Query.prototype, 'getFilter'));
}

/** Whether `find` is unpatched, both on Mongoose's collection and on the driver's inside it. */
export function hasOwnFind(wrapper: object, native: object, base: Mongoose): boolean {
  const find = methodOf(native, 'find');
  if (!find || Object.hasOwn(native, 'find')) return false;
  function landmark(this: unknown): unknown {
    return Reflect.get(native, 'collectionName', this);
  }
  const shared = Object.getPrototypeOf(wrapper) as object;
  return hasOwnMethod(wrapper, shared, 'find', base) && livesBeside(find, () => landmark);
}
