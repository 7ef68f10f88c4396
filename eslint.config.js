const js = require('@eslint/js');
const { defineConfig, globalIgnores } = require('eslint/config');
const globals = require('globals');
const tseslint = require('typescript-eslint');

// Each may import only those before it. The files at the top of `src/` come first or last.
const STAGES = [
  'util',
  'schema',
  'ir',
  'operators',
  'syntax',
  'policy',
  'plan',
  'indexes',
  'compile',
  'mongoose',
  'execute',
  'serialize',
  'import',
  'live',
  'resource',
  'http',
  'api',
];
const MAIN_ENTRY = ['index', 'plugin', 'statics', 'model-types'];

function barImports(files, names, ignores = []) {
  const patterns = [
    {
      regex: `^(\\./|(\\.\\./)+)(${names.join('|')})(/|$)`,
      message: 'Imports between stages point one way.',
    },
    { regex: '^mongoose$', allowTypeImports: true, message: 'Reach Mongoose through the model.' },
  ];
  return {
    files,
    ignores,
    rules: { '@typescript-eslint/no-restricted-imports': ['error', { patterns }] },
  };
}

const entryFiles = MAIN_ENTRY.map((name) => `src/${name}.{ts,mts}`);

module.exports = defineConfig(
  globalIgnores(['dist', 'coverage', 'api-reference']),
  js.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: ['error', 'smart'] } },
  { files: ['**/*.js'], languageOptions: { sourceType: 'commonjs' } },
  {
    files: ['examples/demo/*.mjs', 'examples/admin/*.jsx'],
    languageOptions: { globals: globals.browser, parserOptions: { ecmaFeatures: { jsx: true } } },
  },
  // Rules that need types would need the example's own packages installed.
  { files: ['examples/desk/*.ts'], extends: [tseslint.configs.recommended] },
  {
    files: ['src/**/*.{ts,mts}'],
    extends: [tseslint.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: __dirname } },
    rules: {
      // Messages quote limits and counts.
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      // With `export =`, a namespace is the only way to export types.
      '@typescript-eslint/no-namespace': ['error', { allowDeclarations: true }],
    },
  },
  barImports(['src/*.ts'], [...STAGES.slice(1), ...MAIN_ENTRY, 'client'], entryFiles),
  STAGES.map((stage, at) =>
    barImports([`src/${stage}/**`], [...STAGES.slice(at + 1), ...MAIN_ENTRY, 'client']),
  ),
  // The client imports nothing, so `api.as` can share its methods, and typed options its paths.
  barImports(['src/api/**'], MAIN_ENTRY),
  barImports(
    ['src/policy/typed-options.ts'],
    [...STAGES.slice(STAGES.indexOf('policy') + 1), ...MAIN_ENTRY],
  ),
  barImports(entryFiles, ['http', 'api', 'client']),
  {
    files: ['src/compile/**'],
    rules: {
      'no-restricted-syntax': [
        'error',
        { selector: 'AwaitExpression', message: 'compile/ is pure.' },
      ],
    },
  },
  Object.entries({ 'src/client/*': '\\./', 'src/client/*/*': '\\.\\.?/(?!\\.\\.)' }).map(
    ([files, inside]) => ({
      files: [`${files}.ts`],
      rules: {
        'no-restricted-imports': [
          'error',
          { patterns: [{ regex: `^(?!${inside})`, message: 'The client imports nothing.' }] },
        ],
      },
    }),
  ),
  {
    // Tests are transpiled, not type-checked, so they get no rule that needs types.
    files: ['__tests__/**/*.{ts,mts,cts}'],
    extends: [tseslint.configs.recommended],
    languageOptions: { globals: globals.jest },
    rules: { '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true }] },
  },
  {
    files: ['__tests__/types/*.cts'],
    rules: { '@typescript-eslint/no-require-imports': ['error', { allowAsImport: true }] },
  },
);
