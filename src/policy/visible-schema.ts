import { type AnyModel, cached } from '../util/objects';
import { Memo } from '../util/memo';
import { didYouMean } from '../util/suggest';
import type { GeoIndex } from '../schema/declared-indexes';
import { isWorthKeeping, type ResolvedPath, type SchemaInfo } from '../schema/schema-info';
import type { MatchMode } from './options';
import { PathSet } from '../ir/path-set';
import type { ReferenceRules } from './reference-rules';

/** The rules that name paths. */
export interface PathRules {
  hidden: PathSet;
  /** Meant to be public, whatever their names say. */
  exposed: PathSet;
  /** A path must be in each of these. */
  filterable: PathSet[];
  sortable: PathSet[];
  facets: PathSet;
  /** The references that may be followed; any, if undefined. */
  populate: PathSet | undefined;
  /** Past a reference: the model that the call began at, and what the call hides of it. */
  root?: { model: AnyModel; hidden: PathSet };
  /** What is added to the rules of each model that a reference leads to. See `rulesFor`. */
  references: readonly ReferenceRules[];
  /** A plain value matches exactly, here and past every reference, whatever `match` says. */
  isExact?: boolean | undefined;
  match: MatchMode | undefined;
  matchByPath: Record<MatchMode, PathSet> | undefined;
  geo: ReadonlyMap<string, GeoIndex>;
}

const MATCH_MODES: MatchMode[] = ['exact', 'iexact', 'starts', 'contains'];

/** What has been found out under one set of hidden paths. Views that differ in other rules share it. */
interface Findings {
  paths: Map<string, ResolvedPath>;
  lowerCaseNames?: Set<string>;
}

const findings = new WeakMap<SchemaInfo, WeakMap<PathSet, Findings>>();

/** Some clients send one stray name with every request, and a hint compares it with every path. */
const hints = new Memo<Findings, string | undefined>();

/** A model as a client sees it: a hidden path is simply not there. */
export class VisibleSchema {
  /** The views through this one's references, by path, each with the target's own. */
  readonly followed = new Map<string, { own: VisibleSchema; to: VisibleSchema }>();
  /** This view before `withReferences`. It outlasts a request, so compiled layers are kept on it. */
  origin: VisibleSchema = this;
  private readonly found: Findings;
  private byReferences: WeakMap<object, VisibleSchema> | undefined;
  private appView: VisibleSchema | undefined;
  private viewWithoutLists: VisibleSchema | undefined;

  constructor(
    readonly model: AnyModel,
    readonly schemaInfo: SchemaInfo,
    readonly rules: PathRules,
    readonly isUnrestricted = false,
  ) {
    const byHidden = cached(findings, schemaInfo, () => new WeakMap<PathSet, Findings>());
    this.found = cached(byHidden, rules.hidden, () => ({ paths: new Map() }));
  }

  /** The view for the app's own parameters, which no allow-list or hidden path restricts. */
  get withoutAccessRules(): VisibleSchema {
    return (this.appView ??= new VisibleSchema(
      this.model,
      this.schemaInfo,
      { ...this.rules, hidden: PathSet.EMPTY, filterable: [], sortable: [], populate: undefined },
      true,
    ));
  }

  /** The view for paths that the app lists for clients: hidden paths hold, allow-lists do not. */
  get withoutAllowLists(): VisibleSchema {
    return (this.viewWithoutLists ??= this.with({ filterable: [], populate: undefined }));
  }

  with(rules: Partial<PathRules>): VisibleSchema {
    return new VisibleSchema(this.model, this.schemaInfo, { ...this.rules, ...rules });
  }

  /** The same view with other rules for referenced models. One list always gives one view. */
  withReferences(references: PathRules['references']): VisibleSchema {
    if (references === this.rules.references) return this;
    this.byReferences ??= new WeakMap();
    return cached<object, VisibleSchema>(this.byReferences, references, () =>
      this.withOwnReferences(references),
    );
  }

  /** The same for a list that only one request has. Keeping those would slow the garbage collector. */
  withOwnReferences(references: PathRules['references']): VisibleSchema {
    const view = this.with({ references });
    view.origin = this.origin;
    return view;
  }

  locate(path: string): ResolvedPath | undefined {
    const known = this.found.paths.get(path);
    if (known) return known;
    const found = this.schemaInfo.locate(path);
    if (!found || this.hiddenUnder(found).isWhole) return undefined;
    if (isWorthKeeping(found, this.found.paths)) this.found.paths.set(path, found);
    return found;
  }

  /** What is hidden at or under a location. */
  hiddenUnder({ keys, field }: ResolvedPath): PathSet {
    const { hidden } = this.rules;
    if (field.kind !== 'mixed') return hidden.below(keys);
    // Inside Mixed, digits may be positions, which must not lead around a hidden key.
    return hidden.belowAnyPosition(keys);
  }

  matchMode({ keys, field }: ResolvedPath): MatchMode {
    const { match = 'contains', matchByPath, isExact } = this.rules;
    if (isExact) return 'exact';
    if (matchByPath) {
      // The most specific entry wins.
      for (let length = keys.length; length > 0; length--) {
        const parent = keys.slice(0, length);
        const mode = MATCH_MODES.find((one) => matchByPath[one].has(parent));
        if (mode) return mode;
      }
    }
    return field.reference || keys.at(-1) === '_id' ? 'exact' : match;
  }

  /** The visible names directly under a path, or at the top. */
  namesUnder(parent?: ResolvedPath): string[] {
    const { shape } = parent?.field ?? this.schemaInfo.root;
    const prefix = parent ? `${parent.path}.` : '';
    const names = shape ? [...shape.fields.keys(), ...shape.aliases.keys()] : [];
    return names.filter((name) => this.locate(prefix + name));
  }

  /** Whether a path starts with a visible name, in any letter case. */
  resembles(path: string): boolean {
    this.found.lowerCaseNames ??= new Set(this.namesUnder().map((name) => name.toLowerCase()));
    return this.found.lowerCaseNames.has(path.split('.', 1).join().toLowerCase());
  }

  /** Suggests a visible name for the first segment of `path` that leads nowhere. */
  hintFor(path: string, prefix = ''): string | undefined {
    return hints.get(this.found, JSON.stringify([prefix, path]), () => this.findHint(path, prefix));
  }

  private findHint(path: string, prefix: string): string | undefined {
    const segments = path.split('.');
    let parent: ResolvedPath | undefined;
    for (const [at, segment] of segments.entries()) {
      const found = this.locate(segments.slice(0, at + 1).join('.'));
      if (!found) {
        const known = segments.slice(0, at).map((name) => `${name}.`);
        return didYouMean(segment, this.namesUnder(parent), prefix + known.join(''));
      }
      parent = found;
    }
    return undefined;
  }
}
