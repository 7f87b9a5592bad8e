import { RedisStore } from 'headwater-sse/redis';
import { Channel, createEventResponse, Hub, ListenerRegistry } from 'headwater-sse/server';
import { createLog } from '../../suite/context.js';
import { afterwards, connect, range } from '../../support/fixtures.js';
import { connectRedis, eventually, startRedis } from '../../support/redis.js';
import { startRelay } from '../../support/relay.js';
import { openRaw, serveStreams } from '../../support/streams.js';
import { createRequestContext } from '../suite/async-context.js';
import { GAP, replayOf, subscribe } from '../suite/readers.js';
import { byHand, createStreams, eventsOf } from '../suite/resumable-readers.js';
import { begin, join } from './resumable-outages.js';

/** What the store does while a Redis server of its own refuses, fails or falls silent. */
export function testTrouble(kind) {
  let redis;
  beforeEach(async () => void (redis = await startRedis()));
  const storeOn = async (server, options) => new RedisStore(await connectRedis(server, kind), options);

  async function watchedStore(server) {
    const changes = createLog();
    const onAvailability = (isAvailable, error) => changes.add({ isAvailable, message: error?.message });
    return { changes, store: await storeOn(server, { onAvailability }) };
  }

  test('a client that comes while Redis is down and leaves at once is told of a gap when it returns', async () => {
    const relay = await startRelay(redis.port);
    const { store, changes } = await watchedStore(relay);
    const channel = new Channel({ store });
    afterwards(() => channel.close());
    await subscribe(new Channel({ store, name: 'other' }));
    relay.isDown = true;
    relay.cut();
    await changes.nth(1);
    const { body } = createEventResponse(new Request('http://127.0.0.1/'), (stream) =>
      channel.subscribe(stream),
    );
    let lastEventId;
    for await (const text of body.pipeThrough(new TextDecoderStream()))
      if ((lastEventId = /id: (.*)/.exec(text)?.[1])) break;
    const other = new Channel({ store: await storeOn(redis) });
    await other.publish({ data: 'missed' });
    await (await subscribe(other, { lastEventId })).until(GAP);
  });

  test('a client that comes during an outage of a moment gets a gap, or is ended by a disconnect', async () => {
    const relay = await startRelay(redis.port);
    const { store, changes } = await watchedStore(relay);
    const [hub, other] = [new Hub({ store }), new Hub({ store: await storeOn(redis) })];
    afterwards(() => hub.close());
    await subscribe(new Channel({ store, name: 'other' }));
    relay.isDown = true;
    relay.cut();
    await changes.nth(1);
    const { url } = await serveStreams((stream, request) => hub.subscribe(stream, [request.url]));
    const [kept, ended] = [await openRaw(`${url}/kept`), await openRaw(`${url}/ended`)];
    await Promise.all([kept, ended].map(({ until }) => until(/id: /)));
    await other.publish('/kept', { data: 'missed' });
    await other.disconnect('/ended');
    relay.isDown = false;
    await kept.until(/channel\.gap/);
    await other.publish('/ended', { data: 'secret' });
    expect(await ended.toEnd()).not.toContain('secret');
  });

  test('a client that waits long for its last events gets a gap, and then those', async () => {
    const relay = await startRelay(redis.port);
    const channel = new Channel({ store: await storeOn(relay) });
    afterwards(() => channel.close());
    for (const data of 'ab') await channel.publish({ data });
    const held = [];
    relay.onUp = (bytes, socket) => !held.push([bytes, socket.pause()]);
    const { url } = await serveStreams((stream) => channel.subscribe(stream, { last: 1 }));
    const { until } = await openRaw(url);
    await until(/id: 0-0\n/);
    relay.onUp = undefined;
    for (const [bytes, socket] of held) socket.resume().unshift(bytes);
    expect((await until(/data: b\n/)).match(/channel\.gap|data: \w/g)).toEqual([GAP, 'data: b']);
  });

  test('a lost connection shows in isAvailable with its cause, and so does its return with no call', async () => {
    const { store, changes } = await watchedStore(redis);
    const channel = new Channel({ store });
    await subscribe(channel);
    expect([store.isAvailable, changes.entries]).toEqual([true, []]);
    await redis.kill();
    expect(await changes.nth(1)).toEqual({
      isAvailable: false,
      message: expect.stringContaining('Redis did not'),
    });
    expect(store.isAvailable).toBe(false);
    await channel.close();
    await redis.restart();
    await changes.nth(2);
    expect([store.isAvailable, changes.entries.slice(1)]).toEqual([true, [{ isAvailable: true }]]);
  });

  test('onAvailability and the probe run outside the async context of the request that met the outage', async () => {
    const [context, changes, relay] = [createRequestContext(), createLog(), await startRelay(redis.port)];
    const client = await connectRedis(relay, kind);
    const onAvailability = (isAvailable) => changes.add([isAvailable, context.getStore()]);
    const channel = new Channel({ store: new RedisStore(client, { onAvailability }) });
    await channel.position();
    relay.isDown = true;
    relay.cut();
    await new Promise((resolve) => client.once('reconnecting', resolve));
    const position = context.run('request', () => channel.position());
    relay.isDown = false;
    await Promise.all([position, changes.nth(2)]);
    expect(changes.entries).toEqual([
      [false, undefined],
      [true, undefined],
    ]);
  });

  test('a refused login is named, and a listener that throws disturbs no stream', async () => {
    const errors = createLog();
    const log = jest.spyOn(console, 'error').mockImplementation(errors.add);
    afterwards(() => log.mockRestore());
    await redis.command('ACL', 'SETUSER', 'app', 'on', '>old', '~*', '&*', '+@all');
    const client = await connectRedis(redis, kind, { username: 'app', password: 'old' });
    const store = new RedisStore(client, {
      onAvailability(isAvailable) {
        throw new Error(`Told ${isAvailable}`);
      },
    });
    const channel = new Channel({ store });
    const reader = await subscribe(channel);
    await redis.command('ACL', 'SETUSER', 'app', 'resetpass', '>new');
    await redis.command('CLIENT', 'KILL', 'USER', 'app');
    await errors.nth(1);
    await eventually(() => /WRONGPASS/.test(store.backend.availability.error.message));
    await redis.command('ACL', 'SETUSER', 'app', '>old');
    await (await storeOn(redis).then((other) => new Channel({ store: other }))).publish({ data: 'after' });
    await Promise.all([reader.untilData('after'), errors.nth(2)]);
    expect([reader.lines, errors.entries.map(({ message }) => message)]).toEqual([
      ['open', 'message:after'],
      ['Told false', 'Told true'],
    ]);
  });

  test('NOREPLICAS passes: a running stream and a subscriber outlast it', async () => {
    const [here, there] = [await join(redis, kind), await join(redis, kind)];
    const { hand, expectAll } = await begin(here, there);
    await redis.command('CONFIG', 'SET', 'min-replicas-to-write', 1);
    await redis.command('CONFIG', 'RESETSTAT');
    hand.send('b');
    const channel = new Channel({ store: await storeOn(redis) });
    const subscribing = subscribe(channel);
    await expect(channel.publish({ data: 'x' })).rejects.toThrow(/refused the command: NOREPLICAS/);
    await eventually(async () => /cmdstat_xlen:calls=\d\d/.test(await redis.command('INFO', 'commandstats')));
    await redis.command('CONFIG', 'SET', 'min-replicas-to-write', 0);
    hand.end();
    await expectAll('a', 'b', '[DONE]');
    expect([(await subscribing).stream.closed, here.errors.entries]).toEqual([false, []]);
  });

  test('over maxmemory nothing new is stored, in a batch too, while reads and deletes work', async () => {
    const store = await storeOn(redis);
    const [hub, registry, streams] = [
      new Hub({ store }),
      new ListenerRegistry({ store }),
      createStreams({ store }),
    ];
    afterwards(() => registry.close());
    const kept = new Channel({ store, name: 'kept' });
    await Promise.all(['kept', 'old', 'older'].map((name) => hub.publish(name, { data: name })));
    await streams.start('running', byHand().produce);
    await redis.command('CONFIG', 'SET', 'maxmemory', 1);

    const produce = jest.fn(eventsOf([]));
    const [removal, ...refusals] = await Promise.allSettled([
      hub.delete('old'),
      hub.publish('new', { data: 'x' }),
      hub.publish('kept', { data: 'x' }),
      hub.position(['newer']),
      registry.makeId('page'),
      streams.start('new', produce),
    ]);
    for (const { reason } of refusals) expect(reason.message).toMatch(/refused the command: OOM .*maxmemory/);
    expect([removal.status, produce.mock.calls]).toEqual(['fulfilled', []]);

    await hub.disconnect('kept');
    await hub.delete('older');
    await streams.delete('running');
    expect(await replayOf(kept, { after: 'start' })).toEqual(['kept']);
    expect((await redis.keys()).sort()).toEqual([
      'headwater:channel:kept:events',
      'headwater:channel:kept:state',
    ]);
  });

  test("a server that checks slots gets the advice prefix: '{app}:', which works", async () => {
    const node = await startRedis({ 'cluster-enabled': 'yes' });
    await node.command('CLUSTER', 'ADDSLOTS', ...range(16384));
    await eventually(async () => (await node.command('CLUSTER', 'INFO')).includes('cluster_state:ok'));
    const refused = new Channel({ store: await storeOn(node) }).publish({ data: 'x' });
    await expect(refused).rejects.toThrow(/CROSSSLOT.*prefix: '\{app\}:'/);

    const hub = new Hub({ store: await storeOn(node, { prefix: '{app}:' }) });
    afterwards(() => hub.close());
    const { url, stream } = await serveStreams((each) => hub.subscribe(each, ['a', 'b']));
    const client = connect(url);
    await stream();
    await Promise.all(['a', 'b'].map((name) => hub.publish(name, { data: name })));
    await client.until('message', 2);
    expect(client.data()).toEqual(['a', 'b']);
  });

  test.each([1e8, 1e12, 2.5e9])('a ttl and a lease of %d ms are stored', async (ttl) => {
    const store = await storeOn(redis);
    await new Channel({ store, ttl }).publish({ data: 'x' });
    const streams = createStreams({ store, ttl, leaseTimeout: 1e8 });
    await streams.start('k', eventsOf(['a']));
    await streams.close();
    expect([await streams.state('k'), streams.errors.entries]).toEqual(['done', []]);
    for (const key of await redis.keys()) expect(await redis.timeToLive(key)).toBeGreaterThan(ttl - 60_000);
  });
}
