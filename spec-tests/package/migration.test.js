import { readFileSync } from 'node:fs';
import express from 'express';
import ts from 'typescript';
import { afterwards, serve } from '../support/fixtures.js';
import { freePort } from '../support/listen.js';
import { startProcess, untilListening } from '../support/processes.js';
import { run, TOOLS, useConsumer } from './consumer.js';
import { samplesIn } from './samples.js';

const sections = readFileSync('docs/migration.md', 'utf8').split(/^## /m).slice(1);
const samples = Object.fromEntries(sections.map((text) => [text.split('\n')[0], samplesIn(text, 'diff')]));
const covered = new Set();

/** Declares a test that is given the samples under one heading. */
function section(heading, behaviour, check) {
  covered.add(heading);
  test(`${heading}: ${behaviour}`, () => check(...samples[heading]));
}

const consumer = useConsumer();
beforeAll(() => {
  consumer.link('express');
  // The oldest Vue 3 that the peer range allows.
  consumer.link(`${TOOLS}/vue-oldest`, 'vue');
});

/** Runs a sample in a process of its own. `shown(count)` gives the first `count` calls of its `show`. */
function start(code, url) {
  const placeholders = `
    const url = '${url}', token = 'secret', runTask = async (taskId) => taskId + ' is ready';
    const print = (value) => String(JSON.stringify(value instanceof Event ? value.data : value));
    const show = (...values) => console.log(values.map(print).join(' '));`;
  const compilerOptions = { target: 'es2022', module: 'preserve' };
  const { outputText } = ts.transpileModule(placeholders + code, { compilerOptions });
  const type = code.includes('require(') ? 'commonjs' : 'module';
  const sample = startProcess(process.execPath, [`--input-type=${type}`, '--eval', outputText], {
    cwd: consumer.path,
  });
  afterwards(sample.stop);
  const shown = async (count) =>
    (await sample.printed(new RegExp(`(.*\\n){${count}}`)))[0].trim().split('\n');
  return Object.assign(sample, { shown });
}

/** Runs a sample against an Express route, which is also told how many requests it has had. */
async function against(code, route) {
  let count = 0;
  const { url } = await serve(
    express().all('/', express.text(), (request, response) => route(request, response, ++count)),
  );
  return start(code, url);
}

function write(response, text, type = 'text/event-stream') {
  response.setHeader('Content-Type', type);
  response.write(text);
  return response;
}

/** Sends the event after `lastId`, and drops the connection. */
function sendNext(response, lastId = 0) {
  const id = Number(lastId) + 1;
  write(response, `retry: 10\nid: ${id}\ndata: event ${id}\n\n`).end();
}

for (const heading of ["The browser's EventSource", 'shared-event-source']) {
  section(heading, 'resumes after a drop', async (code) => {
    const sample = await against(code, (request, response) =>
      sendNext(response, request.get('Last-Event-ID')),
    );
    expect(await sample.shown(2)).toEqual(['"event 1"', '"event 2"']);
  });
}

section('eventsource 5', 'sends its token, and reports a status as code', async (code) => {
  const sample = await against(code, (request, response, count) =>
    count === 1
      ? write(response, `retry: 10\ndata: ${request.get('Authorization')}\n\n`).end()
      : response.sendStatus(401),
  );
  expect(await sample.shown(3)).toEqual(['"secret"', 'undefined', '401']);
});

section(
  'eventsource 2 and @joeybaker/eventsource',
  'retries a 503, and reads any content type',
  async (code) => {
    const sample = await against(code, (request, response, count) =>
      count === 1
        ? response.sendStatus(503)
        : write(response, `event: update\ndata: ${request.get('Cookie')}\n\n`, 'text/plain'),
    );
    expect(await sample.shown(1)).toEqual(['"a=b"']);
  },
);

describe('eventsource 2: what differs', () => {
  const opening = `import { EventSource } from 'headwater-sse';`;

  test('readyState is 2 inside onerror after a 401, and dispatchEvent takes only an Event', async () => {
    const code = `${opening}
      const source = new EventSource(url);
      source.onerror = () => show(source.readyState);
      try { source.dispatchEvent({ type: 'update' }) } catch ({ name }) { show(name) }`;
    const sample = await against(code, (_, response) => response.sendStatus(401));
    expect(await sample.shown(2)).toEqual(['"TypeError"', '2']);
  });

  test('an https URL fails through a proxy that refuses CONNECT', async () => {
    const proxy = await serve((_, response) => write(response, 'data: a\n\n'));
    proxy.server.on('connect', (_, socket) => socket.end('HTTP/1.1 405 No\r\n\r\n'));
    const code = `${opening}
      const source = new EventSource(url.replace('http', 'https'), { proxy: url });
      source.onerror = source.onmessage = ({ status }) => show(status);`;
    expect(await start(code, proxy.url).shown(1)).toEqual(['405']);
  });

  test('the types that the page names take the place of the old ones', () =>
    consumer.compile(
      'old-types',
      {},
      {
        'app.ts': `
        import { EventSource, type ConnectionOptions, type ErrorEvent } from 'headwater-sse';
        const options: ConnectionOptions = { headers: { a: 'b' }, proxy: '', https: {}, rejectUnauthorized: true };
        const source = new EventSource('', options);
        source.onerror = (event: ErrorEvent) => event.status;
        // @ts-expect-error
        source.onerror = (event: MessageEvent) => event.data;`,
      },
    ));
});

describe('Inside a dependency', () => {
  covered.add('Inside a dependency');
  const text = sections.find((each) => each.startsWith('Inside a dependency'));
  const [direct, folderIndex, throughFolder] = samplesIn(text, 'json|js');

  /** Installs an app with `manifest`, whose one dependency asks for `eventsource` and exports what it gets. */
  async function install(name, range, manifest, files = {}) {
    const path = `${consumer.path}/${name}`;
    const dependencies = { library: 'file:library-1.0.0.tgz', ...manifest.dependencies };
    const all = {
      'package.json': { ...manifest, dependencies },
      'library/package.json': { name: 'library', version: '1.0.0', dependencies: { eventsource: range } },
      'library/index.js': `module.exports = require('eventsource');`,
      ...files,
    };
    consumer.write(Object.fromEntries(Object.entries(all).map(([file, code]) => [`${name}/${file}`, code])));
    await run('npm', ['pack', './library'], path);
    await run('npm', ['install', '--offline', '--no-audit', '--no-fund'], path);
    return `require('${path}/node_modules/library')`;
  }

  const after502 = (request, response, count) =>
    count === 1 ? response.sendStatus(502) : write(response, `data: ${request.get('Cookie')}\n\n`);

  test("an override serves eventsource 3's users, and not those of 2 or launchdarkly-eventsource", async () => {
    const manifest = JSON.parse(direct.replace('/path/to/headwater-sse.tgz', consumer.source));
    const library = await install('direct', '^3', manifest);
    const named = `new (${library}.EventSource)(url).onmessage = show;`;
    const sample = await against(named, (_, response) => write(response, 'data: a\n\n'));
    expect(await sample.shown(1)).toEqual(['"a"']);

    await (await against(`new (${library})(url);`, after502)).printed(/is not a constructor/);

    const retrying = `
      const source = new (${library}.EventSource)(url, { errorFilter: () => true });
      source.onerror = ({ status }) => show(status, source.readyState);`;
    expect(await (await against(retrying, after502)).shown(1)).toEqual(['502 2']);
  });

  test("the folder serves eventsource 2's users, and retries a 502", async () => {
    const manifest = JSON.parse(throughFolder);
    manifest.dependencies['headwater-sse'] = `file:${consumer.source}`;
    const library = await install('folder', '^2', manifest, {
      'eventsource/package.json': /`(\{ "name".*?)`/.exec(text)[1],
      'eventsource/index.js': folderIndex,
    });
    const code = `new (${library})(url, { headers: { Cookie: 'a=b' } }).onmessage = show;`;
    expect(await (await against(code, after502)).shown(1)).toEqual(['"a=b"']);
  });
});

section('event-source-polyfill', 'moves a Last-Event-ID header into the query', async (code) => {
  const sample = await against(
    code.replace('Authorization: token', `'Last-Event-ID': '7'`),
    (request, response) =>
      write(response, `data: ${request.query.lastEventId} ${request.get('Last-Event-ID')}\n\n`),
  );
  expect(await sample.shown(1)).toEqual(['"7 undefined"']);
});

section('event-source-polyfill', 'refuses a number in a string', async (code) => {
  const sample = await against(code.replace('45000', `'45000'`), (_, response) => response.end());
  await sample.printed(/TypeError: heartbeatTimeout must be a number/);
});

section('event-source-polyfill', "ignores the stream's heartbeatTimeout field", async (code) => {
  const sample = await against(
    `${code.replace('45000', '1000')} source.onerror = ({ message }) => show(message);`,
    (_, response) => write(response, 'heartbeatTimeout: 1500\n\n'),
  );
  expect(await sample.shown(1)).toEqual([expect.stringContaining('1000 ms')]);
});

section('event-source-polyfill', 'resumes from a server that reads only the query', async (code) => {
  const sample = await against(code, (request, response) =>
    request.get('Authorization') ? sendNext(response, request.query.lastEventId) : response.sendStatus(401),
  );
  expect(await sample.shown(2)).toEqual(['"event 1"', '"event 2"']);
});

section('@microsoft/fetch-event-source', 'posts, and ends with the response', async (code) => {
  const sample = await against(code, ({ method, body }, response) =>
    write(response, `: ping\n\ndata: ${method} ${body}\n\n`).end(),
  );
  expect([await sample.shown(1), await sample.exited]).toEqual([['"POST Hello"'], 0]);
});

section('@microsoft/fetch-event-source', 'keeps an empty first data line', async (code) => {
  const sample = await against(code, (_, response) => write(response, 'data:\ndata: a\n\n').end());
  expect(await sample.shown(1)).toEqual(['"\\na"']);
});

section('asyncsse', 'reads a mislabelled stream with no last blank line', async (code) => {
  const sample = await against(code, (_, response) =>
    write(response, 'event: a\ndata: 1\n\ndata: 2', 'application/json').end(),
  );
  expect([await sample.shown(2), await sample.exited]).toEqual([['"a" "1"', '"message" "2"'], 0]);
});

section('@ahoo-wang/fetcher-eventstream', 'reads a response', async (code) => {
  const sample = await against(code, (_, response) =>
    write(response, 'event: a\ndata: 1\n\ndata: 2\n\n').end(),
  );
  expect([await sample.shown(2), await sample.exited]).toEqual([['"a" "1"', '"message" "2"'], 0]);
});

section('evtsrc', 'the loop sees each message once, and ends at the marker', async (loop) => {
  const sample = await against(loop, (_, response) =>
    write(response, 'data: {}\n\nevent: other\ndata: x\n\ndata: b\n\ndata: END\n\n'),
  );
  expect([await sample.shown(2), await sample.exited]).toEqual([['"{}"', '"b"'], 0]);
});

section('evtsrc', 'the wait resolves at an open, and a later error rejects nothing', async (_, wait) => {
  const sample = await against(wait, (_, response, count) =>
    count === 1 ? sendNext(response) : response.sendStatus(401),
  );
  expect([await sample.shown(1), await sample.exited]).toEqual([['"open"'], 0]);
});

section('evtsrc', 'the wait rejects at an error, even one that is retried', async (_, wait) => {
  const sample = await against(wait, (_, response) => response.destroy());
  await sample.printed(/kind: 'network'/);
  expect(await sample.exited).toBe(1);
});

section('pushstream-client', 'hears of each lost connection, and outlasts an HTTP error', async (code) => {
  const sample = await against(code, (_, response, count) =>
    count === 2
      ? response.sendStatus(502)
      : write(response, `retry: 10\nevent: progress\ndata: {"done":${count}}\n\n`).end(),
  );
  expect(await sample.shown(4)).toEqual(['1', '"lost"', '"lost"', '3']);
});

section('react-native-sse', 'posts again after the end, and reports a status', async (code) => {
  const sample = await against(code, (request, response, count) =>
    count === 1
      ? write(response, `retry: 10\ndata: ${request.get('Authorization')} ${request.body}\n\n`).end()
      : response.sendStatus(401),
  );
  expect(await sample.shown(3)).toEqual(['"Bearer secret Hello"', 'undefined', '401']);
});

section('vue-sse', 'a handler gets the parsed data and the id', async (code) => {
  const sample = await against(code, (_, response) => write(response, 'id: 7\ndata: {"a":1}\n\n'));
  expect(await sample.shown(1)).toEqual(['{"a":1} "7"']);
});

section(
  '@aphorica/server-event-mgr and server-event-client',
  'a task gives its result',
  async (server, client) => {
    const port = await freePort();
    await untilListening(port, start(server.replace('3000', port)));
    expect(await start(client, `http://127.0.0.1:${port}`).shown(1)).toEqual(['"report is ready"']);
  },
);

test('no section of the page is left out here', () =>
  expect([...covered].sort()).toEqual(Object.keys(samples).sort()));

test('useEventSource works with the oldest Vue 3 too', async () => {
  const code = `
    import { effectScope, version, watch } from 'vue';
    import { useEventSource } from 'headwater-sse/vue';
    const scope = effectScope();
    scope.run(() => {
      const { data, connect } = useEventSource(url);
      watch(data, (value) => (show(version, value), scope.stop()));
      connect();
    });`;
  const sample = await against(code, (_, response) => write(response, 'data: a\n\n'));
  expect([await sample.shown(1), await sample.exited]).toEqual([['"3.2.0" "a"'], 0]);
});
