import { readFileSync } from 'node:fs';
import { RedisStore } from 'headwater-sse/redis';
import { Channel, ListenerRegistry } from 'headwater-sse/server';
import { afterwards, connect, range } from '../support/fixtures.js';
import { connectRedis, redisServer, startRedis } from '../support/redis.js';
import { startRelay } from '../support/relay.js';
import { describeWith } from '../support/requirements.js';
import { closing, openRaw, serveChannel, serveStreams } from '../support/streams.js';

const GAP = 'channel.gap';

/** A channel as another process would have it: with a client and a store of its own. */
async function channelOn(redis, options, storeOptions) {
  return new Channel({ store: new RedisStore(await connectRedis(redis), storeOptions), ...options });
}

async function subscribe(channel, options) {
  const { url, stream } = await serveChannel(channel);
  const client = connect(url, options, GAP);
  return { ...client, url, stream: await stream() };
}

describeWith({ 'redis-server': redisServer }, 'RedisStore', () => {
  let redis;
  beforeEach(async () => void (redis = await startRedis()));

  test('events reach the channels with the same prefix and name, and no others', async () => {
    const places = [[{ name: 'a b' }], [{ name: 'a' }], [{ name: 'a b' }, { prefix: 'other:' }]];
    const clients = await Promise.all(
      places.map(async (place) => subscribe(await channelOn(redis, ...place))),
    );
    for (const [data, place] of places.entries()) await (await channelOn(redis, ...place)).publish({ data });
    await Promise.all(clients.map(({ until }) => until('message')));
    expect(clients.map(({ data }) => data())).toEqual([['0'], ['1'], ['2']]);
  });

  test('twenty channels with subscribers use two connections', async () => {
    const client = await connectRedis(redis);
    const store = new RedisStore(client);
    const clients = await Promise.all(
      range(20).map((name) => subscribe(new Channel({ store, name: `${name}` }))),
    );
    await (await channelOn(redis, { name: '19' })).publish({ data: 'x' });
    await clients[19].untilData('x');
    // The third is the publisher's.
    expect(await client.clientList()).toHaveLength(3);
  });

  test('what is published while a process is cut off reaches its clients afterwards', async () => {
    const relay = await startRelay(redis.port);
    const client = await subscribe(await channelOn(relay));
    const publisher = await channelOn(redis);
    relay.isDown = true;
    relay.cut();
    for (const data of range(3)) await publisher.publish({ data });
    relay.isDown = false;
    await client.untilData('2');
    expect(client.lines).toEqual(['open', 'message:0', 'message:1', 'message:2']);
  });

  test('a live reader that trimming overtakes gets a gap, and then live events', async () => {
    const relay = await startRelay(redis.port);
    const client = await subscribe(await channelOn(relay));
    const publisher = await channelOn(redis, { history: 2 });
    const lastEventId = await publisher.publish({ data: 'seen' });
    await client.untilData('seen');
    relay.isDown = true;
    relay.cut();
    for (const data of range(5)) await publisher.publish({ data });
    relay.isDown = false;
    await client.until(GAP);
    await publisher.publish({ data: 'live' });
    await client.untilData('live');
    expect(client.data()).toEqual(['seen', JSON.stringify({ lastEventId }), 'live']);
  });

  test('a client that is ahead of the process it returns to gets no repeat', async () => {
    const relay = await startRelay(redis.port);
    const { url, ...first } = await subscribe(await channelOn(relay));
    const publisher = await channelOn(redis);
    await publisher.publish({ data: 'listening' });
    await first.untilData('listening');
    relay.onDown = (bytes) => !bytes.includes('channel:default');
    const lastEventId = await publisher.publish({ data: 'a' });
    const second = connect(url, { lastEventId }, GAP);
    await first.untilData('a');
    relay.onDown = undefined;
    await publisher.publish({ data: 'b' });
    await second.untilData('b');
    expect(second.data()).toEqual(['b']);
  });

  test('a publish whose reply is lost rejects, and is not sent again', async () => {
    const relay = await startRelay(redis.port);
    const publisher = await channelOn(relay);
    const client = await subscribe(await channelOn(redis));
    relay.onDown = () => {
      relay.onDown = undefined;
      relay.cut();
      return false;
    };
    await expect(publisher.publish({ data: 'once' })).rejects.toMatchObject({ kind: 'network' });
    await publisher.publish({ data: 'next' });
    await client.untilData('next');
    expect(client.data()).toEqual(['once', 'next']);
  });

  test('an id from events that Redis rolled back gets a gap, not the events that took their place', async () => {
    const client = await connectRedis(redis);
    const channel = new Channel({ store: new RedisStore(client) });
    const saved = await channel.publish({ data: 'saved' });
    await client.sendCommand(['SAVE']);
    const lost = await channel.publish({ data: 'lost' });
    await redis.restart();
    const restarted = await channelOn(redis);
    for (const data of ['new', 'newer']) await restarted.publish({ data });

    await (await subscribe(restarted, { lastEventId: lost })).until(GAP);
    expect((await (await subscribe(restarted, { lastEventId: saved })).until('message')).data).toBe('new');
  });

  test('a Redis that comes back empty gives live clients a gap', async () => {
    const client = await subscribe(await channelOn(redis));
    await redis.restart();
    await client.until(GAP);
    await (await channelOn(redis)).publish({ data: 'live' });
    await client.untilData('live');
    expect(client.data()).toHaveLength(2);
  });

  test('streams end when the app has closed its client', async () => {
    const client = await connectRedis(redis);
    const channel = new Channel({ store: new RedisStore(client) });
    const { stream } = await subscribe(channel, { reconnect: false });
    client.destroy();
    expect((await closing(stream)).kind).toBe('ended');
    await expect(channel.publish({ data: 'x' })).rejects.toThrow(/closed/);
  });

  test('the app can close its client while Redis is away', async () => {
    const relay = await startRelay(redis.port);
    const client = await connectRedis(relay);
    const channel = new Channel({ store: new RedisStore(client) });
    await subscribe(channel);
    relay.isDown = true;
    relay.cut();
    for (let count = 0; count < 3; count++) await new Promise((resolve) => client.once('error', resolve));
    await channel.close();
    await expect(client.close()).resolves.toBe(undefined);
  });

  test('a history in a newer format is refused, and left as it is', async () => {
    const client = await connectRedis(redis);
    await client.hSet('headwater:channel:default:state', { format: 2 });
    const channel = await channelOn(redis);
    await expect(channel.publish({ data: 'x' })).rejects.toThrow(/format 2/);
    const { url, stream } = await serveStreams();
    const { toEnd } = await openRaw(url);
    await expect(channel.subscribe(await stream())).rejects.toThrow(/format 2/);
    expect([await toEnd(), await client.dbSize()]).toEqual([':\n\n', 1]);
  });

  test('what was stored in format 1 opens whole, and goes on', async () => {
    const client = await connectRedis(redis);
    for (const command of JSON.parse(readFileSync('spec-tests/server/format-1.json'))) {
      await client.sendCommand(command);
    }
    const store = new RedisStore(client);
    const channel = new Channel({ store, name: 'news' });
    const reader = await subscribe(channel, { lastEventId: '6-5d41402abc4b' });
    expect(await channel.publish({ data: 'new' })).toMatch(/^9-/);
    await reader.untilData('new');
    expect(reader.data()).toEqual(['seven\né', '{"n":8}', 'new']);

    const registry = new ListenerRegistry({ store });
    afterwards(() => registry.close());
    const [id] = await registry.listRegistrants();
    const { url } = await serveStreams((stream) => registry.registerListener(id, stream));
    const { data } = await connect(url, {}, 'task.completed').until('task.completed');
    expect(JSON.parse(data)).toEqual({ taskId: 'report', result: 42 });
  });
});
