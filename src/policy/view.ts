import type { AnyModel } from '../objects';
import type { Catalog, Location } from '../schema/catalog';
import type { GeoIndex } from '../schema/indexes';
import { didYouMean } from '../suggest';
import type { MatchMode } from './options';
import { PathSet } from './path-set';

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
  origin?: { model: AnyModel; hidden: PathSet };
  match: MatchMode | undefined;
  matchByPath: Record<MatchMode, PathSet> | undefined;
  geo: ReadonlyMap<string, GeoIndex>;
}

const MATCH_MODES: MatchMode[] = ['exact', 'starts', 'contains'];
/** A recursive schema declares endless paths. */
const MOST_REMEMBERED = 5000;

/** A model as a client sees it: a hidden path is simply not there. */
export class View {
  /** The views through this one's references, by path, each with the target's own. */
  readonly followed = new Map<string, { own: View; to: View }>();
  private readonly remembered = new Map<string, Location>();
  private lowerCaseNames: Set<string> | undefined;
  private appView: View | undefined;
  private searchView: View | undefined;

  constructor(
    readonly model: AnyModel,
    readonly catalog: Catalog,
    readonly rules: PathRules,
    readonly isUnrestricted = false,
  ) {}

  /** The view for the app's own parameters, which no allow-list or hidden path restricts. */
  get unrestricted(): View {
    const rules = { ...this.rules, hidden: PathSet.EMPTY, filterable: [], populate: undefined };
    return (this.appView ??= new View(this.model, this.catalog, rules, true));
  }

  /** The view for paths that the app lists for clients: hidden paths hold, allow-lists do not. */
  get unlisted(): View {
    return (this.searchView ??= this.with({ filterable: [], populate: undefined }));
  }

  with(rules: Partial<PathRules>): View {
    return new View(this.model, this.catalog, { ...this.rules, ...rules });
  }

  locate(path: string): Location | undefined {
    const known = this.remembered.get(path);
    if (known) return known;
    const found = this.catalog.locate(path);
    if (!found || this.hiddenUnder(found).isWhole) return undefined;
    if (found.declared && !found.beyond && this.remembered.size < MOST_REMEMBERED) {
      this.remembered.set(path, found);
    }
    return found;
  }

  /** What is hidden at or under a location. */
  hiddenUnder({ keys, field }: Location): PathSet {
    const { hidden } = this.rules;
    if (field.kind !== 'mixed') return hidden.below(keys);
    // Inside Mixed, digits may be positions, which must not lead around a hidden key.
    return hidden.below(keys).with(hidden.below(keys.filter((key) => !/^\d+$/.test(key))));
  }

  matchMode({ keys, field }: Location): MatchMode {
    const { match = 'contains', matchByPath } = this.rules;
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
  namesUnder(parent?: Location): string[] {
    const { shape } = parent?.field ?? this.catalog.root;
    const prefix = parent ? `${parent.path}.` : '';
    const names = shape ? [...shape.fields.keys(), ...shape.aliases.keys()] : [];
    return names.filter((name) => this.locate(prefix + name));
  }

  /** Whether a path starts with a visible name, in any letter case. */
  resembles(path: string): boolean {
    this.lowerCaseNames ??= new Set(this.namesUnder().map((name) => name.toLowerCase()));
    return this.lowerCaseNames.has(path.split('.', 1).join().toLowerCase());
  }

  /** Suggests a visible name for the first segment of `path` that leads nowhere. */
  hintFor(path: string, prefix = ''): string | undefined {
    const segments = path.split('.');
    let parent: Location | undefined;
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
