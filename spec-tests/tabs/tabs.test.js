import { SharedEventSource } from 'headwater-sse';
import { chromiumPath } from '../support/chromium.js';
import { afterwards, openStream, range, serve, echo } from '../support/fixtures.js';
import { describeWith } from '../support/requirements.js';
import { closing } from '../support/streams.js';
import { startSite } from '../support/tabs.js';

test.each([{ headers: {} }, { method: 'POST', body: 'a' }, { fetch }])('%j needs a key', (options) => {
  expect(() => new SharedEventSource('http://127.0.0.1/', options)).toThrow(/^key must be given with/);
});

test('without Web Locks, a source has a connection of its own', async () => {
  Object.defineProperty(globalThis, 'navigator', { value: {}, configurable: true });
  const source = new SharedEventSource((await serve(echo)).url, { headers: { a: 'b' }, key: 'user' });
  afterwards(() => source.close());
  const { data } = await new Promise((resolve) => (source.onmessage = resolve));
  expect([JSON.parse(data).headers.a, source.shared, source.isLeader]).toEqual(['b', false, true]);
});

test('headers that are put on a source later need a key too', async () => {
  Object.defineProperty(globalThis, 'navigator', { value: {}, configurable: true });
  const handler = (_, response) => openStream(response).end();
  const source = new SharedEventSource((await serve(handler)).url, { retry: 1 });
  afterwards(() => source.close());
  source.headers.Authorization = 'token';
  const { error } = await new Promise(
    (resolve) => (source.onerror = (event) => event.retryIn ?? resolve(event)),
  );
  expect(error.cause.message).toMatch(/^key must be given with headers/);
});

describeWith({ Chromium: chromiumPath }, 'SharedEventSource in real tabs', () => {
  let site;
  beforeEach(async () => void (site = await startSite()));

  async function openTabs(...optionsOfEach) {
    const tabs = [];
    for (const options of optionsOfEach) {
      tabs.push(await site.openTab(options));
      await tabs.at(-1).until('open');
    }
    return tabs;
  }

  test('a late joiner gets one open and the events from then on, and the leader notices nothing', async () => {
    const lastEventId = await site.channel.publish({ data: 'before' });
    await site.channel.publish({ data: 'replayed' });
    const [leader] = await openTabs({ lastEventId });
    await leader.until('replayed');
    const [joiner] = await openTabs({});
    const id = await site.channel.publish({ type: 'named', data: 'both' });

    expect(await leader.until('both')).toEqual(['open', 'replayed', 'both']);
    expect(await joiner.until('both')).toEqual(['open', 'both']);
    const describeLast = () => {
      const { type, origin, lastEventId } = self.events.at(-1);
      return [type, origin, lastEventId, self.source.lastEventId, self.source.shared, self.source.isLeader];
    };
    expect(await joiner.run(describeLast)).toEqual(['named', site.url, id, id, true, false]);
    expect([await leader.isLeader(), site.requests.entries.length]).toEqual([true, 1]);
  });

  test('a worker, an EventClient and a second instance share it too', async () => {
    const [tab] = await openTabs({});
    await tab.run(async () => {
      const { EventClient, SharedEventSource } = self.Headwater;
      const url = `${location.origin}/events`;
      const worker = new Worker(
        URL.createObjectURL(
          new Blob([
            document.scripts[0].text,
            `const source = new Headwater.SharedEventSource('${url}');
             source.onopen = source.onmessage = ({ data }) => postMessage(data);`,
          ]),
        ),
      );
      const fromWorker = () => new Promise((resolve) => (worker.onmessage = ({ data }) => resolve(data)));
      await fromWorker();
      const client = await new EventClient(url, { EventSource: SharedEventSource }).connect();
      self.received = Promise.all([fromWorker(), client.next()]);
    });
    await site.channel.publish({ data: [1] });
    expect([await tab.run(() => self.received), site.requests.entries.length]).toEqual([['[1]', [1]], 1]);
  });

  test('sources share only when URL, withCredentials and key match, under names that tell nothing', async () => {
    const [tab] = await openTabs({}, { withCredentials: true }, { key: 'secret' }, { key: 'secret' });
    await (await site.openTab({}, '/events?token=secret')).until('open');
    const { held, pending } = await tab.run(() => navigator.locks.query());
    expect([site.requests.entries.length, held.length, pending.length]).toEqual([4, 4, 1]);
    expect(JSON.stringify(held)).not.toMatch(/secret|events/);
  });

  test('a successor resumes from an id-only block with its own headers, and the last to close ends it', async () => {
    const [first, closed, last] = await openTabs(
      ...range(3).map((n) => ({ key: 'k', headers: { 'X-Tab': n } })),
    );
    (await site.requests.nth(1)).stream.send({ id: 'only' });
    await last.poll(() => self.source.lastEventId === 'only');
    for (const tab of [closed, first]) await tab.run(() => self.source.close());
    const { request, stream } = await site.requests.nth(2);
    expect(request.headers).toMatchObject({ 'x-tab': '2', 'last-event-id': 'only' });
    expect(await last.until('open')).not.toContain('error');

    await last.run(() => self.source.close());
    await closing(stream);
    expect(await last.run(() => navigator.locks.query())).toEqual({ held: [], pending: [] });
  });

  test('a fatal error closes all of them with its status, after one request', async () => {
    const tabs = await openTabs(...range(4).fill({ retry: 1 }));
    site.answer = (response) => response.writeHead(401, { 'X-Why': 'expired' }).end('No.');
    (await site.requests.nth(1)).stream.close();
    for (const tab of tabs) {
      const errors = await tab.run(async () => {
        await self.until(() => self.source.readyState === 2);
        return self.events.slice(1).map(({ error, status, headers, retryIn }) => {
          const isOurs = error instanceof self.Headwater.EventSourceError;
          return [isOurs, error.kind, retryIn, status, headers?.get('x-why'), error.body];
        });
      });
      expect(errors).toEqual([
        [true, 'ended', 1, null, null, null],
        [true, 'http', null, 401, 'expired', 'No.'],
      ]);
    }
    await tabs[0].poll(async () => !(await navigator.locks.query()).held.length);
    expect(site.requests.entries).toHaveLength(2);
  });

  test("an API's error in place of the stream reaches all of them with its body", async () => {
    const tabs = await openTabs({ retry: 1, maxReconnectAttempts: 1 }, {});
    site.answer = (response) => response.writeHead(200, { 'Content-Type': 'text/event-stream' }).end('No.');
    (await site.requests.nth(1)).stream.close();
    for (const { run } of tabs) {
      const last = await run(async () => {
        await self.until(() => self.source.readyState === 2);
        const { kind, body } = self.events.at(-1).error;
        return [kind, body];
      });
      expect(last).toEqual(['format', 'No.']);
    }
  });

  test('an end marker closes all of them, with no error', async () => {
    const tabs = await openTabs({ endMarker: 'end' }, {});
    await site.channel.publish({ data: 'end' });
    for (const { poll, until } of tabs) {
      await poll(() => self.source.readyState === 2);
      expect(await until('open')).toEqual(['open']);
    }
  });

  test('a POST is not sent again when its leader goes', async () => {
    const [leader, follower] = await openTabs(...range(2).fill({ method: 'POST', body: 'a', key: 'k' }));
    await leader.page.close();
    expect([await follower.until('error'), site.requests.entries.length]).toEqual([['open', 'error'], 1]);
  });

  test('a tab that was halted alone loses nothing to a newcomer that began without it', async () => {
    const [old] = await openTabs({});
    await site.channel.publish({ data: 'a' });
    await old.until('a');
    const resume = await old.halt();
    await site.channel.publish({ data: 'b' });
    const [newcomer] = await openTabs({});
    await resume();
    await site.channel.publish({ data: 'c' });
    expect(await old.until('c')).toEqual(['open', 'a', 'b', 'c']);
    expect(await newcomer.until('c')).toEqual(['open', 'c']);
    await site.untilOneConnection();
    await site.channel.publish({ data: 'd' });
    expect(await old.until('d')).toEqual(['open', 'a', 'b', 'c', 'd']);
  });

  test('a sandboxed frame, which may not use locks, connects by itself', async () => {
    const [tab] = await openTabs({});
    const outcome = await tab.run(() => {
      const frame = Object.assign(document.createElement('iframe'), { sandbox: 'allow-scripts' });
      frame.srcdoc = `<script>${document.scripts[0].text}
        const source = new Headwater.SharedEventSource('data:text/event-stream,data:x%0A%0A');
        source.onmessage = ({ data }) => parent.postMessage([data, source.shared], '*');</script>`;
      document.body.append(frame);
      return new Promise((resolve) => addEventListener('message', ({ data }) => resolve(data)));
    });
    expect(outcome).toEqual(['x', false]);
  });
});
