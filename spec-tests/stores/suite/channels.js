import { setTimeout as sleep } from 'node:timers/promises';
import { Channel } from 'headwater-sse/server';
import { connect, range } from '../../support/fixtures.js';
import { closing, openRaw, serveChannel, serveStreams } from '../../support/streams.js';
import { GAP, gapAfter, numbers, replayOf } from './readers.js';

/** What a channel does with any store. `createStore` gives an empty one. */
export function testChannels(createStore) {
  async function start(options, streamOptions) {
    const channel = new Channel({ store: await createStore(), ...options });
    const publishAll = (list) => Promise.all(list.map((data) => channel.publish({ data })));
    const read = (options, lastEventId) => replayOf(channel, options, lastEventId);
    return { channel, publishAll, read, ...(await serveChannel(channel, streamOptions)) };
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
    // More than a page, so that publishing goes on during each replay.
    const [lastEventId] = await publishAll(['start', ...numbers(1100)]);
    const clients = [];
    for (const data of numbers(1400).slice(1100)) {
      if (data % 50 === 0) clients.push(connect(url, { lastEventId }));
      await channel.publish({ data });
      if (data % 3 === 0) await new Promise(setImmediate);
    }
    await publishAll(['end']);
    for (const client of clients) {
      await client.untilData('end');
      expect(client.data().join()).toBe([...numbers(1400), 'end'].join());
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

  test.each([{ history: 0 }, { historyBytes: 10 }])(
    'with %j, memory replays nothing, and a shared store only the newest event',
    async (limit) => {
      const store = await createStore();
      const { publishAll, read } = await start({ store, ...limit });
      const ids = await publishAll(['first', 'second', 'newest']);
      expect(await read({}, ids[0])).toEqual([gapAfter(ids[0])]);
      expect(await read({}, ids[1])).toEqual([store ? 'newest' : gapAfter(ids[1])]);
      expect(await read({}, ids[2])).toEqual([]);
      for (const options of [{ last: 2 }, { after: 'start' }])
        expect(await read(options)).toEqual(store ? ['newest'] : []);
    },
  );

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
    // The client has had its `open`, so it is owed a gap wherever it reconnects.
    expect(await (await openRaw(url)).toEnd()).toBe(':\n\nid: 0-0\n\n');
    await expect(channel.publish({ data: 'late' })).rejects.toMatchObject({ kind: 'ended' });
  });

  test('an event that is published while a snapshot loads follows the snapshot', async () => {
    const { channel, publishAll } = await start();
    await publishAll(['in the snapshot']);
    const { url } = await serveStreams(async (stream) => {
      const after = await channel.position();
      await publishAll(['meanwhile']);
      stream.send({ data: 'snapshot' });
      await channel.subscribe(stream, { after });
      await publishAll(['live']);
    });
    const client = connect(url, {}, GAP);
    await client.untilData('live');
    expect(client.data()).toEqual(['snapshot', 'meanwhile', 'live']);
  });

  test('position() is the newest id, and what is published after the call follows it', async () => {
    const { channel, publishAll, read } = await start();
    const empty = await channel.position();
    const [before, position, after] = await Promise.all([
      channel.publish({ data: 'a' }),
      channel.position(),
      channel.publish({ data: 'b' }),
    ]);
    expect([empty, before]).toContain(position);
    expect(await channel.position()).toBe(after);
    await publishAll(['c']);
    expect(await read({ after: empty })).toEqual(['a', 'b', 'c']);
  });

  test("after: 'start' sends all that is kept, with no gap", async () => {
    const { publishAll, read } = await start({ history: 3 });
    expect(await read({ after: 'start' })).toEqual([]);
    await publishAll(numbers(5));
    expect(await read({ after: 'start' })).toEqual(['2', '3', '4']);
  });

  test("a client's own id comes before `after`, even if it is the word start", async () => {
    const { publishAll, read } = await start();
    const ids = await publishAll(numbers(3));
    for (const after of ['start', ids[0]]) expect(await read({ after }, ids[1])).toEqual(['2']);
    for (const after of ['start', undefined])
      expect(await read({ after }, 'start')).toEqual([gapAfter('start')]);
  });

  test('an `after` that is too old or malformed gets a gap', async () => {
    const { publishAll, read } = await start({ history: 2 });
    const [first] = await publishAll(numbers(4));
    for (const after of [first, 'no\nid']) expect(await read({ after })).toEqual([gapAfter(after)]);
  });

  test('delete() gives connected and returning clients a gap, and the channel goes on', async () => {
    const { channel, publishAll, read, url, stream } = await start();
    const client = connect(url, {}, GAP);
    await stream();
    const [old] = await publishAll(['old']);
    await channel.delete();
    await client.until(GAP);
    await publishAll(['new', 'newer']);
    await client.untilData('newer');
    expect(client.data()).toEqual(['old', gapAfter(old), 'new', 'newer']);
    expect(await read({}, old)).toEqual([gapAfter(old)]);
  });

  test('delete() keeps its place among publishes', async () => {
    const { channel, read } = await start();
    await Promise.all([channel.publish({ data: 'a' }), channel.delete(), channel.publish({ data: 'b' })]);
    expect(await read({ after: 'start' })).toEqual(['b']);
  });

  test('a history expires after ttl with no event and no subscriber', async () => {
    const { publishAll, read } = await start({ ttl: 30 });
    const [id] = await publishAll(['old']);
    await sleep(100);
    expect(await read({}, id)).toEqual([gapAfter(id)]);
  });

  test('a subscriber keeps a history from expiring, however short the ttl', async () => {
    const { publishAll, read, url, stream } = await start({ ttl: 20 });
    const client = connect(url, {}, GAP);
    await stream();
    await publishAll(['old']);
    await sleep(1200);
    await publishAll(['new']);
    await client.untilData('new');
    for (const data of [client.data(), await read({ after: 'start' })]) expect(data).toEqual(['old', 'new']);
  });

  test('any text is replayed as it was sent live', async () => {
    const { publishAll, read, url, stream } = await start();
    const client = connect(url);
    await stream();
    const texts = ['', ' ', 'a\0b', '\x7f\x1b/\u2028', '\\ud800 \\\\', '😀', '"]}', 'null'];
    await publishAll([...texts, '\ud800', '\\\udc00x']);
    await client.until('message', texts.length + 2);
    for (const data of [client.data(), await read({ after: 'start' })])
      expect(data).toEqual([...texts, '\ufffd', '\\\ufffdx']);
  });
}
