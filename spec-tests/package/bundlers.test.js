import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { runInNewContext } from 'node:vm';
import { gzipSync } from 'node:zlib';
import { importPaths, sourcesOf, TOOLS, useConsumer } from './consumer.js';

const consumer = useConsumer();
const sizes = [];
beforeAll(() => ['react', 'vue'].forEach((name) => consumer.link(name)));
afterAll(() => process.stderr.write(`\nMinified and gzipped:\n${sizes.join('\n')}\n`));

/** Each builds entry.js for a browser, with no configuration but its paths, and prints what went in. */
const builds = {
  Vite: `
    const { build } = await import('${TOOLS}/vite/dist/node/index.js');
    const warnings = [];
    // With no plugin for React, Vite remarks on any library's 'use client'.
    const isUseClient = (code, message) => code === 'MODULE_LEVEL_DIRECTIVE' && message.includes('use client');
    const onwarn = ({ code, message }) => isUseClient(code, message) || warnings.push(message);
    const { output } = await build({
      logLevel: 'silent',
      build: { write: false, modulePreload: false, rollupOptions: { input: 'entry.js', onwarn } },
    });
    const modules = Object.entries(output[0].modules).filter(([, module]) => module.renderedLength);
    console.log(JSON.stringify({ code: output[0].code, modules: modules.map(([id]) => id), warnings }));`,
  webpack: `
    const { readFileSync } = await import('node:fs');
    const { default: webpack } = await import('${TOOLS}/webpack/lib/index.js');
    webpack({ mode: 'production', entry: './entry.js' }, (error, stats) => {
      const { chunks, errors, warnings } = stats.toJson({ chunkModules: true, nestedModules: true, dependentModules: true });
      const modules = chunks[0].modules.flatMap((module) => module.modules ?? module).map(({ name }) => name);
      const code = readFileSync('dist/main.js', 'utf8');
      console.log(JSON.stringify({ code, modules, warnings: [...errors, ...warnings].map(({ message }) => message) }));
    });`,
};

async function bundle(bundler, entry) {
  consumer.write({ 'entry.js': entry, 'build.js': builds[bundler] });
  const { code, modules, warnings } = JSON.parse(await consumer.node('build.js'));
  expect(warnings).toEqual([]);
  const folders = modules.flatMap((id) => {
    const build = /headwater-sse\/dist\/(\w+)/.exec(id)?.[1];
    const sources = build ? sourcesOf(resolve(consumer.path, id)) : [];
    return sources.map((source) => `${build}/${source.split('/')[0]}`);
  });
  return { code, folders: [...new Set(folders)].sort() };
}

function expectWithin(budget, name, code) {
  const { length } = gzipSync(code, { level: 9 });
  sizes.push(`${String(length).padStart(7)} of ${String(budget).padStart(6)} bytes  ${name}`);
  expect(length).toBeLessThanOrEqual(budget);
}

const only = (name) => `import { ${name} } from 'headwater-sse'; globalThis.kept = ${name};`;

describe.each(Object.keys(builds))('%s', (bundler) => {
  test('bundles the import paths for the web with no shim and no Node module', async () => {
    const paths = importPaths.filter((path) => !/express|redis|postgres/.test(path));
    const entry = paths.map(
      (path, index) => `import * as m${index} from '${path}'; globalThis.m${index} = m${index};`,
    );
    const { code, folders } = await bundle(bundler, entry.join('\n'));
    expect(folders).toEqual(expect.arrayContaining(['web/react', 'web/server', 'web/tabs', 'web/vue']));
    expect(folders.filter((folder) => !folder.startsWith('web/'))).toEqual([]);
    expect(code).not.toMatch(/["'`]node:|\bBuffer\./);
  });

  test.each([
    ['createParser', ['protocol'], 2100],
    ['EventSource', ['connection', 'event-source', 'options', 'platform', 'protocol', 'transport'], 14_750],
    ['streamEvents', ['connection', 'options', 'platform', 'protocol', 'streams', 'transport'], 14_200],
  ])('%s alone bundles nothing else', async (name, expected, budget) => {
    const { code, folders } = await bundle(bundler, only(name));
    expect(folders).toEqual(expected.map((folder) => `web/${folder}`));
    expectWithin(budget, `${name}, by ${bundler}`, code);
    const scope = {};
    runInNewContext(code, scope);
    expect(typeof scope.kept).toBe('function');
  });

  test.each(['ConnectionState', 'EventSourceErrorEvent', 'EventStreamDecoder', 'NativeEventSource'])(
    '%s alone bundles no transport, and none of the larger classes',
    async (name) => {
      const { code } = await bundle(bundler, only(name));
      expect(code).not.toMatch(/XMLHttpRequest|BroadcastChannel|\bCLOSED\b/);
    },
  );

  test('keeps an import that is there for its effect', async () => {
    const scope = {};
    runInNewContext((await bundle(bundler, `import 'headwater-sse/polyfill';`)).code, scope);
    expect(scope.EventSource.CLOSED).toBe(2);
  });
});

test.each([
  ['eventsource.min.js', 15_500],
  ['eventsource-polyfill.min.js', 15_500],
  ['headwater.min.js', 24_900],
])('%s is within its budget', (file, budget) => expectWithin(budget, file, readFileSync(`dist-umd/${file}`)));

describe('the sizes in docs/comparison.md', () => {
  const columns = [
    ['eventsource', 'EventSource'],
    ['@microsoft/fetch-event-source', 'fetchEventSource'],
    ['event-source-polyfill', 'EventSourcePolyfill'],
    ['headwater-sse', 'EventSource'],
    ['headwater-sse/lite', 'EventSource'],
  ];
  beforeAll(() => columns.slice(0, -2).forEach(([name]) => consumer.link(`${TOOLS}/${name}`, name)));

  test('are those of the bundles, to a tenth of a KB either way', async () => {
    const stated =
      /^\| Size.*/m.exec(readFileSync('docs/comparison.md', 'utf8'))[0].match(/[\d.]+(?= KB)/g) ?? [];
    const errors = [];
    for (const [index, [from, name]] of columns.entries()) {
      const { code } = await bundle('Vite', `import { ${name} } from '${from}'; globalThis.kept = ${name};`);
      const kilobytes = gzipSync(code, { level: 9 }).length / 1000;
      sizes.push(`${kilobytes.toFixed(1)} KB  ${name} from ${from}, by Vite`);
      errors.push(Math.abs(kilobytes - stated[index]));
    }
    expect(Math.max(...errors)).toBeLessThanOrEqual(0.1);
  });
});
