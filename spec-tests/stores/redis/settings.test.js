import { RedisStore } from 'headwater-sse/redis';
import { Channel, ListenerRegistry } from 'headwater-sse/server';
import { replayOf, subscribe } from '../suite/readers.js';
import { stopPolling } from '../redis-suite/shared-server.js';
import { afterwards, range } from '../../support/fixtures.js';
import { launchCluster } from '../../support/redis-servers.js';
import { connectRedis, eventually, newPrefix, redisServer, startRedis } from '../../support/redis.js';
import { startRelay } from '../../support/relay.js';
import { describeWith } from '../../support/requirements.js';
import { clients, load, standaloneClients } from './clients.js';

function settingsOf({ library, version, isCluster }) {
  if (library === 'redis') {
    const { BLOB_STRING, SIMPLE_STRING, NUMBER } = load(`redis${version}`).RESP_TYPES;
    const typeMapping = { [BLOB_STRING]: Buffer, [SIMPLE_STRING]: Buffer, [NUMBER]: String };
    const ofNode = (options) => (isCluster ? { defaults: options } : options);
    return {
      'RESP 2': { RESP: 2 },
      'RESP 3': { RESP: 3 },
      typeMapping: { commandOptions: { typeMapping } },
      disableOfflineQueue: ofNode({ disableOfflineQueue: true }),
      pingInterval: ofNode({ pingInterval: 5 }),
      clientSideCache: { RESP: 3, clientSideCache: {} },
      ...(isCluster && {
        useReplicas: { useReplicas: true },
        minimizeConnections: { minimizeConnections: true },
      }),
    };
  }
  const ofNode = (options) => (isCluster ? { redisOptions: options } : options);
  return {
    ...(version > 5 && { 'RESP 2': ofNode({ protocol: 2 }), 'RESP 3': ofNode({ protocol: 3 }) }),
    stringNumbers: ofNode({ stringNumbers: true }),
    lazyConnect: { lazyConnect: true },
    'enableOfflineQueue: false': { enableOfflineQueue: false },
    enableAutoPipelining: { enableAutoPipelining: true },
    'enableAutoPipelining and keyPrefix': { enableAutoPipelining: true, keyPrefix: 'app:' },
    ...(isCluster && { scaleReads: { scaleReads: 'slave' } }),
  };
}

/** Two stores carry events both ways by their messages alone, replay them, and share listeners. */
async function expectToWork(newStore) {
  stopPolling();
  const stores = [await newStore(), await newStore()];
  await Promise.all(
    range(6).map(async (name) => {
      const [here, there] = stores.map((store) => new Channel({ store, name: `${name}` }));
      const client = await subscribe(here);
      for (const data of ['é', 'end']) await there.publish({ data });
      await client.untilData('end');
      expect([client.data(), await replayOf(there, { after: 'start' })]).toEqual(
        range(2).map(() => ['é', 'end']),
      );
    }),
  );
  await Promise.all(
    range(30).map((name) => new Channel({ store: stores[0], name: `${name}` }).publish({ data: '' })),
  );
  const registries = stores.map((store) => new ListenerRegistry({ store }));
  afterwards(() => Promise.all(registries.map((registry) => registry.close())));
  const id = await registries[0].makeId('page');
  expect(await registries[1].listRegistrants()).toEqual([id]);
}

describeWith({ 'redis-server': redisServer }, "a client's own settings", () => {
  let cluster;
  beforeAll(async () => void (cluster = await launchCluster({ replicas: true })));
  afterAll(() => cluster.stop());

  describe.each(clients)('on $name', (kind) => {
    const findServer = () => (kind.isCluster ? cluster : startRedis());

    test.each(Object.entries(settingsOf(kind)))('%s', async (_, options) => {
      const [server, prefix] = [await findServer(), newPrefix()];
      await expectToWork(async () => new RedisStore(await connectRedis(server, kind, options), { prefix }));
    });

    if (kind.library === 'redis' && kind.version < 6) return;
    const isIgnored = kind.library === 'redis' && !kind.isCluster;
    const places = [{ keyPrefix: 'app:' }];
    if (kind.library === 'ioredis' && kind.isCluster) places.push({ redisOptions: places[0] });

    test.each(places)(`%j is ${isIgnored ? 'ignored' : 'obeyed'}`, async (options) => {
      const [server, prefix] = [await findServer(), newPrefix()];
      const whole = isIgnored ? prefix : `app:${prefix}`;
      const stores = [
        new RedisStore(await connectRedis(server, kind, options), { prefix }),
        new RedisStore(await connectRedis(server, kind), { prefix: whole }),
      ];
      await expectToWork(() => stores.shift());
      expect((await server.keys(`*${prefix}*`)).filter((key) => !key.startsWith(whole))).toEqual([]);
    });
  });

  describe.each(standaloneClients)('on $name', (kind) => {
    const isIoRedis = kind.library === 'ioredis';
    const channelOn = async (server, options) =>
      new Channel({ store: new RedisStore(await connectRedis(server, kind, options)) });

    test('a URL with a user, a password and a database', async () => {
      const redis = await startRedis();
      await redis.command('ACL', 'SETUSER', 'app', 'on', '>p@ss', '~headwater:*', '&headwater:*', '+@all');
      await redis.command('ACL', 'SETUSER', 'default', 'off');
      const url = `redis://app:p%40ss@127.0.0.1:${redis.port}/3`;
      await expectToWork(async () => {
        const library = load(kind.name.replace(' ', ''));
        const client = isIoRedis ? new library.Redis(url) : await library.createClient({ url }).connect();
        afterwards(() => kind.close(client));
        return new RedisStore(client);
      });
      expect((await redis.command('INFO', 'keyspace')).match(/db\d+/g)).toEqual(['db3']);
    });

    test('two databases do not mix, though they share Pub/Sub', async () => {
      const redis = await startRedis();
      const inDatabase = (number) => channelOn(redis, { [isIoRedis ? 'db' : 'database']: number });
      const client = await subscribe(await inDatabase(1));
      await (await inDatabase(2)).publish({ data: 'foreign' });
      await (await inDatabase(2)).delete();
      await (await inDatabase(1)).publish({ data: 'own' });
      await client.untilData('own');
      expect(client.data()).toEqual(['own']);
    });

    if (!isIoRedis) return;

    test('publishes that commandTimeout gave up, and that ioredis sends again, are stored once', async () => {
      const redis = await startRedis();
      const relay = await startRelay(redis.port);
      const connection = await connectRedis(relay, kind);
      const channel = new Channel({ store: new RedisStore(connection) });
      await channel.publish({ data: 'a' });
      relay.onDown = () => false;
      connection.options.commandTimeout = 100;
      for (const data of 'bc')
        await expect(channel.publish({ data })).rejects.toMatchObject({ kind: 'network' });
      delete connection.options.commandTimeout;
      relay.onDown = undefined;
      relay.cut();
      await new Promise((resolve) => connection.once('ready', resolve));
      await channel.publish({ data: 'd' });
      expect(await replayOf(channel, { after: 'start' })).toEqual([...'abcd']);
    });

    test('with autoResendUnfulfilledCommands off, a lost reply rejects and blocks nothing', async () => {
      const redis = await startRedis();
      const relay = await startRelay(redis.port);
      const channel = await channelOn(relay, { autoResendUnfulfilledCommands: false });
      await channel.publish({ data: 'a' });
      relay.onDown = () => false;
      const lost = channel.publish({ data: 'b' });
      await eventually(async () => (await redis.command('XLEN', 'headwater:channel:default:events')) === 2);
      relay.onDown = undefined;
      relay.cut();
      await expect(lost).rejects.toMatchObject({ kind: 'network' });
      await channel.publish({ data: 'c' });
      expect(await replayOf(channel, { after: 'start' })).toEqual([...'abc']);
    });
  });
});
