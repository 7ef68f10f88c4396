/** What the app declares, in loose types. */

import { resolverOfOptions } from '../http/resolver';
import { segmentsOf } from '../http/incoming';
import { Router } from '../http/routing';
import { layersOfModel } from '../policy/layers';
import type { HandlerOptions } from '../policy/options';
import type { ActionSettings, Operation } from '../resource/operation';
import { ALL_OPERATIONS } from '../resource/operations';
import type { CompiledResource } from '../resource/resource';
import type { AnyModel, PlainObject } from '../util/objects';
import { actionOperation } from './actions/operation';

export interface ApiSettings {
  context?: (request: unknown) => unknown;
  basePath?: string;
  openApi?: PlainObject;
}

export interface ComputedSettings {
  from?: readonly string[];
  values: (rows: PlainObject[], context: unknown) => unknown;
}

export type { ActionSettings };

export type ShapeSettings = Partial<
  Record<'page' | 'record' | 'body' | 'problem', (value: unknown, context: unknown) => unknown>
>;

type WriteHook = (event: PlainObject) => unknown;

/** The options that a resource has besides those of a handler. */
export interface OwnSettings {
  access: true | ((call: { context: unknown; operation: string }) => unknown);
  parent?: { resource: string; path: string };
  refs?: Record<string, string | readonly string[]>;
  computed?: Record<string, ComputedSettings>;
  beforeWrite?: WriteHook;
  afterWrite?: WriteHook;
  afterCommit?: WriteHook;
  actions?: Record<string, ActionSettings>;
  shape?: ShapeSettings;
}

export type ResourceSettings = OwnSettings & HandlerOptions;

/** One resource, once its settings have passed their checks. */
export class Declared {
  /** Its URL, from where the API is mounted. */
  readonly segments: string[];
  readonly operations: readonly Operation[];
  readonly router: Router;
  /** The computed values that its own option `hidden` names. */
  readonly hiddenComputed: string[];
  /** The resource under its own options, which hold for every caller. */
  readonly baseFor: (operation: Operation) => CompiledResource;
  parent: Declared | undefined;

  /** `options` are those of `settings` that a handler takes. */
  constructor(
    readonly name: string,
    readonly model: AnyModel,
    readonly settings: ResourceSettings,
    readonly options: HandlerOptions,
  ) {
    this.segments = segmentsOf(options.path ?? name);
    const actions = Object.entries(settings.actions ?? {});
    this.operations = [
      // The app's own `import` or `watch` comes first.
      ...ALL_OPERATIONS.filter(({ name }) => !actions.some(([action]) => action === name)),
      ...actions.map((entry) => actionOperation(...entry, model)),
    ];
    this.router = new Router(this.operations);
    const { hidden, hiddenComputed } = this.splitHidden(options.hidden);
    this.hiddenComputed = hiddenComputed;
    const ofPlugin = layersOfModel(model).findLast((layer) => layer.loadHidden)?.loadHidden;
    const loadHidden = options.loadHidden ?? ofPlugin ?? [];
    this.options = { ...options, hidden, loadHidden };
    this.baseFor = resolverOfOptions(model, this.options);
  }

  /** The names of the computed values that are shown under some grants. */
  computedUnder(grants: readonly { hiddenComputed: string[] }[]): string[] {
    return Object.keys(this.settings.computed ?? {}).filter(
      (name) => ![this, ...grants].some(({ hiddenComputed }) => hiddenComputed.includes(name)),
    );
  }

  /** The schema does not know computed values, so they are kept apart from its paths. */
  splitHidden(names: readonly string[] | undefined) {
    const { computed } = this.settings;
    if (!computed || !names) return { hidden: names, hiddenComputed: [] };
    return {
      hidden: names.filter((name) => !Object.hasOwn(computed, name)),
      hiddenComputed: names.filter((name) => Object.hasOwn(computed, name)),
    };
  }
}
