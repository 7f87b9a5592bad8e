import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { chromiumPath } from '../support/chromium.js';
import { afterwards, openStream, serve } from '../support/fixtures.js';
import { freePort } from '../support/listen.js';
import { createModel, producerOf } from '../support/model.js';
import { express, headwater, headwaterServer } from '../support/modules.js';
import { useChromium } from '../support/pages.js';
import { outputOf, startScript, untilListening } from '../support/processes.js';
import { redisServer, startRedis } from '../support/redis.js';
import { describeWith } from '../support/requirements.js';
import { forNode, forPage, samplesUnder } from './recipes.js';

const PAGE = 'docs/resumable-recipes.md';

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
  const [server, client] = samplesUnder('docs/resumable-streams.md', 'A server and a client').map((code) =>
    code.replace('3000', port),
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

describeWith({ Chromium: chromiumPath }, 'the recipe for a reload', () => {
  const newProfile = useChromium();
  let answers, model, tab;

  const start = (call) =>
    tab.evaluate(`
      globalThis.shown = '';
      globalThis.outcome = recipe.${call}(token) => (shown += token)).then(() => 'resolved', ({ status, body }) => ({ status, body }));
      undefined`);
  const see = (text) => tab.waitForFunction((text) => globalThis.shown === text, text);
  const reload = () => tab.reload().then(() => start('resume('));
  const outcome = () => tab.evaluate('outcome.then((ending) => [ending, shown, sessionStorage.length])');

  beforeEach(async () => {
    const script = await forPage(samplesUnder(PAGE, 'Keeping an answer over a reload')[0], 'recipe');
    model = createModel();
    answers = new headwaterServer.ResumableStreams({ onError() {} });
    const { url } = await serve(
      express()
        .get('/', (_, response) => response.send('<!doctype html><script src="app.js"></script>'))
        .get('/app.js', (_, response) => response.type('js').send(script))
        .post('/answers/:id', express.text(), (request, response) =>
          answers.serve(request, response, request.path, producerOf(model, request.body)),
        )
        .get('/answers/:id', (request, response) => answers.serve(request, response, request.path))
        .delete('/answers/:id', ({ path }, response) =>
          answers.cancel(path).then(() => response.sendStatus(204)),
        ),
    );
    afterwards(model.finish);
    tab = await (await newProfile()).newPage();
    await tab.goto(url);
    await start("ask('Hello', ");
    model.say('a', 'b');
    await see('ab');
  });

  test('goes on over two reloads, asks once, and then forgets the answer', async () => {
    await reload();
    model.say('c');
    await see('abc');
    await reload();
    model.finish();
    expect(await outcome()).toEqual(['resolved', 'abc', 0]);
    await reload();
    expect([await outcome(), model.prompts]).toEqual([['resolved', '', 0], ['Hello']]);
  });

  test.each([
    ['finish', 'resolved'],
    ['fail', { status: 410, body: '{"state":"failed"}' }],
  ])('learns of a %s that came while the page was away', async (step, ending) => {
    await tab.reload();
    model.say('c');
    model[step]();
    await start('resume(');
    expect(await outcome()).toEqual([ending, 'abc', 0]);
  });

  test('stops the producer after a reload', async () => {
    await reload();
    await tab.evaluate('recipe.stop()');
    await model.aborted;
    expect(await outcome()).toEqual([CANCELLED, 'ab', 0]);
  });

  test('does not ask again for an answer that has gone', async () => {
    await tab.reload();
    await answers.delete(await tab.evaluate('sessionStorage.answer'));
    await start('resume(');
    expect([await outcome(), model.prompts]).toMatchObject([[{ status: 404 }, '', 0], ['Hello']]);
  });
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
