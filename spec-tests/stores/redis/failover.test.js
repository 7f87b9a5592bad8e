import { setTimeout as sleep } from 'node:timers/promises';
import { RedisStore } from 'headwater-sse/redis';
import { Channel } from 'headwater-sse/server';
import { GAP, subscribe } from '../suite/readers.js';
import { afterwards, range } from '../../support/fixtures.js';
import { connectRedis, eventually, redisServer, startCluster } from '../../support/redis.js';
import { describeWith } from '../../support/requirements.js';
import { clusterClients } from './clients.js';

jest.setTimeout(120_000);

const CHANNELS = 6;
/** For how many ms a publish keeps trying. */
const PATIENCE = 10_000;

/** One store publishes without pause to channels on every shard. Each has a client there, and one on another store. */
async function startLoad(cluster, kind, options) {
  const connect = async () => new RedisStore(await connectRedis(cluster, kind, options));
  const [here, there] = [await connect(), await connect()];
  let isRunning = true;
  const lanes = await Promise.all(
    range(CHANNELS).map(async (name) => {
      const channels = [here, there].map((store) => new Channel({ store, name: `${name}`, history: 1e5 }));
      const clients = await Promise.all(channels.map((channel) => subscribe(channel)));
      return { channel: channels[0], clients, stored: [], failed: [] };
    }),
  );
  const finished = lanes.map(async ({ channel, stored, failed }) => {
    const pending = [];
    for (let data = 0; isRunning; data++) {
      const startedAt = Date.now();
      pending.push(
        channel.publish({ data }).then(
          () => stored.push(data),
          ({ message }) => failed.push({ message, waited: Date.now() - startedAt }),
        ),
      );
      await sleep(10);
    }
    await Promise.all(pending);
  });
  afterwards(() => (isRunning = false));
  for (const node of cluster.primaries) expect(await node.keys()).not.toEqual([]);

  return {
    /** Waits until every channel has stored more. */
    advance() {
      const goals = lanes.map(({ stored }) => stored.length + 10);
      return eventually(() => lanes.every(({ stored }, index) => stored.length >= goals[index]));
    },
    /** Checks what each client got. Gives each channel's first failure to publish, and the number of gaps. */
    async finish() {
      isRunning = false;
      await Promise.all(finished);
      let gaps = 0;
      for (const { channel, clients, stored } of lanes) {
        const lastId = await channel.publish({ data: 'end' });
        for (const { messages } of clients) {
          await eventually(() => messages().at(-1)?.lastEventId === lastId);
          gaps += expectEachOnceOrGap(messages(), stored);
        }
      }
      return { gaps, failures: lanes.flatMap(({ failed }) => failed.slice(0, 1)) };
    },
  };
}

/** Between gaps, events rise strictly, and none that was stored is missing. */
function expectEachOnceOrGap(messages, stored) {
  const wasStored = new Set(stored);
  const faults = [];
  let [previous, isAfterGap] = [-1, false];
  for (const { type, data } of messages) {
    if (type === GAP) {
      isAfterGap = true;
      continue;
    }
    const number = data === 'end' ? stored.at(-1) + 1 : Number(data);
    if (number <= previous && !isAfterGap) faults.push(`${number} came after ${previous}`);
    for (let skipped = previous + 1; skipped < number && !isAfterGap; skipped++)
      if (wasStored.has(skipped)) faults.push(`${skipped} is missing`);
    [previous, isAfterGap] = [number, false];
  }
  expect(faults).toEqual([]);
  return messages.filter(({ type }) => type === GAP).length;
}

/** Moves the slot of each of a node's channels, a key at a time, so that their two keys are apart for a while. */
async function moveSlots({ primaries }, from, to) {
  const keys = await from.keys();
  for (const slot of new Set(await Promise.all(keys.map((key) => from.command('CLUSTER', 'KEYSLOT', key))))) {
    await to.command('CLUSTER', 'SETSLOT', slot, 'IMPORTING', from.id);
    await from.command('CLUSTER', 'SETSLOT', slot, 'MIGRATING', to.id);
    for (const key of await from.command('CLUSTER', 'GETKEYSINSLOT', slot, 10)) {
      await from.command('MIGRATE', '127.0.0.1', to.port, key, 0, 5000);
      await sleep(150);
    }
    for (const node of new Set([to, from, ...primaries]))
      await node.command('CLUSTER', 'SETSLOT', slot, 'NODE', to.id);
  }
  expect(await from.keys()).toEqual([]);
}

const untilPrimary = (node) => eventually(async () => (await node.command('ROLE'))[0] === 'master');

describeWith({ 'redis-server': redisServer }, 'a cluster under load', () => {
  describe.each(clusterClients)('on $name', (kind) => {
    test('a slot that moves, and a manual failover, lose nothing and fail no publish', async () => {
      const cluster = await startCluster({ replicas: true });
      const load = await startLoad(cluster, kind);
      await load.advance();
      await moveSlots(cluster, cluster.primaries[0], cluster.primaries[1]);
      await load.advance();
      await cluster.replicas[1].command('CLUSTER', 'FAILOVER');
      await untilPrimary(cluster.replicas[1]);
      await load.advance();
      expect(await load.finish()).toEqual({ gaps: 0, failures: [] });
    });

    test('when a primary is killed, each client gets every event once or a gap, and publishing recovers', async () => {
      const cluster = await startCluster({ replicas: true, takesOverSoon: true });
      const [primary, replica] = [cluster.primaries[0], cluster.replicas[0]];
      const load = await startLoad(cluster, kind);
      await load.advance();
      // The replica is cut off, so that it lacks events which the clients have had.
      await replica.command('CONFIG', 'SET', 'masterauth', 'wrong');
      await primary.command('CLIENT', 'KILL', 'TYPE', 'replica');
      await load.advance();
      await primary.kill();
      await untilPrimary(replica);
      await load.advance();
      const { gaps, failures } = await load.finish();
      expect(gaps).toBeGreaterThan(0);
      // On a slow machine, a takeover can outlast a publish's patience.
      expect(failures.filter(({ waited }) => waited < PATIENCE)).toEqual([]);
    });

    if (kind.library !== 'redis') return;

    test('a publish outlasts the time for which the client holds a command for a dead primary', async () => {
      const cluster = await startCluster({ replicas: true, takesOverSoon: true });
      const [primary, replica] = [cluster.primaries[0], cluster.replicas[0]];
      const load = await startLoad(cluster, kind, { commandOptions: { timeout: 200 } });
      await load.advance();
      await primary.kill();
      await untilPrimary(replica);
      await load.advance();
      const { failures } = await load.finish();
      expect(failures.filter(({ waited }) => waited < PATIENCE)).toEqual([]);
    });
  });
});
