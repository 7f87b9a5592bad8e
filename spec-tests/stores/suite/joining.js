import { setTimeout as sleep } from 'node:timers/promises';
import { createEventResponse, Channel, Hub } from 'headwater-sse/server';
import { afterwards, connect, range } from '../../support/fixtures.js';
import { slowDown, startRelay } from '../../support/relay.js';
import { openRaw, serveStreams } from '../../support/streams.js';
import { sentBy } from './hub-starts.js';
import { GAP } from './readers.js';

/**
 * Where a new subscriber begins when its store is slow. Within a test, each `newStore(address)` is as another
 * process's, and `server()` is the address that leads straight to the store.
 */
export function testJoining(newStore, server) {
  async function start(Face = Hub) {
    const relay = await startRelay(server().port);
    const [here, there] = [
      new Face({ store: await newStore(relay) }),
      new Face({ store: await newStore(server()) }),
    ];
    afterwards(() => here.close());
    // A store's first call connects, and loads its script.
    for (const face of [here, there]) await face.position(['a']);
    return { relay, here, there };
  }

  /** Publishes as soon as the client is open. Returns what it has got by the time that is there. */
  async function publishedAtOpen(subscribe, publish, options) {
    const { url } = await serveStreams(subscribe);
    const client = connect(url, options, GAP);
    await client.until('open');
    await publish('first');
    await publish('second');
    await client.untilData('second');
    return client.data();
  }

  test('a new client of a channel gets what is published right after its open', async () => {
    const { relay, here, there } = await start(Channel);
    slowDown(relay, 200);
    expect(
      await publishedAtOpen(
        (stream) => here.subscribe(stream),
        (data) => there.publish({ data }),
      ),
    ).toEqual(['first', 'second']);
  });

  test.each([
    ['no id', () => ({})],
    ['an id that lacks the channel', async (hub) => ({ lastEventId: await hub.position(['a']) })],
    ["another channel's bare id", async (hub) => ({ lastEventId: await hub.publish('a', { data: 0 }) })],
    ['no id, and a channel that others follow', () => ({ isFollowed: true })],
    ['no id, and `last`', () => ({ last: 1 })],
  ])('so does a client of a hub, with %s', async (_, prepare) => {
    const { relay, here, there } = await start();
    const { lastEventId, isFollowed, last } = await prepare(there);
    if (isFollowed) {
      const { url, stream } = await serveStreams((opened) => here.subscribe(opened, ['b']));
      await Promise.all([openRaw(url), stream()]);
    }
    slowDown(relay, 100);
    expect(
      await publishedAtOpen(
        (stream) => here.subscribe(stream, ['a', 'b'], { last }),
        (data) => there.publish('b', { data }),
        { lastEventId },
      ),
    ).toEqual(['first', 'second']);
  });

  test("so does a Response, from its body's first byte", async () => {
    const { relay, here, there } = await start();
    slowDown(relay, 200);
    const { body } = createEventResponse(new Request('http://127.0.0.1/'), (stream) =>
      here.subscribe(stream, ['b']),
    );
    const chunks = body.pipeThrough(new TextDecoderStream()).values();
    let text = (await chunks.next()).value;
    for (const data of ['first', 'second']) await there.publish('b', { data });
    while (!text.includes('second')) text += (await chunks.next()).value;
    await chunks.return();
    expect(text.match(/(?<=^(data|event): ).*/gm)).toEqual(['first', 'second']);
  });

  test('a client that has all of its positions opens without the store', async () => {
    const { relay, here, there } = await start();
    const after = await there.position(['a', 'b']);
    const resume = slowDown(relay);
    const { url } = await serveStreams((stream) => {
      void here.subscribe(stream, ['a', 'b'], { after });
      // A stream that was held would open only at its deadline, after this.
      setTimeout(() => stream.comment('waited'), 900);
    });
    expect(await (await openRaw(url)).until(/id: /)).not.toContain('waited');
    resume();
  });

  test('if the store does not answer, the stream opens with an id that leads to a gap, and gets the gap', async () => {
    const { relay, here, there } = await start();
    const resume = slowDown(relay);
    const { url } = await serveStreams((stream) => here.subscribe(stream, ['b']));
    const { until } = await openRaw(url);
    const [, lastEventId] = /id: (.*)\n/.exec(await until(/id: .*\n/));
    expect((await sentBy(there, ['b'], { lastEventId })).gaps).toEqual(['b']);
    resume();
    await until(/channel\.gap/);
  });

  test("a client that opens so with a channel's bare id keeps its place there, and gets a gap in the others", async () => {
    const { relay, here, there } = await start();
    const bareId = await there.publish('a', { data: 'a1' });
    await there.publish('a', { data: 'a2' });
    const resume = slowDown(relay);
    const { url } = await serveStreams((stream) => here.subscribe(stream, ['a', 'b']));
    const { until } = await openRaw(url, { headers: { 'Last-Event-ID': bareId } });
    const [, lastEventId] = /id: (.*)\n/.exec(await until(/id: .*\n/));
    expect(await sentBy(there, ['a', 'b'], { lastEventId })).toMatchObject({ events: ['a2'], gaps: ['b'] });
    resume();
  });

  test.each([
    ['close()', (stream) => stream.close(), {}],
    ['fail()', (stream) => stream.fail(), {}],
    ["the hub's close()", (_, hub) => hub.close(), {}],
    ['maxDuration', () => {}, { maxDuration: 1 }],
  ])(
    'a stream that is ended by %s while it is held sends an id that leads to a gap',
    async (_, end, options) => {
      const { relay, here, there } = await start();
      const resume = slowDown(relay);
      const { url } = await serveStreams((stream) => {
        void here.subscribe(stream, ['b']);
        setImmediate(end, stream, here);
      }, options);
      const client = connect(url, { reconnect: false });
      await client.until('error');
      expect((await sentBy(there, ['b'], { lastEventId: client.source.lastEventId })).gaps).toEqual(['b']);
      resume();
    },
  );

  test('one disconnect long ago ends at most one stream that the store keeps waiting', async () => {
    const { relay, here, there } = await start();
    await there.disconnect('b');
    const { url, stream } = await serveStreams((opened) => here.subscribe(opened, ['b']));

    /** Returns whether the stream was ended. */
    async function joinLate(count, meanwhile) {
      const resume = slowDown(relay);
      const { request } = await openRaw(url);
      await meanwhile?.();
      resume();
      const opened = await stream(count);
      const { closed } = opened;
      opened.close();
      request.destroy();
      return closed;
    }
    await joinLate(1);
    expect([await joinLate(2), await joinLate(3, () => there.disconnect('b'))]).toEqual([false, true]);
  });

  test('a disconnect during a slow start also ends a stream that has not waited long', async () => {
    const { relay, here, there } = await start();
    const after = await there.position(['b']);
    const resume = slowDown(relay);
    const { url, stream } = await serveStreams((opened) => here.subscribe(opened, ['b'], { after }));
    await openRaw(url);
    await sleep(1100);
    await openRaw(url);
    await there.disconnect('b');
    resume();
    expect([(await stream(1)).closed, (await stream(2)).closed]).toEqual([true, true]);
  });

  test('clients that join at once share their calls to the store, and a stall of the process gives them no gap', async () => {
    const { relay, here } = await start();
    let calls = 0;
    relay.onUp = () => void calls++;
    const streams = [];
    const subscribing = range(500).map(
      () =>
        new Promise((resolve) => {
          const use = (stream) => resolve(streams.push(stream) && here.subscribe(stream, ['b']));
          void createEventResponse(new Request('http://127.0.0.1/'), use).body.pipeTo(new WritableStream());
        }),
    );
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1100);
    await Promise.all(subscribing);
    expect([here.stats().gaps, calls < 20]).toEqual([0, true]);
  });
}
