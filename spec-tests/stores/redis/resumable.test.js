import { begin, join, testOutages } from '../redis-suite/resumable-outages.js';
import { aborted, eventsOf, numbers } from '../suite/resumable-readers.js';
import { range } from '../../support/fixtures.js';
import {
  eventually,
  newPrefix,
  redisServer,
  startCluster,
  useCluster,
  useRedis,
} from '../../support/redis.js';
import { describeWith } from '../../support/requirements.js';
import { clients, clusterClients, standaloneClients } from './clients.js';

const joinTwo = (server, kind, options) => Promise.all(range(2).map(() => join(server, kind, options)));

/** Begins a stream on each cluster client. Their keys all have the slot of `{app}`. */
function beginOnEach(cluster) {
  return Promise.all(
    clusterClients.map(async (kind) => {
      const [here, there] = await joinTwo(cluster, kind, {
        prefix: `{app}${newPrefix()}`,
        leaseTimeout: 40_000,
      });
      return begin(here, there);
    }),
  );
}

async function ownerOf({ primaries }) {
  const found = await Promise.all(primaries.map((node) => node.keys('{app}*')));
  return found.findIndex((keys) => keys.length);
}

describeWith({ 'redis-server': redisServer }, 'resumable streams', () => {
  const [single, cluster] = [useRedis(), useCluster()];

  describe.each(clients)('on $name', (kind) => {
    const server = kind.isCluster ? cluster : single;

    test('one start wins, a late reader gets it all, and ttl removes the keys', async () => {
      const prefix = newPrefix();
      const both = await joinTwo(server, kind, { prefix, ttl: 5000 });
      const produce = eventsOf(numbers(2500));
      const won = await Promise.all(range(20).map((index) => both[index % 2].start('k', produce)));
      expect(won.filter(Boolean)).toHaveLength(1);
      for (const streams of both) {
        expect((await (await streams.ask('k')).toEnd()).data).toEqual([...numbers(2500), '[DONE]']);
      }
      await eventually(async () => !(await server.keys(`${prefix}*`)).length);
    });

    test('events and a cancel cross between clients, whatever the key', async () => {
      const [here, there] = await joinTwo(server, kind, { prefix: newPrefix(), leaseTimeout: 3_600_000 });
      for (const key of ['k', '{}', '}a{b} %*\n\0é😀']) {
        const { hand, send, expectAll } = await begin(here, there, key);
        await send('b');
        expect(await there.cancel(key)).toBe(true);
        await aborted(hand.signal);
        await expectAll('a', 'b', 'cancelled');
      }
    });
  });

  describe.each(standaloneClients)('when Redis fails $name', testOutages);

  test('a stream goes on while its slot moves', async () => {
    const cluster = await startCluster();
    const answers = await beginOnEach(cluster);
    const index = await ownerOf(cluster);
    const [from, to] = [cluster.primaries[index], cluster.primaries[(index + 1) % 3]];
    const slot = await from.command('CLUSTER', 'KEYSLOT', '{app}');
    const move = async (pattern) =>
      from.command('MIGRATE', '127.0.0.1', to.port, '', 0, 5000, 'KEYS', ...(await from.keys(pattern)));

    await to.command('CLUSTER', 'SETSLOT', slot, 'IMPORTING', from.id);
    await from.command('CLUSTER', 'SETSLOT', slot, 'MIGRATING', to.id);
    await move('*:events');
    for (const { hand } of answers) hand.send('split');
    await eventually(async () => /errorstat_(TRYAGAIN|ASK)/.test(await from.command('INFO', 'errorstats')));
    await move('*:state');
    await Promise.all(answers.map(({ send }) => send('moved')));
    for (const node of new Set([to, ...cluster.primaries]))
      await node.command('CLUSTER', 'SETSLOT', slot, 'NODE', to.id);

    for (const { hand, send, expectAll } of answers) {
      await send('settled');
      hand.end();
      await expectAll('a', 'split', 'moved', 'settled', '[DONE]');
    }
  });

  test('after a failover a stream goes on if the replica had it all, and is lost if not', async () => {
    const cluster = await startCluster({ replicas: true, takesOverSoon: true });
    const [whole, short] = [await beginOnEach(cluster), await beginOnEach(cluster)];
    const index = await ownerOf(cluster);
    const [primary, replica] = [cluster.primaries[index], cluster.replicas[index]];
    await eventually(async () => (await replica.keys('{app}*')).length === 4 * clusterClients.length);

    // From here on the replica cannot log in to its primary, and so misses what follows.
    await replica.command('CONFIG', 'SET', 'masteruser', 'nobody', 'masterauth', 'wrong');
    await primary.command('CLIENT', 'KILL', 'TYPE', 'replica');
    await Promise.all(short.map(({ send }) => send('b')));
    await primary.kill();
    for (const { hand } of [...whole, ...short]) {
      hand.send('c');
      hand.end();
    }
    for (const { expectAll } of whole) await expectAll('a', 'c', '[DONE]');
    for (const { expectAll } of short) await expectAll('a', 'b', 'lost');
  }, 120_000);
});
