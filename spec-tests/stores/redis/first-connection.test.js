import { createServer } from 'node:net';
import { RedisStore } from 'headwater-sse/redis';
import { Channel } from 'headwater-sse/server';
import { createLog } from '../../suite/context.js';
import { afterwards, serve } from '../../support/fixtures.js';
import { newPrefix, redisServer, useCluster, useRedis } from '../../support/redis.js';
import { describeWith } from '../../support/requirements.js';
import { clients, load, standaloneClients } from './clients.js';

/** A channel on a client that has only just begun to connect. `changes` logs what `onAvailability` hears. */
function startEarly(kind, { port }, options) {
  const address = { host: '127.0.0.1', port };
  const { Redis, Cluster, createClient, createCluster } = load(kind.library + kind.version);
  const client = {
    redis: () =>
      kind.isCluster
        ? createCluster({ rootNodes: [{ socket: address }] })
        : createClient({ socket: address }),
    ioredis: () => (kind.isCluster ? new Cluster([address], options) : new Redis({ ...address, ...options })),
  }[kind.library]();
  client.on('error', () => {});
  if (kind.library === 'redis') client.connect().catch(() => {});
  afterwards(() => kind.close(client));

  const changes = createLog();
  const onAvailability = (isAvailable, error) => changes.add([isAvailable, error?.message]);
  const store = new RedisStore(client, { prefix: newPrefix(), onAvailability });
  return { store, changes, channel: new Channel({ store }) };
}

describeWith({ 'redis-server': redisServer }, 'while a client makes its first connection', () => {
  const [server, cluster] = [useRedis(), useCluster()];
  const serverOf = ({ isCluster }) => (isCluster ? cluster : server);
  const ioClients = clients.filter(({ library }) => library === 'ioredis');

  test.each(clients)('a call on $name raises no alarm', async (kind) => {
    const { store, changes, channel } = startEarly(kind, serverOf(kind));
    await channel.position();
    expect([changes.entries, store.isAvailable]).toEqual([[], true]);
  });

  test.each(ioClients)('a second call on $name with lazyConnect raises no alarm', async (kind) => {
    const { changes, channel } = startEarly(kind, serverOf(kind), { lazyConnect: true });
    const first = channel.position();
    await new Promise(setImmediate);
    await Promise.all([first, channel.position()]);
    expect(changes.entries).toEqual([]);
  });

  test.each(ioClients)('a publish that $name refuses to queue raises no alarm', async (kind) => {
    const { changes, channel } = startEarly(kind, serverOf(kind), { enableOfflineQueue: false });
    await expect(channel.publish({ data: 'a' })).rejects.toMatchObject({ kind: 'network' });
    await channel.position();
    expect(changes.entries).toEqual([]);
  });

  test.each(standaloneClients)('a refused connection of $name is an outage, with its cause', async (kind) => {
    const closed = await serve(createServer());
    await closed.close();
    const { changes, channel } = startEarly(kind, closed);
    channel.position().catch(() => {});
    expect(await changes.nth(1)).toEqual([false, expect.stringContaining('ECONNREFUSED')]);
  });

  test('a server that never answers is an outage within 5 s, on every client', async () => {
    const silent = await serve(createServer((socket) => socket.on('error', () => {})));
    const startedAt = performance.now();
    const processes = standaloneClients.map((kind) => startEarly(kind, silent));
    for (const { channel } of processes) channel.position().catch(() => {});
    for (const { changes } of processes) expect((await changes.nth(1))[0]).toBe(false);
    expect(performance.now() - startedAt).toBeLessThan(5000);
  });
});
