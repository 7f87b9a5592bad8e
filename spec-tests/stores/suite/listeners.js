import express from 'express';
import { connectListener } from 'headwater-sse';
import { createListenerRouter } from 'headwater-sse/express';
import { ListenerRegistry } from 'headwater-sse/server';
import { createLog } from '../../suite/context.js';
import { afterwards, connect, serve } from '../../support/fixtures.js';

/** An app that finishes the task `quick` at once, refuses `refused`, and leaves any other to the test. */
export async function startApp(registryOptions, routerOptions) {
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

/** What a registry does with any store. `createStore` gives an empty one. */
export function testRegistries(createStore) {
  const start = async (options, routerOptions) =>
    startApp({ store: await createStore(), ...options }, routerOptions);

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
    listener.on('listeners.changed', ({ count }) =>
      counts.add({ count, previous: counts.entries.at(-1)?.count }),
    );
    const away = await registry.makeId('away');
    await counts.nth(1, ({ count, previous }) => previous === 2 && count === 1);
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

  test('close() waits for a completion that is on its way, and a later one is still stored', async () => {
    const { registry } = await start();
    const id = await registry.makeId('page');
    let isStored = false;
    void registry.notifyCompletion(id, 1).then((outcome) => (isStored = outcome));
    await registry.close();
    await new Promise(setImmediate);
    expect([isStored, await registry.notifyCompletion(id, 2)]).toEqual([true, true]);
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
