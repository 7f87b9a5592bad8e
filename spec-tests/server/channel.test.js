import { Channel, createEventResponse } from 'headwater-sse/server';
import { RedisStore } from 'headwater-sse/redis';
import { connect, range } from '../support/fixtures.js';
import { outputOf } from '../support/processes.js';
import { connectRedis, redisServer, startRedis } from '../support/redis.js';
import { describeWith } from '../support/requirements.js';
import { closing, openRaw, serveChannel, serveStreams } from '../support/streams.js';

const GAP = 'channel.gap';
const numbers = (count) => range(count).map(String);

function testChannels(createStore) {
  async function start(options, streamOptions) {
    const channel = new Channel({ store: await createStore(), ...options });
    const publishAll = (list) => Promise.all(list.map((data) => channel.publish({ data })));
    return { channel, publishAll, ...(await serveChannel(channel, streamOptions)) };
  }

  test('every subscriber gets each event with its id, and size follows them', async () => {
    const { channel, url, stream } = await start();
    const clients = [connect(url, {}, 'a'), connect(url, {}, 'a')];
    const streams = await Promise.all([stream(1), stream(2)]);
    expect(channel.size).toBe(2);
    const id = await channel.publish({ type: 'a', data: { text: 'é\n' } });
    for (const { until, source } of clients) {
      expect(await until('a')).toMatchObject({ data: '{"text":"é\\n"}', lastEventId: id });
      source.close();
    }
    await Promise.all(streams.map(closing));
    expect(channel.size).toBe(0);
  });

  test('a new subscriber gets its position and no history, so an early drop loses nothing', async () => {
    const { publishAll, url, stream } = await start();
    const [old] = await publishAll(['old']);
    const { until, request } = await openRaw(url);
    expect(await until(/id: .*\n\n/)).toBe(`:\n\nid: ${old}\n\n`);
    request.destroy();
    await closing(await stream());
    await publishAll(['missed']);
    expect((await connect(url, { lastEventId: old }).until('message')).data).toBe('missed');
  });

  test('the position of an empty history can be resumed from', async () => {
    const { publishAll, url } = await start();
    const [, lastEventId] = /id: (.*)/.exec(await (await openRaw(url)).until(/id: .*\n\n/));
    await publishAll(['first']);
    expect((await connect(url, { lastEventId }).until('message')).data).toBe('first');
  });

  test('clients that return during continuous publishing get each event once, in order', async () => {
    const { channel, publishAll, url } = await start({ history: 5000 });
    const [lastEventId] = await publishAll(['start']);
    const clients = [];
    for (const data of numbers(3000)) {
      if (data % 150 === 0) clients.push(connect(url, { lastEventId }));
      await channel.publish({ data });
      if (data % 3 === 0) await new Promise(setImmediate);
    }
    await publishAll(['end']);
    for (const client of clients) {
      await client.untilData('end');
      expect(client.data().join()).toBe([...numbers(3000), 'end'].join());
    }
  });

  test.each([
    ['too old', ([first]) => first],
    ['malformed', () => '"}\tnot an id'],
    ['of another history', ([, , , last]) => last.replace(/-.*/, '-0123456789ab')],
    ['of another history, and earlier', ([, , third]) => third.replace(/-.*/, '-0123456789ab')],
    ['from the future', ([first]) => first.replace(/\d+/, '99')],
  ])('an id that is %s gets a gap, and then live events', async (_, choose) => {
    const { publishAll, url } = await start({ history: 2 });
    const ids = await publishAll(numbers(4));
    const client = connect(url, { lastEventId: choose(ids) }, GAP);
    const gap = await client.until(GAP);
    expect([JSON.parse(gap.data), gap.lastEventId]).toEqual([{ lastEventId: choose(ids) }, ids[3]]);
    await publishAll(['live']);
    await client.untilData('live');
    expect(client.data()).toEqual([gap.data, 'live']);
  });

  test.each([{ history: 2 }, { historyBytes: 250 }])('%j keeps the last two events', async (limit) => {
    const { publishAll, url } = await start(limit);
    const texts = numbers(4).map((number) => number + 'é'.repeat(50));
    const ids = await publishAll(texts);
    const client = connect(url, { lastEventId: ids[1] });
    await client.until('message', 2);
    expect(client.data()).toEqual(texts.slice(2));
    await connect(url, { lastEventId: ids[0] }, GAP).until(GAP);
  });

  test('a burst longer than the history and the buffer reaches a live client whole', async () => {
    const { publishAll, url, stream } = await start({ history: 5 }, { maxBufferedBytes: 4e6 });
    const client = connect(url, {}, GAP);
    await stream();
    const texts = numbers(2000).map((number) => number.padEnd(1000));
    await publishAll([...texts, 'end']);
    await client.untilData('end');
    expect(client.data().join() === [...texts, 'end'].join()).toBe(true);
  });

  test('a client that stops reading is dropped, holds nobody up, and catches up by replay', async () => {
    const { channel, url, stream } = await start({ historyBytes: 1e9 }, { maxBufferedBytes: 200_000 });
    const slow = await openRaw(url);
    const [, lastEventId] = /id: (.*)/.exec(await slow.until(/id: .*\n\n/));
    const slowStream = await stream();
    const healthy = connect(url);
    await stream(2);

    let count = 0;
    while (!slowStream.closed) {
      await channel.publish({ data: String(count++).padEnd(100_000) });
      await healthy.until('message', count);
    }
    expect(slowStream.signal.reason.kind).toBe('too-large');
    const returned = connect(url, { lastEventId });
    await returned.until('message', count);
    for (const client of [healthy, returned]) {
      expect([client.lines.length, client.data().map(Number)]).toEqual([count + 1, range(count)]);
    }
  });

  test('a replay that trimming overtakes ends in a gap', async () => {
    const { channel, publishAll, url } = await start({ history: 30, historyBytes: 1e9 });
    const ids = await publishAll(numbers(30).map((number) => number.padEnd(1e6)));
    let release;
    const held = new Promise((resolve) => (release = resolve));
    const client = connect(url, { lastEventId: ids[0], onResponse: () => (release.opened(), held) }, GAP);
    await new Promise((resolve) => (release.opened = resolve));
    await publishAll(numbers(30));
    release();
    const { data } = await client.until(GAP);
    expect(JSON.parse(data).lastEventId).toBe(ids[client.data().length - 1]);
    await channel.publish({ data: 'live' });
    await client.untilData('live');
  });

  test('what is published, sent directly and closed keeps its order', async () => {
    const { channel, url, stream } = await start({}, { endMarker: 'end' });
    const { toEnd } = await openRaw(url);
    const open = await stream();
    await channel.publish({ data: 'a' });
    open.send({ data: 'b' });
    await channel.publish({ data: 'c' });
    open.close();
    expect((await toEnd()).match(/(?<=data: ).*/g)).toEqual(['a', 'b', 'c', 'end']);
  });

  test('close() ends the streams after their events with no marker, and refuses more', async () => {
    const { channel, url, stream } = await start({}, { endMarker: 'end' });
    const { toEnd } = await openRaw(url);
    await stream();
    await channel.publish({ data: 'last' });
    await channel.close();
    expect(await toEnd()).toMatch(/data: last\n\n$/);
    expect(await (await openRaw(url)).toEnd()).toBe(':\n\n');
    await expect(channel.publish({ data: 'late' })).rejects.toMatchObject({ kind: 'ended' });
  });
}

describe('in memory', () => testChannels(() => undefined));
describeWith({ 'redis-server': redisServer }, 'in Redis', () =>
  testChannels(async () => new RedisStore(await connectRedis(await startRedis()))),
);

test("a restarted memory store does not take the old one's ids for its own", async () => {
  const [before, after] = [new Channel(), new Channel()];
  const lastEventId = await before.publish({ data: 'old' });
  for (const data of numbers(3)) await after.publish({ data });
  const client = connect((await serveChannel(after)).url, { lastEventId }, GAP);
  await client.until(GAP);
  expect(client.data()).toHaveLength(1);
});

test('an event that is published right after subscribe() is called reaches the stream', async () => {
  const channel = new Channel({ history: 0 });
  const { url } = await serveStreams((stream) =>
    Promise.all([channel.subscribe(stream), channel.publish({ data: channel.size })]),
  );
  for (const size of ['1', '2']) expect((await connect(url).until('message')).data).toBe(size);
});

test('what the app sends as a slow client is dropped stays in order', async () => {
  const channel = new Channel();
  const streams = [];
  const [, , body] = [0, 1e6, 1e6].map((maxBufferedBytes) =>
    createEventResponse(new Request('http://127.0.0.1/'), (stream) => streams.push(stream), {
      maxBufferedBytes,
    }),
  );
  for (const stream of streams) await channel.subscribe(stream);
  streams[0].signal.onabort = () => {
    channel.publish({ data: 'second' });
    streams[1].send({ data: 'direct' });
  };
  await channel.publish({ data: 'first' });
  await closing(streams[0]);
  streams[2].close();
  expect((await body.text()).match(/(?<=data: ).*/g)).toEqual(['first', 'second']);
  await channel.close();
});

test('wrong input is refused by name, and stores nothing', async () => {
  const channel = new Channel();
  expect(() => new Channel({ history: -1 })).toThrow('history');
  expect(() => new Channel({ store: {} })).toThrow('store');
  await expect(channel.publish({ type: 'a\nb', data: '' })).rejects.toThrow('type');
  await expect(channel.publish({ id: 'mine', data: '' })).rejects.toThrow('id');
  await expect(channel.subscribe({})).rejects.toThrow('stream');
  expect(await channel.publish({ data: '' })).toMatch(/^1-/);

  const { url, stream } = await serveChannel(channel);
  connect(url);
  await expect(new Channel().subscribe(await stream())).rejects.toThrow('one channel');
});

test('after close() the process can exit, even with a client that has stalled', async () => {
  const output = await outputOf(`
    import { createServer, get } from 'node:http';
    import { Channel, createEventStream } from 'headwater-sse/server';
    const channel = new Channel();
    const server = createServer(async (request, response) => {
      await channel.subscribe(createEventStream(request, response));
      await channel.publish({ data: 'x'.repeat(3e7) });
      await channel.close();
      server.close(() => console.log('closed'));
    }).listen(0, '127.0.0.1', () =>
      get('http://127.0.0.1:' + server.address().port, ({ socket }) => socket.unref()));`);
  expect(output).toBe('closed');
});
