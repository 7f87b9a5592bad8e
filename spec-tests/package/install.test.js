import { readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { resolve } from 'node:path';
import { echo, serve } from '../support/fixtures.js';
import { commitCopy, importPaths, npmPack, run, sourcesOf, TOOLS, useConsumer } from './consumer.js';

/** As a user does it: in a fresh clone, with every script. */
async function packClone(folder) {
  await commitCopy(folder);
  symlinkSync(resolve('node_modules'), `${folder}/repository/node_modules`);
  return npmPack(`${folder}/repository`, folder);
}

describe.each([
  ['a tarball', packClone],
  ['a git URL', commitCopy],
])('installed from %s', (_, prepare) => {
  const consumer = useConsumer(prepare);

  test('it brings no other package', () => {
    expect(readdirSync(`${consumer.path}/node_modules`).filter((name) => name[0] !== '.')).toEqual([
      'headwater-sse',
    ]);
    for (const peer of ['express', 'react', 'vue']) consumer.link(peer);
  });

  test.each([
    ['module', 'await import'],
    ['commonjs', 'require'],
  ])('every import path works as %s', async (type, load) => {
    const { url } = await serve(echo);
    const script = `
      const names = [${importPaths.map((path) => `...Object.keys(${load}('${path}'))`)}];
      const isShared = EventSource === (${load}('headwater-sse')).EventSource;
      const source = new EventSource('${url}');
      source.onmessage = ({ data }) => {
        source.close();
        console.log(JSON.stringify([names, JSON.parse(data).method, isShared, new Response().isEventStream]));
      };`;
    const [names, ...rest] = JSON.parse(await consumer.node(`--input-type=${type}`, '--eval', script));
    expect(names).toEqual(
      expect.arrayContaining([
        'EventClient',
        'VueSSE',
        'useEventStream',
        'Channel',
        'createListenerRouter',
        'RedisStore',
        'PostgresStore',
      ]),
    );
    expect(rest).toEqual(['GET', true, false]);
  });

  test('a tool that ignores exports finds every import path', async () => {
    // Node ignores them for a path that names a folder.
    const same = importPaths.map((path) => `require('./node_modules/${path}') === require('${path}')`);
    const printed = await consumer.node('--input-type=commonjs', '--print', `JSON.stringify([${same}])`);
    expect(JSON.parse(printed)).toEqual(importPaths.map(() => true));
  });

  if (prepare !== packClone) return;

  test('the tarball has at most 500 files', async () => {
    const files = (await run('tar', ['-tf', consumer.source])).trim().split('\n');
    process.stderr.write(`\nThe tarball has ${files.length} files.\n`);
    expect(files.length).toBeLessThanOrEqual(500);
  });

  test("packing leaves only dist/ at the clone's top level, and so does an install there", async () => {
    const clone = `${consumer.path}/../repository`;
    const added = async () =>
      (await run('git', ['ls-files', '--others', '--directory'], clone)).match(/^[^/\n]+(?=\/?$)/gm);
    expect(await added()).toEqual(['dist', 'node_modules']);
    await run('npm', ['pkg', 'set', 'scripts.build=exit 0'], clone);
    await run('npm', ['run', 'prepare'], clone);
    expect(await added()).toEqual(['dist', 'node_modules']);
  });

  test.each([
    ['module', 'await import', []],
    ['commonjs', 'require', []],
    ['module', 'await import', ['--conditions=browser']],
    ['commonjs', 'require', ['--conditions=browser']],
  ])('the import paths throw one class of error, as %s by %s %j', async (type, load, flags) => {
    const { url } = await serve((request, response) => response.writeHead(403).end());
    const script = `(async () => {
      ${load}('headwater-sse/response');
      const [lite, vue] = [${load}('headwater-sse/lite'), ${load}('headwater-sse/vue')];
      const failures = [
        lite.streamEvents('${url}').next(),
        new vue.SSEManager().create('${url}').connect(),
        fetch('${url}').then((response) => response.requiredJsonEventStream().next()),
      ];
      const errors = await Promise.all(failures.map((failure) => failure.catch((error) => error)));
      const { prototype } = (${load}('headwater-sse')).EventSourceError;
      console.log(JSON.stringify(errors.map((error) => Object.getPrototypeOf(error) === prototype)));
    })()`;
    const printed = await consumer.node(...flags, `--input-type=${type}`, '--eval', script);
    expect(JSON.parse(printed)).toEqual([true, true, true]);
  });

  test.each(['web', 'node'])(
    "the hooks' files for %s begin with 'use client', and no others do",
    (target) => {
      const folder = `${consumer.path}/node_modules/headwater-sse/dist/${target}`;
      const files = readdirSync(folder, { recursive: true }).filter((file) => /\.c?js$/.test(file));
      const marked = files.filter((file) =>
        readFileSync(`${folder}/${file}`, 'utf8').startsWith("'use client';"),
      );
      expect(marked).toEqual(expect.arrayContaining(['entries/react.js', 'entries/react.cjs']));
      const sources = (file) => sourcesOf(`${folder}/${file}`);
      const isOfHooks = (source) => /^(react\/|entries\/react)/.test(source);
      expect(marked.flatMap(sources).filter((source) => !isOfHooks(source))).toEqual([]);
      expect(marked).toEqual(files.filter((file) => sources(file).some(isOfHooks)));
    },
  );

  test('publint finds nothing', async () => {
    const output = await run(process.execPath, [
      `${TOOLS}/publint/src/cli.js`,
      'run',
      consumer.source,
      '--strict',
    ]);
    expect(output).not.toMatch(/Errors|Warnings/);
  });

  test('the types are right under every module resolution', async () => {
    const attw = `${TOOLS}/@arethetypeswrong/cli/dist/index.js`;
    expect(await run(process.execPath, [attw, consumer.source, '--no-definitely-typed'])).toMatch(
      /No problems found/,
    );
  });
});
