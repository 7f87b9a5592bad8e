import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import net from 'node:net';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { readEvents, streamEvents } from 'headwater-sse';
import { createEventResponse, createEventStream } from 'headwater-sse/server';
import { samplesOf } from '../package/samples.js';
import { drain } from '../suite/assert.js';
import { createLog } from '../suite/context.js';
import { afterwards, connect, range, serve } from '../support/fixtures.js';
import { hosts } from '../support/hosts.js';
import { nginx, startNginx } from '../support/nginx.js';
import { describeWith } from '../support/requirements.js';
import { closing, openRaw, serveStreams } from '../support/streams.js';

describe.each(Object.keys(hosts))('on %s', (host) => {
  async function start(options) {
    const streams = createLog();
    const server = await serve(hosts[host](streams.add, options));
    return { ...server, stream: (count = 1) => streams.nth(count) };
  }

  test('the headers and a comment come at once, and each event as it is sent', async () => {
    const { url, stream } = await start({ retry: 250, headers: { 'X-Own': 'yes' } });
    const { response, until } = await openRaw(url, { headers: { 'Accept-Encoding': 'gzip' } });
    expect(response.headers).toMatchObject({
      'content-type': 'text/event-stream',
      'cache-control': expect.stringContaining('no-cache'),
      'x-own': 'yes',
    });
    expect(await until(/250\n\n/)).toBe(':\n\nretry: 250\n\n');
    expect((await stream()).send({ type: 'a', id: 1, data: { n: 1 } })).toBe(true);
    expect(await until(/}\n\n/)).toMatch(/id: 1\nevent: a\ndata: {"n":1}\n\n$/);
  });

  test('close() sends the end marker after all else, and later sends give false', async () => {
    const { url, stream } = await start({ endMarker: '[DONE]' });
    const { toEnd } = await openRaw(url);
    const open = await stream();
    open.comment('a\rb');
    open.close();
    open.close();
    expect([open.send({ data: 'late' }), open.comment('late'), open.closed]).toEqual([false, false, true]);
    expect(await toEnd()).toBe(':\n\n: a\n: b\n\ndata: [DONE]\n\n');
    expect(open.signal.reason.kind).toBe('ended');
  });

  test('the last id comes from the header as UTF-8, or else from the query', async () => {
    const { url, stream } = await start();
    await connect(`${url}?lastEventId=other`, { lastEventId: 'é😀' }).until('open');
    await connect(`${url}?a=1&lastEventId=%C3%A9+2`).until('open');
    await connect(url).until('open');
    const streams = await Promise.all([1, 2, 3].map(stream));
    expect(streams.map(({ lastEventId }) => lastEventId)).toEqual(['é😀', 'é 2', '']);
  });

  test('a POST stays open, and its disconnect is noticed', async () => {
    const { url, stream } = await start();
    const client = connect(url, {
      method: 'POST',
      body: '{}',
      headers: { 'Content-Type': 'application/json' },
    });
    await client.until('open');
    (await stream()).send({ data: 'still here' });
    await client.untilData('still here');
    client.source.close();
    expect((await closing(await stream())).kind).toBe('network');
  });

  test('heartbeats are comments', async () => {
    const { until } = await openRaw((await start({ heartbeat: 5 })).url);
    expect(await until(/(:\n\n){4}/)).toMatch(/^(:\n\n)+$/);
  });

  test('an event over maxBufferedBytes, and a producer that awaits ready, reach a healthy client', async () => {
    const { url, stream } = await start({ maxBufferedBytes: 1000 });
    const received = drain(streamEvents(url));
    const open = await stream();
    for (const size of [5e6, 5e6, ...range(200).fill(10_000)]) {
      await open.ready;
      open.send({ data: 'x'.repeat(size) });
    }
    open.close();
    const { data, error } = await received;
    expect([error, data.length, data.join('').length]).toEqual([undefined, 202, 12e6]);
  });

  const cookies = ['a=1; Expires=Wed, 21 Oct 2099 07:28:00 GMT', 'b=2'];
  const pairs = [...cookies.map((cookie) => ['Set-Cookie', cookie]), ['X-List', 'x'], ['x-list', 'y']];
  test.each([
    ['pairs', pairs],
    ['a Headers', new Headers(pairs)],
    ['an object of lists', { 'Set-Cookie': cookies, 'X-List': ['x', 'y'] }],
    ['a Map of lists', new Map(Object.entries({ 'set-cookie': cookies, 'X-List': ['x', 'y'] }))],
    ['two spellings', { 'Set-Cookie': cookies[0], 'set-cookie': cookies[1], 'X-List': 'x, y' }],
  ])('repeated headers arrive, given as %s', async (_, headers) => {
    const { response } = await openRaw((await start({ headers })).url);
    expect(response.headers).toMatchObject({
      'set-cookie': cookies,
      'x-list': expect.stringMatching(/^x, ?y$/),
    });
  });

  test('HEAD gets the headers, and ends', async () => {
    const response = await fetch((await start()).url, { method: 'HEAD' });
    expect([response.headers.get('content-type'), await response.text()]).toEqual(['text/event-stream', '']);
  });
});

test('on hono, the events before a throw reach the client', async () => {
  jest.spyOn(console, 'error').mockImplementationOnce(() => {});
  const { url } = await serve(
    hosts.hono(async (stream) => {
      for (const data of 'ab') await (stream.send({ data }), stream.ready);
      throw new Error('secret');
    }),
  );
  const { data, error } = await drain(streamEvents(url));
  expect([data, error.kind]).toEqual([['a', 'b'], 'network']);
});

test('compression that the app asks for is flushed with each event', async () => {
  const options = { headers: { 'cache-control': 'no-cache' } };
  const { url } = await serve(
    hosts['Express with compression()']((stream) => stream.send({ data: 'a' }), options),
  );
  let encoding;
  await connect(url, { onResponse: ({ headers }) => (encoding = headers.get('content-encoding')) }).untilData(
    'a',
  );
  expect(encoding).toMatch(/gzip|br/);
});

test('on node:http2 it streams, notices a disconnect, and sets no forbidden header', async () => {
  const streams = createLog();
  const warned = jest.spyOn(process, 'emitWarning');
  const { url } = await serve(http2.createServer(hosts['node:http'](streams.add, { endMarker: 'end' })));
  const session = http2.connect(url);
  afterwards(() => session.destroy());

  const body = text(session.request({ 'last-event-id': '7' }));
  const first = await streams.nth(1);
  first.send({ data: first.lastEventId.repeat(200_000) });
  first.close();
  expect(await body).toBe(`:\n\ndata: ${'7'.repeat(200_000)}\n\ndata: end\n\n`);

  const request = session.request();
  const second = await streams.nth(2);
  request.close(http2.constants.NGHTTP2_CANCEL);
  expect((await closing(second)).kind).toBe('network');
  expect(warned).not.toHaveBeenCalled();
});

test("cookies and Vary add to the middleware's, and other headers replace them", async () => {
  const { url } = await serve((request, response) => {
    response.setHeader('set-cookie', ['a=1', 'b=2']).setHeader('Vary', 'Origin').setHeader('X-Own', 'old');
    createEventStream(request, response, {
      headers: { 'Set-Cookie': 'c=3', vary: 'Cookie', 'x-own': 'new' },
    });
  });
  expect((await openRaw(url)).response.headers).toMatchObject({
    'set-cookie': ['a=1', 'b=2', 'c=3'],
    vary: 'Origin, Cookie',
    'x-own': 'new',
  });
});

test('pipelined streams close with their socket, even one that is created afterwards', async () => {
  const exchanges = createLog();
  const { port } = await serve((...exchange) => exchanges.add(exchange));
  const socket = net.connect(port, '127.0.0.1');
  socket.write('GET / HTTP/1.1\r\nHost: a\r\n\r\n'.repeat(21));
  const [late, ...early] = (await Promise.all(range(21).map((index) => exchanges.nth(index + 1)))).reverse();
  const streams = early.map((exchange) => createEventStream(...exchange));
  expect(late[0].socket.listenerCount('close')).toBeLessThan(10);
  socket.destroy();
  await Promise.all(streams.map(closing));
  expect(createEventStream(...late).closed).toBe(true);
});

test("Node's requestTimeout cuts a stream whose large request body is unread, and spares one that is read", async () => {
  const server = http.createServer({ requestTimeout: 2000, connectionsCheckingInterval: 20 });
  const streams = createLog();
  server.on('request', (request, response) => {
    if (request.url === '/read') request.resume();
    streams.add(createEventStream(request, response));
  });
  const { url } = await serve(server);
  for (const [index, path] of ['/read', '/unread'].entries()) {
    http
      .request(url + path, { method: 'POST', agent: false }, (response) => response.on('error', () => {}))
      .on('error', () => {})
      .end('x'.repeat(1e6));
    await streams.nth(index + 1);
  }
  const [read, unread] = streams.entries;
  expect([(await closing(unread)).kind, read.closed]).toEqual(['network', false]);
});

test('a client that left before the stream was created is noticed', async () => {
  const { server, url } = await serve(() => {});
  const request = http.get(url).on('error', () => {});
  const [incoming, response] = await once(server, 'request');
  request.destroy();
  await once(response, 'close');
  const stream = createEventStream(incoming, response);
  expect([stream.signal.aborted, stream.send({ data: 'x' }), await stream.ready]).toEqual([
    true,
    false,
    undefined,
  ]);
});

test('a client that stops reading is dropped with no end marker, and ready settles', async () => {
  const { url, stream } = await serveStreams(undefined, { maxBufferedBytes: 100_000, endMarker: 'end' });
  const { toEnd } = await openRaw(url);
  const open = await stream();
  let ready;
  while (open.send({ data: 'x'.repeat(10_000) })) {
    ready = open.ready;
    await new Promise(setImmediate);
  }
  await ready;
  expect(open.signal.reason).toMatchObject({
    kind: 'too-large',
    message: expect.stringMatching(/maxBufferedBytes/),
  });
  await expect(toEnd()).rejects.toThrow('aborted');
});

test('a producer that waits on a stalled client is released by stallTimeout', async () => {
  const { url, stream } = await serveStreams(undefined, { stallTimeout: 50 });
  await openRaw(url);
  const open = await stream();
  while (open.send({ data: 'x'.repeat(100_000) })) await open.ready;
  expect(open.signal.reason.kind).toBe('timeout');
});

describe('as a fetch Response', () => {
  const request = (init) => new Request('http://127.0.0.1/', init);
  afterEach(() => jest.useRealTimers());

  test('it sets no hop-by-hop header', async () => {
    const { headers, body } = createEventResponse(request(), (stream) => stream.close());
    expect([...headers.keys()]).toEqual(['cache-control', 'content-type', 'x-accel-buffering']);
    await body.cancel();
  });

  test.each([
    [undefined, 2],
    [0, 0],
  ])('with heartbeat %s, 44 s bring %i heartbeats', async (heartbeat, count) => {
    jest.useFakeTimers();
    let stream;
    const body = createEventResponse(request(), (given) => (stream = given), { heartbeat }).text();
    await jest.advanceTimersByTimeAsync(44_000);
    stream.close();
    expect(await body).toBe(':\n\n'.repeat(1 + count));
    expect(jest.getTimerCount()).toBe(0);
  });

  test('a producer that throws fails the body, after its events and without its text', async () => {
    const failure = new Error('secret');
    const response = createEventResponse(
      request(),
      (stream) => {
        stream.send({ data: 'a' });
        throw failure;
      },
      { endMarker: 'end' },
    );
    const { data, error } = await drain(readEvents(response));
    expect([data, error.cause ?? error]).toEqual([['a'], failure]);
  });

  describe('onError', () => {
    const failure = new Error('secret');
    /** What `onError` has heard once `produce` has settled, and the body is over. */
    async function heardFrom(produce, read = (response) => drain(readEvents(response))) {
      const heard = [];
      let outcome;
      const run = (stream) => (outcome = produce(stream));
      await read(createEventResponse(request(), run, { onError: (error) => heard.push(error) }));
      await Promise.allSettled([outcome]);
      return heard;
    }
    const leave = (response) => response.body.cancel();
    const raise = () => {
      throw failure;
    };

    test.each([
      ['throws', raise],
      ['rejects', async () => raise()],
      ['ends the stream and then rejects, as subscribe does', async (stream) => raise(stream.close())],
    ])('hears once of a producer that %s', async (_, produce) => {
      expect(await heardFrom(produce)).toEqual([failure]);
    });

    test('hears of a failure after the client has left', async () => {
      expect(await heardFrom((stream) => closing(stream).then(raise), leave)).toEqual([failure]);
    });

    test("hears of an AbortError that is not the stream's", async () => {
      const { reason } = AbortSignal.abort();
      expect(await heardFrom(() => Promise.reject(reason))).toEqual([reason]);
    });

    test.each([
      ['throwIfAborted()', (stream) => closing(stream).then(() => stream.signal.throwIfAborted())],
      ["Node's timers", ({ signal }) => sleep(1e6, null, { signal })],
    ])('does not hear of a producer that its signal stops, by %s', async (_, produce) => {
      expect(await heardFrom(produce, leave)).toEqual([]);
    });

    test('does not hear of fail()', async () => {
      expect(await heardFrom((stream) => stream.fail())).toEqual([]);
    });

    test('is logged if it throws itself, and the stream still fails', async () => {
      const logged = jest.spyOn(console, 'error').mockImplementationOnce(() => {});
      const onError = () => Promise.reject('no logger');
      const { error } = await drain(readEvents(createEventResponse(request(), raise, { onError })));
      expect([error.cause ?? error, logged.mock.lastCall]).toEqual([failure, ['no logger']]);
    });
  });

  test('several reads at once are each answered', async () => {
    let stream;
    const reader = createEventResponse(request(), (given) => (stream = given)).body.getReader();
    await reader.read();
    const reads = range(4).map(() => reader.read());
    for (const data of 'abc') {
      await new Promise(setImmediate);
      stream.send({ data });
    }
    stream.close();
    const chunks = (await Promise.all(reads)).map(({ value }) => value && Buffer.from(value).toString());
    expect(chunks).toEqual(['data: a\n\n', 'data: b\n\n', 'data: c\n\n', undefined]);
  });

  test('a client that leaves stops the timers of maxDuration and of fail()', async () => {
    jest.useFakeTimers();
    let stream;
    const reader = createEventResponse(request(), (given) => (stream = given), {
      maxDuration: 5000,
    }).body.getReader();
    await reader.read();
    reader.read();
    stream.fail();
    await jest.advanceTimersByTimeAsync(1);
    await reader.cancel();
    expect(jest.getTimerCount()).toBe(0);
  });

  test('a request that is aborted, before or after, closes the stream', () => {
    const controller = new AbortController();
    const streams = [];
    const open = () =>
      createEventResponse(request({ signal: controller.signal }), (each) => streams.push(each));
    open();
    controller.abort();
    open();
    expect(streams.map(({ closed }) => closed)).toEqual([true, true]);
  });

  test.each([
    { heartbeat: -1 },
    { maxDuration: '1' },
    { headers: { 'Set-Cookie': ['a', 'b\nc'] } },
    { retry: 'soon' },
    { endMarker: 1 },
    { onError: 'log' },
    { headers: { a: 'b\nc' } },
  ])('%j throws a TypeError that names it', (options) =>
    expect(() => createEventResponse(request(), () => {}, options)).toThrow(Object.keys(options)[0]),
  );
});

describeWith({ nginx }, 'behind nginx', () => {
  test.each([
    ['default proxy settings', '', null],
    ["the docs' compression", samplesOf('docs/server.md', 'nginx')[0], 'gzip'],
  ])('with %s, each event passes at once', async (_, settings, expectedEncoding) => {
    const { url, stream } = await serveStreams(undefined, { heartbeat: 0 });
    let encoding;
    const client = connect(await startNginx({ server: `${settings} location / { proxy_pass ${url}; }` }), {
      headers: { 'Accept-Encoding': 'gzip' },
      onResponse: ({ headers }) => void (encoding = headers.get('content-encoding')),
    });
    await client.until('open');
    for (const data of ['a', 'b']) {
      (await stream()).send({ data });
      await client.untilData(data);
    }
    expect([encoding, client.lines]).toEqual([expectedEncoding, ['open', 'message:a', 'message:b']]);
  });
});
