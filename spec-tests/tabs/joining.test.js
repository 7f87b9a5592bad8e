import { Hub } from 'headwater-sse/server';
import { chromiumPath } from '../support/chromium.js';
import { range } from '../support/fixtures.js';
import { describeWith } from '../support/requirements.js';
import { closing } from '../support/streams.js';
import { startSite } from '../support/tabs.js';

let site;

async function join(...source) {
  const tab = await site.openTab(...source);
  await tab.until('open');
  return tab;
}

/** Returns the last one's id. */
async function publish(...data) {
  return (await Promise.all(data.map((each) => site.channel.publish({ data: each })))).at(-1);
}

/** Publishes one more event, and gives all that the tab has by then. */
const linesOf = (tab) => publish('last').then(() => tab.until('last'));

/** Holds requests back until the returned function is called. */
function closeGate() {
  let open;
  site.gate = new Promise((resolve) => (open = resolve));
  return open;
}

describeWith({ Chromium: chromiumPath }, 'a tab that joins with an id', () => {
  beforeEach(async () => void (site = await startSite()));

  test.each([
    ['lastEventId', (lastEventId) => [{ lastEventId }]],
    ['a header', (id) => [{ key: 'k', headers: { 'Last-Event-ID': id } }]],
  ])('in %s gets what follows it, and lets go of its connection on a quiet stream', async (_, sourceOf) => {
    const leader = await join({ key: sourceOf()[0].key });
    const id = await publish('in the snapshot');
    await publish('since').then(() => leader.until('since'));
    const joiner = await join(...sourceOf(id));
    await site.untilOneConnection();
    expect(await linesOf(joiner)).toEqual(['open', 'since', 'last']);
    expect(await leader.until('last')).toEqual(['open', 'in the snapshot', 'since', 'last']);
  });

  test('in its URL gets what follows it, and needs no connection while nothing does', async () => {
    const path = `/events?lastEventId=${await publish('in the snapshot')}`;
    const [leader, level] = [await join({}, path), await join({}, path)];
    await publish('since').then(() => level.until('since'));
    expect([site.arrivals.entries.length, await leader.isLeader()]).toEqual([1, true]);
    expect(await linesOf(await join({}, path))).toEqual(['open', 'since', 'last']);
    await site.untilOneConnection();
  });

  test('that the group is at makes no request', async () => {
    const leader = await join();
    const lastEventId = await publish('a');
    await leader.until('a');
    expect(await linesOf(await join({ lastEventId }))).toEqual(['open', 'last']);
    expect(site.arrivals.entries).toHaveLength(1);
  });

  test('that is ahead of the group gets nothing from before it', async () => {
    const [older, newer] = [await publish('a'), await publish('b', 'c')];
    const openGate = closeGate();
    const leader = await site.openTab({ lastEventId: older });
    await site.arrivals.nth(1);
    const joiner = await site.openTab({ lastEventId: newer });
    openGate();
    expect(await linesOf(joiner)).toEqual(['open', 'last']);
    expect(await leader.until('last')).toEqual(['open', 'b', 'c', 'last']);
    await site.untilOneConnection();
  });

  test('that leads nowhere gets a gap, and the others get none', async () => {
    const leader = await join();
    const joiner = await site.openTab({ lastEventId: '7-abc' });
    await joiner.until('{"lastEventId":"7-abc"}');
    await site.untilOneConnection();
    expect(await linesOf(joiner)).toEqual(['open', '{"lastEventId":"7-abc"}', 'last']);
    expect(await leader.until('last')).toEqual(['open', 'last']);
  });

  test('but without reconnect gets the events from then on, and makes no request', async () => {
    const leader = await join({ reconnect: false });
    const lastEventId = await publish('a');
    await publish('b').then(() => leader.until('b'));
    expect(await linesOf(await join({ lastEventId, reconnect: false }))).toEqual(['open', 'last']);
    expect(site.arrivals.entries).toHaveLength(1);
  });

  test('as an EventClient that connects again gets what it missed meanwhile', async () => {
    const leader = await join();
    const { run } = await site.openPage();
    await run(async () => {
      const { EventClient, SharedEventSource } = self.Headwater;
      self.heard = [];
      self.client = new EventClient('/events', { EventSource: SharedEventSource });
      await self.client.on('message', (data) => self.heard.push(data)).connect();
      self.gone = self.client.next().then(() => self.client.disconnect());
    });
    await publish('a').then(() => run(() => self.gone));
    await publish('b').then(() => leader.until('b'));
    await run(async () => {
      await self.client.connect();
      self.done = new Promise((resolve) => self.client.on('message', (data) => data === 'c' && resolve()));
    });
    await publish('c');
    expect(await run(() => self.done.then(() => self.heard))).toEqual(['a', 'b', 'c']);
  });

  test('waits for the group to open, and closes with it if it is refused', async () => {
    const openGate = closeGate();
    await site.openTab();
    await site.arrivals.nth(1);
    const joiner = await site.openTab({ lastEventId: await publish('a') });
    await joiner.poll(async () => (await navigator.locks.query()).pending.length);
    site.answer = (response) => response.writeHead(401).end();
    openGate();
    expect(await joiner.until('error')).toEqual(['error']);
    expect(await joiner.run(() => [self.events[0].status, self.source.readyState])).toEqual([401, 2]);
    expect(site.arrivals.entries).toHaveLength(1);
  });

  test('holds no connection while it is frozen, and then catches up with no error', async () => {
    const lastEventId = await publish('a');
    await publish('b');
    await join();
    site.answer = (response) => response.writeHead(200, { 'Content-Type': 'text/event-stream' }).write(':\n');
    const joiner = await join({ lastEventId });
    const { request } = await site.requests.nth(2);
    const isClosed = new Promise((resolve) => request.socket.once('close', resolve));
    site.answer = undefined;
    const thaw = await joiner.freeze();
    await isClosed.then(thaw);
    expect(await linesOf(joiner)).toEqual(['open', 'b', 'last']);
  });
});

describeWith({ Chromium: chromiumPath }, "a tab that joins with a hub's position", () => {
  test.each([[['a', 'b', 'c']], [['c', 'b', 'a']], [['b']]])(
    'of %j gets level on a quiet stream, though each request lists the names in another order',
    async (names) => {
      const hub = new Hub();
      const order = ['a', 'b', 'c'];
      site = await startSite(hub, () => [...order.reverse()]);
      const leader = await join();
      const lastEventId = await hub.position(names);
      await hub.publish('b', { data: 'since' }).then(() => leader.until('since'));
      const joiner = await join({ lastEventId });
      await closing((await site.requests.nth(2)).stream);
      await hub.publish('a', { data: 'last' });
      expect(await joiner.until('last')).toEqual(['open', 'since', 'last']);
    },
  );
});

describeWith({ Chromium: chromiumPath }, 'a tab that joins a group which is 500 events behind', () => {
  let old;
  const missed = range(500).map(String);
  beforeEach(async () => {
    site = await startSite();
    old = await join({ retry: 1 });
    await publish('a').then(() => old.until('a'));
  });

  test.each([
    ['its open', false, []],
    ['its own id', true, ['since']],
  ])('because the only other tab is frozen gets only what follows %s', async (_, hasId, expected) => {
    const thaw = await old.freeze();
    const lastEventId = await publish(...missed);
    await publish('since');
    const joiner = await join(hasId ? { lastEventId } : {});
    expect(await linesOf(joiner)).toEqual(['open', ...expected, 'last']);
    await thaw();
    expect(await old.until('last')).toEqual(['open', 'a', ...missed, 'since', 'last']);
    await site.untilOneConnection();
  });

  test.each([
    ['has just thawed', () => old.freeze().then((thaw) => thaw())],
    ['is reconnecting', async () => (await site.requests.nth(1)).stream.close()],
  ])('because its leader %s gets only what follows its open', async (_, interrupt) => {
    const openGate = closeGate();
    await interrupt();
    await site.arrivals.nth(2);
    await publish(...missed);
    const joiner = await site.openTab();
    await joiner.poll(async () => (await navigator.locks.query()).pending.length);
    openGate();
    await joiner.until('open');
    await site.untilOneConnection();
    expect(await linesOf(joiner)).toEqual(['open', 'last']);
    expect((await old.until('last')).slice(-501)).toEqual([...missed, 'last']);
  });

  test('because its leader hangs gets only what follows its open', async () => {
    const follower = await join();
    await old.halt();
    await publish(...missed);
    expect(await linesOf(await join())).toEqual(['open', 'last']);
    expect(await follower.until('last')).toEqual(['open', ...missed, 'last']);
  });
});

describeWith({ Chromium: chromiumPath }, 'a tab that joins while the server is down', () => {
  test('gets each error once, and none after its open', async () => {
    site = await startSite();
    await join({ retry: 20, retryStatuses: [503] });
    site.answer = (response) => response.writeHead(503).end();
    (await site.requests.nth(1)).stream.close();
    await site.requests.nth(2);
    const joiner = await site.openTab();
    await joiner.until('error');
    site.answer = undefined;
    await joiner.until('open');
    await site.untilOneConnection();
    const lines = await linesOf(joiner);
    expect(lines.slice(lines.indexOf('open'))).toEqual(['open', 'last']);
  });
});

describeWith({ Chromium: chromiumPath }, 'beside a tab of release 0.3.0', () => {
  let released;
  beforeEach(async () => {
    site = await startSite();
    released = await site.openPage('/released');
    await released.openSource();
    await released.poll(() => self.source.lastEventId);
  });

  test('that leads, a tab gets what follows its own id, and then shares its connection', async () => {
    const lastEventId = await publish('b');
    await publish('c').then(() => released.until('c'));
    const joiner = await join({ lastEventId });
    await site.untilOneConnection();
    expect([await linesOf(joiner), await released.isLeader()]).toEqual([['open', 'c', 'last'], true]);
  });

  test('that is frozen, a tab begins at its open, and the released one loses nothing', async () => {
    await publish('b').then(() => released.until('b'));
    const thaw = await released.freeze();
    await publish('c');
    expect(await linesOf(await join())).toEqual(['open', 'last']);
    await thaw();
    const lines = await released.until('last');
    expect(lines.filter((line) => line !== 'open' && line !== 'error')).toEqual(['b', 'c', 'last']);
  });
});
