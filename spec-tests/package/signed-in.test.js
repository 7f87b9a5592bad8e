import { afterwards, connect, range } from '../support/fixtures.js';
import { eventually, redisServer } from '../support/redis.js';
import { describeWith } from '../support/requirements.js';
import { createApp } from '../support/signed-in-app.js';

describeWith({ 'redis-server': redisServer }, 'the signed-in app of docs/deployment.md', () => {
  /** Clients connect to `serving`, and `acting` does all else. */
  async function start(edits) {
    const app = await createApp(edits);
    const [serving, acting] = await Promise.all([app.deploy(), app.deploy()]);

    function signIn(sessionId, { path = '/events', ...options } = {}) {
      const headers = { Authorization: `Bearer ${sessionId}` };
      const client = connect(serving.url + path, { headers, retry: 1, ...options }, 'notice', 'channel.gap');
      const stopped = new Promise((resolve) =>
        client.source.addEventListener('error', ({ status, retryIn }) => {
          if (retryIn === undefined) resolve(status);
        }),
      );
      const hasId = () => eventually(() => client.source.lastEventId);
      return {
        ...client,
        stopped,
        hasId,
        opens: () => client.lines.filter((line) => line === 'open').length,
      };
    }
    /** Resolves once each client has an id, and has been checked for the second time. */
    async function signInAll(...ids) {
      const lookUps = jest.spyOn(app.database, 'roomsOf');
      const clients = ids.map((id) => signIn(id));
      await Promise.all(clients.map(({ hasId }) => hasId()));
      await eventually(() => lookUps.mock.calls.length >= 2 * ids.length);
      return clients;
    }
    return { ...app, serving, acting, signIn, signInAll };
  }

  test("a log-out in one process ends that session's streams in another, and no one else's", async () => {
    const { serving, acting, signInAll } = await start();
    const [tab, otherTab, phone, bob] = await signInAll('ann-1', 'ann-1', 'ann-2', 'bob-1');

    await acting.call('logOut', { id: 'ann-1' });
    await acting.notify('session:ann-1', 'for the session');
    expect(await Promise.all([tab.stopped, otherTab.stopped])).toEqual([401, 401]);
    await acting.notify('user:ann', 'for Ann');
    await acting.notify('user:bob', 'for Bob');
    await Promise.all([phone.until('notice'), bob.until('notice')]);

    expect([tab.data(), otherTab.data(), phone.lines, bob.lines]).toEqual([
      [],
      [],
      ['open', 'notice:for Ann'],
      ['open', 'notice:for Bob'],
    ]);
    expect((await serving.call('hub', 'stats')).subscribers).toBe(2);
  });

  test("disconnecting the user too holds back the user's events, and other sessions lose none", async () => {
    const { acting, signInAll } = await start();
    const [tab, phone] = await signInAll('ann-1', 'ann-2');
    await acting.call('logOut', { id: 'ann-1' });
    await acting.call('hub', 'disconnect', 'user:ann');
    await acting.notify('user:ann', 'private');
    await Promise.all([tab.stopped, phone.until('notice')]);
    expect([tab.data(), phone.data(), phone.opens()]).toEqual([[], ['private'], 2]);
  });

  test('maxDuration ends a stream whose session was revoked with no disconnect', async () => {
    const { database, signInAll } = await start([['15 * 60_000', '500']]);
    const [client] = await signInAll('ann-1');
    database.revokeSession('ann-1');
    expect(await client.stopped).toBe(401);
  });

  describe('a request that is being authorized', () => {
    async function signInDuring(query, change, edits) {
      const app = await start(edits);
      const held = app.holdNext(query);
      const client = app.signIn('ann-1');
      const release = await held;
      await change(app.acting);
      release();
      return { ...app, client };
    }
    const logOut = (acting) => acting.call('logOut', { id: 'ann-1' });

    test('does not outlast a log-out', async () => {
      const { serving, client } = await signInDuring('findSession', logOut);
      expect([await client.stopped, client.opens()]).toEqual([401, 1]);
      expect((await serving.call('hub', 'stats')).subscribers).toBe(0);
    });

    test('would outlast it without the second check', async () => {
      const { acting, client } = await signInDuring('findSession', logOut, [['stream.close();', ';']]);
      await client.hasId();
      await acting.notify('user:ann', 'private');
      await client.until('notice');
      expect(client.lines).toEqual(['open', 'notice:private']);
    });

    test('gets a room that the user is added to meanwhile, from its first event', async () => {
      const { client } = await signInDuring('roomsOf', async (acting) => {
        await acting.call('addToRoom', 'tea', 'ann');
        await acting.notify('room:tea', 'welcome');
      });
      await client.until('notice');
      expect([client.data(), client.opens()]).toEqual([['welcome'], 2]);
    });

    test('is ended if the second check fails', async () => {
      const { serving, database, holdNext, signIn } = await start();
      const held = holdNext('findSession');
      const client = signIn('ann-1');
      const release = await held;
      database.findSession = () => Promise.reject(new Error('Down'));
      release();
      expect([await client.stopped, client.opens()]).toEqual([500, 1]);
      await serving.printed(/The database failed/);
    });

    test('does not keep a process from shutting down', async () => {
      const { serving, holdNext, signIn, signInAll } = await start([
        ['Connections(), 5000', 'Connections(), 1000'],
      ]);
      const [bob] = await signInAll('bob-1');
      const held = holdNext('findSession');
      signIn('ann-1', { retry: 50 });
      const release = await held;
      serving.child.kill('SIGTERM');
      await bob.until('error');
      release();
      expect([await serving.exited, serving.output]).toEqual([0, '']);
    });
  });

  test('a user who is added to a room gets all of its events from then on, and misses none of their own', async () => {
    const { acting, signIn, signInAll, holdNext } = await start();
    const [ann, bob] = await signInAll('ann-1', 'bob-1');
    const sent = { own: 0, room: 0 };
    const send = (kind, channel) => acting.notify(channel, `${kind} ${sent[kind]++}`);
    let isFlowing = true;
    afterwards(() => (isFlowing = false));
    const flowing = (async () => {
      while (isFlowing) await send('own', 'user:ann');
    })();

    await acting.notify('room:tea', 'before Ann');
    await ann.until('notice', 3);
    const reconnecting = holdNext('findSession');
    await acting.call('addToRoom', 'tea', 'ann');
    const release = await reconnecting;
    while (sent.room < 5) await send('room', 'room:tea');
    release();
    while (sent.room < 10) await send('room', 'room:tea');
    isFlowing = false;
    await flowing;

    await ann.until('notice', sent.own + sent.room);
    for (const [kind, count] of Object.entries(sent)) {
      const received = ann.data().filter((text) => text.startsWith(kind));
      expect(received).toEqual(range(count).map((index) => `${kind} ${index}`));
    }
    expect([ann.opens(), bob.lines]).toEqual([2, ['open']]);

    const newPage = signIn('ann-2');
    await newPage.hasId();
    await acting.notify('room:tea', 'now');
    expect((await newPage.until('notice')).data).toBe('now');
  });

  test('a user who is removed from a room gets none of its later events, and its members get all', async () => {
    const { acting, signInAll } = await start();
    for (const user of ['ann', 'bob']) await acting.call('addToRoom', 'tea', user);
    const [ann, bob] = await signInAll('ann-1', 'bob-1');
    await acting.call('removeFromRoom', 'tea', 'ann');
    await acting.notify('room:tea', 'about Ann');
    await Promise.all([bob.until('notice'), ann.until('open', 2)]);
    await acting.notify('user:ann', 'own');
    await ann.until('notice');
    expect([ann.data(), bob.data()]).toEqual([['own'], ['about Ann']]);
  });

  test("the lists' routes refuse a list that is not the user's, and a wrong position gives a gap", async () => {
    const { acting, signIn } = await start();
    const refused = [
      '/lists/secret/events',
      '/app-events?list=secret&after=start',
      '/app-events?list=a&after=1&after=2',
    ].map((path) => signIn('ann-1', { path }).stopped);
    expect(await Promise.all(refused)).toEqual([403, 403, 403]);

    const { position } = await acting.call('loadSnapshot', 'secret');
    await acting.notify('list:secret', 'private');
    const client = signIn('ann-1', { path: `/app-events?list=a&after=${position}` });
    expect(JSON.parse((await client.until('channel.gap')).data).channel).toBe('list:a');
    expect(client.data()).toHaveLength(1);
  });
});
