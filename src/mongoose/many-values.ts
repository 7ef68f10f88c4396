/** Two more places where Mongoose is quadratic in the values of one document. Only a large body comes here. */

import type { Document } from 'mongoose';
import { callMethod, methodOf, schemaOfDocument } from '../util/members';
import type { AnyModel } from '../util/objects';

interface Faults {
  errors: Record<string, unknown>;
}

interface Tracked {
  $__?: {
    activePaths?: { states?: { modify?: Record<string, unknown> }; paths?: Record<string, string> };
    validationError?: Faults | null;
  };
}

interface MongooseMap {
  $__parent?: Tracked | null;
  $__path?: string;
  set: (this: MongooseMap, key: string, value: unknown) => unknown;
}

/**
 * For each subdocument or array that a Map gets, Mongoose goes through all the changed paths. So the
 * Map's own keys are kept off that list until `build` ends. A new document makes its Maps itself,
 * which leaves only their class to change; `build` is synchronous, so no other request meets it.
 */
export function fillingMaps<Result>({ base }: AnyModel, build: () => Result): Result {
  const prototype = base.Types.Map.prototype as unknown as MongooseMap;
  const { set } = prototype;
  const setAside: [Tracked, string][] = [];
  prototype.set = function (key, value) {
    const result = set.call(this, key, value);
    const [parent, path] = [this.$__parent, `${String(this.$__path)}.${key}`];
    const changed = parent?.$__?.activePaths?.states?.modify;
    if (changed && Object.hasOwn(changed, path) && Reflect.deleteProperty(changed, path))
      setAside.push([parent, path]);
    return result;
  };
  try {
    return build();
  } finally {
    prototype.set = set;
    for (const [parent, path] of setAside) {
      const { states, paths } = parent.$__?.activePaths ?? {};
      if (states?.modify && paths?.[path] === 'modify') states.modify[path] = true;
    }
  }
}

/** Mongoose joins the messages of all faults anew for each one. A refusal reads only the faults themselves. */
function keepMessage(error: Faults): void {
  const add = methodOf(error, 'addError');
  function value(path: string, fault: { name?: string } | undefined): void {
    if (fault?.name === 'ValidationError') add(path, fault);
    else error.errors[path] = fault;
  }
  Object.defineProperty(error, 'addError', { value, configurable: true });
}

function gatherIn(document: Document): void {
  // A path may have that name.
  if (schemaOfDocument(document).pathType('invalidate') !== 'adhocOrUndefined') return;
  const invalidate = methodOf(document, 'invalidate');
  function value(...given: unknown[]): unknown {
    const result = invalidate(...given);
    const error = (document as Tracked).$__?.validationError;
    if (error && !Object.hasOwn(error, 'addError')) keepMessage(error);
    return result;
  }
  Object.defineProperty(document, 'invalidate', { value, configurable: true, writable: true });
}

/** Has a document, and each subdocument that holds others, gather faults in linear time. */
export function gatherFaults(document: Document): void {
  const holders = new Set([document]);
  for (const one of callMethod(document, '$getAllSubdocs') as Document[])
    holders.add(one.$parent() ?? document);
  for (const holder of holders) gatherIn(holder);
}
