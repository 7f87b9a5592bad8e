import { COUNTING, describeReact, expectThrottled, expectTransitionUndisturbed, flood } from './react.js';

describeReact('useEventSource', (open, version) => {
  test('StrictMode makes one request, and data is that of the newest event of any type', async () => {
    const { run, until, request, fetches } = await open();
    await run(`probe(() => useEventSource('/feed'))`);
    (await request(1)).send('data: a\n\nevent: cpu\nid: 7\ndata: {"load":1}\n\n');
    await until('now.data?.load');
    expect(await run('[commits[0].state, now.state, now.event, now.error]')).toEqual([
      'connecting',
      'connected',
      { type: 'cpu', id: '7', lastEventId: '7', data: { load: 1 } },
      null,
    ]);
    expect(await fetches()).toBe(1);
  });

  test('10,000 events are each reduced once, in few renders', async () => {
    const page = await open();
    await page.run(`probe(() => useEventSource('/feed', ${COUNTING}))`);
    await flood(await page.request(1));
    await expectThrottled(page);
  });

  test('events do not restart a transition that is rendering', async () => {
    await expectTransitionUndisturbed(await open(), `() => useEventSource('/feed', { throttle: 0 })`);
  });

  test('a 502 stops the hook with an error that names retryStatuses, and is retried with that option', async () => {
    const { run, until, request } = await open();
    await run(`probe(() => useEventSource('/feed'))`);
    (await request(1)).response.writeHead(502).end();
    await until('now.error');
    expect(await run('[now.state, now.error.message]')).toEqual([
      'disconnected',
      expect.stringContaining('retryStatuses'),
    ]);

    await run(`probe(() => useEventSource('/other', { retryStatuses: [502], retry: 0 }))`);
    (await request(2)).response.writeHead(502).end();
    (await request(3)).send('data: a\n\n');
    await until(`now.data === 'a'`);
  });

  test('events that fail their format are throttled too', async () => {
    const { run, until, request } = await open();
    await run(`probe(() => useEventSource('/feed', {
      format: 'json', throttle: 1e6, on: { 'stream.error': ({ body }) => calls.push(body) },
    }))`);
    const { send } = await request(1);
    for (const count of [1, 2, 3]) {
      send(`data: wrong ${count}\n\n`);
      await until(`calls.length === ${count}`);
    }
    expect(await run('now.error.body')).toBe('wrong 1');
  });

  test("reconnect: 'always' outlasts ten failures, and the newest debug function hears of them", async () => {
    const { run, until, request } = await open();
    const render = (name) =>
      run(`probe(() => useEventSource('/feed', {
        reconnect: 'always',
        retry: 1,
        debug: (line) => line.startsWith('reconnect') && calls.push('${name}'),
      }))`);
    await render('old');
    await request(1);
    await render('new');
    for (let count = 1; count <= 12; count++) (await request(count)).response.writeHead(503).end();
    (await request(13)).send('data: a\n\n');
    await until(`now.data === 'a'`);
    expect(await run('calls')).toEqual(Array(12).fill('new'));
  });

  test('inline options never reconnect, and the newest callbacks and headers are used', async () => {
    const { run, until, request, fetches } = await open();
    const render = (name) =>
      run(`probe(() => useEventSource(new URL('/feed', location), {
        headers: { Authorization: '${name}' },
        retryStatuses: [503],
        initialData: [],
        format: ({ data }) => data + ' format ${name}',
        reduce: (_, { data }) => data + ' reduce ${name}',
        on: { message: () => calls.push('on ${name}') },
        onEvent: () => calls.push('onEvent ${name}'),
        reconnect: () => (calls.push('reconnect ${name}'), 0),
      }))`);
    await render('old');
    const first = await request(1);
    await render('new');
    first.send('id: 1\ndata: a\n\n');
    await until(`now.data === 'a format new reduce new'`);
    expect(await fetches()).toBe(1);

    first.response.end();
    expect((await request(2)).headers).toMatchObject({ authorization: 'new', 'last-event-id': '1' });
    expect(await run('calls')).toEqual(['on new', 'onEvent new', 'reconnect new']);
    expect(await run('new Set(commits.flatMap((each) => [each.connect, each.disconnect])).size')).toBe(2);
  });

  test.each([
    ['', '{}'],
    [' of a shared connection', `{ EventSource: SharedEventSource, key: 'ann' }`],
  ])('headers%s may first be given by a later render', async (_, options) => {
    const { run, request } = await open();
    await run(`probe(() => useEventSource('/feed', ${options}))`);
    const first = await request(1);
    await run(`probe(() => useEventSource('/feed', { ...${options}, headers: async () => ({ A: 'b' }) }))`);
    first.send('retry: 1\n\n');
    first.response.end();
    expect((await request(2)).headers.a).toBe('b');
  });

  test('a hook that joins a shared connection catches up from its Last-Event-ID header', async () => {
    const { run, request } = await open();
    await run(`void (self.leader = new SharedEventSource('/feed', { key: 'ann' }))`);
    (await request(1)).send('id: 5\ndata: a\n\n');
    const options = `{ EventSource: SharedEventSource, key: 'ann', headers: { 'Last-Event-ID': '4' } }`;
    await run(`probe(() => useEventSource('/feed', ${options}))`);
    expect((await request(2)).headers['last-event-id']).toBe('4');
  });

  test('a Last-Event-ID header gives only the first id', async () => {
    const { run, request } = await open();
    await run(`probe(() => useEventSource('/feed', { retry: 1, headers: { 'Last-Event-ID': '4' } }))`);
    const first = await request(1);
    first.send('id: 5\ndata: a\n\n');
    first.response.end();
    expect([first, await request(2)].map(({ headers }) => headers['last-event-id'])).toEqual(['4', '5']);
  });

  test.each([
    ['URL', `'/other', { ...joined, throttle: 1e6 }`],
    ['key', `'/feed', { ...joined, throttle: 1e6, key: 'bob' }`],
  ])('a new %s frees the socket, and starts afresh with nothing of the old', async (_, next) => {
    const { run, until, request, fetches } = await open();
    await run(
      `probe(() => useEventSource('/feed', { ...joined, throttle: 1e6, onEvent: () => calls.push(1) }))`,
    );
    const first = await request(1);
    first.send('id: 1\ndata: shown\n\ndata: held back\n\n');
    await until('calls.length === 2');
    await run(`commits.length = 0; probe(() => useEventSource(${next}))`);
    first.send('data: late\n\n');
    await first.closed;

    const second = await request(2);
    second.send('data: new\n\n');
    await until('now.data');
    expect(second.headers['last-event-id']).toBeUndefined();
    expect(await run('[...new Set(commits.map(({ data }) => data))]')).toEqual(['', 'new']);
    expect(await fetches()).toBe(2);
  });

  test('a null URL is no connection', async () => {
    const { run, request, fetches } = await open();
    await run('probe(() => useEventSource(null)); now.connect()');
    expect([await fetches(), await run('now.state')]).toEqual([0, 'disconnected']);
    await run(`probe(() => useEventSource('/feed'))`);
    const { closed } = await request(1);
    await run('probe(() => useEventSource(null))');
    await closed;
    expect([await fetches(), await run('now.state')]).toEqual([1, 'disconnected']);
  });

  test('unmounting frees the socket, calls no handler, and is final', async () => {
    const { run, request, fetches } = await open();
    await run(`probe(() => useEventSource('/feed', { on: { 'stream.close': () => calls.push(1) } }))`);
    const { closed } = await request(1);
    await run('unmount(); now.connect()');
    await closed;
    expect([await fetches(), await run('calls')]).toEqual([1, []]);
  });

  test('disconnect() holds across renders, and connect() resumes with the data so far', async () => {
    const { run, until, request, fetches } = await open();
    const render = `probe(() => useEventSource('/feed', joined))`;
    await run(render);
    const first = await request(1);
    first.send('id: 1\ndata: a\n\n');
    await until('now.data');
    await run(`now.disconnect(); ${render}`);
    await first.closed;
    expect([await fetches(), await run('now.state')]).toEqual([1, 'disconnected']);

    await run('now.connect(); now.connect()');
    const second = await request(2);
    second.send('data: b\n\n');
    await until(`now.data === 'ab' && now.state === 'connected'`);
    expect([await fetches(), second.headers['last-event-id']]).toEqual([2, '1']);
  });

  test.each([
    ['connect', 1, 'connecting'],
    ['disconnect', 0, 'disconnected'],
  ])('%s() from the first effect makes %i requests', async (name, count, state) => {
    const { run, fetches } = await open();
    await run(`probe(() => {
      const result = useEventSource('/feed');
      React.useEffect(result.${name}, []);
      return result;
    })`);
    expect([await fetches(), await run('now.state')]).toEqual([count, state]);
  });

  test('a failure shows its status and body, and keeps the data, until a connection opens', async () => {
    const { run, until, request } = await open();
    await run(`probe(() => useEventSource('/feed', joined))`);
    const first = await request(1);
    first.send('retry: 1\ndata: a\n\n');
    first.response.end();
    (await request(2)).response.writeHead(401).end('Sign in');
    await until(`now.state === 'disconnected'`);
    expect(await run('[now.data, now.error.status, now.error.body]')).toEqual(['a', 401, 'Sign in']);
    expect(await run(`commits.some(({ state, error }) => state === 'disconnected' && !error?.status)`)).toBe(
      false,
    );

    await run('now.connect()');
    (await request(3)).send(':\n\n');
    await until(`now.state === 'connected' && now.error === null`);
  });

  test('a handler of a failure may connect again', async () => {
    const { run, until, request } = await open();
    await run(`probe(() => useEventSource('/feed', { on: { 'stream.error': () => now.connect() } }))`);
    (await request(1)).response.writeHead(401).end();
    (await request(2)).send('data: a\n\n');
    await until(`now.data === 'a' && now.state === 'connected'`);
  });

  test('a reduce that throws shows in error, and loses only that event', async () => {
    const { run, until, request } = await open();
    await run(`probe(() => useEventSource('/feed', {
      initialData: 0, reduce: (sum, { data }) => sum + JSON.parse(data),
    }))`);
    (await request(1)).send('data: 1\n\ndata: wrong\n\ndata: 2\n\n');
    await until('now.data === 3');
    expect(await run('[now.state, now.error.kind, now.error.cause.name]')).toEqual([
      'connected',
      'format',
      'SyntaxError',
    ]);
  });

  test('a wrong option or URL shows in error, and sends nothing', async () => {
    const { run, fetches } = await open();
    const cases = [
      [`'http://[', {}`, /URL/],
      [`'/1', { retry: 'soon' }`, /^retry must/],
      [`'/2', { throttle: -1 }`, /^throttle must/],
      [`'/3', { reduce: 1 }`, /^reduce must/],
      [`'/4', { headers: { 'a b': 1 } }`, /^headers must/],
      [`'/5', { on: { typing: 'show' } }`, /^typing must be a function/],
      [`'/6', { EventSource: SharedEventSource, headers: { a: 'b' } }`, /^key must/],
      [`'/7', 'json'`, /^options must/],
      [`'/8', { resumeOnUrlChange: 'yes' }`, /^resumeOnUrlChange must be a boolean/],
    ];
    for (const [given, message] of cases) {
      await run(`probe(() => useEventSource(${given}))`);
      expect(await fetches()).toBe(0);
      expect(await run('[now.state, now.error?.kind, now.error?.message]')).toEqual([
        'disconnected',
        'request',
        expect.stringMatching(message),
      ]);
    }
  });

  test("a server's event cannot pass for the client's own, or for a member of Object", async () => {
    const { run, until, request } = await open();
    await run(`probe(() => useEventSource('/feed', {
      on: { 'stream.error': () => calls.push('forged'), '*': (_, { type }) => calls.push(type) },
    }))`);
    const types = ['constructor', '__proto__', '__defineGetter__', 'stream.error', 'error', '*', 'last'];
    (await request(1)).send(types.map((type) => `event: ${type}\ndata: ${type}\n\n`).join(''));
    await until(`now.data === 'last'`);
    expect(await run('[calls, now.error, now.state]')).toEqual([types, null, 'connected']);
  });

  test('a handler that throws is reported, and stops nothing', async () => {
    const { run, until, request, complaints } = await open();
    await run(`probe(() => useEventSource('/feed', {
      ...joined, on: { bad() { throw new Error('Oops') }, '*': (data) => calls.push(data) },
    }))`);
    (await request(1)).send('event: bad\ndata: a\n\ndata: b\n\n');
    await until(`now.data === 'ab'`);
    expect([await run('calls'), complaints.splice(0)]).toEqual([['a', 'b'], ['Oops']]);
  });

  test('a transition that has not committed changes neither the connection nor the handlers', async () => {
    const { run, until, request, fetches } = await open();
    await run(`probe(() => {
      const [url, setUrl] = React.useState('/feed');
      window.setUrl = setUrl;
      const result = useEventSource(url, { reduce: () => url });
      if (url !== '/feed') throw (window.pending ??= new Promise(() => {}));
      return result;
    })`);
    const { send } = await request(1);
    await run(`React.startTransition(() => setUrl('/other'))`);
    await until(`'pending' in window`);
    send('data: a\n\n');
    await until(`now.data === '/feed'`);
    expect(await fetches()).toBe(1);
  });

  if (version < 19) return;

  test('a hidden Activity disconnects, and resumes when it is shown, unless the stream has ended', async () => {
    const { run, until, request, fetches } = await open();
    await run(`window.useHook = () => useEventSource('/feed', { ...joined, endMarker: '[DONE]' }); 0`);
    const show = (mode) =>
      run(`render(React.Activity, { mode: '${mode}' }, React.createElement(Probe, { useHook }))`);
    await show('visible');
    const first = await request(1);
    first.send('id: 1\ndata: a\n\n');
    await until('now.data');
    await show('hidden');
    await first.closed;
    await run('commits.length = 0');
    await show('visible');
    const second = await request(2);
    expect(await run('commits.map(({ state, data }) => [state, data])')).toEqual([['connecting', 'a']]);
    second.send('data: b\n\ndata: [DONE]\n\n');
    await until(`now.data === 'ab' && now.state === 'disconnected'`);
    await show('hidden');
    await show('visible');
    expect([await fetches(), second.headers['last-event-id']]).toEqual([2, '1']);
    expect(await run('now.state')).toBe('disconnected');
  });
});
