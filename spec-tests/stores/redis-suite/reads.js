import { RedisStore } from 'headwater-sse/redis';
import { Channel, createEventResponse, Hub } from 'headwater-sse/server';
import { afterwards, range } from '../../support/fixtures.js';
import { connectRedis, startRedis } from '../../support/redis.js';
import { startRelay } from '../../support/relay.js';
import { numbers, replayOf, subscribe } from '../suite/readers.js';

/** How much replays read from Redis. */
export function testReads(kind) {
  let redis, relay, store, received;
  beforeEach(async () => {
    redis = await startRedis();
    relay = await startRelay(redis.port);
    store = new RedisStore(await connectRedis(relay, kind));
    received = 0;
    relay.onDown = ({ length }) => void (received += length);
  });

  /** Resolves with the text that a stream is sent before it is live. */
  function replay(subscribeTo, lastEventId) {
    const request = new Request('http://127.0.0.1/', { headers: { 'last-event-id': lastEventId } });
    return createEventResponse(request, (stream) => subscribeTo(stream).then(() => stream.close())).text();
  }

  test.each([
    ['at once', (ids, each) => Promise.all(ids.map(each))],
    [
      'one by one, each from further back',
      (ids, each) => ids.reduceRight((last, id) => last.then(() => each(id)), Promise.resolve()),
    ],
  ])('200 clients that resume %s make the process read the history about once', async (_, resumeAll) => {
    const channel = new Channel({ store, history: 200 });
    const all = await Promise.all(numbers(210).map((data) => channel.publish({ data: data.padEnd(2000) })));
    await subscribe(channel);
    received = 0;
    await resumeAll(all, async (id) => {
      const text = await replay((stream) => channel.subscribe(stream), id);
      const index = all.indexOf(id);
      expect(text.match(/^data: /gm)?.length ?? 0).toBe(index < 9 ? 1 : 209 - index);
    });
    expect(received).toBeLessThan(1.3 * 200 * 2000);
  });

  test('last reads only what it sends', async () => {
    const channel = new Channel({ store });
    await Promise.all(numbers(100).map((data) => channel.publish({ data: data.padEnd(10_000) })));
    received = 0;
    expect((await replayOf(channel, { last: 2 })).map(Number)).toEqual([98, 99]);
    expect(received).toBeLessThan(3 * 10_000);
  });

  test('Redis fetches each event of 1 MB once', async () => {
    const channel = new Channel({ store });
    for (const data of numbers(12)) await channel.publish({ data: data.padEnd(1e6) });
    await redis.command('CONFIG', 'SET', 'slowlog-log-slower-than', 0);
    expect(await replayOf(channel, { after: 'start' })).toHaveLength(12);
    const commands = (await redis.command('SLOWLOG', 'GET', 128)).map((entry) => entry[3]);
    const counts = commands.filter(([name]) => name === 'XRANGE').map((parts) => Number(parts.at(-1)));
    expect(counts).toEqual(range(counts.length).fill(1));
    expect(counts.length).toBeGreaterThan(5);
    expect(received).toBeLessThan(12.5e6);
  });

  test('a publish does not wait behind the replays of 300 channels', async () => {
    const hub = new Hub({ store });
    afterwards(() => hub.close());
    const ids = await Promise.all(numbers(300).map((name) => hub.position([name])));
    await Promise.all(numbers(300).map((name) => hub.publish(name, { data: 'x'.repeat(20_000) })));
    let publishing;
    relay.onUp = (bytes) => {
      if (bytes.includes('"read"'))
        publishing ??= hub.publish('other', { data: '' }).then(() => hub.stats().replayed);
    };
    await Promise.all(ids.map((id, name) => replay((stream) => hub.subscribe(stream, [`${name}`]), id)));
    expect([(await publishing) < 150, hub.stats().replayed]).toEqual([true, 300]);
  });
}
