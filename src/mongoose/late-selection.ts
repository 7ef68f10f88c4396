/**
 * An `init` hook may need any path: one that decrypts reads a marker or a signature beside the value.
 * So such documents are read as a plain find would read them, and narrowed once they are built.
 */
import type { Document } from 'mongoose';
import { compileProjection, type ProjectionRequest, toPathSet } from '../compile/projection';
import { isSlice, type Selection, sliceOf } from '../plan/selection';
import { PathSet } from '../ir/path-set';
import { isArray, isUnder, joinPath, overlap, type PlainObject } from '../util/objects';
import { isDocument, markAsSelected, untracked } from './internals';
import { forEachAt, keepOnly, strip } from './strip';

/** Keeps a later `save()` from validating or storing the paths that were taken away. */
function ignoreRemoved(value: unknown, isRemoved: (path: string) => boolean, parent = ''): void {
  if (isArray(value)) {
    for (const item of untracked(value)) ignoreRemoved(item, isRemoved, parent);
  } else if (value instanceof Map) {
    for (const [key, item] of value) ignoreRemoved(item, isRemoved, joinPath(parent, String(key)));
  } else if (typeof value === 'object' && value && isDocument(value)) {
    const document = value as Document;
    for (const [path, type] of Object.entries(document.schema.paths)) {
      const whole = joinPath(parent, path);
      if (isRemoved(whole)) document.$ignore(path);
      else if (type.schema || type.instance === 'Map')
        ignoreRemoved(document.get(path, null, { getters: false }), isRemoved, whole);
    }
  }
}

function cut(document: object, path: string, part: number | number[]): void {
  forEachAt(document, toPathSet([path]), (_holder, _key, value) => {
    if (!isArray(value)) return;
    const list = untracked(value);
    const items = sliceOf(list, part);
    list.length = 0;
    for (const item of items) list.push(item);
  });
}

/** Does to hydrated documents what their projection would have done on the server. */
export class LateSelection {
  private readonly slices = new Map<string, number | number[]>();

  constructor(
    private readonly selection: Selection,
    private readonly request: ProjectionRequest,
    /** What would have been sent, but for the hooks. */
    private readonly projection: PlainObject | undefined,
  ) {
    const populated = [...selection.populate.keys()];
    for (const [path, part] of selection.parts) {
      // The server still cuts a list of references, which bounds its populate.
      if (isSlice(part) && !populated.some((other) => isUnder(other, path)))
        this.slices.set(path, part);
    }
  }

  /** The app's own selection, with the paths that the plugin needs and the parts that cannot wait. */
  wholeProjection(selected: PlainObject | undefined): PlainObject | undefined {
    const { view, needed = [], parts = [] } = this.request;
    const request = {
      view: { schemaInfo: view.schemaInfo, rules: { hidden: PathSet.EMPTY } },
      needed,
      parts: parts.filter(([path]) => !this.slices.has(path)),
    };
    return compileProjection(request, selected).projection;
  }

  /** `added` are paths that no projection governs. Needed paths stay until the results leave. */
  narrow(documents: unknown, added: string[]): void {
    const { view, include, exclude } = this.selection;
    const { needed = [] } = this.request;
    const shown = include && toPathSet([...include, ...added, '_id']);
    const kept = shown?.with(toPathSet(needed));
    const unshown = view.rules.hidden.with(toPathSet(exclude));
    const unneeded = toPathSet(
      unshown.list().paths.filter((path) => !needed.some((other) => overlap(path, other))),
    );
    const isRemoved = (path: string) =>
      this.slices.has(path) ||
      unshown.covers(path.split('.')) ||
      Boolean(shown?.below(path.split('.')).isEmpty);

    for (const document of [documents].flat()) {
      if (typeof document !== 'object' || !document || !isDocument(document)) continue;
      if (kept) keepOnly(document, kept);
      strip(document, unneeded);
      for (const [path, part] of this.slices) cut(document, path, part);
      ignoreRemoved(document, isRemoved);
      markAsSelected(document, this.projection);
    }
  }
}
