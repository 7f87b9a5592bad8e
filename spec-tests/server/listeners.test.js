import express from 'express';
import { connectListener } from 'headwater-sse';
import { createListenerRouter } from 'headwater-sse/express';
import { RedisStore } from 'headwater-sse/redis';
import { ListenerRegistry } from 'headwater-sse/server';
import { createLog } from '../suite/context.js';
import { chromiumPath } from '../support/chromium.js';
import { afterwards, connect, serve } from '../support/fixtures.js';
import { useChromium, withLibraryPage } from '../support/pages.js';
import { connectRedis, redisServer, startRedis } from '../support/redis.js';
import { describeWith } from '../support/requirements.js';

/** An app that finishes the task `quick` at once, refuses `refused`, and leaves any other to the test. */
async function startApp(registryOptions, routerOptions) {
  const registry = new ListenerRegistry(registryOptions);
  afterwards(() => registry.close());
  const submitted = createLog();
  const prefix = routerOptions?.prefix ?? '/sse';
  const app = express()
    .use(createListenerRouter(registry, routerOptions))
    .put(`${prefix}/submit-task/:id/:taskId`, async ({ params: { id, taskId } }, response) => {
      if (taskId === 'quick') await registry.notifyCompletion(id, taskId, { done: true });
      response.sendStatus(taskId === 'refused' ? 429 : 202);
      submitted.add(taskId);
    });
  const server = await serve(app);

  async function listen(name = 'page', options) {
    const listener = await connectListener(name, server.url, { retry: 5, ...options });
    afterwards(() => listener.disconnect());
    await listener.latest('registered');
    return listener;
  }
  const get = (path, init) => fetch(`${server.url}/sse/${path}`, init);
  return { ...server, registry, submitted, listen, get };
}

/** Headers for a listener, and a switch that keeps it from reconnecting until it is let back. */
function gate() {
  let open;
  const state = { headers: () => state.closed, letBack: () => open() };
  state.keepAway = () => (state.closed = new Promise((resolve) => (open = resolve)));
  return state;
}

function testRegistries(createStores) {
  let store;
  beforeEach(async () => void (store = await createStores()));
  const start = async (options, routerOptions) =>
    startApp({ store: await store(), ...options }, routerOptions);

  test('a task resolves with its result, for its own listener alone', async () => {
    const { registry, listen, submitted } = await start();
    const [listener, other] = [await listen('a/b é?'), await listen('a/b é?')];
    expect(listener.id).toMatch(/^a\/b é\?_[\da-f]{32}$/);
    const results = [listener.submitTask('x/1'), listener.submitTask('x/1'), other.submitTask('x/1')];
    await submitted.nth(2);
    expect(await registry.notifyCompletion(listener.id, 'x/1', 0)).toBe(true);
    await registry.notifyCompletion(other.id, 'x/1');
    expect(await Promise.all(results)).toEqual([0, 0, undefined]);
    expect(await listener.latest('task.completed')).toEqual({ taskId: 'x/1', result: 0 });
  });

  test('a completion that comes before the answer to its submission counts', async () => {
    expect(await (await (await start()).listen()).submitTask('quick')).toEqual({ done: true });
  });

  test('a completion while the listener is away arrives when it returns', async () => {
    const { registry, listen, submitted, cut } = await start();
    const { headers, keepAway, letBack } = gate();
    const listener = await listen('page', { headers });
    const result = listener.submitTask('slow');
    await listener.submitTask('quick');
    await submitted.nth(2);
    keepAway();
    cut();
    await listener.next('stream.error');
    await registry.notifyCompletion(listener.id, 'slow', 'late');
    letBack();
    expect(await result).toBe('late');
  });

  test('a completion before the first connection arrives too', async () => {
    const { registry, url } = await start();
    const id = await registry.makeId('page');
    await registry.notifyCompletion(id, 7, 'early');
    const client = connect(`${url}/sse/register-listener/${id}`, {}, 'registered', 'task.completed');
    await client.until('task.completed');
    expect(client.data().map(JSON.parse)).toEqual([{ id }, { taskId: '7', result: 'early' }]);
  });

  test('a listener that is away is swept, and one that is connected never is', async () => {
    const { registry, listen } = await start({ timeout: 200, announceChanges: true });
    const listener = await listen();
    const counts = createLog();
    listener.on('listeners.changed', ({ count }) => counts.add({ count }));
    const away = await registry.makeId('away');
    await counts.nth(1, ({ count }) => count === 2);
    counts.entries.length = 0;
    await counts.nth(1, ({ count }) => count === 1);
    expect(await registry.listRegistrants()).toEqual([listener.id]);
    expect(await registry.notifyCompletion(away, 'x')).toBe(false);
  });

  test('a listener that returns after it was removed gets a new id, and its tasks reject', async () => {
    const { registry, listen, submitted } = await start();
    const listener = await listen();
    const { id } = listener;
    const result = listener.submitTask('slow');
    await submitted.nth(1);
    expect(await registry.clearRegistrants()).toEqual([id]);
    await expect(result).rejects.toThrow('removed this listener');
    expect(await listener.submitTask('quick')).toEqual({ done: true });
    expect([listener.id === id, await registry.listRegistrants()]).toEqual([false, [listener.id]]);
  });

  test('disconnecting unregisters and rejects pending tasks, and connect() registers anew', async () => {
    const { registry, listen } = await start();
    const listener = await listen();
    const result = listener.submitTask('slow').catch((error) => error);
    await listener.disconnect();
    expect([(await result).kind, await registry.isRegistered(listener.id)]).toEqual(['ended', false]);
    await expect(listener.submitTask('quick')).rejects.toThrow('disconnected');
    await listener.connect();
    expect(await listener.submitTask('quick')).toEqual({ done: true });
  });

  test('names and numbers have limits, and ids match exactly', async () => {
    const { registry, get, listen } = await start({ maxListeners: 1 });
    expect((await get(`make-id/${'x'.repeat(129)}`)).status).toBe(400);
    const id = await (await get('make-id/page')).text();
    await expect(listen()).rejects.toMatchObject({
      status: 503,
      body: expect.stringMatching(/maxListeners/),
    });
    for (const wrong of ['page', id.slice(0, -1), `${id}0`, '__proto__']) {
      const paths = [`register-listener/${wrong}`, `disconnect-registrant/${wrong}`];
      const responses = [...paths.map((path) => get(path)), get(`submit-task/${wrong}/1`, { method: 'PUT' })];
      expect((await Promise.all(responses)).map(({ status }) => status)).toEqual([404, 404, 404]);
    }
    expect(await registry.listRegistrants()).toEqual([id]);
  });
}

describe('in memory', () => testRegistries(() => () => undefined));

describeWith({ 'redis-server': redisServer }, 'in Redis', () => {
  let redis;
  const newStore = async () => new RedisStore(await connectRedis(redis));
  testRegistries(async () => {
    redis = await startRedis();
    return newStore;
  });

  test('a completion or a removal in one process reaches a listener on another', async () => {
    const [here, there] = [
      await startApp({ store: await newStore() }),
      await startApp({ store: await newStore() }),
    ];
    const listener = await there.listen();
    const result = listener.submitTask('slow');
    await here.registry.notifyCompletion(listener.id, 'slow', 'from afar');
    expect(await result).toBe('from afar');

    const { id } = listener;
    const registered = listener.next('registered');
    await here.registry.disconnectRegistrant(id);
    expect((await registered).id).not.toBe(id);
    await listener.disconnect();
    expect(await (await connectRedis(redis)).keys('*')).toEqual([]);
  });
});

describe('the router', () => {
  const routes = ['make-id/a', 'register-listener/a', 'disconnect-registrant/a'];
  const debugRoutes = ['list-registrants', 'clear-registrants', 'trigger-cleanup'];

  test('a refused submission rejects with its status', async () => {
    const listener = await (await startApp()).listen();
    await expect(listener.submitTask('refused')).rejects.toMatchObject({ kind: 'http', status: 429 });
    await expect(listener.submitTask('..')).rejects.toThrow('taskId');
  });

  test('the debug routes are there only when asked for', async () => {
    const plain = await startApp();
    for (const path of debugRoutes) expect((await plain.get(path)).status).toBe(404);
    const { listen } = await startApp({}, { debug: true, prefix: '/api/events' });
    const listener = await listen('page', { prefix: 'api/events/' });
    expect([await listener.fetchRegistrants(), await listener.triggerCleanup()]).toEqual([[listener.id], []]);
  });

  test('authorize guards every route, and no answer may be cached', async () => {
    const authorize = async (request) => request.get('Authorization') === 'yes';
    const { get, listen } = await startApp({}, { debug: true, authorize });
    const requests = [...routes, ...debugRoutes].map((path) => get(path));
    for (const { status, headers } of await Promise.all([
      ...requests,
      get('submit-task/a/b', { method: 'PUT' }),
    ])) {
      expect([status, headers.get('cache-control')]).toEqual([403, 'no-store']);
    }
    const listener = await listen('page', { headers: { Authorization: 'yes' } });
    expect(await listener.submitTask('quick')).toEqual({ done: true });
  });

  test('authorize sees the id, and lets nothing through by rejecting', async () => {
    const ids = [];
    const authorize = ({ params }) => (ids.push(params.id), Promise.reject());
    const { get, submitted, server } = await startApp({}, { authorize });
    server.listeners('request')[0].set('env', 'test');
    expect((await get('submit-task/mine/1', { method: 'PUT' })).status).toBe(500);
    expect([ids, submitted.entries]).toEqual([['mine'], []]);
  });

  test('a swept listener keeps asking for a new id as its reconnect options say', async () => {
    let refusals = 0;
    const authorize = ({ params }) => !params.name || refusals-- <= 0;
    const { registry, listen } = await startApp({}, { authorize });
    const listener = await listen('page', { retryStatuses: [403] });
    const { id } = listener;
    refusals = 2;
    const registered = listener.next('registered');
    await registry.clearRegistrants();
    expect([(await registered).id === id, refusals]).toEqual([false, -1]);
  });

  test('a listener with no last id is told of completions that were trimmed', async () => {
    const { registry, url } = await startApp();
    const id = await registry.makeId('page');
    for (let task = 0; task <= 1000; task++) await registry.notifyCompletion(id, task);
    const client = connect(`${url}/sse/register-listener/${id}`, {}, 'task.completed', 'channel.gap');
    await client.until('channel.gap');
    expect(client.data()).toHaveLength(1001);
  });

  test('a name stays text, a bad escape is a plain 400, and HEAD changes nothing', async () => {
    const { get, registry } = await startApp();
    expect((await get('make-id/a', { method: 'HEAD' })).status).toBe(204);
    expect(await registry.listRegistrants()).toEqual([]);
    const { headers } = await get('make-id/%3Cscript%3E', { headers: { Origin: 'http://127.0.0.1:1' } });
    expect(headers.get('content-type')).toMatch(/^text\/plain/);
    expect(headers.get('access-control-allow-origin')).toBe(null);
    const bad = await get('make-id/%E0');
    expect([bad.status, await bad.text()]).toEqual([400, 'The path has a bad % escape.']);
  });

  test('only the listed origins are allowed', async () => {
    const { get } = await startApp({}, { cors: ['http://127.0.0.1:1'] });
    const { headers } = await get('make-id/a', { headers: { Origin: 'http://127.0.0.1:2' } });
    expect(headers.get('access-control-allow-origin')).toBe(null);
    expect(() => createListenerRouter(new ListenerRegistry(), { cors: 'http://127.0.0.1/path' })).toThrow(
      'cors',
    );
  });
});

describeWith({ Chromium: chromiumPath }, 'a listener in a browser', () => {
  const newProfile = useChromium();

  test.each(['fetch', 'xhr'])('works and resumes across origins over %s', async (transport) => {
    const site = await serve(withLibraryPage((_, response) => response.end()));
    const app = await startApp({}, { cors: site.url, authorize: (request) => request.get('X-Token') });
    const page = await (await newProfile()).newPage();
    await page.goto(site.url);
    const id = await page.evaluate(
      async ([url, transport]) => {
        const options = { transport, retry: 5, withCredentials: true, headers: { 'X-Token': 'yes' } };
        window.listener = await window.Headwater.connectListener('page', url, options);
        window.result = window.listener.submitTask('slow');
        await window.listener.submitTask('quick');
        window.errors = [];
        window.listener.on('stream.error', ({ kind }) => window.errors.push(kind));
        return window.listener.id;
      },
      [app.url, transport],
    );
    await app.submitted.nth(2);
    app.cut();
    await app.registry.notifyCompletion(id, 'slow', 'done');
    expect(await page.evaluate(async () => [await window.result, window.errors])).toEqual([
      'done',
      ['network'],
    ]);
  });
});
