// Edge 14 to 18 and IE 11 do not run on Linux. These tests give Chromium the faults that they are reported to have.
import { readFileSync } from 'node:fs';
import { createLog } from '../suite/context.js';
import { chromiumPath } from '../support/chromium.js';
import { openStream, serve } from '../support/fixtures.js';
import { useChromium } from '../support/pages.js';
import { describeWith } from '../support/requirements.js';
import { PACKAGES } from './browsers.js';

const CHROME = 'Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome';
const EDGE_15 = `${CHROME}/52.0.2743.116 Safari/537.36 Edge/15.15063`;
const EDGE_ON_CHROMIUM = `${CHROME}/120.0.0.0 Safari/537.36 Edg/120.0.0.0`;

const bundle = (name) => readFileSync(`dist-umd/${name}.min.js`, 'utf8');

describeWith({ Chromium: chromiumPath }, 'imitated in Chromium', () => {
  const newProfile = useChromium();

  /** A page that has run `scripts`. `streams` gets the response to each of its requests for /events. */
  async function openPage(scripts, userAgent) {
    const streams = createLog();
    const { url } = await serve((request, response) =>
      request.url === '/events'
        ? streams.add(openStream(response))
        : response.writeHead(200, { 'Content-Type': 'text/html' }).end(),
    );
    const page = await (await newProfile({ userAgent })).newPage();
    await page.goto(url);
    for (const content of scripts) await page.addScriptTag({ content });
    return { page, streams };
  }

  describe('Edge 14 and 15, whose XHR announces only its first text', () => {
    function imitate() {
      const { open } = XMLHttpRequest.prototype;
      XMLHttpRequest.prototype.open = function (...values) {
        let hasAnnounced = false;
        const silence = (event) => {
          if (this.readyState !== this.LOADING) return;
          if (hasAnnounced) event.stopImmediatePropagation();
          hasAnnounced = true;
        };
        ['progress', 'readystatechange'].forEach((type) => this.addEventListener(type, silence));
        open.apply(this, values);
      };

      const { setInterval, clearInterval } = self;
      self.intervals = new Set();
      self.setInterval = (...values) => {
        const id = setInterval(...values);
        self.intervals.add(id);
        return id;
      };
      self.clearInterval = (id) => self.intervals.delete(id) && clearInterval(id);
    }

    async function connect(userAgent, options) {
      const { page, streams } = await openPage([`(${imitate})()`, bundle('eventsource')], userAgent);
      await page.evaluate((options) => {
        self.seen = [];
        self.source = new EventSource('/events', { transport: 'xhr', reconnect: false, ...options });
        self.source.onmessage = ({ data }) => self.seen.push(data);
        self.source.onerror = ({ error }) => self.seen.push(error.kind);
      }, options);
      const stream = await streams.nth(1);
      const untilSeen = (entry) => page.waitForFunction((entry) => self.seen.includes(entry), entry);
      return {
        page,
        stream,
        untilSeen,
        send: (data) => (stream.write(`data: ${data}\n\n`), untilSeen(data)),
        countIntervals: () => page.evaluate(() => self.intervals.size),
      };
    }

    test('every event arrives, once', async () => {
      const { page, send } = await connect(EDGE_15);
      for (const data of ['a', 'b', 'c']) await send(data);
      expect(await page.evaluate(() => self.seen)).toEqual(['a', 'b', 'c']);
    });

    test.each([
      ['close()', ({ page }) => page.evaluate(() => self.source.close())],
      ['the end', ({ stream, untilSeen }) => (stream.end(), untilSeen('ended'))],
      ['a break', ({ stream, untilSeen }) => (stream.destroy(), untilSeen('network'))],
    ])('%s leaves no timer', async (_, finish) => {
      const connection = await connect(EDGE_15);
      await connection.send('a');
      expect(await connection.countIntervals()).toBe(1);
      await finish(connection);
      expect(await connection.countIntervals()).toBe(0);
    });

    test('a look that finds no text is no heartbeat', async () => {
      const { stream, untilSeen } = await connect(EDGE_15, { heartbeatTimeout: 1000 });
      stream.write('data: \uFFFD');
      await untilSeen('timeout');
    });

    test('no other browser gets a timer', async () => {
      const { send, countIntervals } = await connect(EDGE_ON_CHROMIUM);
      await send('a');
      expect(await countIntervals()).toBe(0);
    });
  });

  describe.each([
    ['refuses', 'fast-text-encoding/text.min.js'],
    ['ignores', 'fastestsmallesttextencoderdecoder/EncoderDecoderTogether.min.js'],
  ])('Edge 16 to 18, with a TextDecoder polyfill that %s `stream`', (_, file) => {
    /** Each runs in the page, and passes the data of each event to `show`. */
    const faces = {
      'the drop-in script': (show) => {
        const source = new EventSource('/events');
        source.onmessage = source.onerror = ({ data, message }) => show(data ?? message);
      },
      streamEvents: async (show) => {
        for await (const { data } of self.Headwater.streamEvents('/events')) show(data);
      },
      readEvents: async (show) => {
        for await (const { data } of self.Headwater.readEvents(await fetch('/events'))) show(data);
      },
      fetchEventSource: (show) =>
        self.Headwater.fetchEventSource('/events', { onmessage: ({ data }) => show(data) }),
    };

    test.each(Object.keys(faces))('%s reads a character that is cut between two chunks', async (face) => {
      const { page, streams } = await openPage([
        'delete self.TextDecoder; delete self.TextEncoder;',
        readFileSync(`${PACKAGES}/${file}`, 'utf8'),
        bundle('eventsource'),
        bundle('headwater'),
      ]);
      const seen = createLog();
      page.on('pageerror', ({ message }) => seen.add(message));
      await page.exposeFunction('show', seen.add);
      await page.addScriptTag({ content: `(${faces[face]})(show)` });

      const stream = await streams.nth(1);
      const bytes = Buffer.from('data: a\n\ndata: €\n\n');
      stream.write(bytes.subarray(0, -3));
      expect(await seen.nth(1)).toBe('a');
      stream.write(bytes.subarray(-3));
      expect(await seen.nth(2)).toBe('€');
    });
  });

  test('IE 11, which sends `undefined` as text, posts no body', async () => {
    function imitate() {
      const { send } = XMLHttpRequest.prototype;
      XMLHttpRequest.prototype.send = function (body) {
        send.call(this, body === undefined ? 'undefined' : body);
      };
    }
    const { page, streams } = await openPage([`(${imitate})()`, bundle('eventsource')]);
    await page.evaluate(() => void new EventSource('/events', { method: 'POST', transport: 'xhr' }));
    const { req: request } = await streams.nth(1);
    expect([request.method, request.headers['content-length']]).toEqual(['POST', '0']);
  });
});
