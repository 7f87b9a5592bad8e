import express from 'express';
import { startBufferingProxy } from '../support/buffering-proxy.js';
import { chromiumPath, openInChromium } from '../support/chromium.js';
import { afterwards } from '../support/fixtures.js';
import { createFeed, END, EVENTS, withProxiedFeed } from '../support/polled-feed.js';
import { describeWith } from '../support/requirements.js';
import {
  firefox,
  oldBrowsers,
  openInFirefox,
  openInPhantom,
  openInWebKit,
  webkit,
  xvfb,
} from './browsers.js';
import { visit } from './visit.js';

const WHOLE = ['open', ...EVENTS];
const AUTO = { polling: 'auto', connectTimeout: 100 };
const classIn = {
  'eventsource.min.js': 'EventSource',
  'eventsource-polyfill.min.js': 'EventSourcePolyfill',
  'headwater.min.js': 'Headwater.EventSource',
};

/** An ES5 page that reads each `[url, options]` to its end or its first error, and reports the lines of each. */
const pageThatReads = (bundle, sources) => `<script src="/${bundle}"></script><script>
  var running = ${sources.length};
  var all = ${JSON.stringify(sources)}.map(function (given) {
    var lines = [];
    var options = given[1];
    options.endMarker = '${END}';
    options.onEnd = function () { if (!--running) report(all); };
    var source = new ${classIn[bundle]}(given[0], options);
    source.onopen = function () { lines.push('open'); };
    source.onmessage = function (event) { lines.push(event.data); };
    source.onerror = function (event) { lines.push('error: ' + event.message); report(all); };
    return lines;
  });
</script>`;

/** Loads a page through a proxy, and reads two feeds of its origin: one with `true`, and one with `'auto'`. */
async function readOwnOrigin(open, bundle, holds, options) {
  const [hub, answer] = [createFeed('hub.serve'), createFeed('streams.serve')];
  afterwards(() => Promise.all([hub.close(), answer.close()]));
  const app = express().get('/hub', hub.handler).post('/answer', answer.handler);
  let origin;
  const proxy = await startBufferingProxy(() => origin, { holds });
  afterwards(proxy.close);
  const page = pageThatReads(bundle, [
    ['/hub', { ...options, polling: true }],
    ['/answer', { ...options, ...AUTO, method: 'POST', body: 'A prompt', reconnect: true }],
  ]);
  return visit((url) => ((origin = url), open(proxy.url)), page, app);
}

function testOtherOrigin(open, bundle, options) {
  const read = (url, more) => visit(open, pageThatReads(bundle, [[url, { ...options, ...more }]]));

  test('another origin is polled with no preflight for the id', () =>
    withProxiedFeed('Channel', 'response', async (url, requests) => {
      expect(await read(url, { polling: true })).toEqual([WHOLE]);
      expect(new Set(requests.map(({ method }) => method))).toEqual(new Set(['GET']));
    }));

  test('another origin that allows only Authorization gets it with each poll', () =>
    withProxiedFeed('hub.respond', 'body', async (url, requests) => {
      expect(await read(url, { ...AUTO, headers: { Authorization: 'Bearer ann' } })).toEqual([WHOLE]);
      const tokens = requests.flatMap(({ method, headers }) =>
        method === 'GET' ? [headers.authorization] : [],
      );
      expect(new Set(tokens)).toEqual(new Set(['Bearer ann']));
    }));
}

describe('in PhantomJS', () => {
  test.each([
    ['eventsource.min.js', 'response'],
    ['eventsource-polyfill.min.js', 'body'],
  ])('%s gets every event through a proxy that holds the %s', async (bundle, holds) => {
    expect(await readOwnOrigin(openInPhantom, bundle, holds)).toEqual([WHOLE, WHOLE]);
  });

  testOtherOrigin(openInPhantom, 'eventsource.min.js');
});

describeWith({ Chromium: chromiumPath }, 'in Chromium', () => {
  describe.each([
    ['fetch', 'body'],
    ['xhr', 'response'],
  ])('on %s', (transport, holds) => {
    test(`every event gets through a proxy that holds the ${holds}`, async () => {
      const lines = await readOwnOrigin(openInChromium, 'headwater.min.js', holds, { transport });
      expect(lines).toEqual([WHOLE, WHOLE]);
    });

    testOtherOrigin(openInChromium, 'headwater.min.js', { transport });
  });
});

for (const [name, programs, open, holds] of [
  ['WebKit 534', {}, oldBrowsers['WebKit 534'], 'body'],
  ['Chromium 56', { xvfb }, oldBrowsers['Chromium 56'], 'response'],
  ['Chromium 64', {}, oldBrowsers['Chromium 64'], 'body'],
  ['Firefox', { firefox }, openInFirefox, 'body'],
  ['WebKit', { webkit, xvfb }, openInWebKit, 'response'],
]) {
  describeWith(programs, `in ${name}`, () => {
    test(`every event gets through a proxy that holds the ${holds}`, async () => {
      expect(await readOwnOrigin(open, 'eventsource.min.js', holds)).toEqual([WHOLE, WHOLE]);
    });
  });
}
