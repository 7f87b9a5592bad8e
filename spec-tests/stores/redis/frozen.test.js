import { RedisStore } from 'headwater-sse/redis';
import { Channel, Hub, ListenerRegistry } from 'headwater-sse/server';
import { createLog } from '../../suite/context.js';
import { afterwards } from '../../support/fixtures.js';
import { connectRedis, eventually, redisServer, startRedis } from '../../support/redis.js';
import { startRelay } from '../../support/relay.js';
import { describeWith } from '../../support/requirements.js';
import { stopPolling } from '../redis-suite/shared-server.js';
import { subscribe } from '../suite/readers.js';
import { createStreams } from '../suite/resumable-readers.js';
import { standaloneClients } from './clients.js';

// These wait out real deadlines, so each test takes every client at once.
describeWith({ 'redis-server': redisServer }, 'on every client', () => {
  test.each([
    ['SIGSTOP', (redis) => redis.freeze()],
    [
      'CLIENT PAUSE',
      (redis) =>
        redis
          .command('CLIENT', 'PAUSE', 60_000, 'WRITE')
          .then(() => () => redis.command('CLIENT', 'UNPAUSE')),
    ],
  ])('under %s each call that a request awaits rejects, whatever the wall clock says', async (_, freeze) => {
    const redis = await startRedis();
    const processes = await Promise.all(
      standaloneClients.map(async (kind) => {
        const changes = createLog();
        const onAvailability = (isAvailable, error) => changes.add([isAvailable, error?.message]);
        const store = new RedisStore(await connectRedis(redis, kind), { prefix: kind.name, onAvailability });
        const [channel, registry] = [new Channel({ store }), new ListenerRegistry({ store })];
        afterwards(() => registry.close());
        return {
          store,
          changes,
          channel,
          registry,
          id: await registry.makeId('a'),
          reader: await subscribe(channel),
        };
      }),
    );
    const thaw = await freeze(redis);
    const clock = jest.spyOn(Date, 'now').mockReturnValue(Date.now());
    afterwards(() => clock.mockRestore());

    const publishing = processes.map(({ channel }) => channel.publish({ data: 'waited' }));
    const calls = processes.flatMap(({ store, registry, id }) => {
      const [channel, hub, streams] = [
        new Channel({ store, name: 'b' }),
        new Hub({ store }),
        createStreams({ store }),
      ];
      return [
        ...[channel.position(), channel.delete(), hub.position(['c']), hub.delete('c'), hub.disconnect('c')],
        ...[streams.state('k'), streams.cancel('k'), streams.delete('k')],
        ...[registry.makeId('b'), registry.isRegistered(id), registry.notifyCompletion(id, 1)],
        ...[registry.disconnectRegistrant(id), registry.listRegistrants()],
        ...[registry.clearRegistrants(), registry.triggerCleanup()],
      ];
    });
    for (const { reason } of await Promise.allSettled(calls))
      expect(reason).toMatchObject({ kind: 'network', message: expect.stringContaining('(10000 ms)') });
    for (const { changes } of processes)
      expect(changes.entries).toEqual([[false, expect.stringContaining('No reply')]]);

    await thaw();
    await Promise.all(publishing);
    for (const { reader, changes } of processes) {
      await reader.untilData('waited');
      expect([await changes.nth(2), reader.data()]).toEqual([[true, undefined], ['waited']]);
    }
  });

  test('a Pub/Sub connection that falls silent is replaced', async () => {
    stopPolling();
    const redis = await startRedis();
    const publisher = new Channel({ store: new RedisStore(await connectRedis(redis)) });
    const relay = await startRelay(redis.port);
    const silenced = new Set();
    relay.onUp = (bytes, socket) =>
      void (/\nsubscribe\r/i.test(bytes) && !relay.onDown && silenced.add(socket));
    const readers = await Promise.all(
      standaloneClients.map(async (kind) =>
        subscribe(new Channel({ store: new RedisStore(await connectRedis(relay, kind)) })),
      ),
    );
    await eventually(() => silenced.size === standaloneClients.length);
    relay.onDown = (_, socket) => !silenced.has(socket);

    await publisher.publish({ data: 'unheard' });
    for (const reader of readers) await reader.untilData('unheard');
    await eventually(() => [...silenced].every(({ destroyed }) => destroyed));
    await publisher.publish({ data: 'heard' });
    for (const reader of readers) await reader.untilData('heard');
    expect(readers.map(({ data }) => data().join())).toEqual(readers.map(() => 'unheard,heard'));
  });
});
