/** Finds the paths that a header may mean, however it is spelt. */
import { referencedModels } from '../../policy/option-paths';
import type { Policy } from '../../policy/policy';
import { follow, mayFollow } from '../../policy/references';
import type { VisibleSchema } from '../../policy/visible-schema';
import type { Field } from '../../schema/field';
import { restoreText } from '../../serialize/csv-cells';
import { cached, joinPath } from '../../util/objects';
import { nearest } from '../../util/suggest';
import type { Target } from './column';
import { Targets } from './targets';

/** These bound the cost of one header, whatever it says and however the schema recurs. */
const LONGEST = 256;
const MOST_STEPS = 200;

/** A name without its case, spaces, hyphens, underscores and dots. */
const fold = (text: string) => text.replace(/[\s\p{Cf}\p{Pd}_.]/gu, '').toLowerCase();

/** Groups names by their folded form. */
function byFolded(pairs: (readonly [spelling: string, name: string])[]): Map<string, string[]> {
  const names = new Map<string, string[]>();
  for (const [spelling, name] of pairs)
    cached(names, fold(spelling.normalize()), () => []).push(name);
  return names;
}

/** A place in the schema that a header has led to. `path` starts at `view`, and `prefix` leads there. */
interface Place {
  view: VisibleSchema;
  prefix: string;
  path: string;
}

export class HeaderFinder {
  private readonly targets: Targets;
  /** The headers of the option `columns`, and then those that an export writes, each with its path. */
  private readonly named: [header: string, path: string][][];
  private readonly looselyNamed: Map<string, string[]>[];
  private readonly names = new Map<Field, Map<string, string[]>>();
  private readonly found = new Map<string, Target[]>();

  constructor(readonly policy: Policy) {
    const { columns = {}, csv } = policy.options;
    this.targets = new Targets(policy);
    this.named = [
      Object.entries(columns),
      Object.entries(csv?.names ?? {}).map(([path, header]) => [header, path]),
    ];
    this.looselyNamed = this.named.map(byFolded);
  }

  /** What a header fits, in the closest spelling that fits anything. */
  find(header: string): readonly Target[] {
    const text = header.trim();
    return cached(this.found, text, () => this.search(text));
  }

  /** Tells the row of headers from the title rows above it. */
  readonly isHeader = (text: string): boolean => this.find(restoreText(text, ';')).length > 0;

  private search(text: string): Target[] {
    if (text === '') return [];
    const exactly = (pairs: [string, string][]) =>
      pairs.filter(([name]) => name.trim() === text).map(([, path]) => path);
    const spellings = [
      ...this.named.map((pairs) => () => exactly(pairs)),
      () => (text.length > LONGEST ? [] : [text]),
      ...this.looselyNamed.map((paths) => () => paths.get(fold(text.normalize())) ?? []),
      () => (text.length > LONGEST ? [] : this.pathsLike(text.normalize())),
    ];
    for (const paths of spellings) {
      const found = paths().flatMap((path) => this.targets.of(path) ?? []);
      if (found.length > 0) return [...new Map(found.map((one) => [one.path, one])).values()];
    }
    return [];
  }

  /** Suggests a header that the client may know of. */
  hintFor(header: string): string | undefined {
    const { view } = this.policy;
    const text = header.trim().slice(0, LONGEST);
    const paths = view.namesUnder().flatMap((name) => {
      const children = view.namesUnder(view.locate(name));
      return [name, ...children.map((child) => joinPath(name, child))];
    });
    const given = this.named.flat().flatMap(([name, path]) => (this.targets.of(path) ? name : []));
    const known = byFolded([...given, ...paths].map((name) => [name, name]));
    const close = known.get(nearest(fold(text), known.keys()) ?? '')?.[0];
    const closed = paths.findLast((path) => this.leadsThroughClosed(text, path));
    if (closed !== undefined && (close === undefined || close === closed || text.includes('.')))
      return `Give the id in a column "${closed}". To find the record by another value, the app must list "${closed}" in its option populate.`;
    return close === undefined ? view.hintFor(text) : `Did you mean "${close}"?`;
  }

  /** Whether a header goes on past a reference that the client may not follow. */
  private leadsThroughClosed(header: string, path: string): boolean {
    const { view } = this.policy;
    const at = view.locate(path);
    if (!at?.field.reference || at.field.reference.virtual || mayFollow(view, at)) return false;
    const [whole, start] = [fold(header), fold(path)];
    // One letter more is likelier a slip than a path.
    return whole.startsWith(start) && whole.length > start.length + 1;
  }

  private namesIn(field: Field): Map<string, string[]> {
    return cached(this.names, field, () => {
      const { fields, aliases, schemas = [] } = field.shape ?? {};
      const virtuals = schemas.flatMap((schema) => Object.keys(schema.virtuals));
      // A path that is named `id` is what a person means by it.
      const stored = [...(fields?.keys() ?? [])].filter(
        (one) => one !== '_id' || !fields?.has('id'),
      );
      const names = new Set([...stored, ...(aliases?.keys() ?? []), ...virtuals]);
      return byFolded([...names].map((name) => [name, name]));
    });
  }

  /** Every path that a text spells. Whether the client may know of them is not asked here. */
  private pathsLike(header: string): string[] {
    const paths: string[] = [];
    let steps = 0;
    const visit = (place: Place, rest: string): void => {
      const { view, prefix, path } = place;
      const whole = joinPath(prefix, path);
      if (fold(rest) === '') return void paths.push(whole);
      const at = path === '' ? undefined : view.schemaInfo.locate(path);
      const field = path === '' ? view.schemaInfo.root : at?.field;
      if (!field || ++steps > MOST_STEPS) return;
      const enter = (name: string, after: string) => {
        visit({ ...place, path: joinPath(path, name) }, after);
      };

      if (at && field.reference) {
        if (!view.locate(path) || !mayFollow(view, at)) return;
        for (const model of referencedModels(view.model, at))
          visit({ view: follow(view, at, model).to, prefix: whole, path: '' }, rest);
      } else if (field.value ?? field.kind === 'mixed') {
        // A key is data, so it follows a dot and keeps its spelling.
        const [, key, after = ''] = /^\s*\.([^.]+)(.*)$/s.exec(rest) ?? [];
        if (key !== undefined) enter(key.trim(), after);
      } else {
        const names = this.namesIn(field);
        let start = '';
        for (let end = 1; end <= rest.length; end++) {
          const letter = fold(rest.charAt(end - 1));
          if (letter === '') continue;
          start += letter;
          for (const name of names.get(start) ?? []) enter(name, rest.slice(end));
        }
        if (path !== '') return;
        const unstored = this.targets.unstoredIn(view).filter((name) => fold(name) === start);
        paths.push(...unstored.map((name) => joinPath(prefix, name)));
      }
    };
    if (fold(header) !== '') visit({ view: this.policy.view, prefix: '', path: '' }, header);
    return paths;
  }
}
