import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { afterwards, openStream, serve } from '../support/fixtures.js';
import { freePort } from '../support/listen.js';
import { headwater } from '../support/modules.js';
import { outputOf, startScript, untilListening } from '../support/processes.js';
import { redisServer, startRedis } from '../support/redis.js';
import { describeWith } from '../support/requirements.js';
import { forNode, samplesUnder } from './recipes.js';

const PAGE = 'docs/resumable-streams.md';

async function dataOf(events) {
  const all = [];
  for await (const { data } of events) all.push(data);
  return all;
}

const read = (url, options) =>
  headwater.streamEvents(url, {
    format: ({ data }) => JSON.parse(data).token,
    endMarker: '[DONE]',
    reconnect: true,
    ...options,
  });

const CANCELLED = { status: 410, body: '{"state":"cancelled"}' };

test('the first sample answers its client, replays, and cancels', async () => {
  const port = await freePort();
  const [server, client] = samplesUnder(PAGE, 'A server and a client').map((code) =>
    code.replace(/\b3000\b/, port),
  );
  const running = startScript(server);
  afterwards(running.stop);
  await untilListening(port, running);
  expect((await outputOf(client)).split('\n').map((line) => JSON.parse(line).token)).toEqual(
    'One word at a time'.split(' '),
  );

  const url = `http://127.0.0.1:${port}/answers/1`;
  const events = read(url, { method: 'POST', body: 'word '.repeat(1000) });
  await events.next();
  await fetch(url, { method: 'DELETE' });
  await expect(dataOf(events)).rejects.toMatchObject(CANCELLED);
  expect((await read(url, { reconnect: false }).next()).value.data).toBe('word');
});

/** A process answers one request. It exits once the response has ended and what `waitUntil` got has settled. */
const HOST = `
  import { serve } from '@hono/node-server';
  import { streamEvents } from 'headwater-sse';

  const pending = [];
  function waitUntil(promise) {
    pending.push(promise);
  }
  const userOf = async (request) => request.headers.get('X-User');
  async function* askModel(body, signal) {
    for await (const { data } of streamEvents(process.env.MODEL_URL, { method: 'POST', body, signal })) yield data;
  }
  function fetch(request, { outgoing }) {
    outgoing.on('close', () => {
      Promise.allSettled(pending).then(() => process.exit());
      setImmediate(() => console.log('outlived its response'));
    });
    return { GET, POST, DELETE }[request.method](request);
  }
  serve({ fetch, hostname: '127.0.0.1', port: 0 }, ({ port }) => console.log('port', port));`;

describeWith({ Redis: redisServer }, 'the recipe for a serverless host', () => {
  let invoke, first, upstream;
  const headers = { 'X-User': 'first' };

  beforeEach(async () => {
    const [redis, model] = await Promise.all([startRedis(), serve(() => {})]);
    const code = (await forNode(samplesUnder(PAGE, 'Serverless hosts')[0])) + HOST;
    const env = { REDIS_URL: `redis://127.0.0.1:${redis.port}`, MODEL_URL: model.url };
    invoke = async () => {
      const instance = startScript(code, [], { env });
      afterwards(instance.stop);
      const [, port] = await instance.printed(/port (\d+)\n/);
      return Object.assign(instance, { url: `http://127.0.0.1:${port}/answers/1` });
    };

    first = await invoke();
    const events = read(first.url, { method: 'POST', body: 'Hello', headers });
    const [arriving, [request, response]] = [events.next(), await once(model.server, 'request')];
    expect(await text(request)).toBe('Hello');
    (upstream = openStream(response)).write('data: a\n\n');
    await arriving;
    await events.return();
    await first.printed(/outlived its response/);
  });

  test('the producer outlives its response, and another instance serves all of it', async () => {
    upstream.end('data: b\n\n');
    expect(await first.exited).toBe(0);
    expect(await dataOf(read((await invoke()).url, { headers }))).toEqual(['a', 'b']);
  });

  test("a cancel on another instance ends the model's request, and frees the first", async () => {
    const closed = once(upstream, 'close');
    expect((await fetch((await invoke()).url, { method: 'DELETE', headers })).status).toBe(204);
    await closed;
    expect(await first.exited).toBe(0);
  });

  test('another user has no such answer', async () => {
    expect((await fetch((await invoke()).url, { headers: { 'X-User': 'second' } })).status).toBe(404);
  });
});
