import { jest } from '@jest/globals';
import { Hub } from 'headwater-sse/server';
import { afterwards, connect, range, serve } from '../support/fixtures.js';

const CORS = { 'Access-Control-Allow-Origin': '*' };
const WITH_ID = { headers: { 'Last-Event-ID': 'an id' } };
const NEVER = () => new Promise(() => {});

const direct = (hub, authorize, options, init) =>
  hub.respond(new Request('http://127.0.0.1/', init), authorize, options);
const hosts = {
  async serve(hub, authorize, options, init) {
    const { url } = await serve((request, response) => hub.serve(request, response, authorize, options));
    return fetch(url, init);
  },
  respond: direct,
};

let hub, errors;
const onError = (error) => errors.push(error);
beforeEach(() => {
  [hub, errors] = [new Hub(), []];
  afterwards(() => hub.close());
});

describe.each(Object.keys(hosts))('%s', (host) => {
  const request = (authorize, options, init) =>
    hosts[host](hub, authorize, { onError, headers: CORS, ...options }, init);
  const headOf = ({ status, headers }) => [
    status,
    headers.get('Access-Control-Allow-Origin'),
    headers.get('Content-Type'),
  ];

  test.each([204, 400, 401, 403, 503, 599])(
    'the status %d is the answer, with the headers, and is never cached',
    async (status) => {
      const response = await request(async () => status, {}, WITH_ID);
      expect([...headOf(response), await response.text()]).toEqual([status, '*', null, '']);
      expect([response.headers.get('Cache-Control'), errors]).toEqual(['no-store', []]);
    },
  );

  test.each([
    [undefined],
    [false],
    ['room'],
    [200],
    [302],
    [600],
    [401.5],
    [[]],
    [[7]],
    [['listener:a']],
    [[{ name: 'a', last: -1 }]],
    [range(51).map(String)],
  ])('the answer %j is a 500, and onError says what is wrong', async (answer) => {
    const response = await request(() => answer, {}, WITH_ID);
    expect([response.status, await response.text()]).toEqual([500, '']);
    expect(errors.map(String)).toEqual([
      expect.stringMatching(/^TypeError: authorize gave a wrong answer. .* must /),
    ]);
  });

  describe.each([
    ['authorize throws', /secret/, () => () => JSON.parse('secret')],
    [
      'authorize rejects at its second call',
      /secret/,
      (turns = 0) =>
        async () =>
          turns++ % 2 ? JSON.parse('secret') : ['a'],
    ],
    ['the hub is closed', /hub is closed/, () => (hub.close(), NEVER)],
    [
      'the hub closes meanwhile',
      /hub is closed/,
      (turns = 0) =>
        () => (turns++ && hub.close(), ['a']),
    ],
  ])('if %s', (_, cause, prepare) => {
    test('a request with no id gets 503', async () => {
      const response = await request(prepare());
      expect([...headOf(response), await response.text()]).toEqual([503, '*', null, '']);
      expect([errors.map(String), hub.size]).toEqual([[expect.stringMatching(cause)], 0]);
    });

    test('one with an id gets a 200 that breaks off, with no id and no event', async () => {
      await hub.publish('a', { data: 'x' });
      const response = await request(prepare(), { endMarker: 'end' }, WITH_ID);
      let text = '';
      const reading = response.body.pipeTo(
        new WritableStream({ write: (chunk) => void (text += Buffer.from(chunk)) }),
      );
      await expect(reading).rejects.toBeDefined();
      expect([...headOf(response), text.trim()]).toEqual([200, '*', 'text/event-stream', ':']);
      expect(errors.map(String)).toEqual([expect.stringMatching(cause)]);
    });
  });

  test('OPTIONS gets 204 and the headers, with no call of authorize', async () => {
    expect(headOf(await request(NEVER, {}, { method: 'OPTIONS' }))).toEqual([204, '*', null]);
  });

  test('HEAD is authorized, and subscribes to nothing', async () => {
    expect(headOf(await request(() => ['a'], {}, { method: 'HEAD' }))).toEqual([
      200,
      '*',
      'text/event-stream',
    ]);
    expect([(await request(() => 401, {}, { method: 'HEAD' })).status, hub.size]).toEqual([401, 0]);
  });

  test("it takes a stream's options, and after and last", async () => {
    const first = await hub.publish('a', { data: 1 });
    for (const data of [2, 3]) await hub.publish('a', { data });
    const dataOf = async (options) =>
      (await (await request(() => ['a'], { maxDuration: 100, ...options })).text()).match(
        /^(data|retry): .*/gm,
      );
    expect(await dataOf({ after: first, retry: 7 })).toEqual(['retry: 7', 'data: 2', 'data: 3']);
    expect(await dataOf({ last: 1 })).toEqual(['data: 3']);
  });
});

test('a standard client outlasts a time in which authorize throws, and loses nothing', async () => {
  let isDown = false;
  const authorize = () => (isDown ? JSON.parse('down') : ['a']);
  const { url } = await serve((request, response) =>
    hub.serve(request, response, authorize, { onError, recheck: 10, retry: 10 }),
  );
  const client = connect(url);
  await client.until('open');
  isDown = true;
  await client.until('error');
  await hub.publish('a', { data: 'meanwhile' });
  await client.until('error', 3);
  expect(client.data()).toEqual([]);
  isDown = false;
  await client.untilData('meanwhile');
});

test('by default the cause is logged, and an onError that throws changes no answer', async () => {
  const log = jest.spyOn(console, 'error').mockImplementation(() => {});
  afterwards(() => log.mockRestore());
  const fail = (message) => () => Promise.reject(new Error(message));
  expect((await direct(hub, fail('first'))).status).toBe(503);
  expect((await direct(hub, fail('second'), { onError: fail('third') })).status).toBe(503);
  expect(log.mock.calls.map(([{ message }]) => message)).toEqual(['first', 'third']);
});

test('a client that leaves, or is answered by something else, while it is authorized is not subscribed', async () => {
  const controller = new AbortController();
  const leave = jest.fn(() => (controller.abort(), ['a']));
  await direct(hub, leave, { onError }, { signal: controller.signal });
  expect(leave).toHaveBeenCalledTimes(1);
  let served;
  const { url } = await serve((request, response) => {
    served = hub.serve(
      request,
      response,
      () => (response.headersSent || response.writeHead(408).end(), ['a']),
      { onError },
    );
  });
  expect([(await fetch(url)).status, await served, hub.size, errors]).toEqual([408, undefined, 0, []]);
});

test.each([
  ['authorize', ['a'], {}],
  ['recheck', NEVER, { recheck: -1 }],
  ['last', NEVER, { last: 0.5 }],
  ['onError', NEVER, { onError: 1 }],
  ['options', NEVER, 'start'],
])('a wrong %s is a TypeError that names it', (name, authorize, options) =>
  expect(direct(hub, authorize, options)).rejects.toThrow(new RegExp(`^${name} must`)),
);

describe('over time', () => {
  beforeEach(() => {
    jest.useFakeTimers({ doNotFake: ['setImmediate', 'nextTick'] });
    afterwards(() => jest.useRealTimers());
  });
  /** A stream that is read, and has no timer but that of `recheck`. */
  async function open(authorize, options) {
    const reader = (
      await direct(hub, authorize, { onError, heartbeat: 0, stallTimeout: 0, ...options })
    ).body.getReader();
    void (async () => {
      while (!(await reader.read()).done);
    })();
    return reader;
  }

  test.each([
    ['never answers', NEVER],
    ['takes 6 s each time', () => new Promise((resolve) => setTimeout(resolve, 6000, ['a']))],
    ['never agrees with itself', () => [`${Math.random()}`]],
    ['always meets a disconnect', () => hub.disconnect('a').then(() => ['a'])],
  ])('a request whose authorize %s gets 503 within 10 s', async (_, answer) => {
    let status;
    const authorize = jest.fn(answer);
    void direct(hub, authorize, { onError }).then((response) => (status = response.status));
    await jest.advanceTimersByTimeAsync(9000);
    expect(status).toBeUndefined();
    await jest.advanceTimersByTimeAsync(1001);
    expect([status, errors.map(String), hub.size]).toEqual([
      503,
      [expect.stringMatching(/took over 10000 ms/)],
      0,
    ]);
    expect(authorize.mock.calls.length).toBeLessThan(30);
  });

  test("of more requests than the app's database can check in time, as many get in as it can", async () => {
    // It answers 200 calls a second, in order. These requests need 20 s of that.
    let [freeAt, calls] = [0, 0];
    function authorize() {
      calls++;
      freeAt = Math.max(freeAt, performance.now()) + 5;
      return new Promise((resolve) => setTimeout(resolve, freeAt - performance.now(), ['a']));
    }
    const requests = range(2000).map(() => direct(hub, authorize, { onError, recheck: 0 }));
    await jest.advanceTimersByTimeAsync(10_001);
    const admitted = (await Promise.all(requests)).filter(({ ok }) => ok);
    expect([admitted.length > 500, calls]).toEqual([true, 2 * admitted.length]);
    await Promise.all(admitted.map(({ body }) => body.cancel()));
  });

  test('streams that joined together ask again each minute, and not together', async () => {
    const times = [];
    const start = performance.now();
    await Promise.all(range(1000).map(() => open(() => (times.push(performance.now() - start), ['a']))));
    for (const minute of [0, 1]) {
      times.length = 0;
      await jest.advanceTimersByTimeAsync(60_000);
      const byTenth = range(10).map(
        (tenth) => times.filter((time) => Math.floor(time / 6000) === 10 * minute + tenth).length,
      );
      expect([times.length, Math.max(...byTenth) < 200, hub.size]).toEqual([1000, true, 1000]);
    }
  });

  test.each([
    ['another list', () => ['a', 'c'], 0],
    ['a status', () => 401, 0],
    ['a wrong answer', () => 'a', 1],
    ['an exception', () => JSON.parse('x'), 1],
    ['no answer in 10 s', NEVER, 1],
  ])(
    'at a recheck, %s ends the stream, and the same names in another order do not',
    async (_, later, errorCount) => {
      let answer = () => ['a', 'b'];
      await open(() => answer());
      answer = () => [{ name: 'b', last: 1 }, 'a'];
      await jest.advanceTimersByTimeAsync(120_000);
      expect(hub.size).toBe(1);
      answer = later;
      await jest.advanceTimersByTimeAsync(70_000);
      expect([hub.size, errors.length]).toEqual([0, errorCount]);
    },
  );

  test('recheck stops with its stream, and 0 is never', async () => {
    const authorize = jest.fn(() => ['a']);
    await open(authorize, { recheck: 0 });
    const timers = jest.getTimerCount();
    await (await open(authorize)).cancel();
    expect(jest.getTimerCount()).toBe(timers);
    await jest.advanceTimersByTimeAsync(600_000);
    expect(authorize).toHaveBeenCalledTimes(4);
  });
});
