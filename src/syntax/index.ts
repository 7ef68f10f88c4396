import type { Reader } from './ast';
import { COMPARISON_CONTROLS, parseComparison } from './comparison';
import { TEMPLATE } from './comparison/values';
import type { ControlName } from './control-table';
import type { Controls } from './controls';
import { CRUD_CONTROLS, parseCrud } from './crud';
import { type Dialect, STANDARD_DIALECT, type Wording } from './dialect';
import { NATIVE_CONTROLS, parseNative } from './native';
import { parseRqlRequest, RQL_CONTROLS } from './rql';
import { parseSuffix, SUFFIX_CONTROLS, suffixKey } from './suffix';

export interface Syntax {
  read: Reader;
  /** Unknown for a reader of the app's own. */
  controls: Controls | undefined;
  /** The entry of the `params` option that a key would be. */
  nameOf(key: string): string;
  /** The path in a key that also holds an operator, as in `age>21` or `age__gt`. */
  pathOf(key: string): string | undefined;
  /** The control parameter that holds a JSON filter. */
  jsonControl?: ControlName;
  /** Whether a parameter with no value means something. */
  hasFlags: boolean;
  /** The name of a parameter that applies an operator to a path, if the syntax has one. */
  keyOf: (path: string, operator: string) => string | undefined;
  dialect: Dialect;
  wording: Wording;
}

const syntax = (read: Reader, controls?: Controls): Syntax => ({
  read,
  controls,
  nameOf: (key) => key,
  pathOf: () => undefined,
  hasFlags: false,
  keyOf: () => undefined,
  dialect: STANDARD_DIALECT,
  wording: {},
});

const NESTED = 'Conditions, nested to any allowed depth';
const jsonExample = (path: string) => `{"${path}":{"$ne":null}}`;
const crudExample = (path: string) => `${path}||$notnull`;

const SYNTAXES = {
  native: {
    ...syntax(parseNative, NATIVE_CONTROLS),
    // Other syntaxes' operators, which this one refuses on a path that it reads.
    pathOf: (key) => /^(.+?)(?:[<>!]|__[a-z]+$)/i.exec(key)?.[1],
    keyOf: (path, operator) => `${path}[${operator}]`,
    wording: {
      note:
        'Conditions combine in groups: `or[0][path]=a&or[1][path][gt]=b`, likewise `and[0]` and `not`. ' +
        'An operator can follow `[some][path]` too. Double quotes keep commas in a text.',
      followsMatch: true,
      elementKey: (path, child) => `${path}[some][${child}]`,
    },
  },
  comparison: {
    ...syntax(parseComparison, COMPARISON_CONTROLS),
    nameOf: (key) => TEMPLATE.exec(key)?.[1] ?? key,
    pathOf: (key) => /^!?([^<>!=:]+)/.exec(key)?.[1],
    jsonControl: 'filter',
    hasFlags: true,
    wording: {
      controls: { filter: { description: NESTED, example: jsonExample } },
      populateHasGrammar: true,
    },
  },
  suffix: {
    ...syntax(parseSuffix, SUFFIX_CONTROLS),
    pathOf: (key) => /^(.+)__/.exec(key)?.[1],
    keyOf: suffixKey,
  },
  rql: {
    ...syntax(parseRqlRequest, RQL_CONTROLS),
    wording: {
      controls: { filter: { description: NESTED, example: (path) => `ne(${path},null)` } },
    },
  },
  crud: {
    ...syntax(parseCrud, CRUD_CONTROLS),
    jsonControl: 's',
    dialect: {
      envelope: 'when positioned',
      figures: {
        count: 'count',
        total: 'total',
        totalCapped: 'totalCapped',
        page: 'page',
        pageCount: 'pages',
      },
      listsAllUnpaged: true,
      addsId: true,
    },
    wording: {
      controls: {
        filter: {
          description: 'A condition that must hold: path||$operator||value',
          example: crudExample,
        },
        or: {
          description: 'An alternative condition: path||$operator||value',
          example: crudExample,
        },
        s: { description: 'Conditions as JSON', example: jsonExample },
      },
      populateHasGrammar: true,
    },
  },
} satisfies Record<string, Syntax>;

export type SyntaxName = keyof typeof SYNTAXES;

export const SYNTAX_NAMES = Object.keys(SYNTAXES);

export const syntaxOf = (option: SyntaxName | Reader = 'native'): Syntax =>
  typeof option === 'function' ? syntax(option) : SYNTAXES[option];
