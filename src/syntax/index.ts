import { cached } from '../util/objects';
import { adminKey, SUFFIXES } from './admin/conditions';
import { JSON_SERVER_CONTROLS, parseJsonServer } from './admin/json-server';
import { parseSimpleRest, SIMPLE_REST_CONTROLS } from './admin/simple-rest';
import type { Reader } from './ast';
import { COMPARISON_CONTROLS, parseComparison } from './comparison';
import { TEMPLATE } from './comparison/values';
import type { ControlName } from './control-table';
import type { Controls } from './controls';
import { CRUD_CONTROLS, parseCrud } from './crud';
import { ADMIN_DIALECT, type Dialect, STANDARD_DIALECT, type Wording } from './dialect';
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
  /** For a syntax in which one parameter holds both ends of a page: the controls for a position. */
  window?: (offset: number, size: number) => Partial<Record<ControlName, string>>;
  /** Whether a name with no `=` means null. */
  hasBareNull?: boolean;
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

const ADMIN_KEY = new RegExp(`^(.+)_(?:${SUFFIXES.join('|')})$`);

const ADMIN = {
  pathOf: (key: string) => ADMIN_KEY.exec(key)?.[1],
  keyOf: adminKey,
  dialect: ADMIN_DIALECT,
};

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
      putMerges: true,
      problemMessage: 'list',
      bulkName: 'bulk',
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
  'json-server': {
    ...syntax(parseJsonServer, JSON_SERVER_CONTROLS),
    ...ADMIN,
    hasBareNull: true,
    window: (offset, size) => ({ skip: String(offset), end: String(offset + size) }),
    wording: {
      controls: {
        end: { description: 'The position after the last result', example: () => '10' },
        order: { description: 'ASC or DESC for each path of the sort', example: () => 'ASC' },
      },
    },
  },
  'simple-rest': {
    ...syntax(parseSimpleRest, SIMPLE_REST_CONTROLS),
    ...ADMIN,
    jsonControl: 'filter',
    window: (offset, size) => ({ range: `[${offset},${offset + size - 1}]` }),
    wording: {
      controls: {
        filter: {
          description: 'Conditions as JSON. A name may end in _gte, _lte, _ne or _like; q searches',
          example: (path) => `{"${path}_ne":null}`,
        },
        range: {
          description: 'The positions of the first and the last result',
          example: () => '[0,9]',
        },
      },
    },
  },
} satisfies Record<string, Syntax>;

export type SyntaxName = keyof typeof SYNTAXES;

export const SYNTAX_NAMES = Object.keys(SYNTAXES);

const ofReaders = new WeakMap<Reader, Syntax>();

export const syntaxOf = (option: SyntaxName | Reader = 'native'): Syntax =>
  typeof option === 'function' ? cached(ofReaders, option, () => syntax(option)) : SYNTAXES[option];
