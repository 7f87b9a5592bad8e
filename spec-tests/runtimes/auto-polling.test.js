import { createLog } from '../suite/context.js';
import { startBufferingProxy } from '../support/buffering-proxy.js';
import { chromiumPath } from '../support/chromium.js';
import { afterwards, serve } from '../support/fixtures.js';
import { headwater, headwaterServer } from '../support/modules.js';
import { useChromium, withLibraryPage } from '../support/pages.js';
import { describeWith } from '../support/requirements.js';

const { Channel, createEventStream } = headwaterServer;

/** Longer than the second by which a poll shows that it was not buffered. */
const HEARTBEAT = 1300;
const isStream = ({ kind }) => kind === 'stream';

/**
 * `open(origin, options)` connects to `/events`, where `/` is a page with the library. It gives `until(line)`,
 * which resolves with the lines so far: `open`, `error`, each message's data, and `beat N` for the nth comment.
 */
function testAutoPolling(open) {
  async function start(holds) {
    const channel = new Channel();
    afterwards(() => channel.close());
    const requests = createLog();
    const server = await serve(
      withLibraryPage(async (request, response) => {
        if (!request.url.startsWith('/events')) return response.end();
        const stream = createEventStream(request, response, { heartbeat: HEARTBEAT });
        await channel.subscribe(stream);
        requests.add({ kind: request.url.includes('ssePoll=1') ? 'poll' : 'stream', stream });
      }),
    );
    const proxy = await startBufferingProxy(server.url, { holds });
    afterwards(proxy.close);
    const until = await open(proxy.url, { polling: 'auto' });
    async function deliver(data) {
      await channel.publish({ data });
      return (await until(data)).filter((line) => !line.startsWith('beat'));
    }
    const kinds = () => requests.entries.map(({ kind }) => kind).join(' ');
    return { channel, proxy, requests, until, deliver, kinds };
  }

  test("where streaming works, 'auto' makes one request and nothing more", async () => {
    const { until, deliver, kinds } = await start('nothing');
    // The greeting and three heartbeats outlast the 3 s that it would wait for a first byte.
    await until('beat 4');
    expect(await deliver('a')).toEqual(['open', 'a']);
    expect(kinds()).toBe('stream');
  });

  test("'auto' polls behind a proxy, and streams again once that has gone", async () => {
    const { channel, proxy, requests, until, deliver, kinds } = await start('body');
    await until('open');
    await deliver('polled');
    expect(kinds()).toMatch(/^stream( poll)+$/);
    expect(requests.entries[0].stream.closed).toBe(true);

    proxy.holds = 'nothing';
    await channel.publish({ data: 'meanwhile' });
    const { stream } = await requests.nth(2, isStream);
    await deliver('streamed');
    expect(await deliver('last')).toEqual(['open', 'polled', 'meanwhile', 'streamed', 'last']);
    expect(kinds()).toMatch(/^stream( poll)+ stream$/);
    expect(stream.closed).toBe(false);
  });
}

/** Opens a source, and returns its `until`. It uses nothing from outside, so that a page can run it. */
function recordLines(EventSource, url, options) {
  const lines = [];
  let [beats, onLine] = [0, undefined];
  const note = (line) => (lines.push(line), onLine?.());
  const source = new EventSource(url, { ...options, onComment: () => note(`beat ${++beats}`) });
  source.onopen = source.onerror = ({ type }) => note(type);
  source.onmessage = ({ data }) => note(data);
  return async (line) => {
    while (!lines.includes(line)) await new Promise((resolve) => (onLine = resolve));
    return lines;
  };
}

describe('in Node', () => {
  testAutoPolling((origin, options) => {
    const controller = new AbortController();
    afterwards(() => controller.abort());
    return recordLines(headwater.EventSource, `${origin}/events`, { ...options, signal: controller.signal });
  });
});

describeWith({ Chromium: chromiumPath }, 'in Chromium', () => {
  const newProfile = useChromium();

  testAutoPolling(async (origin, options) => {
    const tab = await (await newProfile()).newPage();
    await tab.goto(origin);
    await tab.evaluate(
      `void (self.until = (${recordLines})(Headwater.EventSource, '/events', ${JSON.stringify(options)}))`,
    );
    return (line) => tab.evaluate((line) => self.until(line), line);
  });
});
