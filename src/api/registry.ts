/** The resources of one API: by name, by URL and by model. */

import type { Watchers } from '../http/watchers';
import { optionError } from '../policy/check-options';
import { rootNameOf } from '../schema/models';
import { type AnyModel, cached } from '../util/objects';
import { didYouMean } from '../util/suggest';
import { checkActionRoutes, modelsOfInputs } from './actions/checks';
import { checkApiSettings, checkResource, handlerOptionsOf } from './checks';
import { checkComputed, withStoredDefaults } from './computed';
import { type ApiSettings, Declared, type ResourceSettings } from './declaration';
import { modelsBeyond } from '../policy/reach';
import { checkRefs } from './refs';

export type Entry = [name: string, model: AnyModel, settings: ResourceSettings];

/** A URL at which a resource is served. */
export interface Mount {
  declared: Declared;
  segments: string[];
  /** Below a parent: the position of that record's id. */
  parentAt?: number;
}

/** Says in which resource a mistake is. Mongoose's own errors, too, are mistakes in the declaration. */
function within<T>(name: string, check: () => T): T {
  try {
    return check();
  } catch (error) {
    const { message, cause = error } = error as Error;
    const text = message.replace(/^apiQuery: /, '');
    throw Object.assign(new TypeError(`apiQuery: in the resource "${name}", ${text}`), { cause });
  }
}

function mountsOf(declared: Declared): Mount[] {
  const { parent, segments } = declared;
  if (!parent) return [{ declared, segments }];
  const below = [...parent.segments, ':parent', ...segments];
  return [
    { declared, segments },
    { declared, segments: below, parentAt: parent.segments.length },
  ];
}

/** Making one checks the whole declaration. */
export class Registry {
  readonly all = new Map<string, Declared>();
  /** The longest first. */
  readonly mounts: Mount[];
  private readonly byModel = new WeakMap<AnyModel, Declared[]>();
  private readonly reach = new Map<Declared, Declared[]>();

  constructor(
    readonly settings: ApiSettings,
    entries: readonly Entry[],
    /** By resource. Streams outlive the registry, which a later resource replaces. */
    readonly watchers = new Map<string, Watchers>(),
  ) {
    checkApiSettings(settings);
    for (const [name, model, given] of entries) {
      within(name, () => {
        const declared = new Declared(
          name,
          model,
          given,
          withStoredDefaults(handlerOptionsOf(name, model, given), [name, model, given], entries),
        );
        const url = declared.segments.join('/');
        if (
          this.all.has(name) ||
          [...this.all.values()].some((one) => one.segments.join('/') === url)
        )
          throw optionError('the name or the path is that of an earlier resource');
        this.all.set(name, declared);
      });
    }
    for (const declared of this.all.values()) {
      within(declared.name, () => {
        declared.parent = this.parentOf(declared);
        for (const model of checkResource(declared)) this.governing(model);
        for (const model of modelsOfInputs(declared)) this.governing(model);
        checkActionRoutes(declared, this.all.values());
        checkComputed(declared);
        checkRefs(declared, (model) => this.governing(model));
      });
    }
    this.mounts = [...this.all.values()]
      .flatMap(mountsOf)
      .sort((a, b) => b.segments.length - a.segments.length);
  }

  /** The resources whose `get` access holds for a model's documents: its own, and its discriminators'. */
  governing(model: AnyModel): Declared[] {
    const found = this.declaredFor(model);
    if (found.length > 0) return found;
    throw optionError(
      `the model ${model.modelName} is reached through a reference, but is not declared`,
      'Declare it as a resource, with "operations: []" if it is to have no routes.',
    );
  }

  /** The resources that references can lead to from one. */
  beyond(declared: Declared): Declared[] {
    return cached(this.reach, declared, () => {
      const models =
        modelsBeyond(declared.model) ?? [...this.all.values()].map(({ model }) => model);
      return [...new Set([...models].flatMap((model) => this.declaredFor(model)))];
    });
  }

  /** By name, which also stands for a namesake on another tenant's connection. */
  private declaredFor(reached: AnyModel): Declared[] {
    return cached(this.byModel, reached, () => {
      const root = rootNameOf(reached);
      const first = new Map<string, Declared>();
      for (const declared of this.all.values()) {
        const { modelName } = declared.model;
        const holds = reached.baseModelName
          ? modelName === root || modelName === reached.modelName
          : rootNameOf(declared.model) === root;
        if (holds && !first.has(modelName)) first.set(modelName, declared);
      }
      // A discriminator's rules say nothing of the other documents in its collection.
      return first.has(root) || first.has(reached.modelName) ? [...first.values()] : [];
    });
  }

  private parentOf({ settings: { parent } }: Declared): Declared | undefined {
    const found = parent && this.all.get(parent.resource);
    if (!parent || found) return found;
    throw optionError(
      `the option "parent" names "${parent.resource}", which is not a resource`,
      didYouMean(parent.resource, this.all.keys()),
    );
  }
}
