/** The part of a layer of options that depends on the schema. Layers with equal contents share it. */

import { Issues } from '../errors';
import type { SortKey } from '../ir/filter';
import { isLeaf } from '../schema/field';
import type { SortRequest } from '../syntax/ast';
import { parseSort } from '../syntax/sort';
import { Memo } from '../util/memo';
import { optionError } from './check-options';
import { keysOfOption } from './option-paths';
import { OPTION_ROWS } from './option-table';
import type { HandlerOptions } from './options';
import { CompiledReferences } from './reference-rules';
import type { PathRules, VisibleSchema } from './visible-schema';

/** Left as a request if it has a key that must be computed. */
export type DefaultSort = readonly SortKey[] | { computed: SortRequest[] };

interface CompiledLayer {
  /** The view that the layer was laid over, unless it has rules for paths. */
  view: VisibleSchema;
  defaultSort?: DefaultSort | undefined;
  references?: CompiledReferences | undefined;
}

function parseDefaultSort(text: string, { model, schemaInfo }: VisibleSchema): DefaultSort {
  const issues = new Issues();
  const keys = issues.attempt('sort', () => parseSort('sort', text));
  if (!keys)
    throw optionError(`the option "sort" must be text such as "-born,name", not "${text}"`);
  const isComputed = ({ path, modifiers }: SortRequest) => {
    const at = schemaInfo.locate(path);
    if (at && !at.remainder) return Boolean(modifiers);
    keysOfOption('sort', path, model, schemaInfo);
    return true;
  };
  if (keys.filter(isComputed).length > 0) return { computed: keys };
  return keys.map(({ path, descending }) => {
    const at = schemaInfo.locate(path);
    if (!at || !isLeaf(at.field)) {
      throw optionError(`the option "sort" takes paths that hold values, which "${path}" does not`);
    }
    return { at, direction: descending ? -1 : 1 };
  });
}

const COMPILED_ROWS = new Map(
  [...OPTION_ROWS].filter(([, row]) => 'compile' in row || 'compiledPart' in row),
);

function compile(view: VisibleSchema, layer: HandlerOptions): CompiledLayer {
  const rules: Partial<PathRules> = {};
  for (const [name, row] of COMPILED_ROWS)
    if (layer[name] !== undefined) Object.assign(rules, row.compile?.(layer[name], view, name));
  return {
    view: Object.keys(rules).length > 0 ? view.with(rules) : view,
    references: layer.references && new CompiledReferences(layer.references, view.model),
    defaultSort: layer.sort === undefined ? undefined : parseDefaultSort(layer.sort, view),
  };
}

/** Text, since the app may change its objects and arrays after the call. */
function contentsOf(layer: HandlerOptions): string {
  const parts: unknown[] = [];
  let name: keyof HandlerOptions;
  // Inherited options count, as they do in `compile`.
  for (name in layer) {
    const row = COMPILED_ROWS.get(name);
    const value = row && layer[name];
    if (row && value !== undefined)
      parts.push(name, row.compiledPart ? row.compiledPart(value) : value);
  }
  return parts.length > 0 ? JSON.stringify(parts) : '';
}

const layers = new Memo<VisibleSchema, CompiledLayer>();

export function compiledLayer(view: VisibleSchema, layer: HandlerOptions): CompiledLayer {
  const contents = contentsOf(layer);
  return contents ? layers.get(view, contents, () => compile(view, layer)) : { view };
}
