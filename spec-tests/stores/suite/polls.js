import { createEventStream, Hub } from 'headwater-sse/server';
import { afterwards, connect, range, serve } from '../../support/fixtures.js';
import { slowDown, startRelay } from '../../support/relay.js';
import { GAP } from './readers.js';
import { createStreams } from './resumable-readers.js';

const MIB = 1024 * 1024;
const otherThanMessages = ({ lines }) => lines.filter((line) => !line.startsWith('message'));
const numbersOf = (client) => client.data().map((data) => parseInt(data));

/** A server that notes how many bytes each response had, or about. */
async function serveCounted(handle) {
  const sizes = [];
  const { url } = await serve((request, response) => {
    const { socket } = request;
    const before = socket.bytesWritten;
    response.on('finish', () => sizes.push(socket.bytesWritten - before));
    return handle(request, response);
  });
  return { url, sizes };
}

/** Polls that are filled, on any store. */
export function testPolls(createStore) {
  const pieces = range(200).map((index) => String(index).padEnd(50_000));

  test("a replay of 10 MB gets through, 1 MiB at a time, and then it is a channel's turn for news", async () => {
    const hub = new Hub({ store: await createStore() });
    afterwards(() => hub.close());
    await Promise.all(pieces.map((data) => hub.publish('a', { data })));
    const { url, sizes } = await serveCounted((request, response) =>
      hub.serve(request, response, () => ['a', 'b'], { after: 'start' }),
    );
    const client = connect(url, { polling: true }, GAP);
    await client.until('message', 200);
    await hub.publish('b', { data: 200 });
    await client.until('message', 201);
    expect([numbersOf(client), otherThanMessages(client)]).toEqual([range(201), ['open']]);
    expect(Math.max(...sizes)).toBeLessThan(1.1 * MIB);
  });

  test('a finished answer of 10 MB gets through, and its end comes only after the last piece', async () => {
    const answers = createStreams({ store: await createStore() });
    const { url, sizes } = await serveCounted((request, response) =>
      answers.serve(request, response, 'key', () => pieces.map((data) => ({ data }))),
    );
    const client = connect(url, { polling: true });
    await client.untilData('[DONE]');
    expect(numbersOf(client)).toEqual([...range(200), NaN]);
    expect([client.lines[0], client.lines.indexOf('message:[DONE]')]).toEqual(['open', 201]);
    expect(Math.max(...sizes)).toBeLessThan(1.1 * MIB);
  });
}

/** Polls on a slow store. The arguments are those of `testJoining`. */
export function testSlowPolls(newStore, server) {
  async function start(names, onRequest) {
    const relay = await startRelay(server().port);
    const here = new Hub({ store: await newStore(relay) });
    const there = new Hub({ store: await newStore(server()) });
    afterwards(() => here.close());
    const lastEventId = await here.position(names);
    const { url } = await serve((request, response) => {
      here.subscribe(createEventStream(request, response), names);
      onRequest?.(there);
    });
    slowDown(relay, 30);
    return { here, there, url, poll: () => connect(url, { polling: true, lastEventId }, GAP, ...names) };
  }

  test('ten busy channels all get through, each in order', async () => {
    const names = range(10).map((index) => `channel${index}`);
    const { there, poll } = await start(names);
    const client = poll();
    const counts = () => names.map((name) => client.messages().filter(({ type }) => type === name).length);
    // It goes on publishing until every channel has been heard from in several polls.
    let count = 0;
    for (; Math.min(...counts()) < 40; count++) {
      await Promise.all(names.map((type) => there.publish(type, { type, data: String(count).padEnd(2000) })));
      await new Promise((resolve) => setTimeout(resolve, 40));
    }
    for (const name of names) {
      await client.until(name, count);
      const own = client.messages().filter(({ type }) => type === name);
      expect(own.map(({ data }) => parseInt(data))).toEqual(range(count));
    }
    expect(client.lines.filter((line) => !line.startsWith('channel') || line.startsWith(GAP))).toEqual([
      'open',
    ]);
  });

  test('a channel that fills every poll at once starves no other, which must wait for the store', async () => {
    const flood = (hub) => void hub.publish('loud', { type: 'loud', data: 'x'.repeat(MIB) }).catch(() => {});
    const { here, there, poll } = await start(['loud', 'quiet'], flood);
    await there.publish('quiet', { type: 'quiet', data: 'heard' });
    // Another subscriber keeps the loud channel followed, so a poll is level with it as soon as it joins.
    const other = await serve((request, response) => here.serve(request, response, () => ['loud']));
    await connect(other.url).until('open');
    const client = poll();
    const first = await Promise.race([client.until('quiet'), client.until('loud', 30)]);
    expect(first.type).toBe('quiet');
  });
}
