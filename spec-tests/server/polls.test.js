import { Channel, createEventResponse, Hub, ListenerRegistry, ResumableStreams } from 'headwater-sse/server';
import { afterwards, range } from '../support/fixtures.js';

const MARK = ': poll\n\n';
const MIB = 1024 * 1024;

beforeEach(() => jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate', 'queueMicrotask'] }));
afterEach(() => jest.useRealTimers());

const requestFor = (id = '', query = 'ssePoll=1') =>
  new Request(`http://127.0.0.1/?${query}&lastEventId=${encodeURIComponent(id)}`);

/** Reads a response as it comes. `after(ms)` moves the clock, and gives how the response has ended by then. */
function read(response) {
  const body = { text: '', after };
  let ending = 'open';
  (async () => {
    for await (const chunk of response.body.pipeThrough(new TextDecoderStream())) body.text += chunk;
    ending = body.text.endsWith(MARK) ? 'mark' : 'no mark';
  })().catch(() => (ending = 'broken'));

  async function after(delay) {
    for (const step of [delay, 0]) {
      for (let turn = 0; turn < 10; turn++) await new Promise(setImmediate);
      jest.advanceTimersByTime(step);
    }
    return ending;
  }
  return body;
}

function poll(use, { id, query, ...options } = {}) {
  let stream;
  const body = read(createEventResponse(requestFor(id, query), (opened) => use((stream = opened)), options));
  afterwards(() => stream.close());
  return Object.assign(body, { stream });
}

/** A poll of a channel that has nothing new. */
async function quietPoll(options) {
  const channel = new Channel();
  const id = await channel.position();
  return Object.assign(
    poll((stream) => channel.subscribe(stream), { id, ...options }),
    { channel },
  );
}

const dataOf = ({ text }) => [...text.matchAll(/^data: (.*)/gm)].map((match) => match[1]);

describe('a poll ends with the mark', () => {
  test('250 ms after its first event, with those that came meanwhile', async () => {
    const body = await quietPoll();
    expect(await body.after(5000)).toBe('open');
    await body.channel.publish({ data: 'a' });
    expect(await body.after(200)).toBe('open');
    await body.channel.publish({ data: 'b' });
    expect([await body.after(49), await body.after(1), dataOf(body)]).toEqual(['open', 'mark', ['a', 'b']]);
    expect([body.channel.size, body.stream.closed, jest.getTimerCount()]).toEqual([0, true, 0]);
  });

  test.each([
    ['a first id', () => '', /^id: /m],
    ['a replay', (oldId) => oldId, /^data: missed/m],
    ['a gap', () => '7-abcdefabcdef', /^event: channel.gap/m],
  ])('250 ms after %s', async (_, idFrom, pattern) => {
    const channel = new Channel();
    const id = idFrom(await channel.position());
    await channel.publish({ data: 'missed' });
    const body = poll((stream) => channel.subscribe(stream), { id });
    expect([await body.after(249), await body.after(1)]).toEqual(['open', 'mark']);
    expect(body.text).toMatch(pattern);
  });

  test.each([
    ['in place of its first heartbeat', { heartbeat: 4000 }, 4000],
    ['after 15 s with no heartbeat', { heartbeat: 0 }, 15_000],
    ['after 15 s with a later heartbeat', { heartbeat: 60_000 }, 15_000],
    ['at maxDuration, with no endMarker', { maxDuration: 3000, endMarker: 'END' }, 3000],
  ])('%s', async (_, options, delay) => {
    const body = await quietPoll(options);
    expect([await body.after(delay - 1), await body.after(1)]).toEqual(['open', 'mark']);
    expect(body.text).toBe(':\n\n' + MARK);
  });

  test.each([
    ['live', 'y', false],
    ['live, and outside ASCII', '語', false],
    ['replayed', 'y', true],
  ])('as soon as it has 1 MiB of events that are %s', async (_, character, isReplayed) => {
    const channel = new Channel();
    const id = await channel.position();
    const text = character.repeat(10_000 / Buffer.byteLength(character));
    const publish = () => Promise.all(range(300).map((index) => channel.publish({ data: index + text })));
    if (isReplayed) await publish();
    const body = poll((stream) => channel.subscribe(stream), { id });
    if (!isReplayed) await publish();
    while ((await body.after(0)) === 'open');

    expect(body.text.endsWith(MARK)).toBe(true);
    expect(Math.abs(Buffer.byteLength(body.text) - MIB)).toBeLessThan(10_100);
    expect(dataOf(body).map((data) => parseInt(data))).toEqual(range(105));
    expect(channel.stats().replayed).toBe(isReplayed ? 105 : 0);
  });

  test("with one channel's event, when another's of the same turn fill it", async () => {
    const hub = new Hub();
    const id = await hub.position(['a', 'b']);
    const body = poll((stream) => hub.subscribe(stream, ['a', 'b']), { id });
    await body.after(0);
    await Promise.all([hub.publish('a', { data: 'a' }), hub.publish('b', { data: 'b'.repeat(MIB) })]);
    while ((await body.after(0)) === 'open');
    expect(dataOf(body).map(([first]) => first)).toEqual(['a', 'b']);
  });

  test('after an event that is larger than that', async () => {
    const body = await quietPoll();
    await Promise.all(['x'.repeat(3 * MIB), 'next'].map((data) => body.channel.publish({ data })));
    while ((await body.after(0)) === 'open');
    expect([dataOf(body).map(({ length }) => length), await body.after(0)]).toEqual([[3 * MIB], 'mark']);
  });

  test("at a resumable stream's maxDuration, which would break a stream off", async () => {
    const answers = new ResumableStreams({ stream: { maxDuration: 100 } });
    const body = read(await answers.respond(requestFor(), 'key', () => new Promise(() => {})));
    expect(await body.after(100)).toBe('mark');
  });
});

describe('a poll ends without the mark', () => {
  test('at close(), with all that was due and the endMarker', async () => {
    const body = await quietPoll({ endMarker: 'END' });
    await body.after(0);
    // A publish waits for a full turn to go out, so close() comes before these have been written.
    for (const index of range(3)) void body.channel.publish({ data: String(index).repeat(MIB) });
    await new Promise(process.nextTick);
    body.stream.close();
    while ((await body.after(0)) === 'open');
    expect([dataOf(body).map((data) => data[0]), await body.after(0)]).toEqual([[...'012E'], 'no mark']);
  });

  test('at fail(), also if its end was due', async () => {
    const body = await quietPoll();
    await body.channel.publish({ data: 'a' });
    await body.after(249);
    body.stream.fail();
    expect([await body.after(250), dataOf(body), body.text.includes(MARK)]).toEqual(['broken', ['a'], false]);
  });

  test.each([
    ['a disconnect', (hub) => hub.disconnect('a')],
    ["the hub's close()", (hub) => hub.close()],
  ])('at %s', async (_, end) => {
    const hub = new Hub();
    const body = poll((stream) => hub.subscribe(stream, ['a']));
    await body.after(100);
    await end(hub);
    expect(await body.after(0)).toBe('no mark');
  });

  test('at once on a hub that is closed, so that its client waits as after any end', async () => {
    const hub = new Hub();
    await hub.close();
    expect(await poll((stream) => hub.subscribe(stream, ['a'])).after(0)).toBe('no mark');
  });

  test("at a resumable stream's ending", async () => {
    const answers = new ResumableStreams();
    const body = read(await answers.respond(requestFor(), 'key', () => [{ data: 'a' }]));
    expect([await body.after(0), dataOf(body)]).toEqual(['no mark', ['a', '[DONE]']]);
  });
});

test('a poll whose client leaves keeps no timer and no subscriber', async () => {
  const channel = new Channel();
  const response = createEventResponse(requestFor(), (stream) => channel.subscribe(stream));
  await new Promise(setImmediate);
  await response.body.cancel();
  expect([channel.size, jest.getTimerCount()]).toEqual([0, 0]);
});

test('what the app sends directly ends no poll, whatever its size', async () => {
  const body = await quietPoll();
  body.stream.send({ data: 'x'.repeat(2 * MIB) });
  body.stream.comment('poll');
  expect(await body.after(14_999)).toBe('open');
});

describe('it is no poll, and goes on with heartbeats,', () => {
  async function expectStream(body) {
    expect(await body.after(30_000)).toBe('open');
    expect(body.text).toMatch(/\n:\n\n$/);
  }

  test('if its stream is not subscribed', () => expectStream(poll((stream) => stream.send({ data: 'a' }))));

  test("if its stream is a listener's", async () => {
    const registry = new ListenerRegistry();
    afterwards(() => registry.close());
    const id = await registry.makeId('page');
    const body = poll((stream) => registry.registerListener(id, stream));
    await expectStream(body);
    expect(body.text).toContain('event: registered');
  });

  test.each(['ssePoll=0', 'ssePoll', 'xssePoll=1'])('with the query %s', (query) =>
    expectStream(poll((stream) => new Channel().subscribe(stream), { query })),
  );
});
