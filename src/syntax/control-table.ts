/** The parameters that are not conditions. A new control starts here. */

import { refuse } from '../errors';
import type { FieldRequest, Param, QueryAst, RawParam } from './ast';
import { parseFunctions, parseGroupBy } from './grouping';
import { parseSort } from './sort';

function once(earlier: RawParam | undefined, param: string, text: string): RawParam {
  if (earlier && earlier.text !== text) {
    refuse('invalid_value', `expected one value, but ${earlier.param} is already given`);
  }
  return { param, text };
}

/** Names between commas or spaces. */
export const parseNames = (param: string, list: string): RawParam[] =>
  list
    .split(/[\s,]+/)
    .filter((text) => text !== '')
    .map((text) => ({ param, text }));

export const parseFields = (param: string, list: string): FieldRequest[] =>
  parseNames(param, list).map(({ text }) => ({
    param,
    path: text.replace(/^[+-]/, ''),
    exclude: text.startsWith('-'),
  }));

/** Adds one parameter's trimmed text to the request. */
type ControlParser = (request: QueryAst, param: string, text: string, held: Param['held']) => void;

const single =
  (
    part: 'page' | 'perPage' | 'skip' | 'cursor' | 'csvFields' | 'csvNames' | 'csvOptions',
  ): ControlParser =>
  (request, param, text) => {
    request[part] = once(request[part], param, text);
  };

type ListPart = 'sort' | 'fields' | 'populate' | 'facets' | 'groupBy' | 'aggregate' | 'summary';

/** A repeated parameter adds to its list. */
const list =
  <Part extends ListPart>(
    part: Part,
    parse: (param: string, text: string) => NonNullable<QueryAst[Part]>,
  ): ControlParser =>
  (request, param, text) => {
    request[part] = [...(request[part] ?? []), ...parse(param, text)] as QueryAst[Part];
  };

/** These have no common form. A syntax that has one parses it before asking this table. */
const ofOtherSyntax: ControlParser = () =>
  refuse('not_allowed', 'this endpoint does not take this parameter');

const CONTROLS = {
  page: single('page'),
  per_page: single('perPage'),
  skip: single('skip'),
  sort_by: list('sort', parseSort),
  cursor: single('cursor'),
  fields: list('fields', parseFields),
  populate: list('populate', parseNames),
  q(request, param, text) {
    request.where.push({ type: 'search', param, text });
  },
  facets: list('facets', parseGroupBy),
  group_by: list('groupBy', parseGroupBy),
  aggregate: list('aggregate', parseFunctions),
  having(request, param, text, held) {
    (request.having ??= []).push({ param, text, held });
  },
  summary: list('summary', parseFunctions),
  omit: list('fields', (param, text) =>
    parseFields(param, text).map((field) => ({ ...field, exclude: true })),
  ),
  csv_fields: single('csvFields'),
  csv_names: single('csvNames'),
  csv_options: single('csvOptions'),
  filter: ofOtherSyntax,
  or: ofOtherSyntax,
  s: ofOtherSyntax,
  end: ofOtherSyntax,
  order: ofOtherSyntax,
  range: ofOtherSyntax,
} satisfies Record<string, ControlParser>;

export type ControlName = keyof typeof CONTROLS;

export const CONTROL_NAMES = Object.keys(CONTROLS) as ControlName[];

export function parseControl(
  request: QueryAst,
  control: ControlName,
  { key, value, held }: Param,
): void {
  CONTROLS[control](request, key, value.trim(), held);
}
