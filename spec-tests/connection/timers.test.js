import { once } from 'node:events';
import { EventClient } from 'headwater-sse';
import { createLog } from '../suite/context.js';
import { afterwards, connect, openStream, serve } from '../support/fixtures.js';

// Node's sockets need the real nextTick and immediates; the library's own timers are what is faked.
beforeEach(() => jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate', 'queueMicrotask'] }));
afterEach(() => jest.useRealTimers());

async function start(options) {
  const responses = createLog();
  const { url } = await serve((_, response) => responses.add(openStream(response)));
  const watched = connect(url, options);
  await watched.until('open');
  return { ...watched, responses, response: await responses.nth(1) };
}

test('heartbeatTimeout fires T after the last byte, and a comment is a byte', async () => {
  const comments = createLog();
  const { response, until, lines } = await start({ heartbeatTimeout: 1000, onComment: comments.add });
  for (const count of [1, 2, 3]) {
    jest.advanceTimersByTime(999);
    response.write(':\n');
    await comments.nth(count);
  }
  expect(lines).toEqual(['open']);
  jest.advanceTimersByTime(1000);
  expect((await until('error')).error.kind).toBe('timeout');
});

test('a quiet stream has no timer, and is open after ten minutes', async () => {
  const { response, untilData, lines } = await start();
  expect(jest.getTimerCount()).toBe(0);
  jest.advanceTimersByTime(600_000);
  response.write('data: a\n\n');
  await untilData('a');
  expect(lines).toEqual(['open', 'message:a']);
});

test.each([
  [9999, undefined],
  [10_000, 3000],
])('after %d ms of being open, the count of failures gives a delay of %s', async (uptime, retryIn) => {
  const { response, responses, until } = await start({ maxReconnectAttempts: 1 });
  response.end();
  await until('error');
  jest.advanceTimersByTime(3000);
  await until('open', 2);
  jest.advanceTimersByTime(uptime);
  (await responses.nth(2)).end();
  expect((await until('error', 2)).retryIn).toBe(retryIn);
});

test('close() leaves no timer', async () => {
  const { source, response } = await start({ heartbeatTimeout: 1000, timeout: 5000 });
  expect(jest.getTimerCount()).toBe(2);
  source.close();
  expect(jest.getTimerCount()).toBe(0);
  await once(response, 'close');
});

test('connectTimeout ends with the response, and does not count the time of a headers function', async () => {
  const responses = createLog();
  const { url } = await serve((_, response) => responses.add(response));
  const headers = () => new Promise((resolve) => setTimeout(resolve, 5000));
  const { until, untilData, lines } = connect(url, { connectTimeout: 1000, headers });
  jest.advanceTimersByTime(5000);
  const response = await responses.nth(1);
  jest.advanceTimersByTime(999);
  openStream(response);
  await until('open');
  expect(jest.getTimerCount()).toBe(0);
  response.write('data: a\n\n');
  await untilData('a');
  expect(lines).toEqual(['open', 'message:a']);
});

test.each([
  ['node', 'gzip', /compression may be holding events back/],
  ['fetch', 'gzip', /compression may be holding events back/],
  ['node', 'identity', /the server sent nothing/],
])('a timeout over %s with the encoding %s names the likely cause', async (transport, encoding, message) => {
  const { url } = await serve((_, response) => openStream(response, { 'Content-Encoding': encoding }));
  const { until } = connect(url, { transport, heartbeatTimeout: 1000 });
  await until('open');
  jest.advanceTimersByTime(1000);
  expect((await until('error')).message).toMatch(message);
});

test("reconnect: 'always' backs off to 30 s and no further, in an EventClient too", async () => {
  const { url } = await serve((_, response) => response.writeHead(503).end());
  const source = connect(url, { reconnect: 'always' });
  const client = new EventClient(url, { reconnect: 'always' });
  afterwards(() => client.disconnect());
  const clientDelays = createLog();
  void client.on('stream.error', (_, { retryIn }) => clientDelays.add(retryIn)).connect();

  const delays = [];
  for (let count = 1; count <= 15; count++) {
    delays.push([(await source.until('error', count)).retryIn, await clientDelays.nth(count)]);
    jest.advanceTimersByTime(30_000);
  }
  expect(delays[0]).toEqual([3000, 1000]);
  const capped = delays.slice(5).flat();
  expect(capped.filter((delay) => !(delay >= 15_000 && delay <= 30_000))).toEqual([]);
  expect(new Set(capped).size).toBeGreaterThan(1);
});
