import { chromiumPath } from '../support/chromium.js';
import { useChromium } from '../support/pages.js';
import { describeWith } from '../support/requirements.js';
import { page, serveApp } from './routes.js';

/** Each test runs on the browser's class too, which shows that it expects the right thing. */
const classes = [
  ["the browser's class", ''],
  ['our class', '<script src="/dist-umd/eventsource.min.js"></script>'],
];

describeWith({ Chromium: chromiumPath }, 'in a page', () => {
  const newProfile = useChromium();

  describe.each(classes)('on %s', (_, script) => {
    async function open(body, addRoutes) {
      const { url } = await serveApp((app) => {
        app.get('/', page(script + body));
        addRoutes?.(app);
      });
      const tab = await (await newProfile()).newPage();
      await tab.goto(url);
      expect(await tab.evaluate('/native code/.test(EventSource)')).toBe(!script);
      return tab;
    }

    const HTMX = `
      <script src="/lib/htmx.org/dist/htmx.js"></script>
      <script src="/lib/htmx-ext-sse/sse.js"></script>`;

    test("htmx's extension swaps in each named event, across a reconnect", async () => {
      const tab = await open(`${HTMX}
        <p hx-ext="sse" sse-connect="/count?event=tick" sse-swap="tick" hx-swap="beforeend"></p>`);
      await tab.waitForSelector('p:has-text("4")');
      expect(await tab.textContent('p')).toBe('1234');
    });

    test("htmx's extension makes a request for an event, and closes at another", async () => {
      const tab = await open(
        `${HTMX}
        <script>addEventListener('htmx:sseClose', ({ detail }) => (window.reason = detail.type))</script>
        <div hx-ext="sse" sse-connect="/job" sse-close="done">
          <p hx-get="/status" hx-trigger="sse:progress"></p>
        </div>`,
        (app) => {
          let job;
          app.get('/job', (_, response) => {
            job = response.writeHead(200, { 'Content-Type': 'text/event-stream' });
            job.write('event: progress\ndata: 50\n\n');
          });
          app.get('/status', (_, response) => {
            response.send('Half way');
            job.write('event: done\ndata:\n\n');
          });
        },
      );
      await tab.waitForSelector('p:has-text("Half way")');
      expect(await (await tab.waitForFunction('window.reason')).jsonValue()).toBe('message');
    });

    const VUE_USE = `
      <script src="/lib/vue/dist/vue.global.js"></script>
      <script src="/lib/@vueuse/shared/index.iife.js"></script>
      <script src="/lib/@vueuse/core/index.iife.js"></script>`;

    test("VueUse's useEventSource follows a stream across a reconnect", async () => {
      const seen = await (
        await open(VUE_USE)
      ).evaluate(`new Promise((resolve) => {
        const { data, event, status, lastEventId } = VueUse.useEventSource('/count?event=tick', ['tick']);
        const seen = [];
        Vue.watch(data, () => seen.push([status.value, event.value, data.value].join()) === 4 && resolve([seen, lastEventId.value]));
      })`);
      expect(seen).toEqual([['OPEN,tick,1', 'OPEN,tick,2', 'OPEN,tick,3', 'OPEN,tick,4'], '4']);
    });

    test("VueUse's autoReconnect gives up on a 401", async () => {
      const outcome = await (
        await open(VUE_USE)
      ).evaluate(`new Promise((resolve) => {
        const onFailed = () => resolve([status.value, error.value.type]);
        const { status, error } = VueUse.useEventSource('/private', [], { autoReconnect: { retries: 2, delay: 1, onFailed } });
      })`);
      expect(outcome).toEqual(['CLOSED', 'error']);
    });

    test("msw's service worker answers with its sse and http handlers", async () => {
      const tab = await open('<script src="/lib/msw/lib/iife/index.js"></script>', (app) =>
        app.get('/mockServiceWorker.js', (_, response) =>
          response.sendFile('msw/lib/mockServiceWorker.js', { root: 'spec-tests/consumers/node_modules' }),
        ),
      );
      const data = await tab.evaluate(`(async () => {
        const { setupWorker, sse, http } = MockServiceWorker;
        await setupWorker(
          sse('/by-sse', ({ client }) => client.send({ data: 'one' })),
          http.get('/by-http', () => new Response('data: two\\n\\n', { headers: { 'Content-Type': 'text/event-stream' } })),
        ).start({ quiet: true });
        const first = (url) => new Promise((resolve) => (new EventSource(url).onmessage = ({ data }) => resolve(data)));
        return [await first('/by-sse'), await first('/by-http')];
      })()`);
      expect(data).toEqual(['one', 'two']);
    });

    const nextEvent = (url, type) =>
      `new Promise((resolve) => new EventSource('${url}').addEventListener('${type}', resolve))`;

    test('a message event looks like a MessageEvent to each means of inspection', async () => {
      const [event, native] = await (
        await open('')
      ).evaluate(`${nextEvent('/count', 'message')}.then((event) =>
        [event, new MessageEvent('message')].map((event) => {
          const members = [];
          for (const name in event) members.push(name + ': ' + typeof event[name]);
          let clone;
          try { structuredClone(event); } catch ({ name }) { clone = name; }
          return {
            members: members.sort().filter((member) => !member.startsWith('data:')),
            hasData: members.includes('data: ' + typeof event.data),
            keys: Object.getOwnPropertyNames(event),
            json: Object.keys(JSON.parse(JSON.stringify(event))),
            names: [String(event), event.constructor.name],
            clone,
          };
        }))`);
      expect(event).toEqual({ ...native, hasData: true, clone: 'DataCloneError' });
    });

    /** The line that the browser's console shows. */
    async function logged(tab, expression) {
      const tools = await tab.context().newCDPSession(tab);
      const { result } = await tools.send('Runtime.evaluate', {
        expression,
        awaitPromise: true,
        generatePreview: true,
      });
      return `${result.description} {${result.preview.properties.map(({ name, value }) => `${name}: ${value}`).join(', ')}}`;
    }

    test("the console shows a message event's data", async () => {
      expect(await logged(await open(''), nextEvent('/count', 'message'))).toMatch(
        /^MessageEvent {.*data\)?: 1/,
      );
    });

    if (script) {
      test("the console shows an error event's status and message", async () => {
        expect(await logged(await open(''), nextEvent('/private', 'error'))).toMatch(
          /message: .*401.*status: 401/,
        );
      });
    }
  });
});
