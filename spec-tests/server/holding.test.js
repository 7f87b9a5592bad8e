// A stream is held until the store has said where a new client begins. What the app does meanwhile must work.
import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import compression from 'compression';
import express from 'express';
import { RedisStore } from 'headwater-sse/redis';
import { Channel, createEventResponse, createEventStream } from 'headwater-sse/server';
import { afterwards, range, serve } from '../support/fixtures.js';
import { connectRedis, newPrefix, redisServer, useRedis } from '../support/redis.js';
import { slowDown, startRelay } from '../support/relay.js';
import { describeWith } from '../support/requirements.js';

async function getOverHttp1(handler) {
  const request = http.get((await serve(handler)).url, { agent: false });
  afterwards(() => request.destroy());
  const [body] = await once(request, 'response');
  return { headers: body.headers, body };
}

/** Each serves one request, and resolves with its `headers` and `body` when the headers have come. */
const protocols = {
  'HTTP/1': getOverHttp1,
  'HTTP/1 with Express': (handler) => getOverHttp1(express().use(compression(), handler)),
  async 'HTTP/2'(handler, headers) {
    const session = http2.connect((await serve(http2.createServer(handler))).url);
    afterwards(() => session.destroy());
    const body = session.request(headers);
    return { headers: (await once(body, 'response'))[0], body };
  },
};

describeWith({ 'redis-server': redisServer }, 'while the store is slow', () => {
  const redis = useRedis();
  let channel, resume;
  beforeEach(async () => {
    const relay = await startRelay(redis.port);
    channel = new Channel({ store: new RedisStore(await connectRedis(relay), { prefix: newPrefix() }) });
    await channel.position();
    resume = slowDown(relay);
    afterwards(() => (resume(), channel.close()));
  });

  describe.each(Object.entries(protocols))('over %s', (_, get) => {
    test('the client gets no headers and no greeting before the store has answered', async () => {
      const order = [];
      const { headers, body } = await get(async (request, response) => {
        const stream = createEventStream(request, response, { headers: { 'X-Own': 'yes' } });
        stream.send({ data: 'greeting' });
        const subscribing = channel.subscribe(stream);
        await sleep(100);
        order.push('store');
        resume();
        await subscribing;
        stream.close();
      });
      order.push('open');
      expect([order, headers['x-own']]).toEqual([['store', 'open'], 'yes']);
      expect(await text(body)).toMatch(/^:\n\ndata: greeting\n\nid: 0-\w{12}\n\n$/);
    });

    describe.each([
      ['that is not subscribed', () => {}],
      ['that is held', (stream) => void channel.subscribe(stream)],
      ['that has been held for a while', (stream) => Promise.race([channel.subscribe(stream), sleep(50)])],
    ])('the response of a stream %s', (_, subscribe) => {
      test("takes the app's own writes in their order, and its end", async () => {
        let seen;
        const { headers, body } = await get(async (request, response) => {
          const stream = createEventStream(request, response);
          stream.send({ data: 1 });
          const waiting = subscribe(stream);
          if (waiting) await waiting;
          seen = response.headersSent;
          response.write('data: 2\n\n');
          stream.send({ data: 3 });
          response.end('data: 4\n\n');
        });
        expect(await text(body)).toBe(':\n\ndata: 1\n\ndata: 2\n\ndata: 3\n\ndata: 4\n\n');
        expect([seen, headers['content-type']]).toEqual([true, 'text/event-stream']);
      });

      test('can be ended with no last write', async () => {
        const { body } = await get(async (request, response) => {
          const stream = createEventStream(request, response);
          const waiting = subscribe(stream);
          if (waiting) await waiting;
          stream.send({ data: 1 });
          response.end();
        });
        expect(await text(body)).toBe(':\n\ndata: 1\n\n');
      });
    });

    test('the wait does not count against the client', async () => {
      const { body } = await get((request, response) =>
        sendWhileHeld(createEventStream(request, response, LIMITS)),
      );
      expect((await text(body)).match(/data: x/g)).toHaveLength(10);
    });
  });

  const LIMITS = { stallTimeout: 400, maxBufferedBytes: 100_000 };
  async function sendWhileHeld(stream) {
    const subscribing = channel.subscribe(stream);
    for (const data of range(10).map(() => 'x'.repeat(50_000))) stream.send({ data });
    await sleep(500);
    resume();
    await subscribing;
    stream.close();
  }

  test("the wait does not count against a Response's reader", async () => {
    const response = createEventResponse(new Request('http://127.0.0.1/'), sendWhileHeld, LIMITS);
    expect((await response.text()).match(/data: x/g)).toHaveLength(10);
  });

  test('a client that leaves over HTTP/2 before its headers is unsubscribed', async () => {
    let onHeld;
    const held = new Promise((resolve) => (onHeld = resolve));
    const handler = (request, response) => onHeld([channel.subscribe(createEventStream(request, response))]);
    const session = http2.connect((await serve(http2.createServer(handler))).url);
    afterwards(() => session.destroy());
    const request = session.request();
    const [subscribing] = await held;
    request.close(http2.constants.NGHTTP2_CANCEL);
    await subscribing;
    expect(channel.size).toBe(0);
  });
});

test.each(Object.keys(protocols))(
  'over %s, a response that is ended before its first id stays whole',
  async (name) => {
    const { body } = await protocols[name]((request, response) => {
      const stream = createEventStream(request, response);
      void new Channel().subscribe(stream);
      stream.send({ data: 1 });
      response.end();
    });
    expect(await text(body)).toBe(':\n\ndata: 1\n\n');
  },
);

test('over HTTP/2, a HEAD gets the headers', async () => {
  const { headers, body } = await protocols['HTTP/2'](createEventStream, { ':method': 'HEAD' });
  expect([headers['content-type'], await text(body)]).toEqual(['text/event-stream', '']);
});

test("the app can close a response's HTTP/2 stream itself", async () => {
  const { headers, body } = await protocols['HTTP/2']((request, response) => {
    createEventStream(request, response);
    response.stream.close();
  });
  expect([headers['content-type'], await text(body)]).toEqual(['text/event-stream', ':\n\n']);
});

test('a header that HTTP/2 forbids is thrown to whoever makes the stream', async () => {
  let thrown;
  const handler = (request, response) => {
    try {
      createEventStream(request, response, { headers: { 'Keep-Alive': 'timeout=5' } });
    } catch (error) {
      thrown = error.code;
      response.stream.respond({ ':status': 500 }, { endStream: true });
    }
  };
  await protocols['HTTP/2'](handler);
  expect(thrown).toBe('ERR_HTTP2_INVALID_CONNECTION_HEADERS');
});
