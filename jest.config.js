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

const behaviourOn = (displayName, installedAs) => ({
  ...common,
  displayName,
  testMatch: ['<rootDir>/__tests__/behaviour/**/*.test.ts'],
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
    behaviourOn('mongoose9', 'mongoose'),
    behaviourOn('mongoose8', 'mongoose8'),
    behaviourOn('mongoose7', 'mongoose7'),
    {
      ...common,
      displayName: 'once',
      testMatch: ['<rootDir>/__tests__/**/*.test.ts'],
      testPathIgnorePatterns: ['<rootDir>/__tests__/behaviour/'],
    },
  ],
};
