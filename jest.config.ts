import type { Config } from 'jest';

const common: Config = {
  transform: { '\\.[jt]s$': ['@swc/jest', { jsc: { parser: { syntax: 'typescript' }, target: 'es2022' } }] },
  // Source files import each other by the `.js` names that they have once built.
  moduleNameMapper: { '^(\\.{1,2}/.*)\\.js$': '$1' },
  transformIgnorePatterns: ['/node_modules/', '<rootDir>/dist/'],
};

const config: Config = {
  testTimeout: Number(process.env.TEST_TIMEOUT ?? 60_000),
  // Most tests wait on sockets and other processes, so even two cores are worth two workers.
  maxWorkers: 2,
  projects: [
    {
      ...common,
      displayName: 'main',
      testMatch: ['<rootDir>/{src,spec-tests}/**/*.test.js'],
      testPathIgnorePatterns: [
        '/node_modules/',
        '<rootDir>/spec-tests/(runtimes|tabs|package|consumers|frameworks|hosts|react-native|stores/redis|stores/postgres)/',
      ],
    },
    { ...common, displayName: 'runtimes', testMatch: ['<rootDir>/spec-tests/{runtimes,tabs}/*.test.js'] },
    { ...common, displayName: 'package', testMatch: ['<rootDir>/spec-tests/package/*.test.js'] },
    { ...common, displayName: 'consumers', testMatch: ['<rootDir>/spec-tests/consumers/*.test.js'] },
    { ...common, displayName: 'react-native', testMatch: ['<rootDir>/spec-tests/react-native/*.test.js'] },
    { ...common, displayName: 'frameworks', testMatch: ['<rootDir>/spec-tests/frameworks/*.test.js'] },
    { ...common, displayName: 'hosts', testMatch: ['<rootDir>/spec-tests/hosts/*.test.js'] },
    {
      ...common,
      displayName: 'redis',
      testMatch: ['<rootDir>/spec-tests/stores/redis/*.test.js'],
      // Inside a package of its own, a test cannot import ours by name.
      moduleNameMapper: {
        ...common.moduleNameMapper,
        '^headwater-sse/(.*)$': '<rootDir>/dist/node/entries/$1.cjs',
      },
    },
    {
      ...common,
      displayName: 'postgres',
      testMatch: ['<rootDir>/spec-tests/stores/postgres/*.test.js'],
      moduleNameMapper: {
        ...common.moduleNameMapper,
        '^headwater-sse/(.*)$': '<rootDir>/dist/node/entries/$1.cjs',
      },
      // postgres.js 4 is an ES module and nothing else.
      transformIgnorePatterns: ['/node_modules/(?!postgres/)', '<rootDir>/dist/'],
    },
  ],
};

export default config;
