import { createLog } from '../../suite/context.js';
import { aborted, byHand, eventsOf, hosts, numbers } from './resumable-readers.js';

export const dataOf = ({ events }) => events.map(({ data }) => data);

/** `onEnd` and `read`, on any store. `create` makes the streams from their options. */
export function testSaving(create) {
  /** `saved` logs each call of `onEnd`, with what `read` gives inside it. */
  async function setUp(options) {
    const saved = createLog();
    const onEnd = async (key, ending) => saved.add({ key, ending, ...(await streams.read(key)) });
    const streams = await create({ onEnd, ...options });
    return { streams, saved, ask: hosts.respond(streams), hand: byHand() };
  }

  async function produced(produce) {
    const { streams, saved, ask } = await setUp();
    await streams.start('k', produce);
    return { streams, ask, stored: await saved.nth(1) };
  }

  test.each([
    ['done', ({ hand }) => hand.end()],
    ['failed', ({ hand }) => hand.fail(new Error('No.'))],
    ['cancelled', ({ streams }) => streams.cancel('k')],
  ])(
    'onEnd is called once for a stream that is %s, and read has no marker or lastEvent',
    async (state, end) => {
      const { streams, saved, ask, hand } = await setUp();
      hand.send('a');
      await (await ask('k', { produce: hand.produce })).until('a');
      await ask('k', { produce: hand.produce });
      expect(saved.entries).toEqual([]);
      await end({ streams, hand });
      await saved.nth(1);
      await streams.cancel('k');
      await streams.close();
      expect(saved.entries).toEqual([
        { key: 'k', ending: state, state, events: [{ type: 'message', data: 'a' }] },
      ]);
    },
  );

  test('after a cancel in full flow, read gives what the readers got', async () => {
    const { streams, saved, ask } = await setUp({ maxBytes: Infinity });
    async function* produce() {
      for (let count = 0; ; count++)
        yield { data: await new Promise((resolve) => setImmediate(resolve, count)) };
    }
    const reader = await (await ask('k', { produce })).until('100');
    await streams.cancel('k');
    expect([...dataOf(await saved.nth(1)), 'cancelled']).toEqual((await reader.toEnd()).data);
  });

  test('read gives each event as a client parses it', async () => {
    const sent = ['', ' a', 'a\r\nb\rc\n', '\ufeff\0', 'é😀', '\ud83d', { n: 1 }, null];
    const parsed = ['', ' a', 'a\nb\nc\n', '\ufeff\0', 'é😀', '\ufffd', '{"n":1}', 'null', 'last'];
    const { stored, ask } = await produced(() => [...eventsOf(sent)(), { type: 'named', data: 'last' }]);
    expect(dataOf(stored)).toEqual(parsed);
    expect(stored.events.at(-1)).toEqual({ type: 'named', data: 'last' });
    expect((await (await ask('k')).toEnd()).data).toEqual([...parsed, '[DONE]']);
  });

  test.each([
    ['no events', []],
    ['exactly two pages', numbers(2000)],
    ['many pages', numbers(3500)],
    ['events that are larger than a page', ['a', 'b'.repeat(2_000_000), 'c'.repeat(300_000), 'd']],
  ])('read gives all of a stream with %s', async (_, sent) => {
    const { stored } = await produced(eventsOf(sent));
    expect([stored.state, stored.events.length]).toEqual(['done', sent.length]);
    expect(dataOf(stored).join() === sent.join()).toBe(true);
  });

  test('read of a running stream gives what is stored, and waits for no ending', async () => {
    const { streams, ask, hand } = await setUp();
    await streams.start('k', hand.produce);
    expect(await streams.read('k')).toEqual({ state: 'running', events: [] });
    hand.send('a');
    await (await ask('k')).until('a');
    expect(await streams.read('k')).toEqual({ state: 'running', events: [{ type: 'message', data: 'a' }] });
  });

  test('read does not chase a producer that is faster than it', async () => {
    const { streams, ask } = await setUp({ maxBytes: Infinity, onEnd: null });
    function* produce() {
      for (let count = 0; ; count++) yield { data: count };
    }
    (await (await ask('k', { produce })).until('2500')).leave();
    const stored = await streams.read('k');
    await streams.delete('k');
    expect([stored.state, dataOf(stored).join() === numbers(stored.events.length).join()]).toEqual([
      'running',
      true,
    ]);
    expect(stored.events.length).toBeGreaterThan(2500);
  });

  test('a short read that begins after a long one ends before it', async () => {
    const { streams, saved } = await setUp();
    await streams.start('long', eventsOf(numbers(8000)));
    await streams.start('short', eventsOf(['a']));
    await saved.nth(2);
    const order = [];
    await Promise.all(['long', 'short'].map((key) => streams.read(key).then(() => order.push(key))));
    expect(order).toEqual(['short', 'long']);
  });

  test('a stream that is deleted while it is read is no stream', async () => {
    const { streams } = await produced(eventsOf(numbers(8000)));
    const reading = streams.read('k');
    await streams.delete('k');
    await streams.start('k', eventsOf(numbers(8000)));
    expect(await reading).toBeUndefined();
    await streams.close();
  });

  test.each(['unknown', '', 7, undefined])('read(%p) finds no stream', async (key) => {
    expect(await (await create()).read(key)).toBeUndefined();
  });

  test('a delete ends a producer as cancelled, and leaves nothing to read', async () => {
    const { streams, saved, hand } = await setUp();
    await streams.start('k', hand.produce);
    await streams.delete('k');
    expect(await saved.nth(1)).toEqual({ key: 'k', ending: 'cancelled' });
  });

  test('a cancel that overtakes its POST starts no producer, and so calls no onEnd', async () => {
    const { streams, saved, hand } = await setUp();
    await streams.cancel('k');
    await streams.start('k', hand.produce);
    await streams.close();
    expect([saved.entries, await streams.read('k')]).toEqual([[], { state: 'cancelled', events: [] }]);
  });

  test('close() and waitUntil wait for onEnd, which can read meanwhile', async () => {
    const [calls, order, promises, hand] = [createLog(), [], [], byHand()];
    const streams = await create({
      waitUntil: (promise) => promises.push(promise.then(() => order.push('released'))),
      async onEnd(key) {
        await new Promise(calls.add);
        order.push((await streams.read(key)).state);
      },
    });
    await streams.start('k', hand.produce);
    promises.push(streams.close().then(() => order.push('released')));
    await streams.cancel('k');
    await aborted(hand.signal);
    (await calls.nth(1))();
    await Promise.all(promises);
    expect(order).toEqual(['cancelled', 'released', 'released']);
  });

  test.each([
    ['throws', () => JSON.parse('secret')],
    ['rejects', async () => JSON.parse('secret')],
  ])('an onEnd that %s goes to onError, and changes no ending', async (_, onEnd) => {
    const { streams, ask } = await setUp({ onEnd });
    const { data } = await (await ask('k', { produce: eventsOf(['a']) })).toEnd();
    await streams.close();
    expect([data, await streams.state('k')]).toEqual([['a', '[DONE]'], 'done']);
    expect(streams.errors.entries).toMatchObject([{ key: 'k', error: { name: 'SyntaxError' } }]);
  });
}

/**
 * The same for a producer that is cut off from a shared store. `setUp(options)` gives streams `here`, which reach
 * the store through `relay`, and streams `there`, which reach it directly.
 */
export function testSavingInAnOutage(setUp) {
  async function begin() {
    const [ends, hand] = [createLog(), byHand()];
    const { relay, here, there } = await setUp({ leaseTimeout: 1000, onEnd: (_, state) => ends.add(state) });
    hand.send('a');
    await here.start('k', hand.produce);
    const reader = await (await hosts.respond(there)('k')).until('a');
    return { relay, here, there, ends, hand, reader };
  }

  test('onEnd gets done if the ending was stored, though its reply came too late', async () => {
    const { relay, here, ends, hand, reader } = await begin();
    const held = [];
    relay.onUp = (bytes) =>
      void (bytes.includes('"done"') && (relay.onDown = (...chunk) => !held.push(chunk)));
    hand.end();
    await aborted(hand.signal);
    relay.onUp = relay.onDown = undefined;
    for (const [bytes, socket] of held) socket.write(bytes);
    expect([(await reader.toEnd()).data, await ends.nth(1)]).toEqual([['a', '[DONE]'], 'done']);
    await here.close();
    expect(ends.entries).toHaveLength(1);
  });

  test('onEnd gets lost while the store stays away, read rejects, and another process reads the text', async () => {
    const { relay, here, there, ends } = await begin();
    relay.isDown = true;
    relay.cut();
    expect(await ends.nth(1)).toBe('lost');
    await expect(here.read('k')).rejects.toMatchObject({ kind: 'network' });
    expect(await there.read('k')).toEqual({ state: 'lost', events: [{ type: 'message', data: 'a' }] });
    relay.isDown = false;
  });
}
