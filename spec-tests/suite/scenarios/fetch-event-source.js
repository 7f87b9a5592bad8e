import { equal, matches, rejectionOf } from '../assert.js';
import { createLog } from '../context.js';
import { wholeLibrary } from '../registry.js';

const ending = (body) => ({ body, then: 'end' });
const scenario = (name, run) => wholeLibrary(`fetchEventSource: ${name}`, run, 'fetch|react-native');
const rethrow = (error) => {
  throw error;
};

scenario("messages have the original's shape, and a clean end resolves", async (t, { fetchEventSource }) => {
  const body = ':hb\n\nid: 1\nretry: 9\ndata: a\n\nevent: message\ndata: b\n\nid: 2\n\nevent: done\n\n';
  const server = await t.serve(ending(body));
  const calls = [];
  await fetchEventSource(server.url, {
    method: 'POST',
    headers: { 'X-A': '1' },
    body: 'text',
    openWhenHidden: false,
    onopen: async (response) => calls.push(t.has('fetch') ? response instanceof Response : response.ok),
    onmessage: (message) => calls.push(message),
    onclose: () => calls.push('close'),
  });
  equal(calls, [
    true,
    { id: '1', event: '', data: 'a', retry: 9 },
    { id: '', event: 'message', data: 'b', retry: undefined },
    { id: '', event: 'done', data: '', retry: undefined },
    'close',
  ]);
  const { method, headers, body: sent } = await server.request();
  equal([method, headers['x-a'], headers.accept, sent], ['POST', '1', 'text/event-stream', 'text']);
});

scenario('onopen replaces the checks', async (t, { fetchEventSource }) => {
  const { url } = await t.serve({
    status: 500,
    headers: { 'Content-Type': 'a/b' },
    body: 'data: a\n\n',
    then: 'end',
  });
  const data = [];
  await fetchEventSource(url, { onopen() {}, onmessage: (message) => data.push(message.data) });
  equal(data, ['a']);
  equal((await rejectionOf(fetchEventSource(url, { onerror: rethrow }))).status, 500);
});

scenario('onopen can read the body, and what it throws reaches onerror', async (t, { fetchEventSource }) => {
  const { url } = await t.serve({ status: 401, body: '"expired"', then: 'end' });
  const onopen = async (response) => rethrow(await response.json());
  equal(await rejectionOf(fetchEventSource(url, { onopen, onerror: rethrow })), 'expired');
});

scenario('a failed POST is retried by default', async (t, { fetchEventSource }) => {
  const server = await t.serve({ status: 503, then: 'end' }, ending(''));
  await fetchEventSource(server.url, { method: 'POST', body: 'again' });
  equal((await server.request(1)).body, 'again');
});

scenario('a throw from onmessage or onclose is retried from the last id', async (t, { fetchEventSource }) => {
  const server = await t.serve('id: 1\ndata: bad\n\n', ending('id: 2\n\n'), ending(''));
  const errors = [];
  await fetchEventSource(server.url, {
    onmessage: () => rethrow('message'),
    onclose: () => errors.length === 1 && rethrow('close'),
    onerror: (error) => errors.push(error),
  });
  const idOf = async (index) => (await server.request(index)).headers['last-event-id'];
  equal([errors, await idOf(1), await idOf(2)], [['message', 'close'], '1', '2']);
});

scenario('an abort resolves, while reading and while waiting', async (t, { fetchEventSource }) => {
  for (const response of ['data: a\n\n', { status: 500, then: 'end' }]) {
    const server = await t.serve(response);
    const controller = new AbortController();
    const calls = createLog();
    const onerror = () => calls.add('error') || 600000;
    const running = fetchEventSource(server.url, {
      signal: controller.signal,
      onmessage: calls.add,
      onclose: calls.add,
      onerror,
    });
    await calls.nth(1);
    controller.abort();
    await Promise.all([running, server.closed()]);
    equal(calls.entries.length, 1);
  }
});

scenario(
  'a Request, a custom fetch and other fetch options are passed on',
  async (t, { fetchEventSource }) => {
    const server = await t.serve(ending(''));
    await fetchEventSource(new Request(server.url, { method: 'PUT', headers: { 'X-A': '1' }, body: 'text' }));
    const { method, headers, body } = await server.request();
    equal([method, headers['x-a'], body], ['PUT', '1', 'text']);

    const calls = [];
    const custom = (input, init) => calls.push([input, init.redirect]) && fetch(server.url);
    await fetchEventSource('/relative', { fetch: custom, redirect: 'manual' });
    equal(calls, [['/relative', 'manual']]);
  },
);

scenario('a wrong option rejects instead of being retried', async (t, { fetchEventSource }) => {
  matches((await rejectionOf(fetchEventSource(t.origin, { body: 'on a GET' }))).message, /^body must/);
});

scenario(
  'an event past maxBufferSize is not asked for again, unless onerror says so',
  async (t, { fetchEventSource }) => {
    const server = await t.serve(`retry: 1\ndata: ${'x'.repeat(100)}\n\n`);
    const init = { method: 'POST', maxBufferSize: 50 };
    equal((await rejectionOf(fetchEventSource(server.url, init))).kind, 'too-large');
    const calls = [];
    await fetchEventSource(server.url, {
      ...init,
      onerror: ({ kind }) => (calls.push(kind) === 1 ? 1 : undefined),
      onclose: () => calls.push('close'),
    });
    equal([calls, (await server.methods()).length], [['too-large', 'too-large'], 3]);
  },
);

scenario('flushOnEnd delivers the event that the stream ends inside', async (t, { fetchEventSource }) => {
  const { url } = await t.serve(ending('data: a\n\ndata: b'));
  const data = [];
  for (const flushOnEnd of [false, true])
    await fetchEventSource(url, { flushOnEnd, onmessage: (message) => data.push(message.data) });
  equal(data, ['a', 'a', 'b']);
  for (const name of ['flushOnEnd', 'maxBufferSize'])
    equal((await rejectionOf(fetchEventSource(url, { [name]: 'yes' }))).message.split(' ')[0], name);
});

scenario('a body that is no stream rejects where there is no onerror', async (t, { fetchEventSource }) => {
  const server = await t.serve(ending('Too many requests'));
  equal((await rejectionOf(fetchEventSource(server.url))).body, 'Too many requests');
  equal(await server.methods(), ['GET']);
});
