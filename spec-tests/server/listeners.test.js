import { createListenerRouter } from 'headwater-sse/express';
import { ListenerRegistry } from 'headwater-sse/server';
import { chromiumPath } from '../support/chromium.js';
import { connect, serve } from '../support/fixtures.js';
import { useChromium, withLibraryPage } from '../support/pages.js';
import { describeWith } from '../support/requirements.js';
import { startApp } from '../stores/suite/listeners.js';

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

  test.each([false, true])('with cors: %s, OPTIONS and HEAD change nothing on any route', async (cors) => {
    const { get, registry, submitted } = await startApp({}, { cors, debug: true });
    const id = await registry.makeId('page');
    const routes = [
      'make-id/a',
      `register-listener/${id}`,
      `disconnect-registrant/${id}`,
      `submit-task/${id}/slow`,
      'clear-registrants',
    ];
    for (const route of routes) {
      const [preflight, head] = [
        await get(route, { method: 'OPTIONS' }),
        await get(route, { method: 'HEAD' }),
      ];
      // Without `cors`, Express answers OPTIONS itself.
      expect([route, preflight.status]).toEqual([route, cors ? 204 : 200]);
      expect([route, head.status]).toEqual([route, route.startsWith('submit-task') ? 404 : 204]);
    }
    expect([await registry.listRegistrants(), submitted.entries]).toEqual([[id], []]);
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
