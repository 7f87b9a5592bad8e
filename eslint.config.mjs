import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

const shared = ['protocol', 'platform', 'options'];
const engine = [...shared, 'transport', 'connection'];
/** What each folder of src/ may import. Imports point one way, towards protocol/. */
const layers = {
  protocol: [],
  platform: ['protocol'],
  options: ['protocol', 'platform'],
  transport: shared,
  connection: engine,
  'event-source': engine,
  compatibility: [...engine, 'event-source'],
  streams: engine,
  lite: [...engine, 'event-source', 'streams'],
  client: [...engine, 'event-source', 'streams'],
  tabs: [...engine, 'event-source'],
  hooks: [...shared, 'streams', 'client'],
  vue: [...shared, 'event-source', 'client', 'hooks'],
  react: [...shared, 'client', 'hooks'],
  server: shared,
};

const stores = ['memory', 'redis', 'postgres'];
const belowFaces = ['stream', 'store', 'broker', 'memory'];
/** The same for each folder of src/server/. */
const serverLayers = {
  stream: [],
  store: [],
  ...Object.fromEntries(stores.map((store) => [store, ['store']])),
  broker: ['stream', 'store'],
  channel: belowFaces,
  hub: belowFaces,
  resumable: belowFaces,
  listeners: belowFaces,
  express: ['stream', 'listeners'],
};

function forbidOthers(folder, all, allowed) {
  const others = [...Object.keys(all), 'entries'].filter(
    (name) => name !== folder && !allowed.includes(name),
  );
  return { regex: `^(\\.\\./)+(${others.join('|')})/`, message: 'Imports point one way, towards protocol/.' };
}

const restrict = (folder, ...patterns) => ({
  files: [`src/${folder}/**/*.ts`],
  rules: { 'no-restricted-imports': ['error', { patterns }] },
});

const oneWayImports = [
  ...Object.entries(layers).map(([layer, allowed]) => restrict(layer, forbidOthers(layer, layers, allowed))),
  ...Object.entries(serverLayers).map(([layer, allowed]) =>
    restrict(
      `server/${layer}`,
      forbidOthers('server', layers, shared),
      forbidOthers(layer, serverLayers, allowed),
    ),
  ),
];

export default defineConfig(
  { ignores: ['dist/', 'dist-umd/', 'example-server/dist/'] },
  js.configs.recommended,
  { languageOptions: { globals: { ...globals.node, ...globals.browser } } },
  {
    files: ['**/*.ts'],
    extends: [typescript.configs.recommended],
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_' }],
    },
  },
  { files: ['src/**/*.ts'], rules: { 'no-console': 'error' } },
  oneWayImports,
  {
    files: [
      'spec-tests/stores/**/*.js',
      '**/*.test.js',
      'spec-tests/{support,package,frameworks,hosts,react-native}/*.js',
      'spec-tests/consumers/react.js',
    ],
    languageOptions: { globals: globals.jest },
  },
  {
    files: ['example-server/public/legacy.js', 'spec-tests/runtimes/phantom.js'],
    languageOptions: { ecmaVersion: 5, sourceType: 'script' },
  },
);
