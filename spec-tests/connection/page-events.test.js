import { createLog } from '../suite/context.js';
import { chromiumPath } from '../support/chromium.js';
import { openStream, serve } from '../support/fixtures.js';
import { useChromium, withLibraryPage } from '../support/pages.js';
import { describeWith } from '../support/requirements.js';

describeWith({ Chromium: chromiumPath }, "a page's events", () => {
  const newProfile = useChromium();

  /** A page whose clock and timers stand still, with a source that has made its request. */
  async function open(options, path = '/events') {
    const [responses, seen] = [createLog(), createLog()];
    const { url } = await serve(
      withLibraryPage((request, response) => request.url === path && responses.add(response)),
    );
    const page = await (await newProfile()).newPage();
    await page.exposeFunction('tell', seen.add);
    await page.goto(url);
    await page.clock.install({ time: 0 });
    await page.clock.pauseAt(60_000);
    await page.evaluate(
      ([path, options]) => {
        const source = new self.Headwater.EventSource(path, options);
        source.onmessage = source.onerror = ({ data, error }) => self.tell(data ?? error.kind);
      },
      [path, options],
    );
    const response = await responses.nth(1);
    return {
      page,
      /** Sends an event, and gives what the source reports next: that event's data, or an error's kind. */
      send(data) {
        const next = seen.nth(seen.entries.length + 1);
        (response.headersSent ? response : openStream(response)).write(`data: ${data}\n\n`);
        return next;
      },
      firstError: () => seen.nth(1, (each) => each.length > 1),
      seen: seen.entries,
    };
  }

  /** The clock moves on by an hour, and timers do not. */
  async function sleepAndWake(page, type) {
    await page.clock.setSystemTime((await page.evaluate(() => Date.now())) + 3_600_000);
    await fire(page, type);
  }
  const fire = (page, type) =>
    page.evaluate((type) => (type === 'online' ? self : document).dispatchEvent(new Event(type)), type);

  test.each([
    ['heartbeatTimeout', 'online'],
    ['heartbeatTimeout', 'visibilitychange'],
    ['timeout', 'online'],
    ['connectTimeout', 'online'],
  ])('a %s that a sleep has passed runs out a second after %s', async (option, type) => {
    const { page, send, firstError } = await open({ [option]: 30_000 });
    if (option !== 'connectTimeout') await send('a');
    await sleepAndWake(page, type);
    await page.clock.runFor(600);
    // A second sign of waking does not put it off.
    await fire(page, type);
    await page.clock.runFor(400);
    expect(await firstError()).toBe('timeout');
  });

  test('a byte within that second keeps the stream, and so does a sign of waking with no sleep', async () => {
    const { page, send, seen } = await open({ heartbeatTimeout: 30_000 });
    await send('a');
    await sleepAndWake(page, 'online');
    await page.clock.runFor(999);
    await send('b');
    await fire(page, 'visibilitychange');
    await page.clock.runFor(29_000);
    await send('c');
    expect(seen).toEqual(['a', 'b', 'c']);
  });

  test("only the document's own resume says that the page was frozen", async () => {
    const { page, send, firstError, seen } = await open({});
    await send('a');
    await page.evaluate(() => document.body.dispatchEvent(new Event('resume', { bubbles: true })));
    await page.clock.runFor(2000);
    await send('b');
    expect(seen).toEqual(['a', 'b']);
    await fire(page, 'resume');
    await page.clock.runFor(2000);
    expect(await firstError()).toBe('network');
  });
});
