import { Channel, createEventResponse, Hub } from 'headwater-sse/server';
import { afterwards, connect, range } from '../../support/fixtures.js';
import { serveStreams } from '../../support/streams.js';
import { GAP, numbers, replayOf } from './readers.js';

/** What a client is sent before it is live: its `events`, the channels of its `gaps`, and its last `id`. */
export async function sentBy(hub, entries, { lastEventId, ...options } = {}) {
  const { url } = await serveStreams(async (stream) => {
    await hub.subscribe(stream, entries, options);
    stream.send({ type: 'live', data: '' });
  });
  const client = connect(url, { lastEventId }, GAP, 'live');
  const id = (await client.until('live')).lastEventId;
  client.source.close();
  const ofType = (wanted) => client.messages().filter(({ type }) => type === wanted);
  return {
    id,
    events: ofType('message').map(({ data }) => data),
    gaps: ofType(GAP).map(({ data }) => JSON.parse(data).channel),
  };
}

/** Where a hub's channels begin, on any store. */
export function testHubStarts(createStore) {
  /** A hub with the events a1 to a3 and b1 to b3, and each channel's position after its first. */
  async function start(options) {
    const hub = new Hub({ store: await createStore(), ...options });
    afterwards(() => hub.close());
    const publish = (data) => hub.publish(data[0], { data });
    const ids = { a: await publish('a1'), b: await publish('b1') };
    const position = await hub.position(['a', 'b']);
    for (const data of ['a2', 'a3', 'b2', 'b3']) await publish(data);
    return { hub, publish, ids, position, sent: (...values) => sentBy(hub, ...values) };
  }

  test("an entry's after takes a position, an id that publish gave, or 'start'", async () => {
    const { sent, position, ids } = await start();
    for (const after of [position, ids.b])
      expect(await sent(['a', { name: 'b', after }])).toMatchObject({ events: ['b2', 'b3'], gaps: [] });
    expect((await sent(['a', { name: 'b', after: 'start' }])).events).toEqual(['b1', 'b2', 'b3']);
    for (const after of ['', null])
      expect(await sent([{ name: 'b', after }])).toMatchObject({ events: [], gaps: [] });
  });

  test("any other text in after gives a gap, and never another channel's events", async () => {
    const { hub, sent, position, ids } = await start();
    const texts = [ids.a, await hub.position(['a']), position.slice(0, -1), `${ids.b}e0`, `${ids.b}00`];
    texts.push(
      '0-0',
      '1',
      ' ',
      'a\nid: b',
      '\0',
      '~',
      '__proto__',
      '\ud800',
      `${'9'.repeat(40)}-a`,
      'x'.repeat(9000),
    );
    for (const after of texts) {
      const first = await sent(['a', { name: 'b', after }]);
      expect([after, first.events, first.gaps]).toEqual([after, [], ['b']]);
      expect((await sent(['a', { name: 'b', after }], { lastEventId: first.id })).gaps).toEqual([]);
    }
  });

  test("the client's place wins over an entry's start, and that over the options'", async () => {
    const { hub, sent, position, ids } = await start();
    const entries = ['a', { name: 'b', last: 1 }];
    expect((await sent(entries, { after: position })).events).toEqual(['a2', 'a3', 'b3']);
    expect((await sent(entries, { after: ids.b })).events).toEqual(['b3']);
    expect((await sent(entries, { last: 2 })).events).toEqual(['a2', 'a3', 'b3']);
    expect((await sent(['a', { name: 'b', last: 0 }], { last: 1 })).events).toEqual(['a3']);
    expect((await sent(entries, { last: 1, lastEventId: position })).events).toEqual([
      'a2',
      'a3',
      'b2',
      'b3',
    ]);
    // The options are for a client with no id, and an entry also for a channel that is new to the list.
    const lastEventId = await hub.position(['c']);
    expect((await sent([...entries, 'c'], { last: 2, lastEventId })).events).toEqual(['b3']);
  });

  test('last sends the newest events, or as many as are kept, and not again on a reconnect', async () => {
    const { sent, publish } = await start({ history: 2 });
    const entries = [
      { name: 'a', last: 1 },
      { name: 'b', last: 9 },
      { name: 'c', last: 1 },
    ];
    const first = await sent(entries);
    expect(first).toMatchObject({ events: ['a3', 'b2', 'b3'], gaps: [] });
    await publish('c1');
    await publish('c2');
    expect(await sent(entries, { lastEventId: first.id })).toMatchObject({ events: ['c1', 'c2'], gaps: [] });
  });

  test('a client that drops after its first id still gets what last was to send', async () => {
    const { hub, sent } = await start();
    const entries = ['a', { name: 'b', last: 2 }];
    const { body } = createEventResponse(new Request('http://127.0.0.1/'), (stream) =>
      hub.subscribe(stream, entries),
    );
    let lastEventId;
    for await (const text of body.pipeThrough(new TextDecoderStream()))
      if ((lastEventId = /id: (.*)/.exec(text)?.[1])) break;
    expect((await sent(entries, { lastEventId })).events).toEqual(['b2', 'b3']);
  });

  test.each([0, 1])(
    'last loses nothing that follows in its turn, with history: 1 and %i events',
    async (count) => {
      const hub = new Hub({ store: await createStore(), history: 1 });
      afterwards(() => hub.close());
      if (count) await hub.publish('a', { data: 'old' });
      const { url } = await serveStreams((stream) =>
        Promise.all([
          hub.subscribe(stream, [{ name: 'a', last: 1 }]),
          ...['x', 'y'].map((data) => hub.publish('a', { data })),
        ]),
      );
      const client = connect(url, {}, GAP);
      await Promise.race([client.untilData('y'), client.until(GAP)]);
      expect(client.data().filter((data) => data !== 'old')).toEqual(['x', 'y']);
    },
  );

  test('a channel takes last too, for a client with no id', async () => {
    const channel = new Channel({ store: await createStore() });
    afterwards(() => channel.close());
    expect(await replayOf(channel, { last: 2 })).toEqual([]);
    const ids = await Promise.all(range(2500).map((data) => channel.publish({ data })));
    expect(await replayOf(channel, { last: 2 })).toEqual(['2498', '2499']);
    expect(await replayOf(channel, { last: 5000 })).toEqual(numbers(2500).slice(1500));
    expect(await replayOf(channel, { last: 2 }, ids[2498])).toEqual(['2499']);
  });
}
