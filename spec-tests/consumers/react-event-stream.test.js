import { COUNTING, describeReact, expectThrottled, expectTransitionUndisturbed, flood } from './react.js';

describeReact('useEventStream', (open, version) => {
  /** A page whose run has shown `a`, and holds `b` back. */
  async function halfWay(options = '{}') {
    const page = await open();
    await page.run(`probe(() => useEventStream({
      initialData: '', throttle: 1e6, endMarker: '[DONE]', reduce: (text, { data }) => (calls.push(data), text + data),
    }));
    void (window.ended = now.start('/answer', ${options}))`);
    const first = await page.request(1);
    first.send('data: a\n\ndata: b\n\n');
    await page.until('calls.length === 2');
    expect(await page.run('[now.status, now.data]')).toEqual(['streaming', 'a']);
    return { ...page, first };
  }

  test('a run goes from idle to done, and its last event renders with the end', async () => {
    const { run, first } = await halfWay();
    first.send('data: [DONE]\n\n');
    await Promise.all([run('ended'), first.closed]);
    expect(await run('commits.map(({ status, data, error }) => [status, data, error])')).toEqual([
      ['idle', '', null],
      ['streaming', '', null],
      ['streaming', 'a', null],
      ['done', 'ab', null],
    ]);
    await run('now.stop()');
    expect(await run('now.status')).toBe('done');
  });

  test('10,000 events are each reduced once, in few renders', async () => {
    const page = await open();
    await page.run(`probe(() => useEventStream(${COUNTING})); void now.start('/answer')`);
    await flood(await page.request(1));
    await expectThrottled(page);
  });

  test('with no throttle and no reduce, data is each event in turn', async () => {
    const { run, until, request } = await open();
    await run(`probe(() => useEventStream({ throttle: 0, format: 'json' })); void now.start('/answer')`);
    const { send } = await request(1);
    for (const number of [1, 2, 3]) {
      send(`data: ${number}\n\n`);
      await until(`now.data === ${number}`);
    }
  });

  test.each([
    ['stop()', 'now.stop()'],
    ['an aborted signal', 'controller.abort()'],
  ])('%s frees the socket, and keeps the data so far', async (_, stop) => {
    const { run, first } = await halfWay('{ signal: (window.controller = new AbortController()).signal }');
    await run(stop);
    first.send('data: late\n\n');
    await Promise.all([run('ended'), first.closed]);
    expect(await run('[now.status, now.data, now.error]')).toEqual(['stopped', 'ab', null]);
  });

  test('a second start frees the socket, and shows nothing of the first run', async () => {
    const { run, until, request, first } = await halfWay();
    await run(`commits.length = 0; void now.start('/other')`);
    first.send('data: late\n\n');
    await Promise.all([run('ended'), first.closed]);
    (await request(2)).send('data: new\n\n');
    await until('now.data');
    expect(await run('commits.map(({ status, data }) => [status, data])')).toEqual([
      ['streaming', ''],
      ['streaming', 'new'],
    ]);
  });

  test('unmounting frees the socket, and a start after it sends nothing', async () => {
    const { run, first, fetches } = await halfWay();
    await run('unmount()');
    await Promise.all([run('ended'), first.closed]);
    await run(`now.start('/other')`);
    expect(await fetches()).toBe(1);
  });

  test.each([
    ['an effect', `useEffect(() => void start('/answer'), [start])`],
    ['a layout effect', `useLayoutEffect(() => void start('/answer'), [start])`],
    ['an effect that cleans up', `useEffect(() => (start('/answer'), stop), [start, stop])`],
    ['an effect that runs once', `useEffect(() => void (window.started ??= start('/answer')), [])`],
    ['an effect, twice', `useEffect(() => void [start('/other'), start('/answer')], [])`],
  ])('start from %s makes one request', async (_, effect) => {
    const { run, until, request, fetches } = await open();
    await run(`probe(() => {
      const result = useEventStream(joined), { start, stop } = result;
      React.${effect};
      return result;
    })`);
    const { url, send } = await request(1);
    send('data: a\n\n');
    await until(`now.data === 'a'`);
    expect([url, await fetches()]).toEqual(['/answer', 1]);
  });

  test("start's options go over the hook's, and the newest callbacks and headers are used", async () => {
    const { run, until, request } = await open();
    const render = (name) =>
      run(`probe(() => useEventStream({
        method: 'POST', body: 'hook', reconnect: true, retry: 1,
        headers: async () => ({ Authorization: '${name}', Mode: 'hook' }),
        reduce: (_, { data }) => data + ' ${name}',
      }))`);
    await render('old');
    await run(`void now.start('/answer', { body: 'own', method: undefined, headers: { mode: 'own' } })`);
    const first = await request(1);
    expect(first).toMatchObject({
      method: 'POST',
      body: 'own',
      headers: { authorization: 'old', mode: 'own' },
    });
    await render('new');
    first.send('id: 1\ndata: a\n\n');
    await until(`now.data === 'a new'`);
    first.response.end();
    expect((await request(2)).headers).toMatchObject({
      authorization: 'new',
      mode: 'own',
      'last-event-id': '1',
    });
  });

  test('a failure shows its status and body, and keeps the data, until the next start', async () => {
    const { run, request, first } = await halfWay('{ reconnect: true, retry: 1 }');
    first.response.destroy();
    (await request(2)).response.writeHead(429).end('Slow down');
    await run('ended');
    expect(await run('[now.status, now.data, now.error.status, now.error.body]')).toEqual([
      'failed',
      'ab',
      429,
      'Slow down',
    ]);
    await run(`void now.start('/answer')`);
    expect(await run('[now.status, now.data, now.error]')).toEqual(['streaming', '', null]);
  });

  test('an answer that ends before its marker has failed', async () => {
    const { run, first } = await halfWay();
    first.response.end();
    await run('ended');
    expect(await run('[now.status, now.data, now.error.kind]')).toEqual(['failed', 'ab', 'truncated']);
  });

  test('a reduce that throws fails the run, and frees the socket', async () => {
    const { run, until, request } = await open();
    await run(`probe(() => useEventStream({ initialData: 0, reduce: (sum, { data }) => sum + JSON.parse(data) }));
      void now.start('/answer')`);
    const { send, closed } = await request(1);
    send('data: 1\n\ndata: wrong\n\ndata: 2\n\n');
    await Promise.all([closed, until(`now.status === 'failed'`)]);
    expect(await run('[now.data, now.error.kind, now.error.cause.name]')).toEqual([
      1,
      'format',
      'SyntaxError',
    ]);
  });

  test('a wrong option or URL fails the run, and sends nothing', async () => {
    const { run, fetches } = await open();
    await run('probe(() => useEventStream())');
    const cases = [
      [`'http://['`, /URL/],
      ['null', /^url must/],
      [`new Event('click')`, /^url must/],
      [`'/answer', 'prompt'`, /^options must/],
      [`'/answer', { body: 'text' }`, /^body must/],
      [`'/answer', { throttle: 'fast' }`, /^throttle must/],
      [`'/answer', { headers: { 'a b': 1 } }`, /^headers must/],
      [`'/answer', { headers() { throw new Error('No token') } }`, /headers/],
    ];
    for (const [given, message] of cases) {
      await run(`void now.start(${given})`);
      expect(await fetches()).toBe(0);
      expect(await run('[now.status, now.error?.kind, now.error?.message]')).toEqual([
        'failed',
        'request',
        expect.stringMatching(message),
      ]);
    }
  });

  test('events do not restart a transition that is rendering', async () => {
    await expectTransitionUndisturbed(
      await open(),
      `() => {
      const result = useEventStream({ throttle: 0 });
      React.useEffect(() => void result.start('/answer'), []);
      return result;
    }`,
    );
  });

  if (version < 19) return;

  test('a run that an action awaits shows as it goes', async () => {
    const { run, until, request } = await open();
    await run('probe(() => useEventStream(joined))');
    await run(`React.startTransition(async () => await now.start('/answer'))`);
    await until(`now.status === 'streaming'`);
    const { send, response } = await request(1);
    send('data: a\n\n');
    await until(`now.data === 'a'`);
    response.end();
    await until(`now.status === 'done'`);
  });
});
