/** `filter` as an object, or as `filter[age][$gt]=30`, reaches a reader as flat parameters. This rebuilds it. */

import { quote, refuse } from '../../errors';
import { textOf } from '../../ir/value';
import { checkLimit, type Limits } from '../../limits';
import { cached } from '../../util/objects';
import type { Param } from '../ast';
import { refuseByName } from '../build';
import { entriesOf, type Json, type JsonEntries } from '../json';
import { TEMPLATE } from './values';

const TAKES_LIST = /^\$(?:in|nin|all|mod|and|or|nor)$/;

interface Branch {
  children: Map<string, Branch>;
  values: Json[];
}

const newBranch = (): Branch => ({ children: new Map(), values: [] });

function jsonOf({ children, values }: Branch, name: string): Json {
  const isList = TAKES_LIST.test(name);
  if (children.size === 0 && values.length === 1 && !isList) return values[0] as Json;
  const isNumbered = [...children.keys()].every((key) => /^\d+$/.test(key));
  const entries = [...children].map(([key, child]): [string, Json] => [key, jsonOf(child, key)]);
  if (isNumbered) return { type: 'array', items: [...values, ...entries.map(([, json]) => json)] };
  if (values.length > 0)
    refuse('invalid_syntax', `expected a value or an object for ${quote(name)}, got both`);
  return { type: 'object', entries };
}

export function filterFromBrackets(params: readonly Param[], limits: Limits): JsonEntries {
  const root = newBranch();
  for (const { key, value, held } of params) {
    const segments = key.endsWith(']')
      ? key.slice(key.indexOf('[') + 1, -1).split('][')
      : refuse('invalid_syntax', 'expected closed brackets');
    checkLimit(limits, 'groupDepth', (segments.length - 6) / 3);
    const leaf = segments.reduce(
      (branch, segment) => cached(branch.children, segment, newBranch),
      root,
    );
    if (held !== 'empty list') leaf.values.push({ type: 'scalar', value: held ? null : value });
  }
  return entriesOf(jsonOf(root, 'filter'), 'filter');
}

/** A variable of mongoose-query-parser would otherwise be searched for as text. */
export function refuseTemplates(json: Json): void {
  if (json.type === 'object') for (const [, child] of json.entries) refuseTemplates(child);
  else if (json.type === 'array') json.items.forEach(refuseTemplates);
  else if (TEMPLATE.test(textOf(json.value))) refuseByName(textOf(json.value));
}
