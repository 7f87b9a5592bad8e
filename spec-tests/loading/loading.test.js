import { readFileSync } from 'node:fs';
import { createContext, runInContext } from 'node:vm';
import { parse } from 'acorn';
import { echo, openStream, serve } from '../support/fixtures.js';
import { outputOf } from '../support/processes.js';

describe.each(['eventsource', 'eventsource-polyfill'])('dist-umd/%s.min.js', (name) => {
  const source = readFileSync(`dist-umd/${name}.min.js`, 'utf8');

  function load(globals, times = 1) {
    const scope = createContext(globals);
    for (let count = 0; count < times; count++) runInContext(source, scope);
    return scope;
  }

  test('is ES5, has a source map, and mentions no Node module', () => {
    expect(parse(source, { ecmaVersion: 5 }).body).toHaveLength(1);
    expect(JSON.parse(readFileSync(`dist-umd/${name}.min.js.map`)).sources).toContain(
      '../src/protocol/parser.ts',
    );
    expect(source).not.toMatch(/node:|require\(/);
  });

  test('sets three globals and no other', () => {
    const scope = load({});
    expect(Object.getOwnPropertyNames(scope).sort()).toEqual([
      'EventSource',
      'EventSourcePolyfill',
      'NativeEventSource',
    ]);
    expect(scope.EventSource).toBe(scope.EventSourcePolyfill);
  });

  test('keeps the native class at hand, loaded twice beside an AMD loader', () => {
    class Native {}
    const define = Object.assign(jest.fn(), { amd: {} });
    const scope = load({ EventSource: Native, define }, 2);
    expect(scope.NativeEventSource).toBe(Native);
    expect(scope.EventSource).toBe(name === 'eventsource' ? scope.EventSourcePolyfill : Native);
    expect(define).not.toHaveBeenCalled();
  });
});

test('with XHR but no window, document, URL or EventTarget, it works', async () => {
  const { url } = await serve(echo);
  const output = await outputOf(`
    import { readFileSync } from 'node:fs';
    import { runInNewContext } from 'node:vm';
    import { JSDOM } from 'jsdom';
    const { XMLHttpRequest } = new JSDOM('', { url: '${url}' }).window;
    runInNewContext(readFileSync('dist-umd/eventsource.min.js') + \`
      var source = new EventSource('${url}/bare');
      source.onmessage = function (event) { log(JSON.parse(event.data).url); source.close(); };
    \`, { XMLHttpRequest, setTimeout, clearTimeout, log: console.log });`);
  expect(output).toBe('/bare');
});

test('import and require give the same names, and set no global', async () => {
  const output = await outputOf(`
    import { createRequire } from 'node:module';
    const before = Reflect.ownKeys(globalThis).length;
    const imported = await import('headwater-sse');
    const required = createRequire(process.cwd() + '/')('headwater-sse');
    console.log(
      Object.keys(imported).join() === Object.keys(required).sort().join(),
      imported.default === imported.EventSource && required.default === required.EventSource,
      Reflect.ownKeys(globalThis).length - before,
    );`);
  expect(output).toBe('true true 0');
});

test.each([
  ['delete globalThis.EventSource', 'true'],
  ['globalThis.EventSource = class {}', 'false'],
])('after %s, that the polyfill sets the global is %s', async (setUp, expected) => {
  const output = await outputOf(`
    ${setUp};
    await import('headwater-sse/polyfill');
    console.log(globalThis.EventSource === (await import('headwater-sse')).EventSource);`);
  expect(output).toBe(expected);
});

test.each(['node', 'fetch'])(
  'on %s, a pending reconnect keeps a script alive, and close() lets it exit',
  async (transport) => {
    const { url } = await serve((request, response) => {
      if (request.headers['last-event-id']) openStream(response).write('data: resumed\n\n');
      else openStream(response, { Connection: 'close' }).end('retry: 100\nid: 1\n\n');
    });
    const output = await outputOf(`
    import { EventSource } from 'headwater-sse';
    const source = new EventSource('${url}', { transport: '${transport}', heartbeatTimeout: 1e6 });
    source.onmessage = ({ data }) => { console.log(data); source.close(); };`);
    expect(output).toBe('resumed');
  },
);
