import { readFileSync } from 'node:fs';
import { RedisStore } from 'headwater-sse/redis';
import { Channel, createEventResponse, Hub, ListenerRegistry } from 'headwater-sse/server';
import { afterwards, connect, range } from '../../support/fixtures.js';
import { connectRedis, eventually, startRedis } from '../../support/redis.js';
import { startRelay } from '../../support/relay.js';
import { openRaw, serveStreams } from '../../support/streams.js';
import { testReads } from './reads.js';
import { testTrouble } from './trouble.js';
import { sentBy } from '../suite/hub-starts.js';
import { testAuthorizingAfar } from '../suite/authorizing.js';
import { testJoining } from '../suite/joining.js';
import { testSlowPolls } from '../suite/polls.js';
import { GAP, replayOf, subscribe } from '../suite/readers.js';

/** What needs a Redis server to itself: outages, lost replies, and what is stored. */
export function testOneServer(kind) {
  describe('in trouble', () => testTrouble(kind));
  describe('replaying', () => testReads(kind));
  describe('joining while it is slow', () => {
    let redis;
    beforeEach(async () => void (redis = await startRedis()));
    const afar = [async (address) => new RedisStore(await connectRedis(address, kind)), () => redis];
    testJoining(...afar);
    describe('with polls', () => testSlowPolls(...afar));
    describe('on a hub that authorizes', () => testAuthorizingAfar(...afar));
  });
  describe('storing', () => testStorage(kind));
}

function testStorage(kind) {
  const isIoRedis = kind.library === 'ioredis';
  let redis;
  beforeEach(async () => void (redis = await startRedis()));

  /** A channel as another process would have it: with a client and a store of its own. */
  async function channelOn(server, options, clientOptions) {
    return new Channel({
      store: new RedisStore(await connectRedis(server, kind, clientOptions)),
      ...options,
    });
  }

  /** Not counting the one that asks. */
  const connections = async () => (await redis.command('CLIENT', 'LIST')).trim().split('\n').length - 1;

  test('twenty channels with subscribers use two connections', async () => {
    const client = await connectRedis(redis, kind);
    const store = new RedisStore(client);
    const clients = await Promise.all(
      range(20).map((name) => subscribe(new Channel({ store, name: `${name}` }))),
    );
    await (await channelOn(redis, { name: '19' })).publish({ data: 'x' });
    await clients[19].untilData('x');
    // The third is the publisher's.
    expect(await connections()).toBe(3);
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

  test('an id from events that Redis rolled back gets a gap, not the events that took their place', async () => {
    const client = await connectRedis(redis, kind);
    const channel = new Channel({ store: new RedisStore(client) });
    const saved = await channel.publish({ data: 'saved' });
    await redis.command('SAVE');
    const lost = await channel.publish({ data: 'lost' });
    await redis.restart();
    const restarted = await channelOn(redis);
    for (const data of ['new', 'newer']) await restarted.publish({ data });

    await (await subscribe(restarted, { lastEventId: lost })).until(GAP);
    expect((await (await subscribe(restarted, { lastEventId: saved })).until('message')).data).toBe('new');
  });

  test('after a restart from a snapshot, a subscriber that is still replaying another channel gets the gap too', async () => {
    const hub = new Hub({ store: new RedisStore(await connectRedis(redis, kind)) });
    afterwards(() => hub.close());
    await hub.publish('b', { data: 'saved' });
    const after = await hub.position(['a', 'b']);
    await Promise.all(range(20).map(() => hub.publish('a', { data: 'x'.repeat(100_000) })));
    await redis.command('SAVE');
    const { url, stream } = await serveStreams((opened) => hub.subscribe(opened, ['b']));
    const live = connect(url, {}, GAP);
    await stream();
    for (const data of ['lost 1', 'lost 2', 'lost 3']) await hub.publish('b', { data });

    // Nobody reads this one yet, so its replay waits in channel a.
    const { body } = createEventResponse(new Request('http://127.0.0.1/'), async (opened) => {
      await hub.subscribe(opened, ['a', 'b'], { after });
      opened.close();
    });
    await redis.restart();
    await live.until(GAP);
    expect((await new Response(body).text()).match(/"channel":"\w"/g)).toEqual(['"channel":"b"']);
  });

  test('a Redis that comes back empty gives live clients a gap', async () => {
    const client = await subscribe(await channelOn(redis));
    await redis.restart();
    await client.until(GAP);
    await (await channelOn(redis)).publish({ data: 'live' });
    await client.untilData('live');
    expect(client.data()).toHaveLength(2);
  });

  test('the app can close its client while Redis is away and a subscriber waits for it', async () => {
    const relay = await startRelay(redis.port);
    const client = await connectRedis(relay, kind);
    const channel = new Channel({ store: new RedisStore(client) });
    const reconnecting = () => new Promise((resolve) => client.once('reconnecting', resolve));
    relay.isDown = true;
    relay.cut();
    await reconnecting();
    const { url, stream } = await serveStreams();
    await openRaw(url);
    void channel.subscribe(await stream());
    for (let count = 0; count < 3; count++) await reconnecting();
    await channel.close();
    // ioredis 6 queues its own handshake, so its `quit()` rejects here even with no store.
    if (isIoRedis)
      expect(client.offlineQueue.toArray().map(({ command }) => command.name)).not.toContain('evalsha');
    else await expect(client.close()).resolves.toBe(undefined);
  });

  test('a history in a newer format is refused, and left as it is', async () => {
    await redis.command('HSET', 'headwater:channel:default:state', 'format', 2);
    const channel = await channelOn(redis);
    await expect(channel.publish({ data: 'x' })).rejects.toThrow(/format 2/);
    const { url, stream } = await serveStreams();
    const { toEnd } = await openRaw(url);
    await expect(channel.subscribe(await stream())).rejects.toThrow(/format 2/);
    expect([await toEnd(), await redis.command('DBSIZE')]).toEqual([':\n\nid: 0-0\n\n', 1]);
  });

  test('what was stored in format 1 opens whole, and goes on', async () => {
    const client = await connectRedis(redis, kind);
    for (const command of JSON.parse(readFileSync('spec-tests/server/format-1.json'))) {
      await redis.command(...command);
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

  test('the ids that clients hold from a hub of release 0.2.0 resume every channel', async () => {
    const { commands, names, held } = JSON.parse(readFileSync('spec-tests/server/format-1-hub-ids.json'));
    for (const command of commands) await redis.command(...command);
    const hub = new Hub({ store: new RedisStore(await connectRedis(redis, kind)) });
    for (const { id, missed } of held)
      expect(await sentBy(hub, names, { lastEventId: id })).toMatchObject({ events: missed, gaps: [] });
    expect(await hub.position(names)).toBe(held.at(-1).id);
  });

  test(`a publish whose reply is lost ${isIoRedis ? 'resolves' : 'rejects'}, and is stored once`, async () => {
    const relay = await startRelay(redis.port);
    const publisher = await channelOn(relay);
    const client = await subscribe(await channelOn(redis));
    relay.onDown = () => {
      relay.onDown = undefined;
      relay.cut();
      return false;
    };
    const outcome = await publisher.publish({ data: 'once' }).catch(({ kind }) => kind);
    await publisher.publish({ data: 'next' });
    await client.untilData('next');
    expect(client.data()).toEqual(['once', 'next']);
    expect(outcome).toBe(isIoRedis ? client.messages()[0].lastEventId : 'network');
  });

  test('a process is sent nothing about channels that it does not follow', async () => {
    const relay = await startRelay(redis.port);
    const store = new RedisStore(await connectRedis(relay, kind));
    const client = await subscribe(new Channel({ store, name: 'followed' }));
    const former = new Channel({ store, name: 'other-former' });
    await subscribe(former);
    await former.close();
    await eventually(async () => (await redis.command('PUBSUB', 'CHANNELS')).length === 1);
    // A round trip, after which no earlier reply is on its way.
    await (await channelOn(redis, { name: 'followed' })).publish({ data: 'first' });
    await client.untilData('first');

    let received = '';
    relay.onDown = (bytes) => void (received += bytes);
    for (const name of ['other', 'other-former', 'followed'])
      await (await channelOn(redis, { name })).publish({ data: `for ${name}` });
    await eventually(() => received.includes('for followed'));
    expect(received).not.toContain('other');
  });

  test('a read that is under way when its channel is removed gets a gap, and brings no event back', async () => {
    const relay = await startRelay(redis.port);
    const publisher = await channelOn(redis);
    const reader = await channelOn(relay);
    const lastEventId = await publisher.publish({ data: 'a' });
    await publisher.publish({ data: 'b' });
    await subscribe(reader);
    relay.onUp = (bytes, socket) => {
      if (!bytes.includes('"read"')) return true;
      relay.onUp = undefined;
      socket.pause();
      publisher.delete().then(() => socket.resume().unshift(bytes));
      return false;
    };
    expect((await replayOf(reader, {}, lastEventId))[0]).toContain(lastEventId);
    expect(await redis.keys('*:events')).toEqual([]);
  });

  test("one channel's failure spares the others in its call, and a full Redis stores nothing", async () => {
    await redis.command('SET', 'headwater:channel:broken:state', 'not a hash');
    const store = new RedisStore(await connectRedis(redis, kind));
    const [broken, sound] = ['broken', 'sound'].map((name) => new Channel({ store, name }));
    const [failure, id] = await Promise.allSettled(
      [broken, sound].map((each) => each.publish({ data: 'x' })),
    );
    expect(failure.reason).toMatchObject({ kind: 'request', message: expect.stringContaining('WRONGTYPE') });
    await redis.command('CONFIG', 'SET', 'maxmemory', 1);
    await expect(sound.publish({ data: 'y' })).rejects.toThrow(/refused.*OOM/);
    expect([await sound.position(), await replayOf(sound, { after: 'start' })]).toEqual([id.value, ['x']]);
  });
}
