import * as library from 'headwater-sse';
import { Channel, createEventStream } from 'headwater-sse/server';
import { startBufferingProxy } from '../support/buffering-proxy.js';
import { chromiumPath } from '../support/chromium.js';
import { afterwards, serve } from '../support/fixtures.js';
import { useChromium, withLibraryPage } from '../support/pages.js';
import { describeWith } from '../support/requirements.js';
import { seededRandom, startFaultyProxy } from './proxy.js';

/** The faults for each face, and the seed. `npm run test:faults` is the long run. */
const FAULTS = Number(process.env.FAULTS ?? 60);
const SEED = Number(process.env.SEED ?? 1);
const PATIENCE = 60_000 + FAULTS * 500;

/** Gives the data of every event before `end`. It also runs in a page, so it stands alone. */
function readUntilEnd([face, url, lastEventId, transport, polling], headwater = self.Headwater) {
  const options = { lastEventId, transport, polling, retry: 0, retryStatuses: [503], heartbeatTimeout: 60 };
  // Chromium takes a response that is cut inside its headers for a whole one, with a status or a type
  // that the standard says to close on. Only a function can ask for a reconnect after those.
  if (globalThis.document) options.reconnect = () => true;
  const controller = new AbortController();
  const { signal } = controller;
  const received = [];

  return new Promise((resolve, reject) => {
    const add = (data) => (data === 'end' ? resolve(received) : received.push(data));
    if (face === 'fetchEventSource') {
      const init = { headers: { 'Last-Event-ID': lastEventId }, signal, onerror: () => 0 };
      headwater.fetchEventSource(url, { ...init, onmessage: ({ data }) => add(data) }).catch(reject);
    } else if (face === 'streamEvents' || face === 'EventClient') {
      const all = { ...options, signal, reconnect: true, maxReconnectAttempts: null };
      const events =
        face === 'EventClient' ? new headwater.EventClient(url, all) : headwater.streamEvents(url, all);
      events.connect?.();
      (async () => {
        for await (const { data } of events) add(data);
      })().catch(reject);
    } else {
      const source = new headwater[face](url, { ...options, signal });
      source.onmessage = ({ data }) => add(data);
      source.onerror = ({ error, retryIn }) => retryIn === undefined && reject(error);
    }
  }).finally(() => controller.abort());
}

/** With `holds`, a proxy that buffers stands between the faults and the server. */
async function expectEveryEvent(face, transport, read, { polling, holds } = {}) {
  const channel = new Channel({ history: 1e6, historyBytes: 1e9 });
  afterwards(() => channel.close());
  // A client that polls takes several requests to reach each fault.
  const count = polling ? Math.ceil(FAULTS / 2) : FAULTS;
  const sent = [];
  const random = seededRandom(SEED);
  const start = await channel.publish({ data: 'before the start' });
  let [newestId, pollsAfterMark] = [start, 0];

  function publishBurst() {
    for (let burst = 1 + random(6); burst && proxy.struck.length < count; burst--) {
      sent.push(`${sent.length} ${'é😀\n'.repeat(random(12))}`);
      channel.publish({ data: sent.at(-1) }).then((id) => (newestId = id));
    }
  }

  const server = await serve(
    withLibraryPage((request, response) => {
      if (!request.url.startsWith('/events')) return response.end();
      if (request.url.includes('lastEventId=')) pollsAfterMark++;
      // Polls are short, so that a fault comes after several, and may strike a mark.
      const maxDuration = request.url.includes('ssePoll=1') ? 1 : undefined;
      const stream = createEventStream(request, response, { maxDuration });
      channel.subscribe(stream);
      // Chromium drops all of a whole response that is cut, so a long backlog would never get past the faults.
      if (holds && stream.lastEventId === newestId) publishBurst();
    }),
  );
  const buffering = holds && (await startBufferingProxy(server.url, { holds }));
  if (buffering) afterwards(buffering.close);
  const { port } = buffering || server;

  const proxy = await startFaultyProxy(port, {
    count,
    random: seededRandom(SEED + 1),
    // Like its original, this face waits on a silent stream for ever.
    kinds: face === 'fetchEventSource' ? ['cut', 'reset', '503'] : undefined,
    onHungry: holds ? undefined : publishBurst,
    onDone: () => channel.publish({ data: 'end' }),
  });

  const received = await read([face, `${proxy.url}/events`, start, transport, polling], proxy);
  expect(received.length).toBeGreaterThan(count);
  expect(received).toEqual(sent);
  expect(proxy.struck.length).toBeGreaterThanOrEqual(count);
  if (holds) expect(pollsAfterMark).toBeGreaterThan(count / 2);
}

/** A client that polls meets its faults beside one that streams, since both mostly wait. */
const expectBoth = (face, transport, read, way) =>
  Promise.all([expectEveryEvent(face, transport, read), expectEveryEvent(face, transport, read, way)]);

describe(`through ${FAULTS} faults with seed ${SEED}, no event is lost, repeated or reordered`, () => {
  const readHere = (job) => readUntilEnd(job, library);

  test.each([
    ['EventSource', 'node', { polling: true }],
    ['EventSource', 'fetch', { polling: true, holds: 'body' }],
    ['streamEvents', 'node', { polling: 'auto', holds: 'response' }],
    ['EventClient', 'node', { polling: 'auto' }],
  ])(
    '%s over %s, streaming and with %j',
    (face, transport, way) => expectBoth(face, transport, readHere, way),
    PATIENCE,
  );

  test(
    'fetchEventSource over fetch',
    () => expectEveryEvent('fetchEventSource', 'fetch', readHere),
    PATIENCE,
  );

  describeWith({ Chromium: chromiumPath }, 'in Chromium', () => {
    const newProfile = useChromium();

    async function readInPage(job, proxy) {
      const page = await (await newProfile()).newPage();
      await page.goto(proxy.url, { waitUntil: 'networkidle' });
      // The proxy judges a connection by its first request.
      proxy.cut();
      return page.evaluate(readUntilEnd, job);
    }

    test.each([
      ['EventSource', 'fetch', { polling: true, holds: 'response' }],
      ['EventSource', 'xhr', { polling: 'auto', holds: 'body' }],
      ['SharedEventSource', 'fetch', { polling: true }],
    ])(
      '%s over %s, streaming and with %j',
      (face, transport, way) => expectBoth(face, transport, readInPage, way),
      PATIENCE,
    );
  });
});
