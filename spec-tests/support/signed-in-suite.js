// What the app of docs/deployment.md and the server side of docs/navigation.md must do, on any store.
import { setTimeout as sleep } from 'node:timers/promises';
import { connect, range } from './fixtures.js';
import { useChromium } from './pages.js';
import { eventually } from './redis.js';
import { createApp, serveWith } from './signed-in-app.js';

const OUTAGE = 20_000;

export function testSignedInApp({ startStore, disconnectsInSql = false } = {}) {
  const newProfile = useChromium();

  /** Clients connect to `serving`, and `acting` does all else. Only a test that asks for it has a recheck. */
  async function start(recheck = 0, edits = []) {
    const app = await createApp([serveWith({ recheck, retry: 100 }), ...edits], startStore);
    const [serving, acting] = await Promise.all([app.deploy(), app.deploy()]);

    function signIn(sessionId, { path = '/events', ...options } = {}) {
      const headers = { Authorization: `Bearer ${sessionId}` };
      const all = { headers, reconnect: 'always', retry: 100, ...options };
      const client = connect(serving.url + path, all, 'notice', 'channel.gap');
      const stopped = new Promise((resolve) =>
        client.source.addEventListener('error', ({ status, retryIn }) => {
          if (retryIn === undefined) resolve(status);
        }),
      );
      const hasId = () => eventually(() => client.source.lastEventId);
      const opens = () => client.lines.filter((line) => line === 'open').length;
      return { ...client, stopped, hasId, opens };
    }
    async function signInAll(...ids) {
      const clients = ids.map((id) => signIn(id));
      await Promise.all(clients.map(({ hasId }) => hasId()));
      return clients;
    }

    /** Chromium's own class, which any status but 200 closes for good. */
    async function signInNatively(sessionId) {
      const profile = await newProfile();
      await profile.addCookies([{ name: 'session', value: sessionId, url: serving.url }]);
      const tab = await profile.newPage();
      await tab.goto(`${serving.url}/blank`);
      await tab.evaluate(`{
        const source = new EventSource('/events');
        window.lines = [];
        window.data = [];
        source.onopen = () => lines.push('open');
        source.onerror = () => lines.push(source.readyState === source.CLOSED ? 'closed' : 'retrying');
        for (const type of ['notice', 'channel.gap'])
          source.addEventListener(type, (event) => (data.push(event.data), lines.push(event.data)));
      }`);
      async function until(line) {
        await tab.waitForFunction(`lines.includes('${line}') || lines.includes('closed')`, null, {
          polling: 20,
        });
        expect(await tab.evaluate('lines')).not.toContain('closed');
      }
      return { until, data: () => tab.evaluate('data') };
    }
    return { ...app, serving, acting, signIn, signInAll, signInNatively };
  }

  test("a log-out ends that session's streams in another process, and leaks nothing to a request that is being authorized", async () => {
    const { acting, signIn, signInAll, holdAnswer } = await start();
    const [tab, phone] = await signInAll('bob-1', 'bob-2');
    await acting.call('logOut', { id: 'bob-1' });
    await acting.notify('session:bob-1', 'for the session');
    expect(await tab.stopped).toBe(401);
    await acting.notify('user:bob', 'for Bob');
    await phone.until('notice');
    expect([tab.data(), phone.lines]).toEqual([[], ['open', 'notice:for Bob']]);

    const lastEventId = await acting.call('hub', 'position', ['user:ann']);
    await acting.notify('user:ann', 'replayed');
    for (const nth of [1, 2]) {
      const held = holdAnswer('findSession', nth);
      const client = signIn(`ann-${nth}`, { lastEventId, reconnect: true });
      const release = await held;
      await acting.call('logOut', { id: `ann-${nth}` });
      await acting.notify('user:ann', 'later');
      release();
      await Promise.race([client.stopped, client.until('open')]);
      expect(client.lines).toEqual(['error:CLOSED']);
      expect(await client.stopped).toBe(401);
    }
    expect((await signIn('ann-3', { lastEventId }).until('notice')).data).toBe('replayed');
  });

  test("a new member gets the room from their joining, and a removal closes no other member's client", async () => {
    const { acting, signInAll, signInNatively, holdAnswer } = await start();
    await acting.notify('room:tea', 'before');
    for (const user of ['bob', 'eve']) await acting.call('addToRoom', 'tea', user);
    const [ann, eve] = await signInAll('ann-1', 'eve-1');
    const reconnecting = holdAnswer('findSession', 1);
    await acting.call('addToRoom', 'tea', 'ann');
    const letAnnIn = await reconnecting;
    await acting.notify('room:tea', 'welcome');
    letAnnIn();
    await ann.until('notice');

    const live = await signInNatively('bob-1');
    await live.until('open');
    await acting.notify('room:tea', 'hello');
    await Promise.all([live.until('hello'), eve.untilData('hello')]);
    const lastCheck = holdAnswer('roomsOf', 2);
    const joining = await signInNatively('bob-2');
    const letBobIn = await lastCheck;
    await acting.call('removeFromRoom', 'tea', 'eve');
    await acting.notify('room:tea', 'about Eve');
    letBobIn();

    await Promise.all([joining.until('open'), eve.until('open', 2)]);
    await acting.notify('room:tea', 'bye');
    await acting.notify('user:eve', 'own');
    await Promise.all([live.until('bye'), joining.until('bye'), ann.untilData('bye'), eve.untilData('own')]);
    expect([ann.data(), await live.data(), await joining.data(), eve.data()]).toEqual([
      ['welcome', 'hello', 'about Eve', 'bye'],
      ['hello', 'about Eve', 'bye'],
      ['bye'],
      ['welcome', 'hello', 'own'],
    ]);
  });

  test(`${disconnectsInSql ? 'the SQL disconnect' : 'recheck'} covers a process that dies as it removes a member`, async () => {
    const { serving, acting, signInAll } = await start(disconnectsInSql ? 0 : 300);
    for (const user of ['bob', 'eve']) await acting.call('addToRoom', 'tea', user);
    const [bob, eve] = await signInAll('bob-1', 'eve-1');
    await expect(acting.call('dieIn', 'removeFromRoom', 'tea', 'eve')).rejects.toThrow('fetch failed');
    // The SQL disconnect holds back the very next event.
    if (!disconnectsInSql) await eve.until('error');
    await serving.notify('room:tea', 'about Eve');
    await Promise.all([bob.until('notice'), Promise.race([eve.until('open', 2), eve.until('notice')])]);
    await serving.notify('user:eve', 'own');
    await eve.untilData('own');
    expect([bob.data(), eve.data()]).toEqual([['about Eve'], ['own']]);
  });

  test('through 20 s with no database, and then a deploy, no page dies, loses an event or is sent one unchecked', async () => {
    const app = await start(300, [['Connections(), 5000', 'Connections(), 500']]);
    const { serving, acting, database, store, signIn, signInAll, holdAnswer } = app;
    const [[ann, eve], native] = await Promise.all([
      signInAll('ann-1', 'eve-1'),
      app.signInNatively('ann-2'),
    ]);
    await native.until('open');
    const sent = [];
    const send = (text) => (sent.push(text), acting.notify('announcements', text));
    await send('before');
    await Promise.all([ann.until('notice'), eve.until('notice'), native.until('before')]);

    const { findSession } = database;
    database.findSession = () => Promise.reject(new Error('Down'));
    const outage = sleep(OUTAGE);
    await Promise.all([ann.until('error'), eve.until('error'), native.until('retrying')]);
    const newPage = signIn('bob-1');
    expect((await newPage.until('error')).status).toBe(503);
    await database.revokeSession('eve-1');
    for (const index of range(3)) await send(`down ${index}`);
    // On PostgreSQL, the store is up for the first half, and is then lost with the app's tables.
    await sleep(OUTAGE / 2);
    await store.server?.kill();
    await outage;
    expect([ann.data(), eve.data(), await native.data()]).toEqual([['before'], ['before'], ['before']]);
    expect(newPage.opens()).toBe(0);
    await store.server?.start();
    database.findSession = findSession;
    await Promise.all([ann.untilData('down 2'), native.until('down 2'), newPage.hasId()]);
    expect(await eve.stopped).toBe(401);

    // A check that is under way must not keep the old process alive.
    const release = await holdAnswer('findSession', 1);
    const opens = newPage.opens();
    serving.child.kill('SIGTERM');
    await eventually(() => newPage.source.readyState !== newPage.source.OPEN || newPage.opens() > opens);
    release();
    expect(await serving.exited).toBe(0);
    await send('deploying');
    await app.deploy(serving.port);
    await send('after');
    await Promise.all([ann.untilData('after'), native.until('after'), newPage.untilData('after')]);
    expect([ann.data(), await native.data(), newPage.data(), eve.data()]).toEqual([
      sent,
      sent,
      ['deploying', 'after'],
      ['before'],
    ]);
  }, 90_000);

  test('a list is only for its readers, who can read its past unless shareList has deleted it', async () => {
    const { acting, database, signIn } = await start();
    const path = '/lists/secret/events?after=start';
    const { position } = await acting.call('loadSnapshot', 'secret');
    await acting.notify('list:secret', 'past');
    const refused = [path, `${path}&app`].map((each) => signIn('eve-1', { path: each }).stopped);
    expect(await Promise.all(refused)).toEqual([403, 403]);
    const elsewhere = signIn('eve-1', { path: `/lists/a/events?app&after=${position}` });
    expect(JSON.parse((await elsewhere.until('channel.gap')).data).channel).toBe('list:a');

    database.addReader('secret', 'bob');
    const bob = [signIn('bob-1', { path }), signIn('bob-1', { path, lastEventId: position })];
    await Promise.all(bob.map(({ untilData }) => untilData('past')));

    await acting.call('shareList', 'secret', 'eve');
    const eve = [signIn('eve-1', { path }), signIn('eve-1', { path, lastEventId: position })];
    await Promise.all([bob[0].until('channel.gap'), ...eve.map(({ until }) => until('open'))]);
    await acting.notify('list:secret', 'present');
    await Promise.all([...bob, ...eve].map(({ untilData }) => untilData('present')));
    expect([elsewhere, ...eve].flatMap(({ data }) => data())).not.toContain('past');
  });
}
