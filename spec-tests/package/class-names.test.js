import { readFileSync } from 'node:fs';
import { JSDOM } from 'jsdom';
import { afterwards, serve } from '../support/fixtures.js';
import { run } from './consumer.js';

/** Loads one of dist-umd's scripts into a page whose server refuses every request. */
async function load(file) {
  const { url } = await serve((request, response) => response.writeHead(403).end());
  const { window } = new JSDOM('', { url, runScripts: 'outside-only' });
  afterwards(() => window.close());
  window.eval(readFileSync(`dist-umd/${file}`, 'utf8'));
  return window;
}

test.each(['eventsource.min.js', 'eventsource-polyfill.min.js'])(
  "%s keeps its classes' names",
  async (file) => {
    const source = new (await load(file)).EventSource('/');
    const event = await new Promise((resolve) => (source.onerror = resolve));
    expect([source, event, event.error].map(({ constructor }) => constructor.name)).toEqual([
      'EventSource',
      'EventSourceErrorEvent',
      'EventSourceError',
    ]);
  },
);

test('headwater.min.js keeps the name of each class that it exports', async () => {
  const namesIn = (exported) =>
    Object.keys(exported)
      .sort()
      .filter((key) => /^class\b/.test(exported[key]))
      .map((key) => [key, exported[key].name]);
  const names = namesIn((await load('headwater.min.js')).Headwater);
  expect(names).toContainEqual(['EventSource', 'EventSource']);
  expect(names).toEqual(namesIn(await import('headwater-sse')));
});

test("lite.min.js keeps its classes' names", async () => {
  const { url } = await serve((request, response) => response.writeHead(403).end());
  const script = `
    const { EventSource, streamEvents } = await import('./dist-umd/lite.min.js');
    const error = await streamEvents('${url}').next().catch((error) => error);
    console.log(EventSource.name, error.constructor.name);`;
  expect(await run(process.execPath, ['--input-type=module', '--eval', script])).toBe(
    'EventSource EventSourceError\n',
  );
});
