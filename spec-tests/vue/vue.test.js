/** @jest-environment jsdom */
import { createLog } from '../suite/context.js';
import { serve } from '../support/fixtures.js';

/** Each request is a stream that the test writes to. `/refused`, `/no-credit` and `/dead` fail. */
async function startServer() {
  const opened = createLog();
  const server = await serve((request, response) => {
    response.setHeader('Access-Control-Allow-Origin', location.origin);
    response.setHeader('Access-Control-Allow-Credentials', 'true');
    response.setHeader('Access-Control-Allow-Headers', 'X-Token');
    if (request.method === 'OPTIONS') return response.end();
    const closed = new Promise((resolve) => response.on('close', resolve));
    opened.add({ request, closed, send: (text) => response.write(text), end: () => response.end() });
    if (request.url === '/dead') return response.destroy();
    const isRefused = request.url.startsWith('/refused');
    response.writeHead(isRefused ? 401 : 200, { 'Content-Type': 'text/event-stream' });
    if (request.url === '/no-credit') return response.end('{"error":"no credit"}');
    response[isRefused ? 'end' : 'write']('retry: 1\n\n');
  });
  return { url: server.url, stream: (count = 1) => opened.nth(count), opened: opened.entries };
}

const versions = {
  vue(Vue, component, plugin) {
    const app = Vue.createApp(component).use(...plugin);
    return { app, vm: app.mount(document.createElement('div')), unmount: () => app.unmount() };
  },
  vue2(Vue, component, plugin) {
    Object.assign(Vue.config, { productionTip: false, devtools: false });
    const vm = new (Vue.use(...plugin))(component).$mount();
    return { app: Vue, vm, unmount: () => vm.$destroy() };
  },
};

describe.each(Object.keys(versions))('with %s', (version) => {
  let Vue, library, server, warnings;
  beforeEach(async () => {
    jest.resetModules();
    Vue = jest.requireActual(version);
    jest.doMock('vue', () => Vue);
    library = require('headwater-sse/vue');
    server = await startServer();
    warnings = [];
    for (const level of ['warn', 'error'])
      jest.spyOn(console, level).mockImplementation((text) => warnings.push(text));
  });
  afterEach(() => expect(warnings.filter((text) => /Vue warn/.test(text))).toEqual([]));

  const mount = (component, defaults) =>
    versions[version](Vue, { render: () => Vue.h('p'), ...component }, [library.default, defaults]);
  const until = (source, isRight) =>
    new Promise((resolve) => Vue.watch(source, (value) => isRight(value) && resolve(), { immediate: true }));
  const next = (client, type) => new Promise((resolve) => client.once(type, resolve));

  function use(url, options, inSetup) {
    let feed;
    const mounted = mount({
      setup() {
        feed = library.useEventSource(url, options);
        inSetup?.(feed);
        return () => Vue.h('p', `${feed.state.value} ${feed.data.value}`);
      },
    });
    return { ...mounted, ...feed };
  }

  test('$sse clients take defaults, handlers and chained calls, as in vue-sse', async () => {
    const calls = [];
    const removed = () => calls.push('removed');
    const { app, vm } = mount({}, { url: server.url, polyfill: true, forcePolyfill: true });
    expect(app.$sse).toBe(vm.$sse);
    const client = vm.$sse
      .create({
        handlers: { message: (data, id, event) => calls.push([data, id, event.type]) },
        withCredentials: true,
        polyfillOptions: { headers: { 'X-Token': 'yes' } },
      })
      .on('', removed)
      .once('', () => calls.push('once'));
    expect([client.source, await client.connect(), await client.connect()]).toEqual([null, client, client]);
    client.off('message', removed);
    const { request, send, closed } = await server.stream();
    expect([request.headers['x-token'], client.source.withCredentials]).toEqual(['yes', true]);

    send('id: 1\ndata: {"a":1}\n\ndata: b\n\nevent: done\ndata\n\n');
    await next(client, 'done');
    expect(calls).toEqual([['{"a":1}', '1', 'message'], 'once', ['b', '1', 'message']]);
    client.disconnect();
    await closed;
    expect([client.source, server.opened.length]).toEqual([null, 1]);
  });

  test("on('error') hears of bad JSON and of drops, and reconnects have no limit", async () => {
    const client = mount().app.$sse.create({
      url: server.url,
      format: 'json',
      polyfillOptions: { retry: 0 },
    });
    await client.connect();
    (await server.stream()).send('event: ping\ndata: no JSON\n\ndata: {\n\ndata: [1]\n\n');
    const [error, data] = await Promise.all([next(client, 'error'), next(client, '')]);
    expect([error.kind, error.body, data]).toEqual(['format', '{', [1]]);
    for (let count = 1; count <= 12; count++) {
      (await server.stream(count)).end();
      expect((await next(client, 'error')).kind).toBe('ended');
    }
    await next(client, 'open');
    client.disconnect();
  });

  test('as JSON, an empty event is skipped unless it has a name', async () => {
    const client = await mount().app.$sse.create({ url: server.url, format: 'json' }).connect();
    const heard = [];
    client.on('', (data) => heard.push(data));
    (await server.stream()).send('id: 1\ndata:\n\ndata: 2\n\nevent: done\ndata:\n\n');
    expect([await next(client, 'done'), heard]).toEqual([undefined, [2]]);
    client.disconnect();
  });

  test("on('error') is given an API's error that came in place of the stream", async () => {
    const client = await mount()
      .app.$sse.create(server.url + '/no-credit')
      .connect();
    expect(await next(client, 'error')).toMatchObject({ kind: 'format', body: '{"error":"no credit"}' });
    client.disconnect();
  });

  test("with reconnect: 'always', connect() rejects only once the client has given up", async () => {
    const config = { url: server.url + '/refused', polyfillOptions: { reconnect: 'always', retry: 0 } };
    await expect(mount().vm.$sse.create(config).connect()).rejects.toMatchObject({ status: 401 });
    expect(server.opened).toHaveLength(3);
  });

  test.each([
    ['/refused', 'http'],
    ['/dead', 'network'],
  ])('connect() rejects and stops when its first attempt is %s', async (path, kind) => {
    const client = mount().vm.$sse.create(server.url + path);
    await expect(client.connect()).rejects.toMatchObject({ kind });
    expect(client.source).toBe(null);
  });

  test('a disconnect before the stream opens is no failure', async () => {
    const { $sse } = mount().vm;
    const client = $sse.create({ url: server.url, format: 'unknown' });
    const settled = jest.fn();
    client.connect().then(settled, settled);
    client.disconnect();
    (await $sse.create(server.url).connect()).disconnect();
    expect(settled).not.toHaveBeenCalled();
  });

  test.each([true, false])('with cleanup: %s, clients go with their component or stay', async (cleanup) => {
    const { app, vm, unmount } = mount({ sse: { cleanup } }, { url: server.url });
    const [own, apps] = await Promise.all([vm.$sse.create().connect(), app.$sse.create().connect()]);
    unmount();
    expect([own.source === null, apps.source === null]).toEqual([cleanup, false]);
    for (const client of [own, apps]) client.disconnect();
  });

  test('useEventSource renders, sees equal messages twice, and closes with its component', async () => {
    const seen = [];
    const { vm, event, unmount, state } = use(server.url, {}, (feed) => {
      Vue.watch(feed.event, ({ data }) => seen.push(data));
      feed.on('last', (data) => seen.push(`on ${data}`));
    });
    const { send, closed } = await server.stream();
    send('data: a\n\ndata: a\n\nevent: last\ndata: <b>\n\n');
    await until(event, (value) => value?.type === 'last');
    await Vue.nextTick();
    expect([seen, vm.$el.textContent]).toEqual([['a', 'a', 'on <b>', '<b>'], 'connected <b>']);
    unmount();
    await closed;
    expect(state.value).toBe('disconnected');
  });

  test('it follows its URL, and an old connection never writes to the refs', async () => {
    const path = Vue.ref('');
    const seen = [];
    const { data, state, error, unmount } = use(
      () => path.value && server.url + path.value,
      {},
      ({ on }) => on('message', (text) => seen.push(text) && (path.value = '/new')),
    );
    expect(state.value).toBe('disconnected');
    path.value = '/old';
    const old = await server.stream();
    old.send('id: 1\ndata: first\n\ndata: stale\n\n');
    const { request, send } = await server.stream(2);
    await old.closed;
    expect([request.url, request.headers['last-event-id'], data.value]).toEqual(['/new', undefined, null]);
    send('data: fresh\n\n');
    await until(data, Boolean);
    expect(seen).toEqual(['first', 'fresh']);

    path.value = '/refused';
    await until(error, Boolean);
    expect([error.value.status, state.value]).toEqual([401, 'disconnected']);
    unmount();
  });

  describe('with resumeOnUrlChange', () => {
    /** A feed that has had one event, with the id 1. `requested(n)` returns the nth request's URL and id. */
    async function resuming(options) {
      const path = Vue.ref('/a');
      const feed = use(() => path.value && server.url + path.value, { resumeOnUrlChange: true, ...options });
      (await server.stream()).send('id: 1\ndata: first\n\n');
      await until(feed.data, Boolean);
      async function go(next) {
        path.value = next;
        await Vue.nextTick();
      }
      async function requested(count) {
        // The server is on another origin, so the id comes in the query.
        const { pathname, searchParams } = new URL((await server.stream(count)).request.url, server.url);
        return [pathname, searchParams.get('lastEventId') ?? undefined];
      }
      return { ...feed, go, requested };
    }

    test('a new URL keeps the id and the refs, and the id wins over lastEventId', async () => {
      const { data, event, go, requested, unmount } = await resuming({ lastEventId: '0' });
      await go('/b');
      expect([await requested(1), await requested(2), data.value, event.value.id]).toEqual([
        ['/a', '0'],
        ['/b', '1'],
        'first',
        '1',
      ]);
      (await server.stream(2)).send('id: 2\ndata: second\n\n');
      await until(data, (text) => text === 'second');
      await go('/a');
      expect(await requested(3)).toEqual(['/a', '2']);
      unmount();
    });

    test('the id outlasts a URL that fails, and the error does not', async () => {
      const { error, go, requested, unmount } = await resuming();
      await go('/refused');
      await until(error, Boolean);
      await go('/b');
      expect([error.value, await requested(3)]).toEqual([null, ['/b', '1']]);
      unmount();
    });

    test.each([
      ['the id outlasts URLs that were never connected to', '/b', '1', 'first'],
      ['an empty URL starts afresh, also while disconnected', '', undefined, null],
    ])('%s', async (_, between, id, kept) => {
      const { data, go, requested, connect, disconnect, unmount } = await resuming();
      disconnect();
      for (const path of ['/other', between, '/c']) await go(path);
      connect();
      expect([await requested(2), data.value]).toEqual([['/c', id], kept]);
      unmount();
    });

    test('an empty URL starts afresh', async () => {
      const { data, event, go, requested, unmount } = await resuming();
      await go('');
      await go('/b');
      expect([await requested(2), data.value, event.value]).toEqual([['/b', undefined], null, null]);
      unmount();
    });

    test('a value that is not a boolean is refused', () => {
      expect(() => library.useEventSource('', { resumeOnUrlChange: 'yes' })).toThrow(
        new TypeError('resumeOnUrlChange must be a boolean.'),
      );
    });
  });

  test('connect() and disconnect() are obeyed, but not after the scope has ended', async () => {
    const scope = Vue.effectScope();
    const feed = scope.run(() => library.useEventSource(Vue.ref(server.url), { immediate: false }));
    expect(feed.state.value).toBe('disconnected');
    for (const [index, stop] of [feed.disconnect, () => scope.stop()].entries()) {
      feed.connect();
      await until(feed.state, (state) => state === 'connected');
      stop();
      await (
        await server.stream(index + 1)
      ).closed;
    }
    feed.connect();
    expect(feed.state.value).toBe('disconnected');
  });

  test('a stream.error handler is told when the client reconnects', async () => {
    const feed = use(server.url, { maxReconnectDelay: null });
    const heard = new Promise((resolve) => feed.on('stream.error', (...values) => resolve(values)));
    (await server.stream()).end();
    expect(await heard).toMatchObject([{ kind: 'ended' }, { retryIn: 1 }]);
    feed.unmount();
  });

  describe('useEventStream', () => {
    const JOIN = { initialData: '', reduce: (text, event) => text + event.data, endMarker: '[DONE]' };
    function useStream(options) {
      let run;
      const mounted = mount({
        setup() {
          run = library.useEventStream({ ...JOIN, ...options });
          return () => Vue.h('p', `${run.status.value} ${run.data.value}`);
        },
      });
      return { ...mounted, ...run };
    }

    test('it renders a run, and the next start begins afresh with its own options', async () => {
      const { vm, start, data } = useStream({ method: 'POST', headers: { 'X-Token': 'first' } });
      expect(vm.$el.textContent).toBe('idle ');
      for (const [index, own] of [undefined, { headers: { 'X-Token': 'own' } }].entries()) {
        const running = start(server.url, own);
        expect(data.value).toBe('');
        const { request, send } = await server.stream(index + 1);
        expect([request.method, request.headers['x-token']]).toEqual(['POST', own ? 'own' : 'first']);
        send('data: a\n\n');
        await until(data, (text) => text === 'a');
        await Vue.nextTick();
        expect(vm.$el.textContent).toBe('streaming a');
        send('data: b\n\ndata: c\n\ndata: [DONE]\n\n');
        await running.then(Vue.nextTick);
        expect(vm.$el.textContent).toBe('done abc');
      }
    });

    test('a failure keeps the data, and a watcher of status finds the error', async () => {
      const { start, data, status, error } = useStream();
      const seen = [];
      Vue.watch(status, (value) => seen.push([value, data.value, error.value?.kind]), { flush: 'sync' });
      const running = start(server.url);
      const { send, end } = await server.stream();
      send('data: a\n\ndata: b\n\n');
      end();
      await running;
      expect(seen).toEqual([
        ['streaming', '', undefined],
        ['failed', 'ab', 'truncated'],
      ]);
    });

    test('a watcher that starts again at a failure is not overwritten by that failure', async () => {
      const { start, status, error, unmount } = useStream();
      Vue.watch(error, (failure) => failure && start(server.url), { flush: 'sync' });
      await start(`${server.url}/refused`);
      await server.stream(2);
      expect([status.value, error.value]).toEqual(['streaming', null]);
      unmount();
    });

    test.each(['stop', 'unmount'])('%s ends the run and frees the socket', async (name) => {
      const run = useStream();
      const running = run.start(server.url);
      const { closed } = await server.stream();
      run[name]();
      expect(run.status.value).toBe('stopped');
      await Promise.all([closed, running]);
    });

    test('once its scope has stopped, start sends no request', async () => {
      const scope = Vue.effectScope();
      const { start, status } = scope.run(() => library.useEventStream());
      scope.stop();
      await start(server.url);
      expect([status.value, server.opened]).toEqual(['stopped', []]);
    });

    test('a wrong option shows in error, and start does not reject', async () => {
      const { start, error } = useStream({ reduce: 'sum' });
      await start(server.url);
      expect(error.value).toMatchObject({ kind: 'request', message: expect.stringContaining('reduce') });
    });
  });

  test('it connects when it is called from a mounted hook', async () => {
    const { unmount } = mount({
      setup: () => Vue.onMounted(() => library.useEventSource(server.url)) && undefined,
    });
    const { closed } = await server.stream();
    unmount();
    await closed;
    expect(server.opened).toHaveLength(1);
  });
});
