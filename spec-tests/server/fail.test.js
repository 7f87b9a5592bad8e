import { pbkdf2, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import http2 from 'node:http2';
import { streamEvents } from 'headwater-sse';
import { drain } from '../suite/assert.js';
import { createLog } from '../suite/context.js';
import { chromiumPath } from '../support/chromium.js';
import { certificate, openssl } from '../node/certificate.js';
import { afterwards, connect, range, serve } from '../support/fixtures.js';
import { hosts } from '../support/hosts.js';
import { nginx, startNginx } from '../support/nginx.js';
import { useChromium, withLibraryPage } from '../support/pages.js';
import { describeWith } from '../support/requirements.js';
import { closing, openRaw } from '../support/streams.js';

// Random, so that compression leaves much to send.
const sent = range(300).map(() => randomBytes(750).toString('base64'));
// Without `no-transform`, so that compression() compresses.
const options = { endMarker: '[DONE]', headers: { 'Cache-Control': 'no-cache' } };

function sendAndFail(stream) {
  for (const data of sent) stream.send({ data });
  stream.fail();
}

async function expectAllThenFailure(url, clientOptions) {
  const { data, error } = await drain(streamEvents(url, clientOptions));
  expect([data.length, error?.kind]).toEqual([300, 'network']);
  expect(data).toEqual(sent);
}

// hono logs the error of a body.
beforeEach(() => void jest.spyOn(console, 'error').mockImplementation(() => {}));
afterEach(() => jest.restoreAllMocks());

describe.each(Object.keys(hosts))('on %s', (host) => {
  test.each([
    ['the Node transport', {}],
    ['fetch', { fetch }],
  ])('fail() delivers every event over %s, and then a failure', async (_, clientOptions) => {
    await expectAllThenFailure((await serve(hosts[host](sendAndFail, options))).url, clientOptions);
  });

  test('fail() closes the stream at once, and close() then adds no marker', async () => {
    const streams = createLog();
    const reading = drain(streamEvents((await serve(hosts[host](streams.add, options))).url));
    const stream = await streams.nth(1);
    stream.fail();
    stream.close();
    expect([stream.signal.aborted, stream.send({ data: 'late' })]).toEqual([true, false]);
    expect(await reading).toMatchObject({ data: [], error: { kind: 'network' } });
  });

  test('maxDuration ends the response whole, with no marker, and the client reconnects', async () => {
    const streams = createLog();
    const { url } = await serve(hosts[host](streams.add, { maxDuration: 20, endMarker: 'end', retry: 1 }));
    expect(await (await openRaw(url)).toEnd()).toBe(':\n\nretry: 1\n\n');
    expect((await closing(await streams.nth(1))).kind).toBe('ended');
    await connect(url, { endMarker: 'end' }).until('open', 2);
  });
});

test('fail() waits for a compressor that is slow', async () => {
  const { url } = await serve(
    hosts['Express with compression()']((stream) => {
      // zlib shares Node's four worker threads, so this holds it up.
      for (let count = 0; count < 4; count++) pbkdf2('a', 'b', 5e5, 64, 'sha512', () => {});
      stream.send({ data: 'a' });
      stream.fail();
    }, options),
  );
  expect(await drain(streamEvents(url))).toMatchObject({ data: ['a'], error: { kind: 'network' } });
});

test('fail() on node:http2 resets the stream after every event', async () => {
  const session = http2.connect((await serve(http2.createServer(hosts['node:http'](sendAndFail)))).url);
  afterwards(() => session.destroy());
  let text = '';
  const request = session.request().on('data', (chunk) => (text += chunk));
  await once(request, 'error');
  expect([text.match(/(?<=data: ).*/g), request.rstCode]).toEqual([
    sent,
    http2.constants.NGHTTP2_INTERNAL_ERROR,
  ]);
});

describeWith({ nginx }, 'behind nginx, which asks in HTTP/1.0', () => {
  test('fail() is still a failure', async () => {
    const { url } = await serve(hosts['node:http'](sendAndFail));
    await expectAllThenFailure(await startNginx({ server: `location / { proxy_pass ${url}; }` }));
  });
});

describeWith({ Chromium: chromiumPath, openssl }, 'in Chromium', () => {
  const newProfile = useChromium();

  test.each([
    ['HTTP/1.1', (handler) => serve(handler)],
    [
      'HTTP/2',
      (handler) => serve(http2.createSecureServer(certificate('server', '127.0.0.1'), handler), 'https'),
    ],
  ])('over %s, fail() delivers every event, and then a failure', async (_, start) => {
    const { url } = await start(withLibraryPage(hosts['node:http'](sendAndFail)));
    const page = await (await newProfile({ ignoreHTTPSErrors: true })).newPage();
    await page.goto(url);
    const outcome = await page.evaluate(async () => {
      const events = [];
      try {
        for await (const event of globalThis.Headwater.streamEvents('/events')) events.push(event);
      } catch ({ kind }) {
        return [events.length, kind];
      }
    });
    expect(outcome).toEqual([300, 'network']);
  });
});
