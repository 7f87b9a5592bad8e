import { setTimeout as sleep } from 'node:timers/promises';
import { RedisStore } from 'headwater-sse/redis';
import { Channel, createEventResponse, ListenerRegistry } from 'headwater-sse/server';
import { subscribe } from '../suite/readers.js';
import { stopPolling } from '../redis-suite/shared-server.js';
import { afterwards, range } from '../../support/fixtures.js';
import { freePort } from '../../support/listen.js';
import { outputOf } from '../../support/processes.js';
import { connectRedis, newPrefix, redisServer, startRedis, useCluster } from '../../support/redis.js';
import { describeWith } from '../../support/requirements.js';
import { clients, load } from './clients.js';

const USABLE = { name: 'TypeError', message: expect.stringMatching(/redis 5 or 6.*ioredis 5 or 6/) };

/** Gives the error that `subscribe` rejects with, if any. */
function trySubscribing(channel) {
  afterwards(() => channel.close());
  return new Promise((resolve) =>
    createEventResponse(new Request('http://127.0.0.1/'), (stream) =>
      channel.subscribe(stream).then(resolve, resolve),
    ),
  );
}

describeWith({ 'redis-server': redisServer }, 'RedisStore', () => {
  const cluster = useCluster();

  describe('on a client that it cannot use in full', () => {
    async function channelOn(client, prefix) {
      await client.connect();
      afterwards(() => (client.destroy ? client.destroy() : client.disconnect()));
      return new Channel({ store: new RedisStore(client, { prefix }) });
    }

    test.each([
      ['redis4', 'createClient'],
      ['redis4', 'createCluster'],
      ['redis5', 'createClientPool'],
      ['redis6', 'createClientPool'],
    ])("%s's %s publishes, and subscribe says which clients work", async (library, factory) => {
      const isCluster = factory === 'createCluster';
      const [server, prefix] = [isCluster ? cluster : await startRedis(), newPrefix()];
      const options = { url: `redis://127.0.0.1:${server.port}` };
      const channel = await channelOn(
        load(library)[factory](isCluster ? { rootNodes: [options] } : options),
        prefix,
      );
      const usable = await connectRedis(
        server,
        clients.find((kind) => kind.isCluster === isCluster),
      );
      const reader = await subscribe(new Channel({ store: new RedisStore(usable, { prefix }) }));
      await channel.publish({ data: 'x' });
      await reader.untilData('x');
      expect(await trySubscribing(channel)).toMatchObject(USABLE);
    });

    test('legacy mode and a sentinel reject, and what is no client throws', async () => {
      const { port } = await startRedis();
      const legacy = load('redis4').createClient({ url: `redis://127.0.0.1:${port}`, legacyMode: true });
      const sentinels = [5, 6].map((version) =>
        load(`redis${version}`).createSentinel({
          name: 'a',
          sentinelRootNodes: [{ host: '127.0.0.1', port }],
        }),
      );
      const others = sentinels.map((client) => new Channel({ store: new RedisStore(client) }));
      for (const channel of [await channelOn(legacy), ...others]) {
        await expect(channel.publish({ data: 'x' })).rejects.toMatchObject(USABLE);
        await expect(channel.position()).rejects.toMatchObject(USABLE);
        expect(await trySubscribing(channel)).toMatchObject(USABLE);
      }
      for (const wrong of [undefined, {}, 'redis://', Promise.resolve(legacy)])
        expect(() => new RedisStore(wrong)).toThrow(/redis 5 or 6/);
    });
  });

  describe.each(clients)('on $name', (kind) => {
    let server, nodes, prefix;
    beforeEach(async () => {
      server = kind.isCluster ? cluster : await startRedis();
      nodes = server.primaries ?? [server];
      prefix = newPrefix();
    });

    async function storeOfUser(...rights) {
      const user = { username: prefix.slice(0, -1) + rights.length, password: 'secret' };
      for (const node of nodes)
        await node.command(
          'ACL',
          'SETUSER',
          user.username,
          'on',
          '>secret',
          `~${prefix}*`,
          '+@all',
          ...rights,
        );
      const options = kind.isCluster
        ? { [kind.library === 'redis' ? 'defaults' : 'redisOptions']: user }
        : user;
      return new RedisStore(await connectRedis(server, kind, options), { prefix });
    }

    async function connectionsSoFar() {
      const texts = await Promise.all(nodes.map((node) => node.command('INFO', 'stats')));
      return texts.reduce((sum, text) => sum + Number(/total_connections_received:(\d+)/.exec(text)[1]), 0);
    }

    test('a user with no Pub/Sub rights is told so, stores nothing, and opens few connections', async () => {
      const store = await storeOfUser();
      const refusal = { kind: 'request', message: expect.stringContaining(`&${prefix}*`) };
      const channel = new Channel({ store });
      const registry = new ListenerRegistry({ store });
      afterwards(() => registry.close());
      await expect(channel.publish({ data: 'x' })).rejects.toMatchObject(refusal);
      await expect(registry.makeId('page')).rejects.toMatchObject(refusal);
      expect(await server.keys(`${prefix}*`)).toEqual([]);

      const before = await connectionsSoFar();
      for (let count = 0; count < 30; count++) expect(await trySubscribing(channel)).toMatchObject(refusal);
      await sleep(300);
      expect((await connectionsSoFar()) - before).toBeLessThan(5);
    });

    test.each(kind.isCluster ? ['*'] : ['*', 'published'])(
      'a user allowed &<prefix>%s works',
      async (end) => {
        stopPolling();
        const stores = [await storeOfUser(`&${prefix}${end}`), await storeOfUser(`&${prefix}${end}`)];
        const readers = await Promise.all(
          range(3).map((name) => subscribe(new Channel({ store: stores[0], name: `a ${name}` }))),
        );
        for (const data of ['a', 'b']) {
          for (const name of range(3))
            await new Channel({ store: stores[1], name: `a ${name}` }).publish({ data });
          await Promise.all(readers.map(({ untilData }) => untilData(data)));
        }
        expect(readers.map(({ data }) => data().join())).toEqual(['a,b', 'a,b', 'a,b']);
      },
    );

    /** A process in which subscribers come and go after each of `pauses`. It must then exit by itself. */
    const comeAndGo = (pauses) =>
      outputOf(`
        import { setTimeout as sleep } from 'node:timers/promises';
        import { RedisStore } from 'headwater-sse/redis';
        import { Channel, createEventResponse } from 'headwater-sse/server';
        import { clientNamed } from './spec-tests/stores/redis/clients.js';
        const kind = clientNamed('${kind.name}');
        const client = await kind.connect({ port: ${server.port} });
        const channel = new Channel({ store: new RedisStore(client, { prefix: '${prefix}' }), ttl: 5000 });
        for (const pause of ${pauses}) {
          const stream = await new Promise((resolve) =>
            createEventResponse(new Request('http://127.0.0.1/'), resolve).text());
          const subscribed = channel.subscribe(stream);
          await pause();
          stream.close();
          await subscribed;
        }
        await sleep(100);
        kind.close(client);
        setTimeout(() => process.exit(console.log(process.getActiveResourcesInfo().join())), 8000).unref();`);

    test('nothing outlives a subscriber that leaves while the store connects', async () => {
      const pauses = `[() => {}, () => new Promise(process.nextTick), () => new Promise(setImmediate),
        ...[1, 2, 3, 5, 8, 50].map((delay) => () => sleep(delay))]`;
      expect(await comeAndGo(pauses)).toBe('');
    });

    if (kind.isCluster) return;

    test('nothing outlives a subscriber that leaves while Redis is a read-only replica', async () => {
      await server.command('REPLICAOF', '127.0.0.1', await freePort());
      expect(await comeAndGo('[() => sleep(300)]')).toBe('');
    });

    test('on a read-only replica a publish is refused, and a subscriber waits for it to be promoted', async () => {
      await server.command('REPLICAOF', '127.0.0.1', await freePort());
      const channel = new Channel({ store: new RedisStore(await connectRedis(server, kind)) });
      const subscribed = trySubscribing(channel);
      await expect(channel.publish({ data: 'x' })).rejects.toThrow(/refused the command: READONLY/);
      await server.command('REPLICAOF', 'NO', 'ONE');
      expect([await subscribed, channel.size]).toEqual([undefined, 1]);
    });
  });
});
