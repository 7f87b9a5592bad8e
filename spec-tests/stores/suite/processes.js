import { setTimeout as sleep } from 'node:timers/promises';
import { Channel, Hub } from 'headwater-sse/server';
import { afterwards, connect } from '../../support/fixtures.js';
import { serveChannel, serveStreams } from '../../support/streams.js';
import { testDisconnect } from './disconnect.js';
import { serveHub } from './hub.js';
import { GAP, numbers, subscribe } from './readers.js';
import { createStreams, hosts } from './resumable-readers.js';

/** What holds on a store that processes share. Within a test, each `newStore()` is as another process's. */
export function testProcesses(newStore) {
  const newChannel = async (options) => new Channel({ store: await newStore(), ...options });

  describe('disconnect() in another', () =>
    testDisconnect((options) =>
      Promise.all([0, 1].map(async () => new Hub({ store: await newStore(), ...options }))),
    ));

  test.each([
    ['its own process', (own) => own],
    ['another process', (_, other) => other],
  ])('a client that returns goes live while %s publishes without a pause', async (_, choose) => {
    const [own, other] = [await newChannel({ history: 1e6 }), await newChannel({ history: 1e6 })];
    const lastEventId = await own.position();
    let [count, isLive] = [0, false];
    afterwards(() => (isLive = true));
    const publishNext = () => choose(own, other).publish({ data: count++ });
    await publishNext();
    const publishing = (async () => {
      while (!isLive) await publishNext();
    })();

    const client = await subscribe(own, { lastEventId });
    isLive = true;
    await publishing;
    await client.untilData(`${count - 1}`);
    expect(client.data()).toEqual(numbers(count));
  });

  test('a position from one process serves in another', async () => {
    const [here, there] = [await newChannel(), await newChannel()];
    await subscribe(there);
    await here.publish({ data: 'before' });
    const after = await here.position();
    await here.publish({ data: 'after' });
    const { url } = await serveStreams((stream) => there.subscribe(stream, { after }));
    const client = connect(url, {}, GAP);
    await client.untilData('after');
    expect(client.data()).toEqual(['after']);
  });

  test("a name is a Channel's too, whose ids resume on the hub, and whose clients get a gap for the hub's", async () => {
    const store = await newStore();
    const { hub, join, publish, settled } = await serveHub(new Hub({ store }));
    const channel = new Channel({ store, name: 'b' });
    const lastEventId = await channel.publish({ data: 'b0' });
    await channel.publish({ data: 'b1' });
    await publish('a1', 'b2');
    expect(await settled(await join(['a', 'b'], { lastEventId }), 'b')).toMatchObject({
      events: ['b1', 'b2'],
      gaps: [],
    });
    const { url } = await serveChannel(channel);
    await connect(url, { lastEventId: await hub.position(['b']) }, GAP).until(GAP);
  });
}

/** Only a notification tells of this cancel. `untilListening(key)` resolves once all three processes would get it. */
export function testDeleteInFullFlow(newStore, untilListening) {
  test('a delete of a stream in full flow is a cancel to its producer, and to the readers in every process', async () => {
    const processes = [];
    while (processes.length < 3) processes.push(createStreams({ store: await newStore() }));
    async function* produce() {
      // Redis sends no event of this size with its notification, so another process has to read it.
      for (;;) yield await sleep(1, { data: 'x'.repeat(20_000) });
    }
    for (const [round, key] of numbers(9).entries()) {
      await processes[0].start(key, produce);
      const readers = await Promise.all(processes.map((streams) => hosts.respond(streams)(key)));
      await Promise.all(readers.map((reader) => reader.until('x'.repeat(20_000))));
      await untilListening?.(key);
      const ends = readers.map(async (reader) => (await reader.toEnd()).data.at(-1));
      await processes[round % 3].delete(key);
      expect(await Promise.all(ends)).toEqual(['cancelled', 'cancelled', 'cancelled']);
    }
    await processes[0].close();
    expect(processes[0].stats()).toMatchObject({ cancelled: 9, lost: 0 });
  });
}
