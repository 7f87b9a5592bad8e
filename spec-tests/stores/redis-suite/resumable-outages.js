// What must hold on every client of a single Redis, when the connection or the data goes.
import { RedisStore } from 'headwater-sse/redis';
import { connectRedis, eventually, startRedis } from '../../support/redis.js';
import { startRelay } from '../../support/relay.js';
import { aborted, byHand, createStreams, hosts } from '../suite/resumable-readers.js';
import { testSavingInAnOutage } from '../suite/saving.js';

/** Streams with a client and a store of their own, as another process would have. */
export async function join(server, kind, { prefix, clientOptions, ...options } = {}) {
  const client = await connectRedis(server, kind, clientOptions);
  const streams = createStreams({ store: new RedisStore(client, { prefix }), ...options });
  return Object.assign(streams, { client, ask: hosts.respond(streams) });
}

/** Begins a stream in `here`. A reader on each side has had `a`. */
export async function begin(here, there, key = 'k') {
  const hand = byHand();
  hand.send('a');
  const near = await (await here.ask(key, { produce: hand.produce })).until('a');
  const far = await (await there.ask(key)).until('a');
  return {
    hand,
    near,
    far,
    async send(data) {
      hand.send(data);
      await Promise.all([near.until(data), far.until(data)]);
    },
    async expectAll(...data) {
      for (const reader of [near, far]) expect((await reader.toEnd()).data).toEqual(data);
    },
  };
}

export function testOutages(kind) {
  async function setUp(options) {
    const redis = await startRedis();
    const relay = await startRelay(redis.port);
    const [here, there] = [await join(relay, kind, options), await join(redis, kind, options)];
    return { redis, relay, here, there };
  }

  describe('saving a stream', () => testSavingInAnOutage(setUp));

  test('a producer that finds its stream deleted before the notification comes takes it as cancelled', async () => {
    const { redis, relay, here, there } = await setUp();
    const { hand, near } = await begin(here, there);
    await eventually(async () => (await redis.command('PUBSUB', 'CHANNELS', '*end-of-*')).length);
    const notification = new Promise((resolve) => {
      relay.onDown = (bytes, socket) =>
        !/message.*end-of-/s.test(bytes) || !!resolve(() => socket.write(bytes));
    });
    await there.delete('k');
    const notify = await notification;
    // The notification comes as late as it can: just ahead of the next answer on its own connection.
    relay.onDown = (bytes) => {
      if (!/pong/i.test(bytes)) return;
      relay.onDown = undefined;
      notify();
    };
    hand.send('b');
    await aborted(hand.signal);
    expect(hand.signal.reason.message).toBe('The stream is cancelled.');
    expect((await near.toEnd()).data).toEqual(['a', 'cancelled']);
  });

  test('waitUntil hears of a claim that outlasts its request, before the response ends', async () => {
    const promises = [];
    const { relay, here } = await setUp({ waitUntil: (promise) => promises.push(promise) });
    relay.isDown = true;
    relay.cut();
    await here
      .respond(new Request('http://127.0.0.1/', { method: 'POST' }), 'k', () => [{ data: 'a' }])
      .then(({ body }) => body.cancel());
    expect(promises).toHaveLength(1);
    relay.isDown = false;
    await promises[0];
    expect([await here.state('k'), promises.length]).toEqual(['done', 1]);
  });

  /** Lets the next call of this operation reach Redis, and cuts the connection in place of its reply. */
  function loseReplyTo(relay, operation) {
    let victim;
    return new Promise((resolve) => {
      relay.onUp = (bytes, socket) => void (bytes.includes(`["${operation}"`) && (victim ??= socket));
      relay.onDown = (bytes, socket) => {
        if (socket !== victim || bytes.includes('NOSCRIPT')) return true;
        resolve(socket.destroy());
        return false;
      };
    });
  }

  test('a lost reply to the claim, an append or the ending loses and repeats nothing', async () => {
    const { relay, here, there } = await setUp();
    const [, { hand, send, expectAll }] = await Promise.all([
      loseReplyTo(relay, 'claimStream'),
      begin(here, there),
    ]);
    await Promise.all([loseReplyTo(relay, 'appendToStream'), send('b')]);
    const lost = loseReplyTo(relay, 'appendToStream');
    hand.send('c');
    hand.end();
    await lost;
    await expectAll('a', 'b', 'c', '[DONE]');
    expect([hand.runs, hand.signal.aborted, here.errors.entries]).toEqual([1, false, []]);
  });

  test('a cancel whose reply is lost still says that the stream was running', async () => {
    const { relay, here, there } = await setUp();
    const { expectAll } = await begin(there, here);
    const [, wasRunning] = await Promise.all([loseReplyTo(relay, 'cancelStream'), here.cancel('k')]);
    expect([wasRunning, await here.cancel('k')]).toEqual([true, false]);
    await expectAll('a', 'cancelled');
  });

  test('a restart that keeps the data loses and repeats nothing', async () => {
    const { redis, here, there } = await setUp();
    const { hand, send, expectAll } = await begin(here, there);
    await redis.command('SAVE');
    await redis.kill();
    hand.send('b');
    await redis.restart();
    await send('c');
    hand.end();
    await expectAll('a', 'b', 'c', '[DONE]');
  });

  test.each([
    ['a restart from an older save', (redis) => redis.restart()],
    ['a flush', (redis) => redis.command('FLUSHALL')],
    ['the eviction of its events', (redis) => redis.command('DEL', 'headwater:stream:k:events')],
    ['the eviction of its state', (redis) => redis.command('DEL', 'headwater:stream:k:state')],
  ])('after %s, a stream is lost, never done', async (_, loseData) => {
    const { redis, here, there } = await setUp();
    const { hand, far, send, expectAll } = await begin(here, there);
    await redis.command('SAVE');
    await send('b');
    await loseData(redis);
    hand.send('c');
    hand.end();
    await expectAll('a', 'b', 'lost');
    await aborted(hand.signal);
    expect(await (await there.ask('k', { id: far.id })).plain()).toBe('410 {"state":"lost"}');
    expect(['lost', undefined]).toContain(await there.state('k'));
    expect(['lost', undefined]).toContain((await there.read('k'))?.state);
    expect((await (await there.ask('k')).toEnd()).data).not.toContain('[DONE]');
    for (const key of await redis.keys()) expect(await redis.command('PTTL', key)).toBeGreaterThan(0);
  });

  test('a cancel while the producer is cut off reaches it afterwards', async () => {
    const { relay, here, there } = await setUp({ leaseTimeout: 3_600_000 });
    const { hand, expectAll } = await begin(here, there);
    relay.isDown = true;
    relay.cut();
    await eventually(() => !relay.sockets.size);
    await there.cancel('k');
    relay.isDown = false;
    await aborted(hand.signal);
    await expectAll('a', 'cancelled');
  });
}
