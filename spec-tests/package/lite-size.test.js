import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { gzipSync } from 'node:zlib';
import { run, sourcesOf, TOOLS, useConsumer } from './consumer.js';

const consumer = useConsumer();
const sizes = [];
beforeAll(() =>
  ['eventsource', 'eventsource-client'].forEach((name) => consumer.link(`${TOOLS}/${name}`, name)),
);
afterAll(() => process.stderr.write(`\nThe lite edition, minified and gzipped:\n${sizes.join('\n')}\n`));

function measure(what, code) {
  const { length } = gzipSync(code, { level: 9 });
  sizes.push(`${String(length).padStart(7)} bytes  ${what}`);
  return length;
}

/** Bundles one name for a browser. Returns its size, and our modules that are in it. */
async function bundle(name, from) {
  consumer.write({ 'entry.js': `export { ${name} } from '${from}';` });
  const flags = '--bundle --minify --format=esm --target=es2022 --outfile=out.js --metafile=meta.json';
  await run(`${TOOLS}/.bin/esbuild`, ['entry.js', ...flags.split(' ')], consumer.path);
  const { inputs } = JSON.parse(readFileSync(`${consumer.path}/meta.json`)).outputs['out.js'];
  return {
    size: measure(`${name} from ${from}, by esbuild`, readFileSync(`${consumer.path}/out.js`)),
    modules: Object.keys(inputs).flatMap((path) => sourcesOf(resolve(consumer.path, path))),
  };
}

describe.each([
  ['EventSource', 'EventSource', 'eventsource', ['connection', 'event-source', 'http', 'message-event']],
  ['streamEvents', 'createEventSource', 'eventsource-client', ['http', 'stream-events']],
])('the lite %s', (name, peerName, peer, files) => {
  let ours, theirs;
  beforeAll(async () => {
    ours = await bundle(name, 'headwater-sse/lite');
    theirs = await bundle(peerName, peer);
  });

  test(`is at most 5% larger than ${peerName} from ${peer}`, () =>
    expect(ours.size).toBeLessThanOrEqual(theirs.size * 1.05));

  test('leaves out the other name, and the main engine', () => {
    const connecting = ours.modules.filter((path) => /^(lite|connection|transport|streams)\//.test(path));
    expect(connecting.sort()).toEqual(files.map((file) => `lite/${file}`));
  });

  test('has the sizes that docs/lite.md gives, to a tenth of a KB either way', () => {
    const row = new RegExp(`^\\| \`${name}\` .* KB.*`, 'm').exec(readFileSync('docs/lite.md', 'utf8'))[0];
    const stated = row.match(/[\d.]+(?= KB)/g);
    const errors = [ours, theirs].map(({ size }, index) => Math.abs(size / 1000 - stated[index]));
    expect(Math.max(...errors)).toBeLessThanOrEqual(0.1);
  });
});

test("the main import holds none of the lite edition's modules", async () => {
  const { modules } = await bundle('EventSource, streamEvents', 'headwater-sse');
  expect(modules).toContain('connection/connection');
  expect(modules.filter((path) => path.startsWith('lite/'))).toEqual([]);
});

test('lite.min.js, which has both names, is within its budget', () => {
  expect(measure('lite.min.js', readFileSync('dist-umd/lite.min.js'))).toBeLessThanOrEqual(4500);
});
