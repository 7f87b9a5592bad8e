import { once } from 'node:events';
import { createLog } from '../suite/context.js';
import { connect, openStream, serve } from '../support/fixtures.js';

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
