import { execFileSync } from 'node:child_process';
import { Channel, createEventStream } from 'headwater-sse/server';
import puppeteer from 'puppeteer-core';
import { createLog } from '../suite/context.js';
import { openInChromium } from './chromium.js';
import { afterwards, serve } from './fixtures.js';
import { withLibraryPage } from './pages.js';
import { closing } from './streams.js';

/** Runs in a page: opens a source, and records what it does. */
function openSource([url, options, kind]) {
  const source = new self.Headwater[kind](url, options);
  const record = { source, lines: [], events: [] };
  for (const type of ['open', 'message', 'named', 'error', 'channel.gap']) {
    source.addEventListener(type, (event) => {
      record.lines.push(event.data ?? type);
      record.events.push(event);
      dispatchEvent(new Event('recorded'));
    });
  }
  self.until = async (isRight) => {
    while (!isRight()) await new Promise((resolve) => addEventListener('recorded', resolve, { once: true }));
  };
  Object.assign(self, record);
}

/** A page with the bundle of release 0.3.0. It needs the repository's history. */
const releasedPage = () =>
  `<!doctype html><meta charset="utf-8"><script>${execFileSync('git', ['show', '4b05c58:dist-umd/headwater.min.js'])}</script>`;

/**
 * A site with a channel at `/events`, and tabs of one profile to read it with. For a hub, `namesOf` gives the
 * names of each request. A test may set `site.answer` to respond itself, or `site.gate` to hold requests back.
 */
export async function startSite(channel = new Channel({ history: 1e6 }), namesOf = () => undefined) {
  // Not Playwright, which keeps every page visible, so that none can be frozen.
  const running = openInChromium('about:blank');
  afterwards(running.stop);
  const browser = await puppeteer.connect({ browserWSEndpoint: (await running.printed(/ws:\S+(?=\s)/))[0] });
  const requests = createLog();
  const arrivals = createLog();
  const site = { channel, requests, arrivals };
  const server = await serve(
    withLibraryPage(async (request, response) => {
      if (request.url === '/released')
        return response.setHeader('Content-Type', 'text/html').end(releasedPage());
      if (!request.url.startsWith('/events')) return response.end();
      arrivals.add(request);
      await site.gate;
      if (response.destroyed) return;
      const stream = site.answer ? void site.answer(response) : createEventStream(request, response);
      if (stream) await channel.subscribe(stream, namesOf());
      requests.add({ request, stream });
    }),
  );
  afterwards(() => channel.close());

  site.untilOneConnection = async () => {
    const openStreams = () =>
      requests.entries.flatMap(({ stream }) => (stream?.closed === false ? stream : []));
    while (openStreams().length > 1) await Promise.race(openStreams().map(closing));
  };

  site.openTab = async (...source) => {
    const tab = await site.openPage();
    await tab.openSource(...source);
    return tab;
  };

  /** A tab that has no source yet. */
  site.openPage = async (pagePath = '/') => {
    const page = await browser.newPage();
    await page.goto(server.url + pagePath);
    const run = (script, value) => page.evaluate(script, value);
    let debugging;
    const command = async (...parts) => (await (debugging ??= page.createCDPSession())).send(...parts);
    return {
      page,
      run,
      openSource: (options, path = '/events', kind = 'SharedEventSource') =>
        run(openSource, [path, options, kind]),
      /** Gives the lines so far, once `line` is among them. */
      until: (line) =>
        run((line) => self.until(() => self.lines.includes(line)).then(() => self.lines), line),
      poll: (isRight) => page.waitForFunction(isRight, { polling: 20 }),
      isLeader: () => run(() => self.source.isLeader),
      crash: () =>
        Promise.all([
          new Promise((resolve) => page.once('error', resolve)),
          void command('Page.crash').catch(() => {}),
        ]),
      // Each of these gives the function that undoes it. A halted page is not told, and misses messages.
      async halt() {
        await command('Debugger.enable').then(() => command('Debugger.pause'));
        return () => command('Debugger.disable');
      },
      async freeze() {
        await command('Page.setWebLifecycleState', { state: 'frozen' });
        return () => command('Page.setWebLifecycleState', { state: 'active' });
      },
    };
  };
  return Object.assign(site, server);
}
