import { existsSync, readFileSync } from 'node:fs';
import { parse } from 'acorn';
import { openInPhantom } from '../runtimes/browsers.js';
import { builds, programOf } from '../runtimes/conda-forge.js';
import { chromiumPath, openInChromium } from '../support/chromium.js';
import { afterwards, echo, serve } from '../support/fixtures.js';
import { describeWith } from '../support/requirements.js';
import { importPaths, pack, TOOLS, useConsumer } from './consumer.js';

// Express 5 itself is too new for these tools.
const consumer = useConsumer(pack, { express: '4.16.4' });
// An app of that time is CommonJS.
beforeAll(() => consumer.write({ 'package.json': { private: true } }));
beforeAll(() => consumer.link('react'));
beforeAll(() => consumer.link('vue2', 'vue'));

const webPaths = importPaths.filter((path) => !/express|redis|postgres/.test(path));
const phantomjs = existsSync(programOf(builds.phantomjs));

/** Bundles `entry` with no loader. Gives the code, and the files that went into it. */
async function bundle(webpack, entry, config) {
  consumer.write({
    'entry.js': entry,
    'build.js': `
      const config = ${JSON.stringify({ mode: 'production', entry: './entry.js', performance: false, ...config })};
      require('${TOOLS}/${webpack}')(config, (error, stats) => {
        const { errors, warnings, modules } = stats.toJson();
        console.log(JSON.stringify({ problems: [...errors, ...warnings], files: modules.map(({ name }) => name) }));
      });`,
  });
  // webpack 4 hashes with MD4.
  const { problems, files } = JSON.parse(await consumer.node('--openssl-legacy-provider', 'build.js'));
  expect(problems).toEqual([]);
  return { code: readFileSync(`${consumer.path}/dist/main.js`, 'utf8'), files };
}

/** ES5 that reads an event with a token, and calls `report` with what the server saw. */
const readWithToken = (Class, url) => `
  var source = new ${Class}('${url}', { headers: { Authorization: 'Bearer t' } });
  source.onmessage = function (event) {
    source.close();
    report(${Class}.name + ': ' + JSON.parse(event.data).headers.authorization);
  };`;

/** Runs `code` in a browser. Gives what it passes to `report`, or its first error. */
async function reportOf(open, code) {
  const page = `<!doctype html><meta charset="utf-8">
    <script>window.onerror = window.report = function (text) { new Image().src = '/report?' + encodeURIComponent(text); };</script>
    <script src="/main.js"></script>`;
  let resolve;
  const reported = new Promise((settle) => (resolve = settle));
  const { url } = await serve((request, response) => {
    const [path, query] = request.url.split('?');
    if (path === '/events') return echo(request, response);
    if (path === '/report') resolve(decodeURIComponent(query));
    response.setHeader('Content-Type', path === '/main.js' ? 'text/javascript' : 'text/html');
    response.end(path === '/main.js' ? code : page);
  });
  afterwards(open(url).stop);
  return reported;
}

const importAll = (paths) =>
  paths
    .map((path, index) => `import * as m${index} from '${path}'; global.m${index} = m${index};`)
    .join('\n');

describeWith({ chromium: chromiumPath }, 'webpack 4, for a page', () => {
  test('bundles every import path of the web, and the bundle reads a stream with a token', async () => {
    const entry = `${importAll(webPaths)}
      import Default from 'headwater-sse';
      ${readWithToken('Default', '/events')}`;
    const { code, files } = await bundle('webpack-4', entry, { optimization: { minimize: false } });
    expect(await reportOf(openInChromium, code)).toBe('EventSource: Bearer t');
    // Create React App would take any other extension for that of an asset.
    const ours = files.filter((file) => file.includes('/headwater-sse/'));
    expect(ours.filter((file) => !/dist\/legacy\/.*\.js$/.test(file))).toEqual([]);
  });

  test("adds none of its shims for Node's globals", async () => {
    const externals = ['react', 'vue'];
    const entry = webPaths.map((path) => `window.kept = require('${path}');`).join('\n');
    const { files } = await bundle('webpack-4', entry, { externals, optimization: { minimize: false } });
    expect(files.filter((file) => !/\/headwater-sse\/|^external |entry\.js/.test(file))).toEqual([]);
  });

  test('keeps an import that is there for its effect', async () => {
    const entry = `import 'headwater-sse/polyfill'; import 'headwater-sse/response';
      ${readWithToken('EventSource', '/events')}
      if (!('isEventStream' in Response.prototype)) throw new Error('No headwater-sse/response');`;
    const { code } = await bundle('webpack-4', entry);
    expect(await reportOf(openInChromium, `delete window.EventSource; ${code}`)).toMatch(/: Bearer t$/);
  });
});

test('webpack 4 bundles every import path for Node, and the bundle reads a stream with a token', async () => {
  const { url } = await serve(echo);
  const entry = `${importAll(importPaths)}
    const report = console.log;
    ${readWithToken('m0.EventSource', url)}`;
  const externals = { express: 'commonjs express' };
  await bundle('webpack-4', entry, { target: 'node', externals, optimization: { minimize: false } });
  expect(await consumer.node('dist/main.js')).toBe('EventSource: Bearer t\n');
});

describeWith({ phantomjs }, 'the ES5 import', () => {
  describe.each([
    ['webpack-4', 'web'],
    ['webpack', ['web', 'es5']],
  ])('by %s', (webpack, target) => {
    test.each([
      ['eventsource.min.js', 'EventSource'],
      ['eventsource-polyfill.min.js', 'EventSourcePolyfill'],
    ])('of %s gives ES5 that reads a stream with a token in PhantomJS', async (file, Class) => {
      const entry = `import 'headwater-sse/dist-umd/${file}'; ${readWithToken(Class, '/events')}`;
      const { code } = await bundle(webpack, entry, { target });
      parse(code, { ecmaVersion: 5 });
      // The app's own minifier renames the class.
      expect(await reportOf(openInPhantom, code)).toMatch(/: Bearer t$/);
    });
  });
});

test.each([
  ['jsdom', importPaths, ['headwater-sse']],
  ['node', importPaths.filter((path) => path !== 'headwater-sse/lite'), ['headwater-sse']],
  ['./node18.js', importPaths, ['headwater-sse', 'headwater-sse/lite']],
])(
  'Jest 26 loads the import paths in the environment %s, and reads a stream',
  async (env, paths, readers) => {
    const { url } = await serve(echo);
    consumer.write({
      // The lite edition needs the globals of Node 18, which Jest 26 leaves out.
      'node18.js': `
      module.exports = class extends require('${TOOLS}/jest-environment-node') {
        async setup() {
          Object.assign(this.global, { AbortController, Event, EventTarget, fetch, Headers, MessageEvent, Request });
        }
      };`,
      'app.test.js': `
      test.each(${JSON.stringify(paths)})('%s', (path) => void require(path));
      test.each(${JSON.stringify(readers)})('%s reads with a token', async (path) => {
        const { EventSource } = require(path);
        const seen = await new Promise((report, reject) => {
          ${readWithToken('EventSource', url)}
          source.onerror = ({ error }) => reject(error);
        });
        expect(seen).toBe('EventSource: Bearer t');
      });`,
    });
    const flags = [
      `--env=${env}`,
      '--json',
      '--no-watchman',
      '--testTimeout=60000',
      '--cacheDirectory=cache',
    ];
    const result = JSON.parse(await consumer.node(`${TOOLS}/jest-26/bin/jest.js`, ...flags));
    expect(result).toMatchObject({ success: true, numPassedTests: paths.length + readers.length });
  },
);

describe.each([
  ['4.5', `${TOOLS}/typescript-oldest`, { module: 'commonjs', moduleResolution: 'node' }],
  ['6', undefined, { module: 'preserve' }],
])('TypeScript %s', (version, typescript, modules) => {
  const compile = (name, options, source) =>
    consumer.compile(`${name}-${version}`, { ...modules, ...options }, { 'a.ts': source }, typescript);

  test('compiles the import paths that need no other package', async () => {
    const source = `
      import { EventSource, streamEvents } from 'headwater-sse';
      import * as lite from 'headwater-sse/lite';
      import 'headwater-sse/polyfill';
      import 'headwater-sse/response';
      import { useEventSource } from 'headwater-sse/react';
      import { Channel } from 'headwater-sse/server';
      import { RedisStore } from 'headwater-sse/redis';
      import { PostgresStore } from 'headwater-sse/postgres';

      new EventSource('url', { headers: { a: 'b' } }).onerror = ({ status }) => status?.toFixed();
      // @ts-expect-error -- a delay is a number
      new EventSource('url', { retry: 'soon' });
      export const used = [streamEvents, lite.EventSource, useEventSource, Channel, RedisStore, PostgresStore];`;
    expect(await compile('paths', { target: 'es2020' }, source)).toBe('');
  });

  test.each([
    ['eventsource.min.js', `new EventSource('url', { headers: { a: 'b' } });`],
    [
      'eventsource-polyfill.min.js',
      `// @ts-expect-error -- it may be the native class\nnew EventSource('url', { headers: {} });`,
    ],
  ])('has types for the import of %s', async (file, line) => {
    const source = `
      import 'headwater-sse/dist-umd/${file}';
      ${line}
      const source: EventSourcePolyfill = new EventSourcePolyfill('url', { headers: { a: 'b' } });
      source.onerror = (event) => event.status?.toFixed();
      // @ts-expect-error -- a delay is a number
      new EventSourcePolyfill('url', { retry: 'soon' });
      export const isNative = NativeEventSource === EventSource;`;
    const options = typescript ? { target: 'es5', lib: ['es5', 'dom'] } : {};
    expect(await compile(file, options, source)).toBe('');
  });
});
