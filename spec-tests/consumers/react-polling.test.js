import { END, EVENTS, withProxiedFeed } from '../support/polled-feed.js';
import { describeReact } from './react.js';

const LISTING = `initialData: [], reduce: (all, { data }) => [...all, data], endMarker: '${END}', connectTimeout: 100`;

describeReact('behind a proxy that buffers', (open, version) => {
  // Between them, the two versions of React meet each proxy in each mode.
  const [first, second] = version === 18 ? ['response', 'body'] : ['body', 'response'];

  test.each([
    ['Channel', first, true],
    ['hub.respond', second, 'auto'],
  ])(
    'useEventSource stays connected to %s, where the %s is held, with polling: %p',
    (server, holds, polling) =>
      withProxiedFeed(server, holds, async (url) => {
        const { run, until } = await open();
        await run(`probe(() => useEventSource('${url}', {
        ${LISTING},
        polling: ${JSON.stringify(polling)},
        on: { 'stream.open': () => calls.push('open'), 'stream.error': () => calls.push('error') },
      }))`);
        await until(`calls.includes('error') || (calls.length && now.state === 'disconnected' && now.event)`);
        expect(await run('[calls, now.data]')).toEqual([['open'], EVENTS]);
        const states = await run('commits.map(({ state }) => state).join(" ")');
        expect(states).toMatch(/^(disconnected )?(connecting )+(connected )+disconnected$/);
      }),
  );

  test.each([
    ['streams.serve', first, true],
    ['streams.respond', second, 'auto'],
  ])(
    'useEventStream reads an answer from %s, where the %s is held, with polling: %p',
    (server, holds, polling) =>
      withProxiedFeed(server, holds, async (url) => {
        const { run, until } = await open();
        await run(`probe(() => useEventStream({
        ${LISTING},
        polling: ${JSON.stringify(polling)},
        reconnect: true,
        maxReconnectAttempts: 0,
      }));
      now.start('${url}', { method: 'POST', body: 'A prompt' })`);
        await until(`/done|failed/.test(now.status)`);
        expect(await run('[now.status, now.error, now.data]')).toEqual(['done', null, EVENTS]);
      }),
  );
});
