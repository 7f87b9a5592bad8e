import { describeReact } from './react.js';

describeReact('useEventSource with resumeOnUrlChange', (open, version) => {
  const RESUMING = '...joined, resumeOnUrlChange: true';
  const idOf = ({ url, headers }) => [url, headers['last-event-id']];

  /** A page that has had the event `a`, with the id 1, from `/a`. */
  async function openResuming(options = '') {
    const page = await open();
    const go = (url, more = '') =>
      page.run(`probe(() => useEventSource(${url}, { ${RESUMING}, ${options}${more} }))`);
    await go(`'/a'`);
    const first = await page.request(1);
    first.send('id: 1\ndata: a\n\n');
    await page.until('now.data');
    return { ...page, first, go };
  }

  test('a new URL keeps the id and the data, even what was not yet rendered', async () => {
    const { run, until, request, fetches, first, go } = await openResuming(
      `lastEventId: '0', throttle: 1e6, onEvent: () => calls.push(1)`,
    );
    first.send('id: 2\ndata: b\n\n');
    await until('calls.length === 2');
    await run('commits.length = 0');
    await go(`'/b'`);
    await first.closed;
    const second = await request(2);
    expect([idOf(first), idOf(second)]).toEqual([
      ['/a', '0'],
      ['/b', '2'],
    ]);
    expect(await run('commits.map(({ state, data, event }) => [state, data, event.id])')).toEqual([
      ['connecting', 'ab', '2'],
    ]);
    second.send('id: 3\ndata: c\n\n');
    await until(`now.data === 'abc'`);
    expect(await fetches()).toBe(2);
  });

  test('the id outlasts a URL that fails and one that is left at once, and the error does not', async () => {
    const { run, until, request, go } = await openResuming();
    await go(`'/refused'`);
    (await request(2)).response.writeHead(403).end();
    await until('now.error');
    await run(`for (const url of ['/left', '/b']) probe(() => useEventSource(url, { ${RESUMING} }))`);
    expect(idOf(await request(3))).toEqual(['/b', '1']);
    expect(await run('[now.data, now.error]')).toEqual(['a', null]);
  });

  test.each([
    ['a null URL', ['null'], [`'/b'`]],
    ['a new key', [`'/b'`, `key: 'bob'`]],
    ['a new URL without the option', [`'/b'`, 'resumeOnUrlChange: false']],
  ])('%s starts afresh', async (_, ...steps) => {
    const { run, request, go } = await openResuming();
    for (const step of steps) await go(...step);
    expect(idOf(await request(2))).toEqual(['/b', undefined]);
    expect(await run('[now.data, now.event]')).toEqual(['', null]);
  });

  test('changing the option alone does not reconnect', async () => {
    const { run, fetches, go } = await openResuming();
    await go(`'/a'`, 'resumeOnUrlChange: false');
    expect([await fetches(), await run('now.data')]).toEqual([1, 'a']);
  });

  test('events that come while transitions render and commit are each reduced once', async () => {
    const TOTAL = 400;
    const { run, until } = await open({
      handler({ headers }, response) {
        let id = Number(headers['last-event-id'] ?? 0);
        response.writeHead(200, { 'Content-Type': 'text/event-stream' });
        const timer = setInterval(() => id < TOTAL && response.write(`id: ${++id}\ndata: ${id}\n\n`), 1);
        response.on('close', () => clearInterval(timer));
      },
    });
    // Slow components make React yield between the hook's render and its commit, and again before the effects.
    await run(`{
      const { createElement: h, startTransition, useEffect, useState } = React;
      const Slow = () => {
        for (const end = performance.now() + 3; performance.now() < end; );
        return null;
      };
      const slow = (page) => [1, 2, 3].map((key) => h(Slow, { key, page }));
      const App = () => {
        const [page, setPage] = useState(0);
        const { data, state } = useEventSource('/' + page, {
          resumeOnUrlChange: true, initialData: [], reduce: (all, { data }) => [...all, Number(data)],
        });
        useEffect(() => void Object.assign(window, { data, page }));
        useEffect(() => {
          if (state === 'connected') startTransition(() => setPage(page + 1));
        }, [state, page]);
        return React.useMemo(() => slow(page), [page]);
      };
      render(App);
    }`);
    await until(`window.data?.at?.(-1) === ${TOTAL}`);
    const [data, page] = await run('[data, page]');
    expect(data).toEqual(Array.from({ length: TOTAL }, (_, index) => index + 1));
    expect(page).toBeGreaterThan(0);
  });

  if (version < 19) return;

  test('a URL that changes in a hidden Activity resumes when it is shown', async () => {
    const { run, until, request } = await open();
    const show = (mode, url) =>
      run(`render(React.Activity, { mode: '${mode}' }, React.createElement(Probe, {
        useHook: () => (calls.push('${url}'), useEventSource('${url}', { ${RESUMING} })),
      }))`);
    await show('visible', '/a');
    (await request(1)).send('id: 1\ndata: a\n\n');
    await until('now.data');
    await show('hidden', '/b');
    await until(`calls.includes('/b')`);
    await show('visible', '/c');
    expect([idOf(await request(2)), await run('now.data')]).toEqual([['/c', '1'], 'a']);
  });
});
