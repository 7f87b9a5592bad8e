import { once } from 'node:events';
import { streamEvents } from 'headwater-sse';
import { openStream, range, serve } from '../../support/fixtures.js';
import { aborted, byHand, eventsOf, hosts, numbers } from './resumable-readers.js';

const read = async (streams, produce, key = 'k') => (await hosts.respond(streams)(key, { produce })).toEnd();
const two = [
  { data: 'a', id: 'theirs', retry: 9 },
  { type: 'named', data: 'b' },
];

/** How a resumable stream is produced, on any store. `create` makes the streams from their options. */
export function testProducers(create) {
  test.each(
    Object.entries({
      'an array': () => two,
      *'a generator'() {
        yield* two;
      },
      async *'an async generator'() {
        yield* two;
      },
      'a ReadableStream': () => ReadableStream.from(two),
      'a promise of a ReadableStream': async () => ReadableStream.from(two),
      'events whose fields are getters': () => [
        new MessageEvent('', { data: 'a' }),
        new MessageEvent('named', { data: 'b' }),
      ],
    }),
  )('a producer can give %s, and its ids are ignored', async (_, produce) => {
    const { text, data } = await read(await create(), produce);
    expect(data).toEqual(['a', 'b', '[DONE]']);
    expect(text).toContain('event: named\n');
    expect(text).not.toMatch(/theirs|retry/);
  });

  test.each([
    ['done', 'id: 7\ndata: a\n\ndata: [DONE]\n\n', ['a', '[DONE]']],
    ['failed', 'id: 7\ndata: a\n\n', ['a', 'failed']],
  ])('streamEvents on an upstream is a producer: %s', async (_, body, expected) => {
    const { url } = await serve((_, response) => openStream(response).end(body));
    const produce = (signal) => streamEvents(url, { signal, endMarker: '[DONE]' });
    expect((await read(await create(), produce)).data).toEqual(expected);
  });

  test.each([
    ['no data', { token: 'x' }, /must have data/],
    ['a bare string', 'x', /must have data/],
    ['null', null, /must have data/],
    ['the marker', { data: '[DONE]' }, /must not be the endMarker/],
    ['the marker under a name', { type: 'message', data: '[DONE]' }, /must not be the endMarker/],
    ['a line break in its type', { type: 'a\nb', data: 'x' }, /line break/],
    ['data that JSON cannot hold', { data: 1n }, /JSON|BigInt/],
    ['more bytes than maxBytes', { data: 'é'.repeat(500) }, /maxBytes \(1000\)/],
  ])('an event with %s fails its own stream, after the events before it', async (_, event, message) => {
    const streams = await create({ maxBytes: 1000 });
    const other = byHand();
    await streams.start('other', other.produce);
    let isReleased = false;
    const reader = await read(streams, function* () {
      try {
        yield* [{ data: 'not\n[DONE]' }, event, { data: 'never' }];
      } finally {
        isReleased = true;
      }
    });
    expect([reader.data, isReleased]).toEqual([['not\n[DONE]', 'failed'], true]);
    expect(streams.errors.entries.map(({ key, error }) => [key, error.message])).toEqual([
      ['k', expect.stringMatching(message)],
    ]);
    other.end();
    expect((await read(streams, null, 'other')).data).toEqual(['[DONE]']);
  });

  test.each([
    ['throws', () => JSON.parse('secret'), /secret|Unexpected/],
    ['rejects', () => Promise.reject(new Error('secret')), /secret/],
    ['gives no events', () => {}, /must give an iterable/],
  ])('a producer that %s fails, and only onError learns why', async (_, produce, message) => {
    const streams = await create({ lastEvent: null });
    const { text, data, ids } = await read(streams, produce);
    expect([data, text]).toEqual([[], `:\n\nid: ${ids[0]}\n\nid: ${ids[1]}\nretry: 100\n\n`]);
    expect((await streams.errors.nth(1)).error.message).toMatch(message);
  });

  test('a lastEvent or a waitUntil that throws is reported, and the stream still ends', async () => {
    const fail = (message) => () => {
      throw new Error(message);
    };
    const streams = await create({ lastEvent: fail('lastEvent'), waitUntil: fail('waitUntil') });
    expect((await read(streams, fail('produce'))).ids).toHaveLength(2);
    const messages = streams.errors.entries.map(({ error }) => error.message);
    expect(messages.sort()).toEqual(['lastEvent', 'produce', 'waitUntil']);
  });

  test.each([
    ['END', ['[DONE]', 'END']],
    [null, ['[DONE]']],
  ])('endMarker can be %s', async (endMarker, expected) => {
    const streams = await create({ stream: { endMarker } });
    expect((await read(streams, eventsOf(['[DONE]']))).data).toEqual(expected);
  });

  test('of many starts one wins, and a long stream is read whole after its end', async () => {
    const streams = await create({ ttl: Infinity, maxBytes: Infinity, leaseTimeout: Infinity });
    const won = await Promise.all(range(20).map(() => streams.start('k', eventsOf(numbers(3000)))));
    expect(won.filter(Boolean)).toHaveLength(1);
    await read(streams);
    expect((await read(streams)).data).toEqual([...numbers(3000), '[DONE]']);
  });

  test('waitUntil gets one promise, which lasts until the ending is stored', async () => {
    const promises = [];
    const streams = await create({ waitUntil: (promise) => promises.push(promise) });
    const { produce, end } = byHand();
    const ask = hosts.respond(streams);
    for (const reader of [await ask('k', { produce }), await ask('k', { produce })]) reader.leave();
    expect(promises).toHaveLength(1);
    const stateAtEnd = promises[0].then(() => streams.state('k'));
    expect(await streams.state('k')).toBe('running');
    end();
    expect(await stateAtEnd).toBe('done');
  });

  test('the first ending wins: a producer that ignores its cancel adds nothing, and is not waited for', async () => {
    const streams = await create();
    const hand = byHand();
    await streams.start('k', hand.produce);
    expect([await streams.cancel('k'), await streams.cancel('k')]).toEqual([true, false]);
    hand.send('late');
    await aborted(hand.signal);
    expect(hand.signal.reason.name).toBe('AbortError');
    expect((await read(streams)).data).toEqual(['cancelled']);
    await streams.close();
    expect(streams.errors.entries).toEqual([]);
  });

  test('a cancel after the end changes nothing', async () => {
    const streams = await create();
    await read(streams, eventsOf(['a']));
    expect([await streams.cancel('k'), await streams.state('k')]).toEqual([false, 'done']);
  });

  test.each(['before', 'after'])('a cancel %s a ReadableStream arrives cancels that', async (when) => {
    const streams = await create();
    const cancelled = new AbortController();
    await streams.start('k', async (signal) => {
      if (when === 'before') await once(signal, 'abort');
      return new ReadableStream({ cancel: () => cancelled.abort() });
    });
    expect(await streams.cancel('k')).toBe(true);
    await aborted(cancelled.signal);
  });

  test('a producer that never waits can be cancelled', async () => {
    const streams = await create({ maxBytes: Infinity });
    await streams.start('k', function* () {
      for (;;) yield { data: 'x'.repeat(100) };
    });
    await new Promise(setImmediate);
    expect(await streams.cancel('k')).toBe(true);
    await streams.close();
  });

  test('a cancel that overtakes its POST still counts', async () => {
    const streams = await create();
    const hand = byHand();
    expect(await streams.cancel('k')).toBe(false);
    expect([(await read(streams, hand.produce)).data, hand.runs]).toEqual([['cancelled'], 0]);
  });

  test('delete cancels and frees the key, and no reader of the old stream gets the new one', async () => {
    const streams = await create();
    const ask = hosts.respond(streams);
    const [old, fresh] = [byHand(), byHand()];
    old.send('old');
    const live = await (await ask('k', { produce: old.produce })).until('old');
    const behind = await ask('k');
    await streams.delete('k');
    await aborted(old.signal);
    expect(await streams.state('k')).toBeUndefined();

    const reader = await (await ask('k', { produce: fresh.produce })).until();
    old.send('late');
    fresh.send('new');
    await reader.until('new');
    fresh.end();
    expect((await reader.toEnd()).data).toEqual(['new', '[DONE]']);
    expect((await live.toEnd()).data).toEqual(['old', 'cancelled']);
    expect((await behind.toEnd()).text).not.toMatch(/new|late|DONE/);
  });

  test('a reader that is behind at a delete gets the events up to some point, and then cancelled', async () => {
    const streams = await create();
    const [ask, hand] = [hosts.respond(streams), byHand()];
    const sent = numbers(20).map((number) => number.padEnd(100_000, '.'));
    const behind = await (await ask('k', { produce: hand.produce })).until();
    hand.send(...sent);
    await (await ask('k')).until(sent.at(-1));
    await streams.delete('k');
    const { data } = await behind.toEnd();
    expect(data.pop()).toBe('cancelled');
    expect(data.join() === sent.slice(0, data.length).join()).toBe(true);
  });

  test.each(['', 'k'.repeat(513), 'user\ud800', undefined, 7])('bad key %# is no stream', async (key) => {
    const streams = await create();
    const results = [await streams.cancel(key), await streams.state(key), await streams.delete(key)];
    expect(results).toEqual([false, undefined, undefined]);
    await expect(streams.start(key, eventsOf([]))).rejects.toThrow(/key must be text of 1 to 512/);
  });
}
