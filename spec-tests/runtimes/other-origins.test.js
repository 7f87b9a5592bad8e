import express from 'express';
import { createLog } from '../suite/context.js';
import { chromiumPath, openInChromium } from '../support/chromium.js';
import { range, serve } from '../support/fixtures.js';
import { useRemotePage } from '../support/remote-page.js';
import { describeWith } from '../support/requirements.js';
import { firefox, openInFirefox } from './browsers.js';

/** In the page: reads until it has `count` events, or the source closes. */
function read(client, url, count, options) {
  return new Promise((resolve) => {
    const source =
      client === 'native'
        ? new EventSource(url)
        : new self.Headwater.EventSource(url, { transport: client, reconnectInterval: 20, ...options });
    const seen = { data: [], kinds: [], isClosed: false };
    function check() {
      seen.isClosed = source.readyState === source.CLOSED;
      if (!seen.isClosed && seen.data.length < count && seen.kinds.length < 100) return;
      source.close();
      resolve(seen);
    }
    source.onmessage = ({ data }) => check(seen.data.push(Number(data)));
    source.onerror = ({ error }) => check(seen.kinds.push(error?.kind));
  });
}

/**
 * A route as a tutorial writes it: no flush, no HEAD, and two events for each connection. `allowsHeader`
 * says whether a preflight passes, and `meddle` may take a request away from it.
 */
async function startRoute({ allowsOrigin = true, allowsHeader, readsQuery, meddle = () => false }) {
  const running = new Set();
  const changes = createLog();
  const requests = [];
  const app = express();
  app.use((request, response, next) => {
    // A browser would send a request again by itself if it failed on a socket that had been used.
    response.set('Connection', 'close');
    if (meddle(request, response)) return;
    if (allowsOrigin) response.set('Access-Control-Allow-Origin', '*');
    if (allowsHeader) response.set({ 'Access-Control-Allow-Headers': '*', 'Access-Control-Max-Age': '0' });
    next();
  });
  app.get('/events', (request, response) => {
    requests.push(request.method);
    let id = Number(request.get('Last-Event-ID') ?? (readsQuery && request.query.lastEventId) ?? 0);
    const last = id + 2;
    response.setHeader('Content-Type', 'text/event-stream');
    const timer = setInterval(() => {
      if (id === last) response.end();
      else response.write(`retry: 20\nid: ${++id}\ndata: ${id}\n\n`);
    }, 10);
    running.add(timer);
    response.on('close', () => {
      clearInterval(timer);
      running.delete(timer);
      changes.add(running.size);
    });
  });
  const { url } = await serve(app);
  return {
    url: `${url}/events`,
    requests,
    async untilIdle() {
      while (running.size) await changes.nth(changes.entries.length + 1);
    },
  };
}

const upTo = (count) => range(count).map((index) => index + 1);

for (const [browser, programs, open] of [
  ['Chromium', { Chromium: chromiumPath }, openInChromium],
  ['Firefox', { firefox }, openInFirefox],
]) {
  describeWith(programs, `a server on another origin, in ${browser}`, () => {
    const page = useRemotePage((url) => open(url));
    page.app.get('/moved/:to', (request, response) => response.redirect(request.params.to));
    page.app.get('/moved-whole/:to', (request, response) =>
      response.redirect(request.params.to + new URL(request.url, 'http://a').search),
    );

    describe.each(['native', 'fetch', 'xhr'])('%s', (client) => {
      const isOurs = client !== 'native';

      test('a route that allows only the origin is resumed, and no handler is left running', async () => {
        const route = await startRoute({ readsQuery: true });
        const { data, kinds } = await page.run(read, client, route.url, 6);
        expect(data).toEqual(upTo(6));
        if (isOurs) expect(kinds).toEqual(['ended', 'cors', 'ended', 'cors']);
        await route.untilIdle();
        expect(route.requests).toEqual(['GET', 'GET', 'GET']);
      });

      test.each(['moved', 'moved-whole'])('so is one behind the redirect /%s', async (path) => {
        const route = await startRoute({ readsQuery: true });
        const { data } = await page.run(read, client, `/${path}/${encodeURIComponent(route.url)}`, 6);
        expect(data).toEqual(upTo(6));
      });

      test('with no Access-Control-Allow-Origin it closes, but for XHR, which cannot tell', async () => {
        const route = await startRoute({ allowsOrigin: false });
        const { data, kinds, isClosed } = await page.run(read, client, route.url, 1);
        expect([data, isClosed]).toEqual([[], client !== 'xhr']);
        if (client === 'fetch') expect(kinds).toEqual(['cors']);
      });

      const pairs = range(5).flatMap((first) => range(first + 1).map((second) => [second, first]));
      test.each(pairs)(
        'a correct server that resets requests %d and %d is resumed by the header',
        async (...resets) => {
          let count = 0;
          const meddle = (request) => resets.includes(count++) && request.socket.resetAndDestroy();
          const route = await startRoute({ allowsHeader: true, meddle });
          const { data, kinds } = await page.run(read, client, route.url, 6);
          expect([data, kinds.includes('cors')]).toEqual([upTo(6), false]);
        },
      );

      // The rest is about options and probes, which the native class does not have.
      if (!isOurs) return;

      test.each([0, 1])(
        'a gateway that answers 502 for a second, from request %d, repeats nothing',
        async (from) => {
          let count = 0;
          let until;
          function meddle(_, response) {
            if (count++ === from) until = Date.now() + 1000;
            return Date.now() < until && response.sendStatus(502);
          }
          const route = await startRoute({ allowsHeader: true, meddle });
          expect((await page.run(read, client, route.url, 6, { retryStatuses: [502] })).data).toEqual(
            upTo(6),
          );
        },
      );

      test('the header is tried again on the resume after one that CORS refused', async () => {
        let preflights = 0;
        const ways = [];
        function meddle(request, response) {
          if (request.method === 'OPTIONS') return ++preflights <= 4 && response.end();
          ways.push([request.get('Last-Event-ID'), request.query.lastEventId]);
        }
        const route = await startRoute({ allowsHeader: true, readsQuery: true, meddle });
        expect((await page.run(read, client, route.url, 6)).data).toEqual(upTo(6));
        expect(ways.slice(1)).toEqual([
          [undefined, '2'],
          ['4', undefined],
        ]);
      });

      test("a probe that takes the last of the browser's six connections does not hang the resume", async () => {
        const held = createLog();
        const { url } = await serve((request, response) => {
          response.setHeader('Access-Control-Allow-Origin', '*');
          if (request.method === 'OPTIONS') return response.end();
          held.add(response.writeHead(200, { 'Content-Type': 'text/event-stream' }).write('data: 1\n\n'));
        });
        await page.run(
          (url) => void (self.others = [1, 2, 3, 4, 5].map((n) => new EventSource(`${url}/${n}`))),
          url,
        );
        await held.nth(5);
        const { data } = await page.run(read, client, url, 1, { lastEventId: '0' });
        await page.run(() => self.others.forEach((source) => source.close()));
        expect(data).toEqual([1]);
      });
    });
  });
}
