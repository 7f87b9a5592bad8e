import { Channel, createEventResponse, Hub } from 'headwater-sse/server';
import { range } from '../support/fixtures.js';
import { outputOf } from '../support/processes.js';
import { serveHub } from '../stores/suite/hub.js';

function openStream() {
  let opened;
  createEventResponse(new Request('http://127.0.0.1/'), (stream) => (opened = stream), {
    heartbeat: 0,
    stallTimeout: 0,
  });
  return opened;
}

describe('in memory', () => {
  test("a memory Channel's id gets a gap", async () => {
    const { join, settled } = await serveHub(new Hub());
    const lastEventId = await new Channel().publish({ data: 'old' });
    expect((await settled(await join(['a'], { lastEventId }), 'a')).gaps).toEqual([
      { channel: 'a', lastEventId },
    ]);
  });

  test('100,000 idle channels hold one timer, and after ttl no memory', async () => {
    const output = await outputOf(
      `import { setTimeout as sleep } from 'node:timers/promises';
       import { Hub } from 'headwater-sse/server';
       const heap = () => (gc(), process.memoryUsage().heapUsed / 1e6);
       const timers = new Set();
       const { setTimeout } = globalThis;
       globalThis.setTimeout = (run, delay) => {
         const timer = setTimeout(() => (timers.delete(timer), run()), delay);
         return (timers.add(timer), timer);
       };
       const hub = new Hub({ ttl: 200 });
       const before = heap();
       for (let user = 0; user < 100_000; user++) await hub.publish('user:' + user, { data: 'hello' });
       const busy = { timers: timers.size, megabytes: heap() - before };
       while (timers.size) await sleep(20);
       console.log(JSON.stringify({ busy, left: heap() - before, size: hub.size }));`,
      ['--expose-gc'],
    );
    const { busy, left } = JSON.parse(output);
    expect([busy.timers, busy.megabytes > 10, left < 1]).toEqual([1, true, true]);
  });
});

test.each([
  [[], /names must not be empty/],
  ['a', /names must be an array/],
  [['a', 7], /name must be a string/],
  [range(51).map(String), /at most 50/],
  [['user:😀'.slice(0, -1)], /half of a surrogate pair/],
  [['listener:page_1'], /must not begin with listener:/],
])('the list %j is refused, and subscribes nothing', async (names, message) => {
  const hub = new Hub();
  for (const call of [hub.subscribe(openStream(), names), hub.position(names)]) {
    await expect(call).rejects.toMatchObject({ name: 'TypeError', message: expect.stringMatching(message) });
  }
  expect(hub.size).toBe(0);
});

test.each([
  ...[-1, 1.5, NaN, Infinity, '1'].map((last) => [
    [{ name: 'a', last }],
    /last must be a whole number, 0 or more/,
  ]),
  [[{ last: 1 }], /entry of names must have a name/],
  [[{ name: 'a', after: ['start'] }], /after must be a string/],
  [[{ name: 'a', after: 'start', last: 1 }], /last must not be given beside after/],
  [[{ name: 'a', last: 1 }, 'a', { name: 'a', last: 2 }], /one channel two starts/],
])('the entries %j are refused, and subscribe nothing', async (entries, message) => {
  const hub = new Hub();
  const refusal = { name: 'TypeError', message: expect.stringMatching(message) };
  await expect(hub.subscribe(openStream(), entries)).rejects.toMatchObject(refusal);
  expect(hub.size).toBe(0);
});

test('other wrong input is refused by name, and a repeated name counts once', async () => {
  const hub = new Hub();
  expect(() => new Hub({ ttl: 0 })).toThrow('ttl');
  await expect(hub.publish('listener:a', { data: '' })).rejects.toThrow('listener:');
  await expect(hub.disconnect(7)).rejects.toThrow('be a string');
  await expect(hub.subscribe(openStream(), ['a'], { last: -1 })).rejects.toThrow('last must');
  await expect(hub.delete(undefined)).rejects.toThrow('be a string');
  await expect(hub.publish('a', { id: 1, data: '' })).rejects.toThrow('id');
  const stream = openStream();
  await hub.subscribe(stream, [...range(50), ...range(50)].map(String));
  await expect(hub.subscribe(stream, ['b'])).rejects.toThrow('only once');
  expect([hub.size, hub.sizeOf('0'), hub.sizeOf('b')]).toEqual([1, 1, 0]);
});
