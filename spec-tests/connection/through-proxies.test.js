import { EventClient, EventSource, streamEvents } from 'headwater-sse';
import VueSSE, { useEventSource } from 'headwater-sse/vue';
import { createApp } from 'vue';
import { END, EVENTS, servers, withProxiedFeed } from '../support/polled-feed.js';

/** A face that tells of its events. `start` passes them to `note`, and the first error ends the reading. */
const listening = (start) => (url, options) =>
  new Promise((resolve) => {
    const lines = [];
    const note = (line) => lines.push(line);
    const controller = new AbortController();
    function fail(error) {
      controller.abort();
      resolve([...lines, error]);
    }
    start(url, { ...options, signal: controller.signal, onEnd: () => resolve(lines) }, note, fail);
  });

const sourceOn = (transport) =>
  listening((url, options, note, fail) => {
    const source = new EventSource(url, { ...options, transport });
    source.onopen = () => note('open');
    source.onmessage = ({ data }) => note(data);
    source.onerror = ({ error }) => fail(error);
  });

const faces = {
  'EventSource on the Node transport': sourceOn('node'),
  'EventSource on fetch': sourceOn('fetch'),
  EventClient: listening((url, options, note, fail) => {
    void new EventClient(url, options)
      .on('stream.open', () => note('open'))
      .on('*', note)
      .on('stream.error', fail)
      .connect();
  }),
  "Vue's useEventSource": listening((url, options, note, fail) => {
    const { on } = useEventSource(url, { ...options, immediate: true });
    on('stream.open', () => note('open'));
    on('*', note);
    on('stream.error', fail);
  }),
  "Vue's $sse": listening((url, polyfillOptions, note, fail) => {
    const handlers = { open: () => note('open'), message: note, error: fail };
    void createApp({}).use(VueSSE).$sse.create({ url, polyfillOptions, handlers }).connect();
  }),
};

const modes = [
  ['response', true],
  ['body', true],
  ['response', 'auto'],
  ['body', 'auto'],
];
const serverNames = Object.keys(servers);

/** Each face takes the servers in turn from another start, so that together they meet each one in each mode. */
const casesFrom = (start) =>
  modes.map((mode, index) => [serverNames[(start + index) % serverNames.length], ...mode]);

function optionsFor(server, polling) {
  const request = server.startsWith('streams') && { method: 'POST', body: 'A prompt' };
  return { ...request, polling, reconnect: true, connectTimeout: 100, endMarker: END };
}

const TITLE = 'from %s, through a proxy that holds the %s, with polling: %p';

describe('one open, no error, and every event once and in order', () => {
  Object.entries(faces).forEach(([face, read], index) => {
    test.concurrent.each(casesFrom(index + 1))(`reach ${face} ${TITLE}`, (server, holds, polling) =>
      withProxiedFeed(server, holds, async (url) => {
        expect(await read(url, optionsFor(server, polling))).toEqual(['open', ...EVENTS]);
      }),
    );
  });

  // A loop is told of no open, and with no attempt to spare it throws at any error.
  test.concurrent.each(casesFrom(0))(`reach streamEvents ${TITLE}`, (server, holds, polling) =>
    withProxiedFeed(server, holds, async (url) => {
      const options = { ...optionsFor(server, polling), maxReconnectAttempts: 0 };
      const received = [];
      for await (const { data } of streamEvents(url, options)) received.push(data);
      expect(received).toEqual(EVENTS);
    }),
  );
});
