import { COMPARISON_CONTROLS, readComparison, TEMPLATE } from './comparison';
import type { Controls } from './controls';
import { CRUD_CONTROLS, readCrud } from './crud';
import { NATIVE_CONTROLS, readNative } from './native';
import type { Reader } from './request';
import { readRql, RQL_CONTROLS } from './rql';
import { readSuffix, SUFFIX_CONTROLS, suffixKey } from './suffix';

export interface Syntax {
  read: Reader;
  /** Unknown for a reader of the app's own. */
  controls: Controls | undefined;
  /** The entry of the `params` option that a key would be. */
  nameOf(key: string): string;
  /** Whether a parameter with no value means something. */
  hasFlags: boolean;
  /** The name of a parameter that applies an operator to a path, if the syntax has one. */
  keyOf: (path: string, operator: string) => string | undefined;
}

const syntax = (read: Reader, controls?: Controls): Syntax => ({
  read,
  controls,
  nameOf: (key) => key,
  hasFlags: false,
  keyOf: () => undefined,
});

const SYNTAXES = {
  native: {
    ...syntax(readNative, NATIVE_CONTROLS),
    keyOf: (path, operator) => `${path}[${operator}]`,
  },
  comparison: {
    ...syntax(readComparison, COMPARISON_CONTROLS),
    nameOf: (key) => TEMPLATE.exec(key)?.[1] ?? key,
    hasFlags: true,
  },
  suffix: { ...syntax(readSuffix, SUFFIX_CONTROLS), keyOf: suffixKey },
  rql: syntax(readRql, RQL_CONTROLS),
  crud: syntax(readCrud, CRUD_CONTROLS),
} satisfies Record<string, Syntax>;

export type SyntaxName = keyof typeof SYNTAXES;

export const SYNTAX_NAMES = Object.keys(SYNTAXES);

export const syntaxOf = (option: SyntaxName | Reader = 'native'): Syntax =>
  typeof option === 'function' ? syntax(option) : SYNTAXES[option];
