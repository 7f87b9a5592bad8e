import { readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { json } from 'node:stream/consumers';
import { createLog } from '../suite/context.js';
import { openInChromium } from '../support/chromium.js';
import { afterwards, range, serve } from '../support/fixtures.js';
import { nchan, startNginx } from '../support/nginx.js';
import { startScript } from '../support/processes.js';
import { openInPhantom } from './browsers.js';

const COUNT = 1000;

/** Reads the channel, and reports each time that it has opened and when it has the last event. */
const reader = (origin) => `
  var source = new EventSource('${origin}/subscribe', { retry: 20 });
  var received = [];
  source.onopen = function () { report({}); };
  source.onmessage = function (event) {
    received.push(Number(event.data));
    if (event.data === '${COUNT - 1}') report({ received: received });
  };`;

const page = (origin) => `<script>${readFileSync('dist-umd/eventsource.min.js')}\n</script><script>
  function report(value) {
    var xhr = new XMLHttpRequest();
    xhr.open('POST', '/report');
    xhr.send(JSON.stringify(value));
  }
  ${reader(origin)}</script>`;

const openInNode = (origin) =>
  startScript(`import { EventSource } from 'headwater-sse';
    const report = (value) => fetch('${origin}/report', { method: 'POST', body: JSON.stringify(value) });
    ${reader(origin)}`);

test.each([
  ['Node', openInNode],
  ['Chromium', openInChromium],
  ['PhantomJS', openInPhantom],
])('%s gets 1,000 events from nchan, once and in order, across five cuts', async (_, open) => {
  const reports = createLog();
  const pages = await serve(async (request, response) => {
    if (request.url === '/report') reports.add(await json(request));
    response.writeHead(200, { 'Content-Type': 'text/html; charset=utf-8' }).end(page(front.url));
  });
  const url = await startNginx({
    main: `load_module ${nchan};`,
    server: `nchan_message_buffer_length ${COUNT};
      location /publish { nchan_publisher; nchan_channel_id numbers; }
      location /subscribe { nchan_subscriber eventsource; nchan_channel_id numbers; }
      location / { proxy_pass ${pages.url}; }`,
  });

  const streams = new Set();
  const front = await serve(
    createServer((client) => {
      const upstream = connect(new URL(url).port, '127.0.0.1');
      client.on('data', (bytes) => bytes.includes('GET /subscribe') && streams.add(client));
      for (const [from, to] of [
        [client, upstream],
        [upstream, client],
      ]) {
        from
          .on('error', () => {})
          .on('close', () => to.destroy())
          .pipe(to);
      }
    }),
  );
  afterwards(open(front.url).stop);

  let cuts = 0;
  for (const number of range(COUNT)) {
    if (number % 200 === 100) {
      await reports.nth(++cuts);
      streams.forEach((stream) => stream.destroy());
    }
    await (await fetch(`${url}/publish`, { method: 'POST', body: String(number) })).text();
  }

  expect((await reports.nth(1, ({ received }) => received)).received).toEqual(range(COUNT));
  expect(streams.size).toBeGreaterThan(cuts);
});
