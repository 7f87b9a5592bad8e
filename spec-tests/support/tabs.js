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

/** A site with a channel at `/events`, and tabs of one profile to read it with. */
export async function startSite() {
  // Not Playwright, which keeps every page visible, so that none can be frozen.
  const running = openInChromium('about:blank');
  afterwards(running.stop);
  const browser = await puppeteer.connect({ browserWSEndpoint: (await running.printed(/ws:\S+(?=\s)/))[0] });
  const channel = new Channel({ history: 1e6 });
  const requests = createLog();
  const site = { channel, requests };
  const server = await serve(
    withLibraryPage(async (request, response) => {
      if (!request.url.startsWith('/events')) return response.end();
      const stream = site.answer ? void site.answer(response) : createEventStream(request, response);
      if (stream) await channel.subscribe(stream);
      requests.add({ request, stream });
    }),
  );
  afterwards(() => channel.close());

  site.untilOneConnection = async () => {
    while (channel.size > 1) {
      await Promise.race(requests.entries.flatMap(({ stream }) => (stream.closed ? [] : closing(stream))));
    }
  };

  site.openTab = async (options, path = '/events', kind = 'SharedEventSource') => {
    const page = await browser.newPage();
    await page.goto(server.url);
    await page.evaluate(openSource, [path, options, kind]);
    const run = (script, value) => page.evaluate(script, value);
    let debugging;
    const command = async (...parts) => (await (debugging ??= page.createCDPSession())).send(...parts);
    return {
      page,
      run,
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
