import { RedisStore } from 'headwater-sse/redis';
import { Channel, ListenerRegistry } from 'headwater-sse/server';
import { createLog } from '../../suite/context.js';
import { afterwards, range } from '../../support/fixtures.js';
import { connectRedis, eventually, newPrefix } from '../../support/redis.js';
import { closing } from '../../support/streams.js';
import { createRequestContext } from '../suite/async-context.js';
import { testChannels } from '../suite/channels.js';
import { testStore } from '../suite/index.js';
import { startApp, testRegistries } from '../suite/listeners.js';
import { testDeleteInFullFlow, testProcesses } from '../suite/processes.js';
import { GAP, numbers, subscribe } from '../suite/readers.js';

const ODD_NAMES = ['', ' ', 'a b', '{', '}', '{}', '}a{b}', '%7B', '*', 'a\0b', 'a\r\nb', 'é😀'];

/** For the current test, stops the clock by which a store checks its channels, so only messages bring news. */
export function stopPolling() {
  const time = performance.now();
  performance.now = () => time;
  afterwards(() => delete performance.now);
}

/** What `RedisStore` does with the client `kind`, on a server or a cluster that the tests share. */
export function testRedisStore(kind, server) {
  let prefix;
  beforeEach(() => void (prefix = newPrefix()));
  /** A store as another process would have it. */
  const newStore = async (options) =>
    new RedisStore(await connectRedis(server, kind), { prefix, ...options });
  const newChannel = async (options, storeOptions) =>
    new Channel({ store: await newStore(storeOptions), ...options });
  const keys = () => server.keys(`${prefix}*`);

  // The store treats both versions of a library alike, so the older gets only a part of the suite.
  if (kind.version === 5) {
    describe('a channel', () => testChannels(newStore));
    describe('a registry', () => testRegistries(newStore));
  } else {
    testStore(newStore);
  }
  describe('two processes', () => testProcesses(newStore));

  // A cluster passes a notification between its nodes, so a reply can overtake it by any time.
  if (!kind.isCluster)
    testDeleteInFullFlow(newStore, (key) =>
      eventually(async () => {
        const channels = await server.command('PUBSUB', 'CHANNELS', `${prefix}*stream:${key}`);
        const counts = await server.command('PUBSUB', 'NUMSUB', ...channels);
        return counts.reduce((sum, count) => sum + (Number(count) || 0), 0) === 3;
      }),
    );

  test("a channel's name with half of a surrogate pair is refused, as Redis would take it for another", async () => {
    const store = await newStore();
    expect(() => new Channel({ store, name: 'a\ud800' })).toThrow(/half of a surrogate pair/);
    const registry = new ListenerRegistry({ store });
    afterwards(() => registry.close());
    const id = await registry.makeId('\ufffd');
    expect(await registry.isRegistered(id.replace('\ufffd', '\ud800'))).toBe(false);
  });

  test('events reach the channels with the same prefix and name at once, and no others', async () => {
    stopPolling();
    const channels = [[], []];
    for (const side of channels) {
      const store = await newStore();
      side.push(...ODD_NAMES.map((name) => new Channel({ store, name })));
      side.push(await newChannel({ name: 'a b' }, { prefix: `${prefix} \udc00:` }));
    }
    const clients = await Promise.all(channels[0].map((channel) => subscribe(channel)));
    for (const round of ['a', 'b']) {
      await Promise.all(channels[1].map((channel, index) => channel.publish({ data: round + index })));
      await Promise.all(clients.map(({ untilData }, index) => untilData(round + index)));
    }
    expect(clients.map(({ data }) => data())).toEqual(clients.map((_, index) => [`a${index}`, `b${index}`]));
  });

  if (kind.library === 'redis')
    test("batched calls and checks are sent in no request's async context", async () => {
      const [context, commands, client] = [
        createRequestContext(),
        createLog(),
        await connectRedis(server, kind),
      ];
      const send = client.sendCommand.bind(client);
      client.sendCommand = (...values) => {
        commands.add({ request: context.getStore(), text: values.join() });
        return send(...values);
      };
      const channel = new Channel({ store: new RedisStore(client, { prefix }), ttl: 600 });
      await context.run('subscriber', () => subscribe(channel));
      await context.run('publisher', () => channel.publish({ data: 'a' }));
      await commands.nth(3, ({ text }) => text.includes('["check"'));
      expect(commands.entries.map(({ request }) => request).filter(Boolean)).toEqual([]);
    });

  test('publishes keep their order and their ids while the script is flushed', async () => {
    const client = await subscribe(await newChannel());
    const publishers = [await newChannel(), await newChannel()];
    const published = [];
    for (const number of range(400)) {
      for (const [index, publisher] of publishers.entries()) {
        const data = `${index} ${number}`;
        published.push(publisher.publish({ data }).then((id) => [id, data]));
      }
      if (number % 7 === 0) await new Promise(setImmediate);
      if (number % 20) continue;
      await Promise.all((server.primaries ?? [server]).map((node) => node.command('SCRIPT', 'FLUSH')));
    }
    const expected = new Map(await Promise.all(published));
    await publishers[0].publish({ data: 'end' });
    await client.untilData('end');
    const received = client.messages().slice(0, -1);
    expect(received).toHaveLength(800);
    expect(received.filter(({ lastEventId, data }) => expected.get(lastEventId) !== data)).toEqual([]);
    for (const index of '01') {
      const own = received.filter(({ data }) => data[0] === index);
      expect(own.map(({ data }) => data.slice(2))).toEqual(numbers(400));
    }
  });

  test("delete() gives another process's clients a gap at once, and leaves them only an empty history that expires", async () => {
    stopPolling();
    const client = await subscribe(await newChannel());
    const channel = await newChannel();
    await channel.publish({ data: 'old' });
    await client.untilData('old');
    await channel.delete();
    const { lastEventId } = await client.until(GAP);
    const [key, ...others] = await keys();
    expect([lastEventId, key, others]).toEqual([
      expect.stringMatching(/^0-\w{12}$/),
      expect.stringMatching(/:state$/),
      [],
    ]);
    expect(await server.timeToLive(key)).toBeGreaterThan(0);
  });

  test('delete() leaves no key where there is no subscriber', async () => {
    const channel = await newChannel();
    await channel.publish({ data: 'old' });
    await channel.delete();
    expect(await keys()).toEqual([]);
  });

  test('10,000 channels leave no key after their ttl', async () => {
    const store = await newStore();
    for (const thousand of range(10)) {
      const channels = range(1000).map(
        (user) => new Channel({ store, ttl: 200, name: `${thousand}.${user}` }),
      );
      await Promise.all(channels.map((channel) => channel.publish({ data: 'x' })));
    }
    await eventually(async () => !(await keys()).length);
  });

  test('a channel with a ttl leaves no key once its subscriber has left', async () => {
    const channel = await newChannel({ ttl: 200 });
    await subscribe(channel);
    await channel.publish({ data: 'x' });
    await channel.close();
    await eventually(async () => !(await keys()).length);
  });

  test('a completion or a removal in one process reaches a listener on another', async () => {
    const [here, there] = [
      await startApp({ store: await newStore() }),
      await startApp({ store: await newStore() }),
    ];
    const listener = await there.listen('{a} b');
    const result = listener.submitTask('slow');
    await here.registry.notifyCompletion(listener.id, 'slow', 'from afar');
    expect(await result).toBe('from afar');

    const { id } = listener;
    const registered = listener.next('registered');
    await here.registry.disconnectRegistrant(id);
    expect((await registered).id).not.toBe(id);
    await listener.disconnect();
    await eventually(async () => !(await keys()).length);
  });

  test('streams end when the app has closed its client', async () => {
    const client = await connectRedis(server, kind);
    const channel = new Channel({ store: new RedisStore(client, { prefix }) });
    const { stream } = await subscribe(channel, { reconnect: false });
    kind.close(client);
    expect((await closing(stream)).kind).toBe('ended');
    await expect(channel.publish({ data: 'x' })).rejects.toThrow(/closed/);
  });
}
