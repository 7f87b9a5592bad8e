import { equal, ok } from '../assert.js';
import { extension } from '../registry.js';

const ending = (body = '') => ({ body, then: 'end' });
const refusal = (status, headers) => ({ status, headers, body: 'no', then: 'end' });

async function firstDelay(t, response, options) {
  return (await (await t.start(response, options)).until('error')).retryIn;
}

async function delays(until, count) {
  const list = [];
  while (list.length < count) list.push((await until('error', list.length + 1)).retryIn);
  return list;
}

extension('the delay is 3 s, then reconnectInterval, the retry field and the retry option', async (t) => {
  equal(await firstDelay(t, ending()), 3000);
  equal(await firstDelay(t, ending(), { reconnectInterval: 5000 }), 5000);
  equal(await firstDelay(t, ending('retry: 06000\n'), { reconnectInterval: 5000 }), 6000);
  equal(await firstDelay(t, ending('retry: 6000\n'), { retry: 7000 }), 7000);
});

extension('the retry field lasts across connections', async (t) => {
  equal(await delays((await t.start([ending('retry: 2\n\n'), ending()])).until, 3), [2, 2, 2]);
});

extension('reconnect: false closes at the first end', async (t) => {
  const { lines, until } = await t.start(ending('data: a\n\n'), { reconnect: false });
  const { retryIn, error } = await until('error');
  equal([lines, retryIn, error.kind], [['open', 'message:a', 'error:CLOSED'], undefined, 'ended']);
});

extension('a reconnect function can renew a token after a 401, and the id is kept', async (t) => {
  const calls = [];
  let token = 'old';
  const { server, untilData } = await t.start([ending('id: 5\ndata: a\n\n'), refusal(401), 'data: b\n\n'], {
    headers: () => ({ Authorization: token }),
    reconnect(error, attempt) {
      calls.push([error.kind, attempt]);
      if (error.status === 401) token = 'new';
      return 0;
    },
  });
  await untilData('b');
  const { headers } = await server.request(2);
  equal([headers.authorization, headers['last-event-id']], ['new', '5']);
  equal(calls, [
    ['ended', 1],
    ['http', 2],
  ]);
});

extension('a reconnect function that says no, or throws, closes', async (t) => {
  equal(await firstDelay(t, ending(), { reconnect: () => false }), undefined);
  equal(await firstDelay(t, ending(), { reconnect: () => JSON.parse('{') }), undefined);
  ok(await t.nextUncaught(), 'the exception is reported');
});

extension('retryStatuses reconnect, and other statuses still fail', async (t) => {
  const { lines, until } = await t.start([refusal(503), refusal(500)], { retryStatuses: [503], retry: 1 });
  await until('error', 2);
  equal(lines, ['error:CONNECTING', 'error:CLOSED']);
});

extension('Retry-After beats the retry option, and the function beats both', async (t) => {
  const options = { retryStatuses: [429], retry: 1 };
  const busy = refusal(429, { 'Retry-After': '120' });
  equal(await firstDelay(t, busy, options), 120000);
  equal(await firstDelay(t, busy, { ...options, reconnect: () => 9000 }), 9000);
  const date = new Date(Date.now() + 3600000).toUTCString();
  equal(Math.round((await firstDelay(t, refusal(429, { 'Retry-After': date }), options)) / 60000), 60);
});

extension('retryStatuses never repeats a POST', async (t) => {
  equal(await firstDelay(t, refusal(503), { method: 'POST', retryStatuses: [503] }), undefined);
});

extension('backoff doubles up to its cap, and open alone does not reset it', async (t) => {
  const { until } = await t.start(ending(), { reconnectInterval: 4, maxReconnectDelay: 32 });
  const list = await delays(until, 6);
  [4, 8, 16, 32, 32, 32].forEach((ceiling, index) => {
    ok(list[index] >= ceiling / 2 && list[index] <= ceiling, `${list} doubles from 4 to 32`);
  });
});

extension('maxReconnectAttempts beats the function, and an event resets the count', async (t) => {
  const responses = [ending(), ending(), ending('data: a\n\n'), ending()];
  const { until } = await t.start(responses, { maxReconnectAttempts: 2, reconnect: () => 1 });
  equal(await delays(until, 5), [1, 1, 1, 1, undefined]);
});

extension('heartbeatTimeout reconnects a stream that has gone silent', async (t) => {
  const { server, until } = await t.start('id: 1\ndata: a\n\n', { heartbeatTimeout: 500, retry: 1 });
  equal((await until('error')).error.kind, 'timeout');
  await server.closed();
  equal((await server.request(1)).headers['last-event-id'], '1');
});

extension('heartbeatTimeout covers the wait for the response', async (t) => {
  const { lines, until } = await t.start({ silent: true }, { heartbeatTimeout: 50 });
  equal([(await until('error')).error.kind, lines], ['timeout', ['error:CONNECTING']]);
});

extension('timeout reconnects at once, and is no failure', async (t) => {
  const { until } = await t.start(':\n', { timeout: 20, maxReconnectAttempts: 0 });
  equal(await delays(until, 2), [0, 0]);
});

['timeout', 'heartbeatTimeout'].forEach((name) => {
  extension(`${name} fails a POST`, async (t) => {
    const { error, retryIn } = await (await t.start(':\n', { method: 'POST', [name]: 50 })).until('error');
    equal([error.kind, retryIn], ['timeout', undefined]);
  });
});

extension(
  'the return of the network cuts a long wait short',
  async (t) => {
    const { until, untilData } = await t.start([ending(), 'data: a\n\n'], { retry: 600000 });
    await until('error');
    const online = document.createEvent('Event');
    online.initEvent('online', false, false);
    window.dispatchEvent(online);
    equal((await untilData('a')).data, 'a');
  },
  'window',
);

extension(
  'a page that is put in the back-forward cache lets go, and resumes by id',
  async (t) => {
    const { server, untilData } = await t.start(['id: 1\ndata: a\n\n', 'data: b\n\n'], { retry: 600000 });
    function announce(type) {
      const event = document.createEvent('Event');
      event.initEvent(type, false, false);
      event.persisted = true;
      window.dispatchEvent(event);
    }
    await untilData('a');
    announce('pagehide');
    await server.closed();
    announce('pageshow');
    await untilData('b');
    equal((await server.request(1)).headers['last-event-id'], '1');
  },
  'window',
);

extension('a reconnect goes to the original URL, not to where it was redirected', async (t) => {
  const target = await t.serve({ body: 'data: a\n\n', then: 'end' });
  const moved = { status: 302, headers: { Location: target.url }, body: 'moved', then: 'end' };
  const { untilData, data } = await t.start([moved, 'data: b\n\n'], { retry: 1 });
  await untilData('b');
  equal(data(), ['a', 'b']);
});
