import { readdirSync, readFileSync } from 'node:fs';
import { echo, serve } from '../support/fixtures.js';
import { commitCopy, importPaths, pack, run, TOOLS, useConsumer } from './consumer.js';

describe.each([
  ['a tarball', pack],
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

  if (prepare !== pack) return;

  test.each(['web', 'node'])(
    "the hooks' files for %s begin with 'use client', and no others do",
    (target) => {
      const folder = `${consumer.path}/node_modules/headwater-sse/dist/${target}`;
      const files = readdirSync(folder, { recursive: true }).filter((file) => /\.c?js$/.test(file));
      const marked = files.filter((file) =>
        readFileSync(`${folder}/${file}`, 'utf8').startsWith("'use client';"),
      );
      expect(marked).toEqual(expect.arrayContaining(['entries/react.js', 'entries/react.cjs']));
      expect(marked).toEqual(files.filter((file) => /\breact[./]/.test(file)));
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
