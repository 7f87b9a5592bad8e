import { createServer } from 'node:net';
import { readEvents, streamEvents } from 'headwater-sse';
import { drain } from '../suite/assert.js';
import { afterwards, openStream, serve } from '../support/fixtures.js';

const MIB = 1024 * 1024;
const BLOCK = Buffer.from(`data: ${'x'.repeat(1016)}\n\n`.repeat(64));

test.each(['node', 'fetch'])(
  'on %s, a consumer that stops holds back a server that offers 1 GB, and no heartbeat is missed',
  async (transport) => {
    let sent = 0;
    const flood = await serve((_, response) => {
      const write = () => {
        while (sent < 1024 * MIB && ((sent += BLOCK.length), response.write(BLOCK)));
      };
      openStream(response).on('drain', write);
      write();
    });
    const options = { transport, heartbeatTimeout: 1000 };
    const events = streamEvents(flood.url, options);
    afterwards(() => events.return());
    await events.next();

    // A silent stream with a longer timeout shows when the first one's would have fired.
    const silent = await serve((_, response) => openStream(response));
    const timing = streamEvents(silent.url, { ...options, heartbeatTimeout: 1500 }).next();
    await expect(timing).rejects.toMatchObject({ kind: 'timeout' });

    // The kernel's socket buffers hold a few of these.
    expect(sent).toBeLessThan(32 * MIB);
    const heldBackAt = sent;
    while (sent < heldBackAt + 32 * MIB) await events.next();
  },
);

test.each(['node', 'fetch'])(
  'on %s, a thread that is busy past heartbeatTimeout is no silence',
  async (transport) => {
    let response;
    const { url } = await serve((_, given) => (response = openStream(given)).write('data: a\n\n'));
    const events = streamEvents(url, { transport, heartbeatTimeout: 300 });
    afterwards(() => events.return());
    await events.next();
    await new Promise(setImmediate);
    response.write('data: b\n\n');
    response.socket.uncork();
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 400);
    expect((await events.next()).value.data).toBe('b');
  },
);

test('readEvents keeps what a stream held when it broke, and names the break', async () => {
  let controller;
  const events = readEvents(new ReadableStream({ start: (given) => (controller = given) }));
  for (const data of 'abc') controller.enqueue(`data: ${data}\n\n`);
  await events.next();
  await new Promise(setImmediate);
  controller.error(new TypeError('terminated'));
  const { data, error } = await drain(events);
  expect([data, error.kind]).toEqual([['b', 'c'], 'network']);
});

test('a reset is a drop, even where only a close would end the response', async () => {
  let socket;
  const head = 'HTTP/1.1 200 OK\r\nContent-Type: text/event-stream\r\nConnection: close\r\n\r\n';
  const { url } = await serve(
    createServer((given) => (socket = given).once('data', () => given.write(`${head}data: a\n\n`))),
  );
  const events = streamEvents(url);
  await events.next();
  socket.resetAndDestroy();
  await expect(events.next()).rejects.toMatchObject({ kind: 'network' });
});
