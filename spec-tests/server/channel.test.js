import { Channel, createEventResponse } from 'headwater-sse/server';
import { connect } from '../support/fixtures.js';
import { outputOf } from '../support/processes.js';
import { closing, serveChannel, serveStreams } from '../support/streams.js';
import { GAP, numbers } from '../stores/suite/readers.js';

test("a restarted memory store does not take the old one's ids for its own", async () => {
  const [before, after] = [new Channel(), new Channel()];
  const lastEventId = await before.publish({ data: 'old' });
  for (const data of numbers(3)) await after.publish({ data });
  const client = connect((await serveChannel(after)).url, { lastEventId }, GAP);
  await client.until(GAP);
  expect(client.data()).toHaveLength(1);
});

test('an event that is published right after subscribe() is called reaches the stream', async () => {
  const channel = new Channel({ history: 0 });
  const { url } = await serveStreams((stream) =>
    Promise.all([channel.subscribe(stream), channel.publish({ data: channel.size })]),
  );
  for (const size of ['1', '2']) expect((await connect(url).until('message')).data).toBe(size);
});

test('what the app sends as a slow client is dropped stays in order', async () => {
  const channel = new Channel();
  const streams = [];
  const [, , body] = [0, 1e6, 1e6].map((maxBufferedBytes) =>
    createEventResponse(new Request('http://127.0.0.1/'), (stream) => streams.push(stream), {
      maxBufferedBytes,
    }),
  );
  for (const stream of streams) await channel.subscribe(stream);
  streams[0].signal.onabort = () => {
    channel.publish({ data: 'second' });
    streams[1].send({ data: 'direct' });
  };
  await channel.publish({ data: 'first' });
  await closing(streams[0]);
  streams[2].close();
  expect((await body.text()).match(/(?<=data: ).*/g)).toEqual(['first', 'second']);
  await channel.close();
});

test('wrong input is refused by name, and stores nothing', async () => {
  const channel = new Channel();
  expect(() => new Channel({ history: -1 })).toThrow('history');
  expect(() => new Channel({ store: {} })).toThrow('store');
  expect(() => new Channel({ ttl: 0 })).toThrow('ttl');
  await expect(channel.publish({ type: 'a\nb', data: '' })).rejects.toThrow('type');
  await expect(channel.publish({ id: 'mine', data: '' })).rejects.toThrow('id');
  await expect(channel.subscribe({})).rejects.toThrow('stream');
  expect(await channel.publish({ data: '' })).toMatch(/^1-/);

  const { url, stream } = await serveChannel(channel);
  connect(url);
  await expect(new Channel().subscribe(await stream())).rejects.toThrow('one channel');
});

test('after close() the process can exit, even with a client that has stalled', async () => {
  const output = await outputOf(`
    import { createServer, get } from 'node:http';
    import { Channel, createEventStream } from 'headwater-sse/server';
    const channel = new Channel();
    const server = createServer(async (request, response) => {
      await channel.subscribe(createEventStream(request, response));
      await channel.publish({ data: 'x'.repeat(3e7) });
      await channel.close();
      server.close(() => console.log('closed'));
    }).listen(0, '127.0.0.1', () =>
      get('http://127.0.0.1:' + server.address().port, ({ socket }) => socket.unref()));`);
  expect(output).toBe('closed');
});
