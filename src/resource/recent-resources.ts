/** An options function mostly gives the same options again, but for a caller's scope. Those are compiled once. */

import { deepCopy } from '../ir/precast-clause';
import { checkOptions } from '../policy/option-table';
import type { HandlerOptions } from '../policy/options';
import type { Policy } from '../policy/policy';
import { type AnyModel, areSame, isArray, isPlainObject, type PlainObject } from '../util/objects';
import { CompiledResource, LayeredResource, type Resource } from './resource';

/** The options that differ from one caller to the next. So may any function. */
const OF_CALLER = new Set(['scope', 'check', 'set', 'references', 'session', 'signal']);

/** Enough for the roles that take turns at one handler. */
const REMEMBERED = 8;

function isSame(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (isArray(a)) {
    if (!isArray(b) || a.length !== b.length) return false;
    for (let at = 0; at < a.length; at++)
      if (a[at] !== b[at] && !isSame(a[at], b[at])) return false;
    return true;
  }
  if (!isPlainObject(a) || !isPlainObject(b)) return false;
  const keys = Object.keys(a);
  return areSame(keys, Object.keys(b)) && keys.every((key) => isSame(a[key], b[key]));
}

export class RecentResources {
  private readonly lists: CompiledResource[] = [];
  private readonly others: CompiledResource[] = [];

  /** They hold for as long as `ofModel` is the model's policy. */
  constructor(
    private readonly model: AnyModel,
    readonly ofModel: Policy,
  ) {}

  resourceFor(options: HandlerOptions | undefined = {}, isList: boolean): Resource {
    // This refuses null, which permission libraries give for "nothing is allowed".
    const given: unknown = options;
    if (!isPlainObject(given)) checkOptions(options, 'handler');
    const [lasting, ofCaller]: [PlainObject, PlainObject] = [{}, {}];
    for (const name of Object.keys(options) as (keyof HandlerOptions)[]) {
      const value = options[name];
      (OF_CALLER.has(name) || typeof value === 'function' ? ofCaller : lasting)[name] = value;
    }
    checkOptions(ofCaller, 'handler');
    const known = isList ? this.lists : this.others;
    let base = known.find((one) => isSame(one.options, lasting));
    if (!base) {
      // A copy, since the app may change its objects after the call.
      base = new CompiledResource(this.model, deepCopy(lasting), 'handler', isList);
      if (known.unshift(base) > REMEMBERED) known.pop();
    }
    return new LayeredResource(base, [ofCaller]);
  }
}
