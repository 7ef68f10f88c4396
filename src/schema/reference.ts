import type { AnyModel, PlainObject } from '../util/objects';
import { saysPrivate, type Field, type Reference } from './field';

const UNREADABLE = new Proxy(
  {},
  {
    get() {
      throw new Error('The reference depends on the document.');
    },
  },
);

/** `ref: () => Model` breaks an import cycle; a function that reads the document has no one answer. */
function targetOf(ref: unknown): Reference['target'] {
  if (typeof ref === 'string') return ref;
  if (typeof ref !== 'function') return undefined;
  if ('modelName' in ref) return ref as AnyModel;
  try {
    return targetOf(ref.call(UNREADABLE, UNREADABLE));
  } catch {
    return undefined;
  }
}

export function referenceOf(ref: unknown, refPath: unknown): Reference | undefined {
  if (!ref && !refPath) return undefined;
  return {
    get target() {
      return refPath ? undefined : targetOf(ref);
    },
    targetFor: typeof ref === 'function' && !refPath ? (ref as Reference['targetFor']) : undefined,
    isVariable: Boolean(refPath),
    refPath: typeof refPath === 'string' ? refPath : undefined,
    foreignField: '_id',
  };
}

/** A sort in either of Mongoose's spellings: `'-at name'` or `{ at: 'desc', name: 1 }`. */
function orderOf(sort: unknown): Record<string, 1 | -1> | undefined {
  if (!sort) return undefined;
  const entries =
    typeof sort === 'string'
      ? (sort.match(/\S+/g) ?? []).map((word) => [word.replace(/^-/, ''), word] as const)
      : Object.entries(sort as PlainObject);
  const isDescending = (value: unknown) =>
    (typeof sort === 'string' ? /^-/ : /^(?:-|desc)/i).test(String(value));
  return Object.fromEntries(entries.map(([path, value]) => [path, isDescending(value) ? -1 : 1]));
}

/** The field for a virtual populate, or undefined for any other virtual. */
export function virtualField(name: string, options: PlainObject): Field | undefined {
  const { ref, refPath, localField, foreignField, count, justOne } = options;
  if (!ref && !refPath) return undefined;
  const isFixed = typeof localField === 'string' && typeof foreignField === 'string' && !refPath;
  const reference: Reference = {
    get target() {
      return isFixed ? targetOf(ref) : undefined;
    },
    isVariable: !isFixed,
    foreignField: String(foreignField),
    virtual: {
      localField: String(localField),
      levelsUp: name.split('.').length,
      match: options.match ?? (options.options as PlainObject | undefined)?.match,
      count: Boolean(count),
      justOne: Boolean(justOne),
      order: orderOf((options.options as PlainObject | undefined)?.sort),
    },
  };
  return { kind: 'virtual', depth: 0, reference, isPrivate: saysPrivate(options) };
}
