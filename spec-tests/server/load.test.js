import { outputOf } from '../support/processes.js';

/** Runs a script that can open streams whose clients read nothing, and measure what the process then holds. */
async function run(body) {
  const script = `
    import { Channel, createEventResponse, Hub, ResumableStreams } from 'headwater-sse/server';
    const megabytes = () => (gc(), gc(), (process.memoryUsage().heapUsed + process.memoryUsage().arrayBuffers) / 1e6);
    const request = (id = '') => new Request('http://127.0.0.1/', { headers: { 'last-event-id': id } });
    const open = (use, id) => new Promise((resolve) => {
      const response = createEventResponse(request(id), (stream) => use(stream).then(() => resolve({ response, stream })));
    });
    const many = (count, make) => Promise.all(Array.from({ length: count }, (_, index) => make(index)));
    /** Reads until the first chunk of an event's data, and no further. */
    async function nibble(response) {
      const reader = response.body.getReader();
      while ((await reader.read()).value.length < 1000);
      return reader;
    }
    const finish = (result) => process.stdout.write(JSON.stringify(result), () => process.exit());
    ${body}`;
  return JSON.parse(await outputOf(script, ['--expose-gc']));
}

test("a burst to a hub's slow clients is held once, and not for each", async () => {
  const growth = await run(`
    const hub = new Hub();
    const clients = await many(500, (user) => open((stream) => hub.subscribe(stream, ['user:' + user, 'a', 'b'])));
    const before = megabytes();
    await many(3000, (index) => hub.publish('ab'[index % 2], { data: 'x'.repeat(200) }));
    finish([megabytes() - before, clients.filter(({ stream }) => stream.closed).length]);`);
  // A copy for each would be 450 MB.
  expect([growth[0] < 15, growth[1]]).toEqual([true, 0]);
});

test.each([
  [
    'a channel',
    `const face = new Channel(); await face.publish({ data });`,
    'face.subscribe(stream, { last: 1 })',
  ],
  [
    'a hub',
    `const face = new Hub(); await face.publish('a', { data });`,
    `face.subscribe(stream, ['a'], { last: 1 })`,
  ],
  ['a resumable stream', `const face = new ResumableStreams(); await face.start('a', () => [{ data }]);`, ''],
])('one event of 10 MB that %s replays to 50 slow clients is held once', async (_, setUp, subscribe) => {
  const respond = subscribe
    ? `createEventResponse(request(), (stream) => ${subscribe})`
    : `face.respond(request(), 'a')`;
  const growth = await run(`
    const data = 'x'.repeat(1e7);
    ${setUp}
    const before = megabytes();
    const readers = await many(50, async () => nibble(await ${respond}));
    finish(megabytes() - before + 0 * readers.length);`);
  expect(growth).toBeLessThan(35);
});

test('replays in memory take turns with other work', async () => {
  const { atFirstTurn, total } = await run(`
    const hub = new Hub();
    const id = await hub.position(['a']);
    await many(1000, () => hub.publish('a', { data: 'x'.repeat(200) }));
    let bytes = 0;
    const firstTurn = new Promise((resolve) => setImmediate(() => resolve(bytes)));
    await many(200, async () => {
      const { body } = createEventResponse(request(id), (stream) => hub.subscribe(stream, ['a']).then(() => stream.close()));
      for await (const { length } of body) bytes += length;
    });
    finish({ atFirstTurn: await firstTurn, total: bytes });`);
  expect([atFirstTurn < 2e6, total > 200 * 200_000]).toEqual([true, true]);
});

test.each(['Channel', 'Hub'])('60 events of 10 MB in one turn all reach the client of a %s', async (face) => {
  const ids = await run(`
    const face = new ${face}();
    const names = face instanceof Hub ? ['a'] : [];
    const { response, stream } = await open((stream) => face.subscribe(stream, ...names.map((name) => [name])));
    const data = 'x'.repeat(1e7);
    many(60, () => face.publish(...names, { data })).then(() => stream.close());
    let [ids, bytes] = [0, 0];
    for await (const chunk of response.body) {
      bytes += chunk.length;
      if (Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length).includes('id: ')) ids++;
    }
    finish(bytes > 6e8 && ids);`);
  // The first is the position.
  expect(ids).toBe(61);
});

test('a stalled client of a hub holds little for each event, and delays no other', async () => {
  const { growth, turns } = await run(`
    const hub = new Hub({ history: 0 });
    const turn = () => new Promise(setImmediate);
    const stalled = await many(100, () => open((stream) => hub.subscribe(stream, ['a'])));
    const reader = (await open((stream) => hub.subscribe(stream, ['b']))).response.body.getReader();
    const before = megabytes();
    for (let count = 0; count < 3000; count++) await hub.publish('a', { data: 'x'.repeat(200) }).then(turn);
    const growth = megabytes() - before;

    let [turns, hasEvent] = [0, false];
    (async () => {
      while (!hasEvent) hasEvent = Buffer.from((await reader.read()).value).includes('data: b');
    })();
    for (const name of 'ab') hub.publish(name, { data: name });
    for (; !hasEvent; turns++) await turn();
    finish({ growth: stalled.some(({ stream }) => stream.closed) ? NaN : growth, turns });`);
  expect([growth > 0 && growth < 12, turns]).toEqual([true, 1]);
});

test("a hub's client that is reading a long event outside ASCII is not taken for slow", async () => {
  const isClosed = await run(`
    const hub = new Hub();
    const { response, stream } = await open((stream) => hub.subscribe(stream, ['a']));
    await hub.publish('a', { data: '語'.repeat(3e6) });
    await nibble(response);
    await hub.publish('a', { data: 'next' });
    await new Promise(setImmediate);
    finish(stream.closed);`);
  expect(isClosed).toBe(false);
});

test('a replay of more events than the cache holds is whole, and the cache stays bounded', async () => {
  const { count, growth } = await run(`
    const channel = new Channel({ history: Infinity, historyBytes: Infinity });
    for (let index = 0; index < 300_000; index++) channel.publish({ data: 'x' });
    await open((stream) => channel.subscribe(stream));
    const before = megabytes();
    let count = 0;
    const replay = (stream) => channel.subscribe(stream, { after: 'start' }).then(() => stream.close());
    for await (const chunk of createEventResponse(request(), replay).body) count += chunk.filter((byte) => byte === 120).length;
    finish({ count, growth: megabytes() - before });`);
  expect([count, growth < 35]).toEqual([300_000, true]);
});
