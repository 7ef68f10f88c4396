// `isolatedModules` makes ts-jest transpile only: `npm run typecheck` and the type tests do the checking.
const transpile = ['ts-jest', { tsconfig: '<rootDir>/tsconfig.test.json' }];

// Mongoose 9's driver calls import('os') in this file. Jest's sandbox refuses that, and every
// connection then hangs in its handshake. Transpiling the file turns the call into a require().
const DRIVER_IMPORT = 'runtime_adapters\\.js$';

// Packages that ship only ES modules, which Jest cannot require() as they are.
const ESM_ONLY = 'api-query-params/.*\\.js$';
const TRANSPILED = `(?:${DRIVER_IMPORT}|${ESM_ONLY})`;

const common = {
  testEnvironment: 'node',
  roots: ['<rootDir>/src', '<rootDir>/__tests__'],
  transform: { '\\.ts$': transpile, [TRANSPILED]: transpile },
  transformIgnorePatterns: [`/node_modules/(?!.*${TRANSPILED})`],
  moduleNameMapper: {
    '^mongoose-api-query$': '<rootDir>/src/index.ts',
    '^mongoose-api-query/([\\w-]+)$': '<rootDir>/src/$1/index.ts',
  },
};

const BEHAVIOUR = 'behaviour/**/*';

/** Each version's driver has cursors of its own. */
const STREAMS = 'replica-set/live';

/** The behaviour tests that generate their cases, which takes long. */
const GENERATED = ['behaviour/agreement/', 'behaviour/reports/aggregate-generated'];

/** The other slow tests. */
const SLOW = [
  'fuzz',
  'client/types',
  'peers',
  'replica-set',
  'sharded',
  'tooling/heap',
  'grids/ag-grid-agreement',
  'grids/mui-agreement',
  'grids/tanstack-agreement',
  'http/openapi',
];

/** A sample of each kind of command, for other versions of the server and of Node. */
const SHORT = [
  'filter/{operators,references,search}',
  'paging/{computed-sorts,totals}',
  'reports/{aggregate,facets-and-buckets}',
  'handlers/{export,raw-path}',
  'input/server-refusals',
  'writes/{bulk,scopes}',
].map((files) => `behaviour/${files}`);

const inTests = (prefixes) => prefixes.map((prefix) => `<rootDir>/__tests__/${prefix}`);

/** Runs some test files with every `mongoose` import, in other packages too, led to one version. */
const on = (displayName, files, installedAs = displayName) => ({
  ...common,
  displayName,
  testMatch: files.map((file) => `<rootDir>/__tests__/${file}.test.ts`),
  moduleNameMapper: {
    ...common.moduleNameMapper,
    '^mongoose(/.*)?$': `<rootDir>/node_modules/${installedAs}$1`,
  },
});

/** Runs some test files on Mongoose 9 alone. */
const once = (displayName, folders, ignored = []) => ({
  ...common,
  displayName,
  testRegex: `/__tests__/(?:${folders.join('|')}).*\\.test\\.ts$`,
  testPathIgnorePatterns: inTests(ignored),
});

// `npm test` runs the first two, and `npm run test:slow` all the others but `short`.
module.exports = {
  globalSetup: '<rootDir>/__tests__/support/global-setup.js',
  globalTeardown: '<rootDir>/__tests__/support/global-teardown.js',
  testTimeout: 30_000,
  // The tests spend much of their time waiting for the server.
  maxWorkers: Math.min(require('node:os').availableParallelism(), 8),
  collectCoverageFrom: ['src/**/*.ts'],
  projects: [
    // Each of the other plugins runs on the versions that it supports.
    {
      ...on('mongoose9', [BEHAVIOUR, 'plugins/!(encryption|sequence|typegoose)'], 'mongoose'),
      testPathIgnorePatterns: inTests(GENERATED),
    },
    once('once', [''], ['behaviour/', 'plugins/', 'oldest/', ...SLOW]),
    once('slow', [...SLOW, ...GENERATED]),
    on('mongoose8', [BEHAVIOUR, 'plugins/!(auto-increment|typegoose)', STREAMS]),
    on('mongoose7', [BEHAVIOUR, 'plugins/!(auto-increment|lean|typegoose)', STREAMS]),
    on('mongoose9.9', ['plugins/typegoose']),
    ...['mongoose9.0', 'mongoose8.0', 'mongoose7.0'].map((name) => on(name, ['oldest/*'])),
    on('short', SHORT, 'mongoose'),
  ],
};
