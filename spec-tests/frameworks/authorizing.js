import { connect } from '../support/fixtures.js';
import { openRaw } from '../support/streams.js';

/**
 * The part of an app that every host shares. The host runs each request in `current`, and passes `authorize`
 * and `options()` to the hub. The test's commands come by the same route, so that no host needs a second one.
 */
export const SIGNED_IN_APP = `
  import { AsyncLocalStorage } from 'node:async_hooks';
  import { Hub } from 'headwater-sse/server';

  const hub = new Hub();
  const current = new AsyncLocalStorage();
  const sessions = new Map();
  const query = () => Object.fromEntries(new URL(current.getStore(), 'http://app').searchParams);
  const options = () => ({ recheck: Number(query().recheck ?? 0) });

  async function authorize() {
    const { user, command, value } = query();
    if (command === 'set') sessions.set(user, value);
    if (command === 'disconnect') await hub.disconnect('session:' + user);
    if (command === 'publish') await hub.publish('notes', { data: value });
    if (command) return 204;

    await new Promise((resolve) => setTimeout(resolve));
    console.log('looked up ' + user + ';');
    if (sessions.get(user) === 'broken') throw new Error('The database is away.');
    return sessions.get(user) === 'ended' ? 401 : ['notes', 'session:' + user];
  }
`;

/** What `testAuthorizing` needs of a server that runs `SIGNED_IN_APP`. */
export function controlsOf(server, fetch) {
  async function send(query) {
    const response = await (fetch ?? globalThis.fetch)(`${server.url}/events?${new URLSearchParams(query)}`);
    expect(response.status).toBe(204);
  }
  return {
    server,
    fetch,
    setSession: (user, value) => send({ command: 'set', user, value }),
    disconnect: (user) => send({ command: 'disconnect', user }),
    publish: (value) => send({ command: 'publish', value }),
  };
}

/** What `serve` and `respond` must do on every host. Each answer must have `expectedHeaders`. */
export function testAuthorizing(start, { expectedHeaders = {}, canBreakOff = true } = {}) {
  const urlOf = (app, user, recheck = 0) => `${app.server.url}/events?user=${user}&recheck=${recheck}`;
  const headersOf = (user) => ({ Cookie: `user=${user}`, Origin: 'https://app.example' });

  async function join(app, user, recheck) {
    const client = connect(urlOf(app, user, recheck), {
      headers: headersOf(user),
      fetch: app.fetch,
      retry: 10,
    });
    await client.until('open');
    return client;
  }

  async function expectAnswer(app, user, status, headers) {
    const response = await (app.fetch ?? fetch)(urlOf(app, user), {
      headers: { ...headersOf(user), ...headers },
    });
    expect([response.status, Object.fromEntries(response.headers)]).toMatchObject([status, expectedHeaders]);
    return response;
  }

  /** Joins as Ann and as Bob, and expects `revoke` to end only Ann's stream. */
  async function expectOnlyAnnToLeave(app, { recheck, beforehand, revoke }) {
    const [ann, bob] = [await join(app, 'ann', recheck), await join(app, 'bob', recheck)];
    await beforehand?.();
    await app.publish('one');
    await ann.untilData('one');
    await revoke();
    expect((await ann.until('error', 2)).error.status).toBe(401);
    await app.publish('two');
    await bob.untilData('two');
    expect(ann.lines).toEqual(['open', 'message:one', 'error:CONNECTING', 'error:CLOSED']);
    expect(bob.lines).toEqual(['open', 'message:one', 'message:two']);
  }

  test("a log-out ends that user's stream, and then the answer is 401", async () => {
    const app = await start();
    await expectOnlyAnnToLeave(app, {
      revoke: () => app.setSession('ann', 'ended').then(() => app.disconnect('ann')),
    });
    await expectAnswer(app, 'ann', 401);
    await (await expectAnswer(app, 'bob', 200)).body.cancel();
  });

  test("a recheck runs in its own request's context, and ends the stream of a session that is gone", async () => {
    const app = await start();
    await expectOnlyAnnToLeave(app, {
      recheck: 20,
      // Joining takes two lookups.
      beforehand: () =>
        Promise.all(['ann', 'bob'].map((user) => app.server.printed(RegExp(`(looked up ${user};[^]*?){4}`)))),
      revoke: () => app.setSession('ann', 'ended'),
    });
  });

  test('while authorize throws, a new client gets 503, and one with an id retries and loses nothing', async () => {
    const app = await start();
    const ann = await join(app, 'ann');
    await app.publish('one');
    const { lastEventId } = await ann.untilData('one');
    await app.setSession('ann', 'broken');
    await expectAnswer(app, 'ann', 503);
    await app.server.printed(/The database is away/);
    const headers = { ...headersOf('ann'), 'Last-Event-ID': lastEventId };
    const brokenOff = await expectAnswer(app, 'ann', 200, headers);
    // Node's fetch takes a break for the end if the response has `Connection: close`.
    const body = app.fetch ? brokenOff.text() : (await openRaw(urlOf(app, 'ann'), { headers })).toEnd();
    expect(await body.catch(() => 'broken')).toBe(canBreakOff ? 'broken' : ':\n\n');

    await app.disconnect('ann');
    await app.publish('missed');
    await ann.until('error', 3);
    expect(ann.data()).toEqual(['one']);
    await app.setSession('ann', 'valid');
    await ann.untilData('missed');
    expect(ann.data()).toEqual(['one', 'missed']);
  });
}
