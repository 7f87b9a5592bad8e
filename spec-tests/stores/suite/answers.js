import { eventually } from '../../support/redis.js';
import { aborted, byHand, eventsOf, hosts, numbers } from './resumable-readers.js';

const EXPIRED = '410 {"state":"expired"}';

/** What a request for a resumable stream gets, on any store. `create` makes the streams from their options. */
export function testAnswers(create) {
  describe.each(Object.keys(hosts))('%s', (host) => {
    async function setUp(options) {
      const streams = await create(options);
      return { streams, ask: await hosts[host](streams), hand: byHand() };
    }

    test('a reader gets an id at once, the events as they come, and the marker with an id of its own', async () => {
      const { streams, ask, hand } = await setUp();
      const reader = await (await ask('k', { produce: hand.produce, method: 'POST' })).until();
      expect([reader.status, reader.data, await streams.state('k')]).toEqual([200, [], 'running']);
      hand.send('é\n😀');
      await reader.until('é\n😀');
      hand.send({ n: 1 });
      hand.end();
      expect(await reader.toEnd()).toMatchObject({ data: ['é\n😀', '{"n":1}', '[DONE]'], isBroken: false });
      expect(new Set(reader.ids).size).toBe(4);
      expect([await streams.state('k'), hand.signal.aborted]).toEqual(['done', false]);
    });

    test('each id resumes after itself, the last gets a 204, and nothing is produced again', async () => {
      const { ask, hand } = await setUp();
      const first = await (await ask('k', { produce: eventsOf(numbers(3)) })).toEnd();
      const { produce } = hand;
      expect((await (await ask('k', { produce })).toEnd()).text).toBe(first.text);
      for (const [index, id] of first.ids.slice(0, -1).entries()) {
        expect((await (await ask('k', { id, produce })).toEnd()).data).toEqual(first.data.slice(index));
      }
      expect(await (await ask('k', { id: first.id, produce })).plain()).toBe('204');
      expect(hand.runs).toBe(0);
    });

    test('the producer goes on when its only reader leaves', async () => {
      const { ask, hand } = await setUp();
      hand.send('a');
      const first = await (await ask('k', { produce: hand.produce })).until('a');
      first.leave();
      hand.send('b');
      const second = await (await ask('k', { id: first.id })).until('b');
      hand.end();
      expect((await second.toEnd()).data).toEqual(['b', '[DONE]']);
    });

    test.each([
      ['failed', ({ hand }) => hand.fail(new Error('secret'))],
      ['cancelled', ({ streams }) => streams.cancel('k')],
    ])(
      'a %s stream ends with lastEvent, a short retry and no marker; then comes a 410',
      async (state, end) => {
        const { streams, ask, hand } = await setUp();
        hand.send('a');
        const reader = await (await ask('k', { produce: hand.produce })).until('a');
        await end({ streams, hand });
        expect(await reader.toEnd()).toMatchObject({ data: ['a', state], isBroken: false });
        expect(reader.text).toMatch(
          new RegExp(`id: ${reader.id}\nretry: 100\nevent: ended\ndata: ${state}\n\n$`),
        );
        expect((await (await ask('k')).toEnd()).text).toBe(reader.text);
        expect((await (await ask('k', { id: reader.ids[1] })).toEnd()).data).toEqual([state]);
        expect(await (await ask('k', { id: reader.id })).plain()).toBe(`410 {"state":"${state}"}`);
        expect(await streams.state('k')).toBe(state);
        await aborted(hand.signal);
      },
    );

    test("a made-up id, or another stream's, gets a 410, starts nothing and disturbs nobody", async () => {
      const { streams, ask, hand } = await setUp();
      const other = await (await ask('other', { produce: eventsOf(['x']) })).toEnd();
      hand.send('a');
      const reader = await (await ask('k', { produce: hand.produce })).until('a');
      const tag = reader.id.split('-')[1];
      const madeUp = ['x', '1', '0-0', `2-${tag}`, `01-${tag}`, `2-${tag}e0`, `${'9'.repeat(30)}-${tag}`];
      for (const id of [...other.ids, ...madeUp]) {
        for (const key of ['k', 'new']) {
          expect([id, await (await ask(key, { id, produce: hand.produce })).plain()]).toEqual([id, EXPIRED]);
        }
      }
      hand.end();
      expect((await reader.toEnd()).data).toEqual(['a', '[DONE]']);
      expect([hand.runs, await streams.state('new')]).toEqual([1, undefined]);
    });

    test('every answer has the headers of the options, and is never cached', async () => {
      const { ask } = await setUp({ stream: { headers: { 'Access-Control-Allow-Origin': '*' } } });
      const produce = eventsOf([]);
      const longest = 'k'.repeat(512);
      const stream = await (await ask(longest, { produce })).toEnd();
      const answers = [
        stream,
        await ask(longest, { id: stream.id }),
        await ask(longest, { id: 'x' }),
        await ask('unknown'),
        await ask('unknown', { produce, method: 'HEAD' }),
        ...(await Promise.all(['', `${longest}k`, undefined].map((key) => ask(key, { produce })))),
      ];
      expect(answers.map(({ status }) => status)).toEqual([200, 204, 410, 404, 404, 400, 400, 400]);
      for (const { headers } of answers) {
        expect(headers['access-control-allow-origin']).toBe('*');
        expect(headers['cache-control']).toContain('no-store');
      }
      expect(await answers.at(-1).plain()).toContain('1 to 512 characters');
    });

    test('OPTIONS gets a 204 with the headers of the options, and leaves the key to the POST', async () => {
      const { streams, ask, hand } = await setUp({
        stream: { headers: { 'Access-Control-Allow-Origin': '*' } },
      });
      const preflight = await ask('k', { produce: hand.produce, method: 'OPTIONS' });
      expect([preflight.status, preflight.headers['access-control-allow-origin']]).toEqual([204, '*']);
      expect([await preflight.plain(), hand.runs, await streams.state('k')]).toEqual(['204', 0, undefined]);
      const reader = await ask('k', { produce: eventsOf(['a']), method: 'POST' });
      expect((await reader.toEnd()).data).toEqual(['a', '[DONE]']);
    });

    test("OPTIONS gets a 204 whatever the key's state, so that the browser sends the request itself", async () => {
      const { streams, ask } = await setUp();
      await streams.start('known', eventsOf([]));
      const preflight = async (key, id) => (await ask(key, { id, method: 'OPTIONS' })).status;
      const statuses = await Promise.all([
        preflight('known'),
        preflight('known', 'x'),
        preflight('new'),
        preflight(''),
      ]);
      await streams.close();
      expect([...statuses, await preflight('known')]).toEqual([204, 204, 204, 204, 204]);
    });

    test('HEAD starts no producer, and does not become a reader', async () => {
      const { streams, ask, hand } = await setUp();
      const head = () => ask('k', { produce: hand.produce, method: 'HEAD' });
      expect([(await head()).status, hand.runs]).toEqual([404, 0]);
      await streams.start('k', hand.produce);
      expect([await (await head()).plain(), streams.stats().readers]).toEqual(['200', 0]);
    });

    test('maxDuration breaks the response off, and the next one goes on', async () => {
      const { ask, hand } = await setUp({ stream: { maxDuration: 50 } });
      hand.send('a');
      const first = await (await ask('k', { produce: hand.produce })).toEnd();
      expect([first.status, first.isBroken, hand.signal.aborted]).toEqual([200, true, false]);
      hand.end();
      let { data, id } = first;
      while (!data.includes('[DONE]')) {
        const next = await (await ask('k', { id })).toEnd();
        [data, id] = [[...data, ...next.data], next.id ?? id];
      }
      expect(data).toEqual(['a', '[DONE]']);
    });

    test('close() breaks readers off, starts nothing more, and waits for its producers', async () => {
      const { streams, ask, hand } = await setUp();
      hand.send('a');
      const reader = await (await ask('k', { produce: hand.produce })).until('a');
      let isClosed = false;
      const closing = streams.close().then(() => (isClosed = true));
      const late = await ask('new', { produce: hand.produce });
      await Promise.all([reader.toEnd(), late.toEnd()]);
      expect(reader).toMatchObject({ data: ['a'], isBroken: true });
      expect(late).toMatchObject({ status: 200, ids: [], isBroken: true });
      await expect(streams.start('new', hand.produce)).rejects.toMatchObject({ kind: 'ended' });
      expect([isClosed, hand.signal.aborted, hand.runs]).toEqual([false, false, 1]);
      hand.end();
      await closing;
      expect([await streams.state('k'), await streams.state('new')]).toEqual(['done', undefined]);
    });

    test('a reader that reads nothing holds up neither the producer nor another reader, and gets it all later', async () => {
      const { streams, ask, hand } = await setUp({ stream: { maxBufferedBytes: 1000 } });
      const slow = await (await ask('k', { produce: hand.produce })).until();
      const fast = await ask('k');
      hand.send('first');
      await slow.until('first');
      const sent = numbers(host === 'node:http' ? 1200 : 200).map((number) => number.padEnd(8000, '.'));
      hand.send(...sent);
      hand.end();
      const whole = ['first', ...sent, '[DONE]'].join();
      expect((await fast.toEnd()).data.join() === whole).toBe(true);
      expect(await streams.state('k')).toBe('done');
      expect((await slow.toEnd()).data.join() === whole).toBe(true);
    });

    test('after ttl its ids have expired, and its key is free', async () => {
      const { streams, ask } = await setUp({ ttl: 200 });
      const { ids } = await (await ask('k', { produce: eventsOf([]) })).until();
      await eventually(async () => !(await streams.state('k')));
      expect(await (await ask('k', { id: ids[0] })).plain()).toBe(EXPIRED);
      expect((await ask('k')).status).toBe(404);
      expect(await streams.start('k', eventsOf([]))).toBe(true);
    });
  });
}
