import { gzipSync } from 'node:zlib';
import { openStream, serve } from '../support/fixtures.js';
import { outputOf } from '../support/processes.js';

/** `undici` is Node's fetch. The last two come with an `import` of `node:process`. */
const COSTLY = /^NativeModule (https?|tls|zlib|crypto|.*undici|tty|internal\/process\/report)$/;

const imports = {
  ESM: `await import('headwater-sse')`,
  CommonJS: `createRequire(process.cwd() + '/')('headwater-sse')`,
};

/**
 * The costly modules of Node's that a new process has loaded after the import, and at its first event.
 * That is a loop's: an `EventSource`'s is a `MessageEvent`, which from Node 22 is a part of fetch.
 */
async function loadedBy(format, url) {
  const script = `
    import { createRequire } from 'node:module';
    const start = process.moduleLoadList.length;
    const loaded = () => process.moduleLoadList.slice(start).flatMap((line) => ${COSTLY}.exec(line)?.[1] ?? []);
    const { EventSource, streamEvents } = ${imports[format]};
    const atImport = loaded();
    const source = new EventSource('${url}');
    await new Promise((resolve) => (source.onopen = () => resolve(source.close())));
    for await (const _ of streamEvents('${url}')) break;
    console.log(JSON.stringify({ atImport, atEvent: loaded() }));`;
  return JSON.parse(await outputOf(script));
}

test.each(Object.keys(imports))('in %s, a plain stream loads only node:http', async (format) => {
  const { url } = await serve((_, response) => openStream(response).write('data: a\n\n'));
  expect(await loadedBy(format, url)).toEqual({ atImport: [], atEvent: ['http'] });
});

test('a compressed stream loads node:zlib too', async () => {
  const { url } = await serve((_, response) =>
    openStream(response, { 'Content-Encoding': 'gzip' }).write(gzipSync('data: a\n\n')),
  );
  expect(await loadedBy('ESM', url)).toEqual({ atImport: [], atEvent: ['http', 'zlib'] });
});

test('a patch of request() applies whenever it is made, and ends when it is undone', async () => {
  const { url } = await serve((request, response) => openStream(response).end(`data: ${request.url}\n\n`));
  const script = `
    import http from 'node:http';
    import https from 'node:https';
    import { streamEvents } from 'headwater-sse';
    const ask = async (url) => {
      for await (const { data } of streamEvents(url, { reconnect: false })) console.log(data);
    };
    const { request } = http;
    await ask('${url}/before');
    http.request = https.request = (options) => request({ ...options, agent: false, path: '/patched' });
    await ask('${url}/plain');
    await ask('${url.replace('http', 'https')}/secure');
    http.request = request;
    await ask('${url}/after');`;
  expect((await outputOf(script)).split('\n')).toEqual(['/before', '/patched', '/patched', '/after']);
});
