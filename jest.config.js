// Transpile only: `npm run typecheck` and the type tests do the checking.
const transpile = [
  'ts-jest',
  {
    tsconfig: {
      isolatedModules: true,
      allowJs: true,
      experimentalDecorators: true,
      esModuleInterop: true,
      target: 'ES2022',
      module: 'commonjs',
      moduleResolution: 'node10',
    },
  },
];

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

module.exports = {
  globalSetup: '<rootDir>/__tests__/support/global-setup.js',
  globalTeardown: '<rootDir>/__tests__/support/global-teardown.js',
  testTimeout: 30_000,
  collectCoverageFrom: ['src/**/*.ts'],
  projects: [
    // Each of the other plugins runs on the versions that it supports.
    on('mongoose9', [BEHAVIOUR, 'plugins/!(encryption|typegoose)'], 'mongoose'),
    on('mongoose8', [BEHAVIOUR, 'plugins/!(typegoose)']),
    on('mongoose7', [BEHAVIOUR, 'plugins/!(lean|typegoose)']),
    on('mongoose9.9', ['plugins/typegoose']),
    ...['mongoose9.0', 'mongoose8.0', 'mongoose7.0'].map((name) => on(name, ['oldest/*'])),
    {
      ...common,
      displayName: 'once',
      testMatch: ['<rootDir>/__tests__/**/*.test.ts'],
      testPathIgnorePatterns: ['<rootDir>/__tests__/(behaviour|plugins|oldest)/'],
    },
  ],
};
