import { json } from 'node:stream/consumers';
import { openStream, serve } from '../support/fixtures.js';
import { useConsumer } from './consumer.js';

const consumer = useConsumer();
beforeAll(() => consumer.link('@types'));

/** Uses every option and member that the lite edition has, and prints what it sees. */
const program = `
  import { EventSource, streamEvents } from 'headwater-sse/lite';
  declare const process: { argv: string[] };

  const base = process.argv[2]!;
  const seen: unknown[] = [];
  const methods: unknown[] = [];
  const traced: typeof fetch = (url, init) => (methods.push(init?.method), fetch(url, init));

  class Feed extends EventSource {
    count = 0;
    override close(): void {
      seen.push('closing');
      super.close();
    }
  }

  let tokens = 0;
  const options: ConstructorParameters<typeof EventSource>[1] = {
    headers: async () => ({ Authorization: 'token ' + ++tokens }),
    lastEventId: '0',
    reconnect: true,
    retry: 1,
    withCredentials: true,
    fetch: traced,
  };
  const feed = new Feed(new URL('/feed', base), options);
  seen.push([feed.url === base + '/feed', feed.withCredentials, feed.readyState === feed.CONNECTING]);
  feed.onopen = function ({ type }) {
    seen.push([type, this.readyState === EventSource.OPEN]);
  };
  feed.onmessage = ({ data, lastEventId, origin }) => seen.push([data, lastEventId, origin === base]);
  feed.addEventListener('tick', function onTick({ data }: MessageEvent) {
    seen.push(['tick', data, ++feed.count]);
    feed.removeEventListener('tick', onTick);
  });
  feed.addEventListener('error', ({ status, message, error, retryIn }) =>
    seen.push([error.kind, status ?? null, retryIn ?? null, message === error.message]),
  );
  await new Promise((resolve) => (feed.onerror = ({ retryIn }) => retryIn ?? resolve(null)));
  seen.push(feed.readyState === EventSource.CLOSED);
  feed.close();

  for (const prompt of ['whole', 'cut', 'refused']) {
    const events = streamEvents(base + '/answer', {
      method: 'POST',
      headers: [['Content-Type', 'application/json']],
      body: JSON.stringify({ prompt }),
      credentials: 'omit',
      signal: new AbortController().signal,
      fetch: prompt === 'whole' ? traced : null,
      endMarker: '[DONE]',
    });
    try {
      for await (const { type, data, lastEventId } of events) seen.push([type, data.trim(), lastEventId]);
    } catch (error) {
      const { kind, status, body } = error as { kind: string; status?: number; body?: string };
      seen.push([kind, status ?? null, body ?? null]);
    }
  }
  console.log(JSON.stringify([...seen, methods]));`;

async function answer(request, response) {
  const { authorization, 'last-event-id': id } = request.headers;
  if (request.url === '/feed') {
    if (id === '2') return response.writeHead(401).end();
    const ticks = 'event: tick\ndata: t\n\n'.repeat(2);
    return openStream(response).end(
      `id: ${+id + 1}\ndata: ${authorization}\n\n${ticks}${+id ? 'data: x' : ''}`,
    );
  }
  const { prompt } = await json(request);
  if (prompt === 'refused') return response.writeHead(429).end('No credit');
  openStream(response).end(`id: 9\ndata: ${prompt}\n\n${prompt === 'whole' ? 'data: [DONE]\n\n' : ''}`);
}

const libraries = {
  dom: { lib: ['es2022', 'dom'] },
  node: { lib: ['es2022'], types: ['node'] },
};

describe.each(Object.keys(libraries))('with the %s types', (types) => {
  const files = { 'lite.ts': program, 'main.ts': program.replace('headwater-sse/lite', 'headwater-sse') };

  let typeErrors;
  beforeAll(async () => {
    typeErrors = await consumer.compile(types, { ...libraries[types], noEmit: false }, files);
  });

  test('the program compiles with either import', () => expect(typeErrors).toBe(''));

  test.each(['lite', 'main'])('the program sees the same with the %s import', async (edition) => {
    const { url } = await serve(answer);
    expect(JSON.parse(await consumer.node(`${types}/${edition}.js`, url))).toEqual([
      [true, true, true],
      ['open', true],
      ['token 1', '1', true],
      ['tick', 't', 1],
      ['ended', null, 1, true],
      ['open', true],
      ['token 2', '2', true],
      ['truncated', null, 1, true],
      ['http', 401, null, true],
      true,
      'closing',
      ['message', 'whole', '9'],
      ['message', 'cut', '9'],
      ['truncated', null, null],
      ['http', 429, 'No credit'],
      ['GET', 'GET', 'GET', 'POST'],
    ]);
  });
});

test("its types refuse the main import's other options, and fit the DOM's EventSource", async () => {
  const source = `
    import { EventSource, streamEvents } from 'headwater-sse/lite';
    export const native: globalThis.EventSource = new EventSource('url', { headers: new Headers() });
    globalThis.EventSource = EventSource;

    const shared = { headers: {}, heartbeatTimeout: 1000 };
    // @ts-expect-error -- also outside a literal
    new EventSource('url', shared);
    // @ts-expect-error -- and for the loop
    streamEvents('url', shared);
    // @ts-expect-error -- only the loop posts
    new EventSource('url', { method: 'POST' });
    // @ts-expect-error -- a boolean alone
    new EventSource('url', { reconnect: () => true });
    // @ts-expect-error -- it would be sent as text
    new EventSource('url', { headers: { Authorization: undefined } });
    // @ts-expect-error -- the loop never reconnects
    streamEvents('url', { reconnect: true });
    // @ts-expect-error -- data is text
    streamEvents('url', { format: 'json' });
    // @ts-expect-error -- a string alone
    streamEvents('url', { endMarker: () => true });
    // @ts-expect-error -- the main import's event has these
    new EventSource('url').onerror = ({ headers }) => headers;`;
  expect(await consumer.compile('refusals', libraries.dom, { 'a.mts': source, 'b.cts': source })).toBe('');
});
