import { Channel, createEventResponse, Hub } from 'headwater-sse/server';
import { afterwards } from '../../support/fixtures.js';
import { closing } from '../../support/streams.js';
import { sentBy } from './hub-starts.js';
import { GAP, replayOf, subscribe } from './readers.js';
import { aborted, byHand, createStreams, eventsOf, hosts } from './resumable-readers.js';

export function testStats(createStore) {
  test('a channel counts its subscribers, events, replays and gaps', async () => {
    const channel = new Channel({ store: await createStore() });
    expect(channel.stats()).toEqual({ subscribers: 0, published: 0, replayed: 0, gaps: 0, slowClients: 0 });
    const clients = [await subscribe(channel), await subscribe(channel)];
    const [first] = await Promise.all(['a', 'b', 'c'].map((data) => channel.publish({ data })));
    await expect(channel.publish({})).rejects.toThrow('event must');
    expect(channel.stats()).toMatchObject({ subscribers: 2, published: 3, replayed: 0 });
    await replayOf(channel, {}, first);
    await replayOf(channel, {}, 'made up');
    expect(channel.stats()).toMatchObject({ replayed: 2, gaps: 1 });
    await channel.delete();
    for (const client of clients) await client.until(GAP);
    await channel.close();
    expect(channel.stats()).toMatchObject({ subscribers: 0, published: 3, replayed: 2, slowClients: 0 });
    expect(channel.stats().gaps).toBeGreaterThanOrEqual(3);
  });

  test('a hub counts a gap for each channel, and the clients that it gave up', async () => {
    const hub = new Hub({ store: await createStore() });
    afterwards(() => hub.close());
    await sentBy(hub, ['a', 'b'], { lastEventId: 'made up' });
    const streams = [];
    for (const limit of [{ maxBufferedBytes: 0 }, { stallTimeout: 1 }])
      createEventResponse(new Request('http://127.0.0.1/'), (stream) => streams.push(stream), limit);
    await Promise.all(streams.map((stream) => hub.subscribe(stream, ['c'])));
    while (!streams[0].closed) await hub.publish('c', { data: 'x'.repeat(70_000) });
    await Promise.all(streams.map(closing));
    expect([hub.stats().gaps, hub.stats().slowClients, hub.sizeOf('c')]).toEqual([2, 2, 0]);
  });

  test('resumable streams count their producers, readers and endings', async () => {
    const streams = createStreams({ store: await createStore() });
    const ask = hosts.respond(streams);
    const hands = [byHand(), byHand(), byHand()];
    for (const [key, hand] of hands.entries()) await (await ask(`${key}`, { produce: hand.produce })).until();
    expect(streams.stats()).toEqual({ running: 3, readers: 3, done: 0, failed: 0, cancelled: 0, lost: 0 });

    await (await ask('whole', { produce: eventsOf(['a']) })).toEnd();
    hands[0].end();
    hands[1].fail(new Error('The model failed.'));
    await streams.cancel('2');
    await aborted(hands[2].signal);
    await streams.close();
    expect(streams.stats()).toEqual({ running: 0, readers: 0, done: 2, failed: 1, cancelled: 1, lost: 0 });
  });
}
