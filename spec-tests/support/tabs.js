import { Channel, createEventStream } from 'headwater-sse/server';
import { createLog } from '../suite/context.js';
import { afterwards, serve } from './fixtures.js';
import { withLibraryPage } from './pages.js';
import { closing } from './streams.js';

/** Runs in a page: opens a SharedEventSource, and records what it does. */
function openSource([url, options]) {
  const source = new self.Headwater.SharedEventSource(url, options);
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
export async function startSite(profile) {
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

  site.openTab = async (options, path = '/events') => {
    const page = await profile.newPage();
    await page.goto(server.url);
    await page.evaluate(openSource, [path, options]);
    const run = (script, value) => page.evaluate(script, value);
    let debugging;
    const command = async (...parts) => (await (debugging ??= profile.newCDPSession(page))).send(...parts);
    return {
      page,
      run,
      /** Gives the lines so far, once `line` is among them. */
      until: (line) =>
        run((line) => self.until(() => self.lines.includes(line)).then(() => self.lines), line),
      isLeader: () => run(() => self.source.isLeader),
      crash: () => Promise.all([page.waitForEvent('crash'), void command('Page.crash').catch(() => {})]),
      // A page that a driver keeps visible ignores being frozen, so it is halted by the debugger.
      // That is the harder case: it also misses the messages that come meanwhile.
      freeze: () => command('Debugger.enable').then(() => command('Debugger.pause')),
      thaw: () => command('Debugger.disable'),
    };
  };
  return Object.assign(site, server);
}
