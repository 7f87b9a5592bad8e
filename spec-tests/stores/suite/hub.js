import { createEventResponse, Hub } from 'headwater-sse/server';
import { afterwards, connect, range } from '../../support/fixtures.js';
import { closing, openRaw, serveStreams } from '../../support/streams.js';

const GAP = 'channel.gap';

/** Serves a hub. A request's `names` and `after` are in its query. */
export async function serveHub(hub, streamOptions) {
  afterwards(() => hub.close());
  const server = await serveStreams((stream, request) => {
    const query = new URL(request.url, 'http://a').searchParams;
    return hub.subscribe(stream, query.getAll('name'), { after: query.get('after') });
  }, streamOptions);
  const urlOf = (names, after = '') =>
    `${server.url}/?${new URLSearchParams([...names.map((name) => ['name', name]), ['after', after]])}`;

  let count = 0;
  /** Gives a client, once it is live. */
  async function join(names, { after, ...options } = {}) {
    const client = connect(urlOf(names, after), options, GAP);
    const gaps = () =>
      client
        .messages()
        .filter(({ type }) => type === GAP)
        .map(({ data }) => JSON.parse(data));
    const events = () =>
      client
        .messages()
        .filter(({ type }) => type !== GAP)
        .map(({ data }) => data);
    return { ...client, gaps, events, stream: await server.stream(++count) };
  }
  const publish = (...pairs) => Promise.all(pairs.map((pair) => hub.publish(pair[0], { data: pair })));

  /** Gives the client once it has all that was published to `name` so far. */
  async function settled(client, name) {
    const data = `end ${Math.random()}`;
    await hub.publish(name, { data });
    await client.untilData(data);
    return {
      ...client,
      events: client.events().filter((each) => !each.startsWith('end')),
      gaps: client.gaps(),
    };
  }

  async function firstIdOf(names) {
    count++;
    return /id: (.*)/.exec(await (await openRaw(urlOf(names))).until(/id: .*\n\n/))[1];
  }
  return { hub, join, publish, settled, firstIdOf };
}

/** What holds of a hub on any store. An event's data begins with its channel's name, which is one letter. */
export function testHub(createStore) {
  const start = async (options, streamOptions) =>
    serveHub(new Hub({ store: await createStore(), ...options }), streamOptions);

  test('a stream gets its own channels and no others, and the sizes follow it', async () => {
    const { hub, join, publish, settled } = await start();
    const [first, second] = [await join(['a', 'c', 'a']), await join(['b', 'c'])];
    expect([hub.size, ...['a', 'c', 'd'].map((name) => hub.sizeOf(name))]).toEqual([2, 1, 2, 0]);
    for (const data of ['a1', 'b1', 'c1', 'd1']) await publish(data);
    expect((await settled(first, 'c')).events).toEqual(['a1', 'c1']);
    expect((await settled(second, 'c')).events).toEqual(['b1', 'c1']);
    first.source.close();
    await closing(first.stream);
    expect([hub.size, hub.sizeOf('a'), hub.sizeOf('c')]).toEqual([1, 0, 1]);
  });

  test("any event's id resumes all of the channels, and so does the id sent before the first", async () => {
    const { join, publish, settled, firstIdOf } = await start();
    await publish('a0');
    const client = await join(['a', 'b']);
    const firstId = await firstIdOf(['a', 'b']);
    const all = ['a1', 'b1', 'a2', 'b2'];
    for (const data of all) await publish(data);
    await client.until('message', 4);

    for (const [index, lastEventId] of [
      firstId,
      ...client.messages().map((event) => event.lastEventId),
    ].entries()) {
      const { events, gaps } = await settled(await join(['b', 'a'], { lastEventId }), 'a');
      expect([events.sort(), gaps]).toEqual([all.slice(index).sort(), []]);
    }
  });

  test('a channel that is new to the list starts from now, and one that has left it is not read', async () => {
    const { hub, join, publish, settled } = await start();
    const lastEventId = await hub.position(['a', 'b']);
    await publish('a1', 'b1', 'c1');
    const client = await join(['b', 'c'], { lastEventId });
    await publish('a2', 'c2');
    expect(await settled(client, 'c')).toMatchObject({ events: ['b1', 'c2'], gaps: [] });
  });

  test('a gap names its channel, comes once, and leaves the others to replay', async () => {
    const { hub, join, publish, settled } = await start({ history: 2 });
    const lastEventId = await hub.position(['a', 'b']);
    await publish('a1', 'a2', 'a3', 'b1');
    const client = await settled(await join(['a', 'b'], { lastEventId }), 'b');
    expect(client).toMatchObject({ events: ['b1'], gaps: [{ channel: 'a', lastEventId }] });
    const again = await join(['a', 'b'], { lastEventId: client.messages()[0].lastEventId });
    expect(await settled(again, 'b')).toMatchObject({ events: ['b1'], gaps: [] });
  });

  test.each([
    ['made up', () => 'not "an" id'],
    ['cut short', (id) => id.slice(0, id.indexOf('.'))],
    ['very long', (id) => id.repeat(200)],
    ['the word start', () => 'start'],
    ["a Channel's that leads nowhere", () => '1-0123456789ab'],
    ['forged, with a position in another history', (id) => id.replace(/-[\da-f]{12}/g, '-0123456789ab')],
  ])('an id that is %s gets a gap for each channel, and no other channel', async (_, spoil) => {
    const { hub, join, publish, settled } = await start();
    const lastEventId = spoil(await hub.position(['a', 'b', 's']));
    await publish('a1', 's1');
    const { events, gaps } = await settled(await join(['a', 'b'], { lastEventId }), 'b');
    expect([events, gaps.map(({ channel }) => channel)]).toEqual([[], ['a', 'b']]);
  });

  test("after is where a client with no id begins, and a client's own id wins", async () => {
    const { hub, join, publish, settled } = await start();
    await publish('a1', 'b1');
    const after = await hub.position(['a', 'b']);
    await publish('a2', 'b2');
    const lastEventId = await hub.position(['a', 'b']);
    const eventsOf = async (options) => (await settled(await join(['a', 'b'], options), 'b')).events;
    expect(await eventsOf({ after })).toEqual(['a2', 'b2']);
    expect(await eventsOf({ after: 'start' })).toEqual(['a1', 'a2', 'b1', 'b2']);
    expect(await eventsOf({ after: 'start', lastEventId })).toEqual([]);
  });

  test.each([
    ['older events leave the history: no gap', 2, false, ['b-1', 'b1', 'b2']],
    ['newer events leave the history: a gap', 5, false, [GAP]],
    ['the history is deleted: a gap', 2, true, [GAP]],
  ])(
    'from the start, while a slow client reads another channel, %s',
    async (_, count, isDeleted, expected) => {
      const { hub, publish } = await start({ history: 3 });
      await publish(...range(3).map(() => 'a'.repeat(300_000)), 'b-3', 'b-2', 'b-1');
      let stream, live;
      const { body } = createEventResponse(new Request('http://127.0.0.1/'), (opened) => {
        live = hub.subscribe((stream = opened), ['a', 'b'], { after: 'start' });
      });
      const chunks = body.pipeThrough(new TextDecoderStream()).values();
      while (!(await chunks.next()).value.includes('data: a'));

      await publish(...range(count).map((index) => `b${index + 1}`));
      if (isDeleted) await hub.delete('b');
      void live.then(() => stream.close());
      let text = '';
      for await (const chunk of chunks) text += chunk;
      expect(text.match(/(?<=^data: )b.*|channel\.gap/gm)).toEqual(expected);
    },
  );

  test('delete() gives a gap to a client that is connected and to one that returns', async () => {
    const { hub, join, publish, settled } = await start();
    const client = await join(['a', 'b']);
    await publish('a1');
    const { lastEventId } = await client.until('message');
    await hub.delete('a');
    await client.until(GAP);
    await publish('a2');
    expect(await settled(client, 'a')).toMatchObject({
      events: ['a1', 'a2'],
      gaps: [{ channel: 'a', lastEventId }],
    });
    expect((await settled(await join(['a', 'b'], { lastEventId }), 'b')).gaps).toMatchObject([
      { channel: 'a' },
    ]);
  });

  test('fifty channels replay more than the buffer holds, with ids of at most 2 KB', async () => {
    const { hub, join } = await start();
    const names = range(50).map((index) => `${index}`.padEnd(100, 'x'));
    const lastEventId = await hub.position(names);
    await Promise.all(
      names.flatMap((name) => range(20).map(() => hub.publish(name, { data: 'x'.repeat(5000) }))),
    );
    const client = await join(names, { lastEventId });
    await client.until('message', 1000);
    expect([client.lines.length, client.source.lastEventId.length <= 2048]).toEqual([1001, true]);
  });

  test('long and short events, and what is sent directly, keep their order', async () => {
    const { hub, join } = await start();
    const clients = [await join(['a']), await join(['b', 'a'])];
    const texts = ['first', 'é'.repeat(700_000), 'between', 'ü'.repeat(700_000)];
    await Promise.all(texts.map((data) => hub.publish('a', { data })));
    for (const { stream } of clients) stream.send({ data: 'direct' });
    for (const client of clients) {
      await client.untilData('direct');
      expect([client.lines.length, client.data().join() === [...texts, 'direct'].join()]).toEqual([6, true]);
    }
  });

  test('close() ends the streams after their events, and refuses more', async () => {
    const { hub, join, publish } = await start({}, { endMarker: 'end' });
    const client = await join(['a'], { reconnect: false });
    await publish('a1');
    await hub.close();
    expect([(await client.until('error')).error.kind, client.data()]).toEqual(['ended', ['a1']]);
    await expect(publish('a2')).rejects.toMatchObject({ kind: 'ended' });
  });
}
