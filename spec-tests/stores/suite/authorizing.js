import { Hub } from 'headwater-sse/server';
import { createLog } from '../../suite/context.js';
import { afterwards, connect, range, serve } from '../../support/fixtures.js';
import { slowDown, startRelay } from '../../support/relay.js';
import { openRaw } from '../../support/streams.js';
import { createRequestContext } from './async-context.js';
import { GAP } from './readers.js';

const NAMES = ['session', { name: 'room', after: 'start' }];

function closedAfterwards(hub) {
  afterwards(() => hub.close());
  return hub;
}

const serveWith = (hub, authorize, options) =>
  serve((request, response) => hub.serve(request, response, authorize, options));

/**
 * A user who logs out during the `turn`th call of `authorize`, after it has read the session. `during` gets the
 * log-out to run. Resolves with the status and the body of the request.
 */
async function requestWhileLoggingOut(here, there, turn, during = (logOut) => logOut()) {
  let [isSignedIn, turns] = [true, 0];
  async function logOut() {
    isSignedIn = false;
    await there.disconnect('session');
    await there.publish('room', { data: 'later' });
  }
  await there.publish('room', { data: 'earlier' });
  const { url } = await serveWith(here, async () => {
    const answer = isSignedIn ? NAMES : 401;
    if (++turns === turn) await during(logOut);
    return answer;
  });
  const { response, toEnd } = await openRaw(url);
  return [response.statusCode, response.statusCode === 200 || (await toEnd())];
}

/** A hub's `serve` and `respond`, on any store. `createStore` gives an empty one. */
export function testAuthorizing(createStore) {
  const createHub = async () => closedAfterwards(new Hub({ store: await createStore() }));

  test('a client gets the channels that authorize names, from their starts, and resumes by its id', async () => {
    const hub = await createHub();
    await hub.publish('room', { data: 'old' });
    await hub.publish('session', { data: 'too old' });
    const client = connect((await serveWith(hub, () => NAMES, { retry: 10 })).url, {}, GAP);
    await client.untilData('old');
    await hub.publish('other', { data: 'secret' });
    await hub.disconnect('session');
    await hub.publish('session', { data: 'new' });
    await client.untilData('new');
    expect(client.lines).toEqual(['open', 'message:old', 'error:CONNECTING', 'open', 'message:new']);
  });

  test('respond resolves once it is subscribed, though nobody reads the body', async () => {
    const hub = await createHub();
    await hub.publish('a', { data: 'before' });
    const response = await hub.respond(new Request('http://127.0.0.1/'), () => ['a'], { maxDuration: 500 });
    expect(hub.sizeOf('a')).toBe(1);
    await hub.publish('a', { data: 'after' });
    let text = '';
    for await (const chunk of response.body) if ((text += Buffer.from(chunk)).includes('data: after')) break;
    expect(text.match(/^data: .*/gm)).toEqual(['data: after']);
  });

  test.each([1, 2])('a log-out during call %d of authorize leaks nothing, on any channel', async (turn) => {
    const hub = await createHub();
    expect(await requestWhileLoggingOut(hub, hub, turn)).toEqual([401, '']);
    expect(hub.size).toBe(0);
  });

  test.each([1, 2])(
    "another member's removal during call %d of authorize does not keep a client out",
    async (turn) => {
      const hub = await createHub();
      let turns = 0;
      const { url } = await serveWith(
        hub,
        async () => (++turns === turn && (await hub.disconnect('room')), ['room']),
      );
      const client = connect(url, {}, GAP);
      await client.until('open');
      await hub.publish('room', { data: 'a' });
      await client.untilData('a');
      expect(client.lines).toEqual(['open', 'message:a']);
    },
  );

  test('a request whose channels change meanwhile gets the newest list', async () => {
    const hub = await createHub();
    const answers = [
      ['a', 'b'],
      ['a', 'c'],
      ['c', 'a', 'a'],
    ];
    await connect((await serveWith(hub, () => answers.shift())).url).until('open');
    expect(['a', 'b', 'c'].map((name) => hub.sizeOf(name))).toEqual([1, 0, 1]);
  });

  test("recheck ends the stream of a user who was revoked with no disconnect, and asks in each request's context", async () => {
    const [hub, context, asks, users] = [
      await createHub(),
      createRequestContext(),
      createLog(),
      new Set(['/a', '/b']),
    ];
    const authorize = ({ url }) => (
      asks.add({ url, context: context.getStore() }),
      users.has(url) ? ['room'] : 401
    );
    const { url } = await serve((request, response) =>
      context.run(request.url, () =>
        hub.serve(request, response, authorize, { recheck: 20, retry: 10, endMarker: 'end' }),
      ),
    );
    const [a, b] = [connect(`${url}/a`), connect(`${url}/b`)];
    await Promise.all([a.until('open'), b.until('open'), asks.nth(10)]);
    users.delete('/a');
    expect((await a.until('error', 2)).status).toBe(401);
    await hub.publish('room', { data: 'x' });
    await b.untilData('x');
    expect([a.lines, b.lines]).toEqual([
      ['open', 'error:CONNECTING', 'error:CLOSED'],
      ['open', 'message:x'],
    ]);
    expect(asks.entries.filter((ask) => ask.url !== ask.context)).toEqual([]);
  });
}

/** The same when the store is slow, and the log-out is another process's. The arguments are `testJoining`'s. */
export function testAuthorizingAfar(newStore, server) {
  async function start() {
    const relay = await startRelay(server().port);
    const here = closedAfterwards(new Hub({ store: await newStore(relay) }));
    const there = new Hub({ store: await newStore(server()) });
    for (const hub of [here, there]) await hub.position(['a']);
    return { relay, here, there };
  }

  describe.each([
    ['that are new to the process', false],
    ['that the process follows', true],
  ])('on channels %s', (_, isFollowed) => {
    async function startWithOthers() {
      const started = await start();
      if (isFollowed)
        for (const name of ['session', 'room'])
          await connect((await serveWith(started.here, () => [name])).url).until('open');
      return started;
    }

    test.each([1, 2])(
      'a log-out during call %d of authorize leaks nothing, before it is heard',
      async (turn) => {
        const { relay, here, there } = await startWithOthers();
        const unheard = (logOut) => (slowDown(relay, 100), logOut());
        expect(await requestWhileLoggingOut(here, there, turn, unheard)).toEqual([401, '']);
      },
    );

    test.each([1, 2])('nor does one while the store has yet to answer after call %d', async (turn) => {
      const { relay, here, there } = await startWithOthers();
      function whileWaiting(logOut) {
        const resume = slowDown(relay);
        setImmediate(() => logOut().then(resume));
      }
      expect(await requestWhileLoggingOut(here, there, turn, whileWaiting)).toEqual([401, '']);
    });
  });

  test('a new member reads nothing of a history that was deleted, before that is heard', async () => {
    const { relay, here, there } = await start();
    await there.publish('room', { data: 'private' });
    const { url } = await serveWith(here, () => NAMES);
    await connect(url).untilData('private');
    // This withholds Redis's notifications.
    relay.onDown = (bytes) => !/\r\n[sp]?message\r\n/.test(bytes);
    await there.delete('room');
    const client = connect(url, {}, GAP);
    await client.until('open');
    await here.publish('room', { data: 'new' });
    await client.untilData('new');
    expect(client.data()).not.toContain('private');
  });

  test('a store that takes over a second gives a new client no gap, and loses it nothing', async () => {
    const { relay, here, there } = await start();
    slowDown(relay, 1100);
    const client = connect((await serveWith(here, () => ['room'])).url, {}, GAP);
    await client.until('open');
    await there.publish('room', { data: 'a' });
    await client.untilData('a');
    expect(client.lines).toEqual(['open', 'message:a']);
  });

  test('clients that join at once share their calls to the store', async () => {
    const { relay, here } = await start();
    let calls = 0;
    relay.onUp = () => void calls++;
    const respond = () => here.respond(new Request('http://127.0.0.1/'), () => ['room']);
    const responses = await Promise.all(range(1000).map(respond));
    expect([here.sizeOf('room'), calls < 50]).toEqual([1000, true]);
    await Promise.all(responses.map(({ body }) => body.cancel()));
  });
}
