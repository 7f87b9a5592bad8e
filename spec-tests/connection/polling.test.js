import { connectListener, streamEvents } from 'headwater-sse';
import { createLog } from '../suite/context.js';
import { afterwards, connect, openStream, serve } from '../support/fixtures.js';

const MARK = ': poll\n\n';

// Node's sockets need the real nextTick and immediates; the library's own timers are what is faked.
beforeEach(() => jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate', 'queueMicrotask'] }));
afterEach(() => jest.useRealTimers());

/** `sent()` counts the client's requests, and `logged` waits for one of its debug lines. */
async function start(options) {
  const responses = createLog();
  const log = createLog();
  const server = await serve((_, response) => responses.add(response));
  return {
    ...connect(server.url, { debug: log.add, ...options }),
    server,
    response: (count) => responses.nth(count),
    sent: () => log.entries.filter((line) => line.startsWith('request')).length,
    logged: (start, count = 1) => log.nth(count, (line) => line.startsWith(start)),
  };
}

/** Lets what the timers have queued be delivered. */
async function advance(delay) {
  jest.advanceTimersByTime(delay);
  for (let turn = 0; turn < 3; turn++) await new Promise(setImmediate);
}

test('the next poll follows at once if the id has moved, on the same socket', async () => {
  const { response, server } = await start({ polling: true });
  for (let count = 1; count < 5; count++) openStream(await response(count)).end(`id: ${count}\n\n${MARK}`);
  await response(5);
  expect([server.sockets.size, jest.getTimerCount()]).toEqual([1, 0]);
});

test.each([
  ['is empty', MARK],
  ['has a greeting', `data: hello\n\n${MARK}`],
  ['is repeated by a cache', `id: 0\ndata: a\n\nid: 1\ndata: b\n\n${MARK}`],
])('the next follows 250 ms after the start of one that %s', async (_, body) => {
  const { response, sent, logged, source } = await start({ polling: true, lastEventId: '1' });
  for (const count of [1, 2]) {
    const poll = openStream(await response(count));
    await advance(100);
    poll.end(body);
    await logged('the poll ended', count);
    await advance(149);
    expect([sent(), source.readyState]).toEqual([count, 1]);
    await advance(1);
    expect(sent()).toBe(count + 1);
  }
});

test('two caches that each repeat a poll make no hot loop', async () => {
  const { response, sent, logged } = await start({ polling: true });
  for (const [index, id] of ['a', 'b', 'a'].entries())
    openStream(await response(index + 1)).end(`id: ${id}\n\n${MARK}`);
  await logged('the poll ended', 3);
  await advance(249);
  expect(sent()).toBe(3);
  await advance(1);
  expect(sent()).toBe(4);
});

test('a clock that is set back does not hold up the next poll', async () => {
  const { response, sent, logged } = await start({ polling: true });
  const poll = openStream(await response(1));
  jest.setSystemTime(Date.now() - 3_600_000);
  poll.end(MARK);
  await logged('the poll ended');
  await advance(250);
  expect(sent()).toBe(2);
});

test('close() between two polls leaves no timer', async () => {
  const { response, logged, source } = await start({ polling: true });
  openStream(await response(1)).end(MARK);
  await logged('the poll ended');
  source.close();
  expect(jest.getTimerCount()).toBe(0);
});

test('a server that is not ours, and ends each response, is asked again only after the usual delay', async () => {
  const { response, sent, until } = await start({ polling: true });
  openStream(await response(1)).end('id: 1\ndata: a\n\n');
  expect((await until('error')).retryIn).toBe(3000);
  await advance(2999);
  expect(sent()).toBe(1);
});

test('only heartbeatTimeout, and not connectTimeout, gives up on a poll', async () => {
  const { response, lines, until } = await start({
    polling: true,
    connectTimeout: 1000,
    heartbeatTimeout: 20_000,
  });
  await response(1);
  await advance(19_999);
  expect(lines).toEqual([]);
  await advance(1);
  expect((await until('error')).message).toMatch(/heartbeatTimeout/);
});

describe("'auto'", () => {
  test.each([
    [undefined, 3000],
    [10_000, 3000],
    [2500, 2500],
  ])('with a connectTimeout of %s waits %d ms in all for the first byte', async (connectTimeout, delay) => {
    const { response, sent, logged, lines } = await start({ polling: 'auto', connectTimeout });
    const stream = await response(1);
    await advance(2000);
    openStream(stream);
    await logged('response');
    await advance(delay - 2001);
    expect(sent()).toBe(1);
    await advance(1);
    expect([(await response(2)).req.url, lines]).toEqual(['/?ssePoll=1', []]);
  });

  test('does not count the time that headers() and onResponse take', async () => {
    const wait = () => new Promise((resolve) => setTimeout(resolve, 5000));
    const { response, sent, logged, until } = await start({
      polling: 'auto',
      headers: wait,
      onResponse: wait,
    });
    await advance(5000);
    openStream(await response(1)).write(':\n\n');
    await logged('response');
    await advance(5000);
    await until('open');
    expect([sent(), jest.getTimerCount()]).toEqual([1, 0]);
  });

  test('polls for the rest of a line that has not come in 3 s', async () => {
    const { response, sent, lines, untilData } = await start({ polling: 'auto' });
    openStream(await response(1)).write('id: 1\ndata: a\n\nid: 2\ndata: ha');
    await untilData('a');
    await advance(2999);
    expect(sent()).toBe(1);
    await advance(1);
    const poll = openStream(await response(2));
    poll.write('id: 2\ndata: half\n\n');
    await untilData('half');
    expect([poll.req.url, poll.req.headers['last-event-id']]).toEqual(['/?ssePoll=1', '1']);
    expect(lines).toEqual(['open', 'message:a', 'message:half']);
  });

  test.each([
    ['has no id to poll from', 'data: a\n\ndata: ha'],
    ['stops at the end of a line', 'id: 1\rdata: a\r\r'],
  ])('keeps a stream that %s', async (_, text) => {
    const { response, untilData } = await start({ polling: 'auto' });
    openStream(await response(1)).write(text);
    await untilData('a');
    await advance(0);
    expect(jest.getTimerCount()).toBe(0);
  });

  test('costs a quiet server that is not ours one wait and one more request', async () => {
    const { response, sent, lines, until } = await start({ polling: 'auto' });
    openStream(await response(1));
    await advance(3000);
    openStream(await response(2));
    await until('open');
    await advance(600_000);
    expect([sent(), lines]).toEqual([2, ['open']]);
  });

  test.each([
    [1000, '/?ssePoll=1&lastEventId=1'],
    [1001, '/?lastEventId=1'],
  ])('after a poll whose first byte came %d ms before its mark, asks for %s', async (delay, path) => {
    const { response, lines, untilData } = await start({ polling: 'auto' });
    await response(1);
    await advance(3000);
    const poll = openStream(await response(2));
    await advance(5000);
    poll.write('id: 1\ndata: a\n\n');
    await untilData('a');
    await advance(delay);
    poll.end(MARK);
    const next = openStream(await response(3));
    next.write('data: b\n\n');
    await untilData('b');
    expect([next.req.url, lines]).toEqual([path, ['open', 'message:a', 'message:b']]);
  });
});

test('a loop sends its next poll only when it has taken the events of the last', async () => {
  let count = 0;
  const { url } = await serve((_, response) =>
    openStream(response).end(`id: ${++count}\ndata: a\n\n${MARK}`),
  );
  const events = streamEvents(url, { polling: true, reconnect: true });
  afterwards(() => events.return());
  await events.next();
  await advance(10_000);
  expect([(await events.next()).value.id, count]).toEqual(['2', 2]);
});

test("a listener's other requests are no polls", async () => {
  const paths = [];
  const { url } = await serve((request, response) => {
    paths.push(request.url);
    if (request.url.includes('register-listener')) openStream(response).write(':\n\n');
    else response.end('id');
  });
  await (await connectListener('page', url, { polling: true })).disconnect();
  expect(paths).toEqual([
    '/sse/make-id/page',
    '/sse/register-listener/id?ssePoll=1',
    '/sse/disconnect-registrant/id',
  ]);
});
