import express from 'express';
import { chromiumPath, openInChromium } from '../support/chromium.js';
import { echo, serve } from '../support/fixtures.js';
import { describeWith } from '../support/requirements.js';
import { oldBrowsers } from './browsers.js';
import { visit } from './visit.js';

/** The globals that the client reads, and that some browser lacks. */
const NAMES =
  `origin globalThis process Zone Bun Deno WebSocketPair reportError setImmediate Promise Symbol Reflect
  fetch Response TextDecoder URL EventTarget SecurityPolicyViolationEvent
  NativeEventSource EventSourcePolyfill`.split(/\s+/);

const forEachName = (toHtml) => NAMES.map(toHtml).join('');
const markup = {
  'an element': () => forEachName((name) => `<input id="${name}">`),
  'a pair of elements': () => forEachName((name) => `<input id="${name}"><input id="${name}">`),
  'a frame': () => forEachName((name) => `<iframe name="${name}"></iframe>`),
};

const withEcho = () => express().get('/echo', echo);

/** Reads one event, and then has a callback throw, which must reach `onerror`. */
const READ = `
  var seen = {};
  var source = new EventSource('/echo', {
    headers: { Authorization: 'Bearer t' },
    lastEventId: '\\u00e9',
    onEvent: function (event) {
      var headers = JSON.parse(event.data).headers;
      seen.headers = [headers.authorization, headers['cache-control'], escape(headers['last-event-id'])];
      onerror = function (message) {
        seen.isReported = /on purpose/.test(message);
        report(seen);
      };
      throw new Error('on purpose');
    }
  });
  source.onerror = function (event) { report(event.message); };`;

// Only a request to the page's own origin gets `Cache-Control`, and only workerd's id is left unencoded.
const AS_ON_AN_EMPTY_PAGE = { headers: ['Bearer t', 'no-cache', '%C3%A9'], isReported: true };

describe.each(Object.entries(oldBrowsers))('%s', (_, open) => {
  const read = (before) =>
    visit(
      open,
      `<script>var browserClass = EventSource;</script>${before}<script src="/eventsource.min.js"></script>
       <script>${READ}
         seen.classes = [EventSource === EventSourcePolyfill, NativeEventSource === browserClass];</script>`,
      withEcho(),
    );
  const expected = { ...AS_ON_AN_EMPTY_PAGE, classes: [true, true] };

  test('the drop-in script installs over names that the page has declared', async () => {
    const declarations = 'var EventSource, EventSourcePolyfill, NativeEventSource, origin = { x: 0 };';
    expect(await read(`<script>${declarations}</script>`)).toEqual(expected);
  });

  test.each(Object.keys(markup))('%s is not taken for a global', async (kind) => {
    expect(await read(markup[kind]())).toEqual(expected);
  });
});

describeWith({ Chromium: chromiumPath }, 'in Chromium', () => {
  const run = (html) => visit((url) => openInChromium(url), html, withEcho());

  test('an element is not taken for the class that the browser lacks', async () => {
    const html = `<script>delete window.EventSource;</script><p id="EventSource"></p>
      <script src="/headwater.min.js"></script><script src="/eventsource-polyfill.min.js"></script>
      <script>report([EventSource === EventSourcePolyfill, typeof NativeEventSource, typeof Headwater.NativeEventSource]);</script>`;
    expect(await run(html)).toEqual([true, 'undefined', 'undefined']);
  });

  test("an element is not taken for the import's NativeEventSource", async () => {
    const html = `<p id="NativeEventSource"></p><script src="/headwater.min.js"></script>
      <script>report(Headwater.NativeEventSource === EventSource);</script>`;
    expect(await run(html)).toBe(true);
  });

  test.each([
    ['the main import', `await import('/headwater.min.js'); const { EventSource } = Headwater;`],
    ['the lite edition', `const { EventSource } = await import('/lite.min.js');`],
  ])('%s does not look into a frame of another origin', async (_, load) => {
    const other = await serve((_, response) =>
      response.writeHead(200, { 'Content-Type': 'text/html' }).end(),
    );
    const frames = forEachName((name) => `<iframe name="${name}" src="${other.url}"></iframe>`);
    const html = `${frames}<script>
      async function read() {
        ${load}
        new EventSource('/echo', { lastEventId: '\\u00e9' }).onmessage = ({ data }) =>
          report(escape(JSON.parse(data).headers['last-event-id']));
      }
      onload = () => read().catch(reportError);</script>`;
    expect(await run(html)).toBe('%C3%A9');
  });
});
