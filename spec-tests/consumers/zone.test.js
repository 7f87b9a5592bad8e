import { chromiumPath } from '../support/chromium.js';
import { useChromium } from '../support/pages.js';
import { describeWith } from '../support/requirements.js';
import { page, serveApp } from './routes.js';

/** `app` stands for Angular's zone. `work` lists each task that is scheduled or run in it, and each entry. */
const PAGE = `
  <script src="/lib/zone.js/bundles/zone.umd.js"></script>
  <script src="/dist-umd/headwater.min.js"></script>
  <script>
    const work = [];
    const noting = (method, describe) => (parent, _, ...rest) => {
      work.push(describe(rest[1]));
      return parent[method](...rest);
    };
    const app = Zone.current.fork({
      name: 'app',
      onScheduleTask: noting('scheduleTask', (task) => 'schedule ' + task.source),
      onInvokeTask: noting('invokeTask', (task) => 'run ' + task.source),
      onInvoke: noting('invoke', () => 'enter'),
    });

    /** Each opens a stream, and gives a function that calls back for each event's data. */
    const listen = (source) => (callback) => (source.onmessage = ({ data }) => callback(data));
    const faces = {
      EventSource: (url, options) => listen(new Headwater.EventSource(url, options)),
      SharedEventSource: (url, options) => listen(new Headwater.SharedEventSource(url, options)),
      streamEvents(url, options) {
        const events = Headwater.streamEvents(url, { ...options, reconnect: true });
        // As Angular's compiler lowers a loop.
        const loop = (callback) => events.next().then(({ value }) => (callback(value.data), loop(callback)));
        return loop;
      },
      EventClient(url, options) {
        const client = new Headwater.EventClient(url, { ...options, format: 'plain' });
        client.connect();
        return (callback) => client.on('message', callback);
      },
      fetchEventSource(url) {
        let listener;
        Headwater.fetchEventSource(url, { onmessage: ({ data }) => listener(data), onclose() { throw new Error('Go on'); }, onerror: () => 10 });
        return (callback) => (listener = callback);
      },
    };
    const zonesUntil = (last, subscribe) => new Promise((resolve) => {
      const zones = new Set();
      subscribe((data) => zones.add(Zone.current.name) && data === last && resolve([...zones]));
    });
  </script>`;

describeWith({ Chromium: chromiumPath }, 'under zone.js', () => {
  const newProfile = useChromium();

  async function evaluate(body) {
    const { url } = await serveApp((app) => app.get('/', page(PAGE)));
    const tab = await (await newProfile()).newPage();
    await tab.goto(url);
    return tab.evaluate(`(async () => { ${body} })()`);
  }

  const cases = [
    ['EventSource', 'fetch'],
    ['EventSource', 'xhr'],
    ['SharedEventSource', 'fetch'],
    ['EventClient', 'fetch'],
    ['streamEvents', 'fetch'],
    ['streamEvents', 'xhr'],
    ['fetchEventSource', 'fetch'],
  ];

  describe.each(cases)('%s over %s', (face, transport) => {
    const open = (path) => `faces.${face}('${path}', { transport: '${transport}', heartbeatTimeout: 60000 })`;

    test("one made outside the app's zone, after one made inside, does nothing in it", async () => {
      const result = await evaluate(`
        await app.run(() => zonesUntil('4', ${open('/count?inside')}));
        await new Promise((resolve) => setTimeout(resolve));
        work.length = 0;
        return { zones: await zonesUntil('999', ${open('/burst')}), work };`);
      expect(result).toEqual({ zones: ['<root>'], work: [] });
    });

    test("one made inside calls back in the app's zone, and keeps its timers and requests out of it", async () => {
      const { zones, work } = await evaluate(
        `return { zones: await app.run(() => zonesUntil('4', ${open('/count')})), work };`,
      );
      expect(zones).toEqual(['app']);
      expect(
        work.filter((entry) => /set(Timeout|Interval)|fetch|XMLHttp|Port|Channel|Window/.test(entry)),
      ).toEqual([]);
    });
  });

  test.each([
    ['EventSource', 'new Headwater.EventSource'],
    ['SharedEventSource', 'new Headwater.SharedEventSource'],
  ])('a loop that awaits one event at a time from %s loses none of 1,000', async (_, construct) => {
    const count = await evaluate(`
      const source = app.run(() => ${construct}('/burst'));
      const ended = new Promise((resolve) =>
        source.addEventListener('message', ({ data }) => data === '999' && setTimeout(resolve)));
      let count = 0;
      (async () => {
        for (;; count++) await new Promise((resolve) => source.addEventListener('message', resolve, { once: true }));
      })();
      await ended;
      return count;`);
    expect(count).toBe(1000);
  });

  test('the options that observe a stream run in the zone that made the source', async () => {
    const zones = await evaluate(`
      const zones = {};
      const note = (name) => () => (zones[name] = Zone.current.name);
      await new Promise((resolve) => app.run(() => new Headwater.EventSource('/burst', {
        onResponse: note('onResponse'), onEvent: note('onEvent'), endMarker: '1', onEnd: () => resolve(note('onEnd')()),
      })));
      return zones;`);
    expect(zones).toEqual({ onResponse: 'app', onEvent: 'app', onEnd: 'app' });
  });

  test("a loop that awaits EventClient's next() loses none of 1,000", async () => {
    const count = await evaluate(`
      const client = new Headwater.EventClient('/burst', { format: 'json' });
      app.run(() => client.connect());
      const ended = new Promise((resolve) => client.on('message', (data) => data === 999 && setTimeout(resolve)));
      let count = 0;
      (async () => {
        for (;; count++) await client.next();
      })();
      await ended;
      return count;`);
    expect(count).toBe(1000);
  });
});
